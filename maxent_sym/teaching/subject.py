"""What the steps of one derivation share: symbols, meanings, numbered constraints and chambers."""

import random
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp

from ..analytic.symbolic.formulas import Formulas
from ..core.linear import Constraint, LinearForm, Meaning
from ..core.region import OBJECTIVE
from ..core.scalars import to_sympy
from ..core.symbols import by_name, name_of, symbols_in
from ..errors import listing
from .content import Block, Step, Text, formula
from .notation import Named, factored
from .samples import Values, sample_values, walls_along

_OWN_LETTERS = ("Z", "P", "S", "L", "alpha", "t", "a", "u", "w", "epsilon", "j")


class Numbered(NamedTuple):
    """One side of a stated constraint. Its `slack` is zero, or zero or more."""

    number: int
    relation: sp.Rel
    slack: sp.Expr
    meaning: Meaning


class Curve(NamedTuple):
    """A readout to draw along a parameter."""

    along: sp.Symbol
    readout: sp.Symbol


class Setting:
    """What a problem is a part of. This one adds nothing; a culture adds its reactor."""

    title = "Maximum entropy on a polytope"
    meanings: Mapping[str, Meaning] = {}
    symbols: Sequence[sp.Symbol] = ()
    """Parameters beyond those of the problem."""
    beta_is_signed = True

    def introduction(self, subject: "Subject") -> Text:
        """The first words."""
        return subject.say(
            "Of all probability densities on a region with linear constraints, we find the one "
            "that has the largest entropy for a given mean of a linear objective."
        )

    def glossary(self, subject: "Subject") -> list[tuple[sp.Basic, Meaning]]:
        """More symbols to explain."""
        return []

    def result(self, subject: "Subject") -> list[Block]:
        """The end of the summary."""
        return []

    def balances(self, subject: "Subject") -> list[Step]:
        """What follows from the means, in letters."""
        return []

    def closing(self, subject: "Subject") -> list[Step]:
        """The last steps, in numbers."""
        return []

    def readouts(self, subject: "Subject") -> dict[sp.Symbol, tuple[sp.Expr, str]]:
        """More numbers for the sliders to show, as formulas of means, with their units."""
        return {}

    def curve(self, subject: "Subject") -> Curve | None:
        """A curve on which the sliders mark their point."""
        return None


