"""Parameter space, with the atoms of the parameters as its coordinates.

Treating c/xi as one coordinate makes every right-hand side linear. Atoms that depend on each
other (U and U**2) can only add cells whose conditions never hold, and those are dropped later.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import sympy as sp

from ...core.assumed import ZERO, Assumed
from ...core.linear import Constraint, LinearForm
from ...core.scalars import Scalar, to_scalar, to_sympy, without_floats
from ...core.symbols import SYMBOLS
from ..geometry.budget import Work
from ..geometry.integer_arrays import primitive
from ..geometry.simplex import find_point
from .parameter_terms import approximate, split_atoms

_WINDOW = Fraction(1, 10**25)
_TINY = sp.Rational(1, 10**100)


@dataclass(frozen=True)
class Condition:
    """`constant + sum of weight x atom`, compared with zero. Atoms go by their names."""

    terms: tuple[tuple[str, int], ...]
    constant: int
    relation: str

    @classmethod
    def of(cls, form: LinearForm, relation: str) -> "Condition":
        """The condition in its one spelling."""
        names = sorted(form.terms)
        (*weights, constant), _ = primitive([*(form.terms[n] for n in names), form.constant])
        condition = cls(tuple(zip(names, weights, strict=True)), constant, relation)
        is_symmetric = relation in ("==", "!=")
        return condition.flipped(relation) if is_symmetric and weights < [0] else condition

    def flipped(self, relation: str) -> "Condition":
        """The negative of the same form, under another relation."""
        return Condition(tuple((name, -w) for name, w in self.terms), -self.constant, relation)

    def negations(self) -> list["Condition"]:
        """The condition fails if one of these holds."""
        if self.relation == "==":
            return [self.flipped(">"), replace(self, relation=">")]
        if self.relation == "!=":
            return [replace(self, relation="==")]
        return [self.flipped(">=" if self.relation == ">" else ">")]

    def holds(self, atoms: Mapping[str, Fraction]) -> bool:
        """Whether the condition holds at some values of the atoms."""
        value = self.constant + sum(weight * atoms[name] for name, weight in self.terms)
        return {">": value > 0, ">=": value >= 0, "==": value == 0, "!=": value != 0}[self.relation]

    def closure(self) -> Constraint:
        """The condition as a constraint, not strict."""
        level, terms = Fraction(-self.constant), {name: Fraction(w) for name, w in self.terms}
        return Constraint(terms, level, level if self.relation == "==" else None, "the assumptions")


class Space:
    """Names the atoms, and knows what is assumed of them."""

    def __init__(self, assumptions: Sequence[sp.Basic]) -> None:
        self.atoms: dict[str, sp.Expr] = {}
        self._names: dict[sp.Expr, str] = {}
        self._relations = [without_floats(r) for r in assumptions if isinstance(r, sp.Rel)]
        self._assumed = Assumed(self._relations)

    def name(self, atom: sp.Expr) -> str:
        """A name that no variable of a user's is likely to have, and that FLINT accepts."""
        if atom not in self._names:
            self._names[atom] = f"atom__{len(self._names):03}"
            self.atoms[self._names[atom]] = atom
        return self._names[atom]

    def linear(self, value: Scalar) -> LinearForm:
        """A scalar as a form of the atoms."""
        weights = split_atoms(value)
        constant = weights.pop(sp.S.One, Fraction(0))
        atoms = sorted(weights, key=sp.default_sort_key)
        return LinearForm({self.name(atom): weights[atom] for atom in atoms}, constant)

    def expression(self, form: LinearForm) -> sp.Expr:
        """The inverse of `linear`. Other names become symbols."""
        terms = (to_sympy(w) * self.atoms.get(n, sp.Symbol(n)) for n, w in form.terms.items())
        return sp.Add(to_sympy(form.constant), *terms)

    def values(self, names: Iterable[str], near: Mapping[sp.Symbol, sp.Expr]) -> dict[str, Scalar]:
        """Some atoms at values of the parameters. A divisor that is zero is taken as tiny."""
        found = {}
        for name in names:
            atom = self.atoms[name]
            tiny = {s: _TINY for s in _divisors(atom) if near[s] == 0}
            found[name] = to_scalar(atom.xreplace({**near, **tiny}), f"In near=, {atom}")
        return found

    def are_rational(self, near: Mapping[sp.Symbol, sp.Expr]) -> bool:
        """Whether every atom is, at some values of the parameters."""
        return all(isinstance(v, Fraction) for v in self.values(self.atoms, near).values())

    def assumed(self, names: Iterable[str]) -> list[Condition]:
        """What the assumptions say of some atoms, as far as that is linear in them."""
        atoms = [self.atoms[name] for name in names]
        conditions = [condition for atom in atoms for condition in self._own_conditions(atom)]
        divisors = _divisors(*atoms)
        for relation in self._relations:
            is_ordered = relation.rel_op not in ("==", "!=")
            gap = relation.gts - relation.lts if is_ordered else relation.lhs - relation.rhs
            kind = relation.rel_op.replace("<", ">")
            # xi > 100 speaks of the atom 1/xi once it is divided by xi.
            factors = [atom / term for atom in (sp.S.One, *atoms) for term in split_atoms(gap)]
            positive = (f for f in factors if self._with_signs(f, divisors).is_positive)
            for factor in (sp.S.One, *positive):
                if {*split_atoms(gap * factor)} <= {sp.S.One, *atoms}:
                    conditions.append(Condition.of(self.linear(gap * factor), kind))
        return list(dict.fromkeys(conditions))

    def gap(self, condition: Condition) -> sp.Expr:
        """What a condition compares with zero."""
        return self.expression(LinearForm(condition.closure().terms, Fraction(condition.constant)))

    def _own_conditions(self, atom: sp.Expr) -> Iterator[Condition]:
        name = self.name(atom)
        if atom.has(sp.I):
            return
        if atom.is_number:
            value = approximate(atom, 30)
            for sign in (-1, 1):
                margin = abs(value) * _WINDOW - sign * value
                yield Condition.of(LinearForm({name: Fraction(sign)}, margin), ">=")
            return
        signed = self._with_signs(atom, _divisors(atom))
        for sign in (-1, 1):
            if (sign * signed).is_nonnegative:
                yield Condition(((name, sign),), 0, ">" if signed.is_nonzero else ">=")

    def _with_signs(self, value: sp.Expr, divisors: Collection[sp.Symbol]) -> sp.Expr:
        """A symbol that the problem divides by is not zero."""
        signs = {symbol: self._assumed.signs(symbol) - ZERO for symbol in divisors}
        sized = {s: min(own) * sp.Dummy(positive=True) for s, own in signs.items() if len(own) == 1}
        return self._assumed.with_signs(value.xreplace(sized))


