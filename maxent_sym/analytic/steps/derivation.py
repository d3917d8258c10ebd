"""The working of a solution, from its constraints to its limits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, overload

import sympy as sp

from ...core.linear import Constraint, LinearForm
from ...core.problem import Problem
from ...core.scalars import to_sympy
from ..integrands.polynomials import to_integrand
from ..parametric.chambers import Cell
from ..symbolic.exponential_sums import UNIT
from ..symbolic.limits import limit_cases
from ..symbolic.linear_formulas import LinearFormulas as Formulas
from . import rendering
from .content import Block, Equation, Step, Table, Text
from .iterated import split_region, work_out
from .notation import Mean, Named
from .picture import draw, sample_values

_BY_HAND = 3
_Z = Named("Z")


@dataclass(frozen=True, repr=False)
class Steps(Sequence[Step]):
    """A derivation: a sequence of steps, which Jupyter displays."""

    title: str
    steps: tuple[Step, ...]

    @overload
    def __getitem__(self, index: int) -> Step: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Step]: ...
    def __getitem__(self, index: int | slice) -> Step | Sequence[Step]:
        return self.steps[index]

    def __len__(self) -> int:
        return len(self.steps)

    def evaluate(self) -> sp.Expr:
        """Z, by carrying out the integrals that the steps show."""
        cases = [(step.evaluate(), step.condition) for step in self if step.summands]
        return sp.Piecewise(*cases, (0, True))

    def to_markdown(self) -> str:
        """Markdown, with mathematics between dollar signs."""
        return rendering.to_markdown(self.title, self)

    def to_latex(self) -> str:
        """A whole document for pdflatex, with TikZ."""
        return rendering.to_latex(self.title, self)

    def to_html(self) -> str:
        """One page that needs no network."""
        return rendering.to_html(self.title, self)

    def _repr_html_(self) -> str:
        return rendering.to_html_fragment(self.title, self)

    def __repr__(self) -> str:
        return "\n".join([self.title, *(f"{n}. {step.title}" for n, step in enumerate(self, 1))])


def derivation(problem: Problem, formulas: Any) -> Steps:
    """All steps, chamber by chamber."""
    author = _Author(problem, formulas)
    steps = [author.statement(), *author.elimination(), *author.overview()]
    for number, cell in enumerate(formulas.cells, 1):
        prefix = f"Chamber {number}: " if len(formulas.cells) > 1 else ""
        for title, blocks, summands in author.chamber(cell, is_first=number == 1):
            heading = prefix + title if prefix else title.capitalize()
            steps.append(Step(heading, blocks, formulas.condition(cell), summands))
    return Steps("Maximum entropy on a polytope", tuple(steps))


class _Author:
    def __init__(self, problem: Problem, formulas: Formulas) -> None:
        self._problem, self._formulas, self._beta = problem, formulas, formulas.beta
        region = problem.region
        self._variables = dict(zip(region.names, region.variables, strict=True))
        self._parameters = sorted({*region.parameters, *problem.objective.parameters}, key=str)
        taken = {*region.names, *map(str, self._parameters)}
        self._objective = self._expression(problem.objective)
        self._z = Named(next((name for name in "zfgh" if name not in taken), r"\zeta"))

    def statement(self) -> Step:
        region = self._problem.region
        blocks: list[Block] = [Text.of("The variables ", *_joined(region.variables), " satisfy")]
        blocks += [Equation(r) for row in region.rows for r in self._relations(row)]
        if region.assumptions:
            blocks.append(Text.of("We assume ", *_joined(region.assumptions), "."))
        blocks += [
            Text.of("Of all densities on this region with a given mean of the objective"),
            Equation(self._z, [sp.together(self._objective)]),
            Text.of(
                "the one with the largest entropy is ",
                sp.exp(self._beta * self._z),
                "$/Z$. The partition function $Z$ makes it integrate to one, and every mean "
                "follows from such integrals.",
            ),
        ]
        return Step("The problem", blocks)

    def elimination(self) -> Iterator[Step]:
        cell = self._formulas.cells[0]
        hull = cell.hull
        if not (dependent := [name for name in self._variables if name not in hull.free]):
            return
        blocks: list[Block] = [Text.of("The equalities, stated or implied, give")]
        blocks += [
            Equation(self._variables[name], [self._variable(cell, name)]) for name in dependent
        ]
        if cell.dimension:
            left = "This leaves ", *_joined(self._free(cell)), ", over which we integrate."
            blocks.append(Text.of(*left, " Without those that the others imply, the bounds are"))
            facets = (hull.in_free_coordinates(f) for f in hull.facets if any(f[cell.fixed : -1]))
            blocks += [Equation(self._solved_for_last(facet)) for facet in facets]
        yield Step("Eliminate the equalities", blocks)

    def overview(self) -> Iterator[Step]:
        formulas = self._formulas
        if len(formulas.cells) == 1 and formulas.empty is sp.false:
            return
        blocks: list[Block] = [
            Text.of(
                "The region changes shape where a moving bound passes a vertex. Between those "
                "places lie the chambers, each with its own vertices and its own formula."
            )
        ]
        for number, cell in enumerate(formulas.cells, 1):
            blocks.append(Text.of(f"Chamber {number}: ", formulas.condition(cell), "."))
        if formulas.empty is not sp.false:
            blocks.append(Text.of("The region is empty for ", formulas.empty, "."))
        yield Step("List the chambers", blocks)

    def chamber(
        self, cell: Cell, is_first: bool
    ) -> Iterator[tuple[str, list[Block], list[sp.Expr]]]:
        yield "the vertices", list(self._geometry(cell)), []
        if 0 < cell.dimension <= _BY_HAND:
            yield "integrate", *self._by_hand(cell)
        else:
            yield "sum over the vertices", *self._by_cones(cell)
        if cell.dimension:
            yield "normalise and differentiate", list(self._means(cell, is_first)), []
            yield "take the limits", list(self._limits(cell, is_first)), []

    def _geometry(self, cell: Cell) -> Iterator[Block]:
        free, condition = self._free(cell), self._formulas.condition(cell)
        shown = free or list(self._variables.values())
        vertices = self._formulas.vertices(cell, [symbol.name for symbol in shown])
        objective = self._objective_in(cell)
        heights = [objective.xreplace(dict(zip(shown, v, strict=True))) for v in vertices]
        where = ("For ", condition, " the") if condition is not sp.true else ("The",)
        count = f"has {len(vertices)} vertices:" if cell.dimension else "is a single point:"
        yield Text.of(*where, f" region {count}")
        rows = [
            (*vertex, sp.together(sp.expand(z)))
            for vertex, z in zip(vertices, heights, strict=True)
        ]
        yield Table([*shown, self._z], sorted(rows, key=lambda row: (sp.count_ops(row), str(row))))
        if cell.dimension != 2:
            return
        values = sample_values(
            self._parameters, sp.And(condition, *self._problem.region.assumptions)
        )
        if values is not None:
            picture, beta = draw(free, vertices, objective, values)
            settings = {**values, self._beta: sp.Float(beta, 1) if beta < 1 else sp.Integer(beta)}
            at = _joined(
                [sp.Eq(symbol, value, evaluate=False) for symbol, value in settings.items()]
            )
            yield Text.of("Here it is at ", *at, ", darker where the density is higher.")
            yield picture

    def _by_hand(self, cell: Cell) -> tuple[list[Block], list[sp.Expr]]:
        regions, is_uniform = split_region(cell, self._formulas.parametric.work)
        weight = sp.exp(sp.together(self._beta * self._objective_in(cell)))
        integrals = [
            sp.Integral(
                weight, *((self._variables[n], *map(self._expression, ends)) for n, *ends in limits)
            )
            for limits in regions
        ]
        parts = (
            [Named(f"Z_{{{n}}}") for n in range(1, len(integrals) + 1)]
            if len(integrals) > 1
            else [_Z]
        )
        blocks: list[Block] = [Text.of("Integrate from the inside out.")]
        if len(parts) > 1:
            opening = f"Cut the region into {len(parts)} parts with linear limits."
            blocks = [Text.of(opening, " Integrate each from the inside out.")]
        if not is_uniform:
            blocks.append(
                Text.of(
                    "In some of this chamber a lower limit passes an upper one. That part then "
                    "counts as negative, and the sum is still right."
                )
            )
        blocks += [Equation(p, [i, *work_out(i)]) for p, i in zip(parts, integrals, strict=True)]
        blocks.append(
            Text.of(
                "Add the parts, and collect the terms by their exponential."
                if len(parts) > 1
                else "Collect the terms."
            )
        )
        return [*blocks, *self._partition_function(cell)], integrals

    def _by_cones(self, cell: Cell) -> tuple[list[Block], list[sp.Expr]]:
        formulas = self._formulas
        explanation = Text.of(
            "By Brion's theorem, $Z$ is a sum over the cones at the vertices. A cone with edges "
            r"$u_1, \dots, u_d$, along which the objective falls at the rates $a_1, \dots, a_d$, "
            r"adds its vertex's weight times $|\det(u_1, \dots, u_d)| / (\beta^d a_1 \cdots a_d)$. "
            "Where a rate is zero, the poles cancel among the vertices of that level, and leave a "
            r"polynomial in $1/\beta$. So there is one term for each level."
        )
        if not cell.dimension:
            explanation = Text.of("There is nothing to integrate over: $Z$ is the point's weight.")
        terms = formulas.sums(formulas.pieces(cell)[0], UNIT)[0].terms(formulas.symbols)
        return [explanation, *self._partition_function(cell)], terms

    def _partition_function(self, cell: Cell) -> Iterator[Block]:
        formulas = self._formulas
        for number, piece in enumerate(formulas.pieces(cell)):
            if number == 1:
                yield Text.of(
                    "Where the objective is constant along an edge, take the limit of this:"
                )
            yield Equation(_Z, [formulas.integral(piece)], formulas.space.worded(piece.ties))

    def _means(self, cell: Cell, is_first: bool) -> Iterator[Block]:
        formulas, piece = self._formulas, self._formulas.pieces(cell)[0]
        if is_first:
            yield Text.of(
                "Dividing by $Z$ normalises the density. Differentiating the integral brings down "
                "a factor of the objective, so its mean is the slope of $\\ln Z$:"
            )
        slope = Named(r"\frac{d \ln Z}{d \beta}")
        for left, quantity in [(self._z, self._objective), *((x, x) for x in self._free(cell))]:
            if is_first and left == self._free(cell)[0]:
                yield Text.of(
                    "For a coordinate $x_i$, add $t x_i$ to the exponent and differentiate by $t$ "
                    "at $t = 0$. That is the same integral with a factor $x_i$:"
                )
            integral = formulas.integral(piece, to_integrand(quantity, self._variables))
            yield Equation(Mean(left), [*([slope] if left is self._z else []), integral / _Z])

    def _limits(self, cell: Cell, is_first: bool) -> Iterator[Block]:
        formulas, piece = self._formulas, self._formulas.pieces(cell)[0]
        integrands = {x: to_integrand(x, self._variables) for x in self._free(cell)}

        def expansion(left: sp.Expr, series: sp.Expr, condition: sp.Basic = sp.true) -> Equation:
            limit, correction = series.as_independent(self._beta, as_Add=True)
            return Equation(left, [limit], condition, correction)

        why = r". The powers of $1/\beta$ cancel, and leave the region's volume and its centre"
        yield Text.of(rf"For small $\beta$, expand the exponentials{why * is_first}:")
        yield expansion(_Z, formulas.series(piece, None, 1))
        for x, integrand in integrands.items():
            yield expansion(Mean(x), formulas.series(piece, integrand, 1))
        why = ". The density gathers on the optimal face, as in flux balance analysis"
        yield Text.of(rf"For large $\beta$, only the largest exponential is left{why * is_first}:")
        for x, integrand in integrands.items():
            cases = limit_cases(formulas, cell, integrand, correction=True)
            for value, condition in cases:
                yield expansion(Mean(x), value, condition if len(cases) > 1 else sp.true)

    def _free(self, cell: Cell) -> list[sp.Symbol]:
        return [self._variables[name] for name in cell.hull.free[cell.fixed :]]

    def _variable(self, cell: Cell, name: str) -> sp.Expr:
        return self._expression(cell.hull.in_free_coordinates(cell.hull.embedding[name]))

    def _objective_in(self, cell: Cell) -> sp.Expr:
        return self._objective.xreplace(
            {x: self._variable(cell, n) for n, x in self._variables.items()}
        )

    def _expression(self, form: LinearForm) -> sp.Expr:
        symbols = {**self._formulas.space.atoms, **self._variables}
        return sp.Add(
            to_sympy(form.constant), *(to_sympy(a) * symbols[n] for n, a in form.terms.items())
        )

    def _relations(self, row: Constraint) -> Iterator[sp.Basic]:
        body = self._expression(LinearForm(row.terms))
        ends = [(sp.Eq, row.lower)] if row.is_equality else [(sp.Ge, row.lower), (sp.Le, row.upper)]
        for relation, end in ends:
            if end is not None and all(a < 0 for a in row.terms.values()):
                yield relation(-to_sympy(end), -body, evaluate=False).reversed
            elif end is not None:
                yield relation(body, to_sympy(end), evaluate=False)

    def _solved_for_last(self, slack: LinearForm) -> sp.Basic:
        name, slope = [*slack.terms.items()][-1]
        end = self._expression(slack.affine(-1 / slope)) + self._variables[name]
        return (sp.Ge if slope > 0 else sp.Le)(self._variables[name], end, evaluate=False)


def _joined(items: Sequence[sp.Basic]) -> list[str | sp.Basic]:
    separators = [*[", "] * (len(items) - 2), *[" and "] * (len(items) > 1), ""]
    return [part for pair in zip(items, separators, strict=True) for part in pair]