class Subject:
    """A solution and its formulas, as a derivation speaks of them."""

    def __init__(self, solution: Any, formulas: Formulas, setting: Setting) -> None:
        self.solution, self.formulas, self.setting = solution, formulas, setting
        self.region, self.beta = formulas.problem.region, formulas.beta
        self.variables = dict(zip(self.region.names, self.region.variables, strict=True))
        self.objective = self.expression(formulas.problem.objective)
        self.beta_is_free = self.beta.is_Symbol
        in_beta = () if self.beta_is_free else symbols_in(self.beta)
        self.parameters = by_name({*solution.parameters, *in_beta, *setting.symbols})
        self._taken = {*self.variables, *map(name_of, self.parameters)}
        if unused := self.region.meanings.keys() - {*self._taken, OBJECTIVE, name_of(self.beta)}:
            warnings.warn(
                f"These have a meaning, but are not in the problem: {listing(sorted(unused))}.",
                stacklevel=6,
            )
        self.meanings = {**setting.meanings, **self.region.meanings}
        self.multiplier = self.beta if self.beta_is_free else self.own("beta")
        self._taken.add(self.multiplier.name)
        self.z = self.own(next((name for name in "zfgh" if name not in self._taken), "z"))
        self.letters = {name: self.own(name) for name in _OWN_LETTERS}
        self.letters |= {"z": self.z, "beta": self.multiplier}

    def own(self, name: str) -> sp.Symbol:
        """A symbol of ours, with primes if the user has its name."""
        stem, bar, subscript = name.partition("_")
        while stem + bar + subscript in self._taken:
            stem += "'"
        return sp.Symbol(stem + bar + subscript)

    def say(self, template: str, /, **values: Any) -> Text:
        """A paragraph that may use our letters."""
        return Text.of(template, **self.letters | values)

    def formula(self, template: str, /, **values: Any) -> Named:
        """Mathematics that may use them."""
        return formula(template, **self.letters | values)

    def meaning(self, symbol: object) -> Meaning:
        """What is known of a symbol."""
        if symbol == self.z:
            return Meaning() if OBJECTIVE in self._taken else self.meaning(OBJECTIVE)
        known = self.meanings.get(name_of(symbol), Meaning())
        if symbol == self.multiplier and not known.unit and (unit := self.meaning(self.z).unit):
            return known._replace(unit=f"1/{unit}" if unit.isalpha() else f"1/({unit})")
        return known

    def expression(self, form: LinearForm) -> sp.Expr:
        """A form in the user's symbols."""
        terms = (to_sympy(a) * self.variables[name] for name, a in form.terms.items())
        return sp.Add(to_sympy(form.constant), *terms)

    @cached_property
    def constraints(self) -> list[Numbered]:
        """From 1, in the order stated."""
        sides = [(r, row.meaning) for row in self.region.rows for r in self._relations(row)]
        return [
            Numbered(n, r, r.lhs - r.rhs if isinstance(r, sp.Eq) else r.gts - r.lts, meaning)
            for n, (r, meaning) in enumerate(sides, 1)
        ]

    @cached_property
    def chambers(self) -> list["Chamber"]:
        """From 1: those of full dimension first, and of them those that the stated values meet."""

        def place(chamber: Chamber) -> tuple:
            values = chamber.values or {}
            moved = sum(values.get(symbol) != value for symbol, value in self.stated.items())
            return chamber.is_wall, moved, [v for s, v in values.items() if s not in self.stated]

        found = [Chamber(self, cell, 0) for cell in self.formulas.cells]
        found = sorted(found, key=place) if self.stated else found
        return [Chamber(self, chamber.cell, n) for n, chamber in enumerate(found, 1)]

    @cached_property
    def stated(self) -> Values:
        """The values that the user gave to parameters."""
        given = {symbol: self.meaning(symbol).typical for symbol in self.parameters}
        return {symbol: to_sympy(value) for symbol, value in given.items() if value is not None}

    @cached_property
    def typical(self) -> Values:
        """The values that the user gave, and 1 for the rest."""
        ones = {s: sp.S.NegativeOne if s.is_nonpositive else sp.S.One for s in self.parameters}
        return ones | self.stated | dict(self.formulas.near or {})

    @cached_property
    def start(self) -> "Chamber | None":
        """The chamber that holds the typical values; or else the first that has round ones."""
        usable = [chamber for chamber in self.chambers if chamber.values is not None]
        return min(usable, key=lambda c: (c.is_wall, c.values != self.typical), default=None)

    def walls_along(self, symbol: sp.Symbol, values: Values) -> list[sp.Expr]:
        """The values of one parameter at which the chamber may change."""
        conditions = [chamber.condition for chamber in self.chambers]
        return walls_along(symbol, sp.Tuple(*conditions, *self.region.assumptions), values)

    def _relations(self, row: Constraint) -> Iterator[sp.Rel]:
        body = self.expression(LinearForm(row.terms))
        ends = [(sp.Eq, row.lower)] if row.is_equality else [(sp.Ge, row.lower), (sp.Le, row.upper)]
        is_negative = all(term.could_extract_minus_sign() for term in sp.Add.make_args(body))
        for relation, end in ends:
            if end is not None and is_negative:
                yield relation(-to_sympy(end), -body, evaluate=False).reversed
            elif end is not None:
                yield relation(body, to_sympy(end), evaluate=False)