def _divisors(*atoms: sp.Expr) -> set[sp.Symbol]:
    """The symbols that stand by themselves as factors of a denominator."""
    powers = (factor.as_base_exp() for atom in atoms for factor in sp.Mul.make_args(atom))
    return {base for base, power in powers if isinstance(base, SYMBOLS) and power.is_negative}


def is_possible(conditions: Sequence[Condition], work: Work) -> bool:
    """Whether some point meets all conditions."""
    if unequal := [condition for condition in conditions if condition.relation == "!="]:
        # A convex set that lies in no one of these planes is not covered by them all.
        rest = [condition for condition in conditions if condition not in unequal]
        sides = (replace(condition, relation="==").negations() for condition in unequal)
        return all(any(is_possible([*rest, side], work) for side in both) for both in sides)
    names = sorted({name for condition in conditions for name, _ in condition.terms})
    rows, strict = [], []
    for condition in conditions:
        weights = dict(condition.terms)
        rows.append([*(weights.get(name, 0) for name in names), condition.constant])
        strict.append(condition.relation == ">")
        if condition.relation == "==":
            rows.append([-entry for entry in rows[-1]])
            strict.append(False)
    return find_point(rows, strict, len(names), work) is not None


def shortened(
    conditions: Sequence[Condition], given: Sequence[Condition], work: Work
) -> list[Condition]:
    """The conditions less those that follow from the rest and from the given ones."""
    kept = list(dict.fromkeys(conditions))
    for condition in kept[::-1]:
        others = [*given, *(other for other in kept if other != condition)]
        if condition in given or not any(
            is_possible([*others, n], work) for n in condition.negations()
        ):
            kept.remove(condition)
    return kept
