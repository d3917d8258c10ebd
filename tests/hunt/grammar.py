"""Random problems in the documented grammar, each part with a numeric twin for the quadrature."""

import operator
import random
from functools import cache
from typing import NamedTuple

import numpy as np
import sympy as sp

import maxent_sym as ms

from .values import UndefinedError, value

HALF, ROOT = sp.S.Half, sp.sqrt(2)
# In each family the members are related, and the first two are equal, which sympy does not see.
CONSTANTS = [
    [sp.E - 1, (sp.E**2 - 1) / (sp.E + 1), sp.E, sp.E**2],
    [sp.log(6), sp.log(2) + sp.log(3), sp.log(2), sp.log(4)],
    [sp.tan(1), sp.sin(1) / sp.cos(1), sp.sin(1), sp.cos(1)],
    [sp.sqrt(sp.pi) - 1, (sp.pi - 1) / (sp.sqrt(sp.pi) + 1), sp.pi],
    [1 + ROOT, sp.sqrt(3 + 2 * ROOT), ROOT, 1 / (ROOT - 1)],
    [sp.sin(1) ** 2, (1 - sp.cos(2)) / 2, 1 - sp.cos(1) ** 2],
]
KINDS = [{}, *({word: True} for word in ("real", "positive", "positive", "nonnegative", "integer"))]
RELATIONS = {sp.Lt: operator.lt, sp.Le: operator.le, sp.Gt: operator.gt, sp.Ge: operator.ge}
RELATIONS |= {sp.Eq: operator.eq, sp.Ne: operator.ne}


class Twin(NamedTuple):
    """As sympy, and as `function(points, numbers)`; it is smooth off the zeros of `kinks`."""

    expression: sp.Basic
    function: object
    kinks: tuple = ()


def numbers_at(point):
    """The function from a tuple of coefficients to their values."""

    @cache
    def numbers(form):
        found = np.array([complex(value(entry, point)) for entry in form])
        return found if found.imag.any() else found.real

    return numbers


def joined(symbolic, numeric, *parts):
    return Twin(
        symbolic(*(part.expression for part in parts)),
        lambda *at: numeric(*(part.function(*at) for part in parts)),
        tuple(kink for part in parts for kink in part.kinks),
    )