@dataclass(frozen=True, eq=False)
class Chamber:
    """One cell of the formulas, in the user's symbols."""

    subject: Subject
    cell: Any
    number: int

    @cached_property
    def condition(self) -> sp.Basic:
        """Where it holds."""
        return self.subject.formulas.condition(self.cell)

    @cached_property
    def piece(self) -> Any:
        """Its generic case of the objective."""
        return self.subject.formulas.pieces(self.cell)[0]

    @cached_property
    def is_wall(self) -> bool:
        """Whether it takes an equality between parameters."""
        return any(isinstance(part, sp.Eq) for part in sp.And.make_args(self.condition))

    @cached_property
    def free(self) -> list[sp.Symbol]:
        """The coordinates."""
        return [self.subject.variables[name] for name in self.cell.coordinates]

    @cached_property
    def embedding(self) -> dict[sp.Symbol, sp.Expr]:
        """Each variable in the coordinates."""
        found = self.subject.formulas.embedding(self.cell)
        return {symbol: found[name] for name, symbol in self.subject.variables.items()}

    @cached_property
    def objective(self) -> sp.Expr:
        """In the coordinates."""
        return self.subject.objective.xreplace(self.embedding)

    @cached_property
    def vertices(self) -> list[tuple[sp.Expr, ...]]:
        """In the coordinates, the simplest first."""
        found = self.subject.formulas.vertices(self.cell, self.cell.coordinates)
        return sorted(found, key=lambda vertex: (sp.count_ops(vertex), str(vertex)))

    @cached_property
    def rays(self) -> list[tuple[sp.Expr, ...]]:
        """Likewise."""
        return self.subject.formulas.rays(self.cell, self.cell.coordinates)

    @cached_property
    def bounds(self) -> list[tuple[Numbered | None, sp.Expr]]:
        """Each inequality's slack in the coordinates. A facet of stated vertices has no number."""
        stated = (
            (row, sp.expand(row.slack.xreplace(self.embedding)))
            for row in self.subject.constraints
            if not isinstance(row.relation, sp.Eq)
        )
        return [*stated, *((None, s) for s in self.subject.formulas.hull_slacks(self.cell))]

    @cached_property
    def slacks(self) -> list[sp.Expr]:
        """Those of the bounds that depend on a coordinate."""
        return [slack for _, slack in self.bounds if slack.has(*self.free)]

    @cached_property
    def values(self) -> Values | None:
        """Round values of the parameters inside it, if the search finds any."""
        subject = self.subject
        stated = [*subject.region.scalars, subject.objective, subject.beta]
        divisors = [sp.Ne(d, 0) for value in stated if not (d := sp.denom(value)).is_number]
        condition = sp.And(self.condition, *subject.region.assumptions, *divisors)
        return sample_values(subject.typical, condition, [*subject.stated])

    @cached_property
    def generic_values(self) -> Values:
        """Just beside `values`, where no two limits of an integral meet by chance."""
        generator, values = random.Random(1), self.values or {}
        return {s: v + sp.Rational(generator.randint(1, 999), 10**20) for s, v in values.items()}

    def at(self, expression: sp.Expr, vertex: Sequence[sp.Expr]) -> sp.Expr:
        """A function of the coordinates, at a vertex."""
        return factored(expression.xreplace(dict(zip(self.free, vertex, strict=True))))

    @cached_property
    def telling_beta(self) -> sp.Expr:
        """A round beta at which the density varies about twentyfold, at the sample values."""
        assert self.values is not None
        ends = [[a + b for a, b in zip(self.vertices[0], ray, strict=True)] for ray in self.rays]
        points = (*self.vertices, *ends)
        heights = [float(self.at(self.objective, v).xreplace(self.values)) for v in points]
        size = sp.Rational(f"{3 / (max(heights) - min(heights) or 3):.0e}")
        rises = any(height > heights[0] for height in heights[len(self.vertices) :])
        return -size if rises or self.subject.beta.is_nonpositive else size