class Problem:
    """A region, and a maker of what is asked of it. A form is a tuple of coefficients."""

    def __init__(self, seed):
        self.random = rng = random.Random(seed)
        count = rng.choice([1, 1, 2, 2, 2, 2, 3])
        self.variables = self._symbols("xyz"[:count], [{}, {"real": True}])
        self.parameters = self._symbols(rng.sample("abkm", rng.choice([0, 1, 1, 1, 2, 2])), KINDS)
        self.constants = rng.choice(CONSTANTS) if rng.random() < 0.35 else []
        self.slanting = rng.choice([0, 0, 0.25]) if count < 3 else rng.choice([0, 0, 0, 0.1])
        self.assumptions = self._assumptions()
        self.rows, self.relations = [], []
        self._add_constraints()

    def region(self, *more):
        return ms.Polytope([*self.relations, *more], self.variables, self.assumptions)

    def scalar(self, chance=0.5):
        """With some chance, one that is not rational."""
        rng, atoms = self.random, [*self.parameters, *self.parameters, *self.constants]
        if not atoms or rng.random() > chance:
            return sp.S(rng.choice([-2, -1, -1, 0, 0, 1, 1, 1, 2, HALF, sp.Rational(9, 20)]))
        a, b = rng.choice(atoms), rng.choice(atoms)
        common = [a, a, a, -a, a + b, a - b, a + 1, 1 - a, 2 * a]
        rare = [
            a * b,
            a / b,
            1 / a,
            a**2,
            sp.pi * a,
            abs(a),
            sp.Min(a, 1),
            sp.sqrt(a**2),
            sp.exp(a),
            a / (1 + a),
            sp.Max(1 - a, 0),
        ]
        return rng.choice(common if rng.random() < 0.75 or a.is_number else rare)

    def form(self, chance=None, constant=0.5):
        chance = self.slanting if chance is None else chance
        while not any(slopes := [self.scalar(chance) for _ in self.variables]):
            pass
        if self.constants and self.random.random() < chance:
            slopes[:2] = self.constants[: min(len(slopes), 2)]
        return (*slopes, self.scalar(constant))

    def linear(self, form, is_kink=False):
        """Now and then as a Sum. A kink is rounded, so that a region can lie in it."""
        terms, index = [a * x for a, x in zip(form, [*self.variables, 1], strict=True)], sp.Dummy()
        first = self.variables[0]
        if isinstance(first, sp.Indexed) and self.random.random() < 0.5:
            whole = sp.Sum(first.base[index], (index, 0, len(self.variables) - 1))
            terms += [whole, -sum(self.variables)]

        def function(points, numbers):
            return (points @ numbers(form)).round(9) if is_kink else points @ numbers(form)

        return Twin(sp.Add(*terms), function, (form,) * is_kink)

    def polynomial(self):
        factors = [self.linear(self.form(0.1, 0.2)) for _ in range(self.random.choice([1, 1, 2]))]
        return joined(sp.Mul, lambda *parts: np.prod(parts, axis=0), *factors)

    def event(self, depth=1):
        rng = self.random
        if depth and rng.random() < 0.35:
            kind = rng.choice([operator.and_, operator.or_, lambda a, b: a & ~b])
            return joined(kind, kind, self.event(0), self.event(0))
        gap = self.linear(self._kink(), is_kink=True)
        relation = rng.choice([*RELATIONS, *list(RELATIONS)[:4] * 2])
        return joined(lambda g: relation(g, 0), lambda g: RELATIONS[relation](g, 0), gap)

    def integrand(self, depth=1):
        rng = self.random
        kinds = ["polynomial", "smooth", "smooth", "smooth", "kink", "max", "choice", "weighted"]
        kind = rng.choice(kinds + ["product", "product", "sum"] * depth)
        if kind in ("product", "sum"):
            operation = operator.mul if kind == "product" else operator.add
            return joined(operation, operation, self.integrand(0), self.integrand(0))
        if kind == "smooth":
            name = rng.choice(["exp", "exp", "sin", "sin", "cos", "cos", "cosh"])
            return joined(getattr(sp, name), getattr(np, name), self.linear(self.form(0.5, 0.1)))
        if kind == "kink":
            pairs = [
                (sp.Abs, abs),
                (sp.sign, np.sign),
                (sp.Heaviside, lambda g: np.heaviside(g, 0.5)),
            ]
            return joined(*rng.choice(pairs), self.linear(self._kink(), is_kink=True))
        if kind == "max":
            gap, other = self.linear(self._kink(), is_kink=True), self.linear(self.form(0, 0))
            return joined(
                lambda g, f: sp.Max(g + f, f), lambda g, f: np.maximum(g, 0) + f, gap, other
            )
        if kind == "choice":
            parts = self.event(0), self.polynomial(), self.linear(self.form(0, 0))
            return joined(lambda e, f, g: sp.Piecewise((f, e), (g, True)), np.where, *parts)
        if kind == "weighted":
            weight = rng.choice(
                [sp.sqrt(self.scalar(1)), sp.I, 1 / (1 + sp.E), sp.sin(self.scalar(1))]
            )
            constant = Twin(weight, lambda _, numbers: numbers((weight,))[0])
            return joined(operator.mul, operator.mul, constant, self.integrand(0))
        return self.polynomial()

    def point(self, symbols, is_generic=False):
        """Values that are often zero, negative, equal to each other, or one of the constants."""
        rng, point = self.random, {}
        for symbol in symbols:
            special = [-2, -1, -HALF, 0, 0, HALF, 1, 1, 2, *point.values(), *self.constants[:2]]
            found = sp.Rational(rng.randint(-3000, 3000), 997)
            found = sp.S(rng.choice(special)) if rng.random() < 0.7 and not is_generic else found
            found = abs(found) if symbol.is_nonnegative else found
            point[symbol] = sp.floor(found) if symbol.is_integer and not is_generic else found
        return point

    def allows(self, point):
        signs = ((symbol, value(number, {})) for symbol, number in point.items())
        if any((s.is_positive and v <= 0) or (s.is_nonnegative and v < 0) for s, v in signs):
            return False
        try:
            return all(value(relation, point) for relation in self.assumptions)
        except UndefinedError:
            return False

    def _symbols(self, names, kinds):
        rng, style = self.random, self.random.choice(["plain"] * 4 + ["dummy", "indexed"])
        if style == "indexed" and names:
            base = sp.IndexedBase(names[0].upper(), real=True)
            return [base[j] for j in range(len(names))]
        if style == "dummy":
            return [sp.Dummy("x", **rng.choice(kinds)) for _ in names]
        return [sp.Symbol(name, **rng.choice(kinds)) for name in names]

    def _assumptions(self):
        if not self.parameters or self.random.random() < 0.7:
            return []
        a, b = self.parameters[0], self.parameters[-1]
        found = self.random.choice([a > 0, a >= 0, a < 1, sp.Ne(a, 0), a >= b, a * b < 2, a > -1])
        return [found] * isinstance(found, sp.Rel)

    def _kink(self):
        """Often one of the region's own sides, and now and then without a variable."""
        chance = self.random.random()
        if chance < 0.06:
            return (*[sp.S.Zero] * len(self.variables), self.scalar(1))
        return self.random.choice(self.rows) if chance < 0.25 else self.form()

    def _add(self, form, is_equality=False):
        self.rows += [form, tuple(-a for a in form)][: 1 + is_equality]
        self.relations.append((sp.Eq if is_equality else sp.Ge)(self.linear(form).expression, 0))

    def _add_constraints(self):
        rng, size = self.random, len(self.variables)
        is_open = size < 3 and rng.random() < 0.15
        axes = [[sp.S(int(i == j)) for i in range(size)] for j in range(size)]
        if size > 1 and rng.random() < 0.15:
            axes[0][1] = self.scalar(self.slanting)
        for axis in axes:
            self._add((*axis, rng.choice([0, 0, 1]) + self.scalar(1) * int(rng.random() < 0.15)))
            if not is_open or rng.random() < 0.3:
                top = self.scalar(1) if rng.random() < 0.35 else sp.S(rng.choice([1, 1, 2]))
                self._add((*(-a for a in axis), top))
        for _ in range(rng.choice([0, 0, 1, 1, 2]) if size > 1 or self.slanting else 0):
            *slopes, constant = self.form()
            self._add((*slopes, constant + rng.choice([0, 1, 1, 2])), rng.random() < 0.15)
        if rng.random() < 0.08:
            self._add(tuple(-a for a in rng.choice(self.rows)))
        if self.constants and rng.random() < 0.4:
            # One side in two spellings, which may flatten the region.
            form, place, side = (
                list(self.form(0, 0)),
                rng.randrange(size + 1),
                rng.choice([1, -1, -1]),
            )
            for constant, factor in zip(self.constants, (1, side), strict=False):
                form[place] = -constant / 2
                self._add(tuple(factor * a for a in form))
        if rng.random() < 0.08:
            inner, bound = self.form(), self.scalar() + 2
            self.relations.append(abs(self.linear(inner).expression) <= bound)
            self.rows += [(*(s * a for a in inner[:-1]), s * inner[-1] + bound) for s in (1, -1)]
