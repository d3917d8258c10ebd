"""The steps within one chamber: its vertices, the integral, the means and their limits."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import sympy as sp

from ..analytic.conditions.where import Where, worded
from ..analytic.forms.branches import merged
from ..analytic.integrands.polynomials import to_integrand
from ..analytic.symbolic.exponential_sums import UNIT
from .cone import worked_cone
from .content import Block, Equation, Fold, Step, Table
from .figures import region_figure
from .iterated import Limits, split_region, work_out
from .notation import Mean
from .subject import Chamber

_BY_HAND = 3
_MOST_ROWS = 10


class ChamberSteps:
    """The first chamber explains each idea, and the later ones fold their algebra away."""

    def __init__(self, chamber: Chamber) -> None:
        self._chamber, self._subject = chamber, chamber.subject
        self._formulas, self._say = chamber.subject.formulas, chamber.subject.say
        self._is_first, self._z_symbol = chamber.number == 1, chamber.subject.letters["Z"]

    def __iter__(self) -> Iterator[Step]:
        chamber, converges = self._chamber, self._formulas.converges(self._chamber.piece)
        yield self._step("the vertices", list(self._geometry()))
        if not converges:
            yield self._step("no density", [self._say("Here the integral diverges.")], [sp.oo])
        elif self._parts:
            yield self._step("integrate", *self._by_hand())
        else:
            yield self._step("sum over the vertices", *self._by_cones())
        if converges and chamber.free:
            blocks = list(self._means())
            if self._subject.beta_is_free and not chamber.rays:
                blocks += self._limits()
            yield self._step(
                "the means", blocks if self._is_first else [Fold("The formulas", blocks)]
            )

    def _step(self, title: str, blocks: list[Block], summands: Sequence[sp.Expr] = ()) -> Step:
        chamber = self._chamber
        is_alone = len(self._subject.chambers) == 1
        heading = title.capitalize() if is_alone else f"Chamber {chamber.number}: {title}"
        return Step(heading, blocks, chamber.condition, summands)

    @cached_property
    def _parts(self) -> list[Limits]:
        """None where one would not integrate by hand."""
        chamber = self._chamber
        is_tied = chamber.is_wall or any(
            isinstance(r, sp.Eq) for r in self._subject.region.assumptions
        )
        if (
            not 0 < len(chamber.free) <= _BY_HAND
            or chamber.rays
            or is_tied
            or chamber.values is None
        ):
            return []
        parts = split_region(
            chamber.slacks, chamber.free, chamber.generic_values, self._formulas.work
        )
        # Limits such as 0 and Max(0, a) can meet all around the point, and a part is then lost.
        volume = sp.Add(*(work_out(sp.Integral(1, *limits))[-1] for limits in parts))
        lost = self._formulas.series(chamber.piece, None, 0) - volume
        return parts if sp.cancel(lost) == 0 else []

    def _geometry(self) -> Iterator[Block]:
        chamber, say, z = self._chamber, self._say, self._subject.z
        where = "The" if chamber.condition is sp.true else say("For <c> the", c=chamber.condition)
        if not chamber.free:
            yield say("<where> region is a single point:", where=where)
            yield Table.of(
                [*chamber.embedding, z], [[*chamber.embedding.values(), chamber.objective]]
            )
            return
        rows = [(*v, chamber.at(chamber.objective, v)) for v in chamber.vertices]
        count = f"{len(rows)} vertices" if len(rows) > 1 else "one vertex"
        yield say("<where> region has <count>:", where=where, count=count)
        table = Table.of([*chamber.free, z], rows)
        yield table if len(rows) <= _MOST_ROWS else Fold("The vertices", [table])
        if chamber.rays:
            yield say("It is open along <rays>.", rays=[sp.Tuple(*ray) for ray in chamber.rays])

    def _by_hand(self) -> tuple[list[Block], list[sp.Expr]]:
        chamber, say, count = self._chamber, self._say, len(self._parts)
        weight = sp.exp(sp.together(self._subject.beta * chamber.objective))
        integrals = [sp.Integral(weight, *limits) for limits in self._parts]
        names = [self._subject.own(f"Z_{n}") for n in range(1, count + 1)]
        names = names if count > 1 else [self._z_symbol]
        blocks: list[Block] = [say("One set of linear limits describes the whole region.")]
        if count > 1:
            text = "Cut the region into <n> parts with linear limits, whose integrals are <names>."
            blocks = [say(text, n=count, names=names)]
        if len(chamber.free) > 1:
            blocks += region_figure(chamber, self._parts, names)
        working: list[Block] = [
            Equation(name, [integral, *work_out(integral)])
            for name, integral in zip(names, integrals, strict=True)
        ]
        if count > 1 and sp.Tuple(*self._parts).has(*self._subject.parameters):
            text = (
                "If a lower limit passes an upper one elsewhere in the chamber, that part counts "
                "as negative, and the sum is still right."
            )
            working.append(say(text))
        shown = int(self._is_first and len(chamber.free) < _BY_HAND)
        blocks += [say("Integrate from the inside out."), *working[:shown]]
        if rest := working[shown:]:
            blocks.append(Fold("The other parts" if shown else "The working", rest))
        blocks.append(
            say(("Add the parts, and collect" if count > 1 else "Collect") + " the terms.")
        )
        return [*blocks, *self._partition_function()], integrals

    def _by_cones(self) -> tuple[list[Block], list[sp.Expr]]:
        chamber, formulas, say = self._chamber, self._formulas, self._say
        if not chamber.free:
            blocks: list[Block] = [say("Nothing is left to integrate: <Z> is the point's weight.")]
        else:
            blocks = worked_cone(chamber)
            blocks = blocks if self._is_first else [Fold("One cone in full", blocks)]
            blocks.append(say("The sum over all cones has one term for each level of <z>:"))
        terms = [formulas.integral(chamber.piece)]
        if formulas.beta != 0:
            levels = formulas.sums(chamber.piece, UNIT)[0].terms(formulas.symbols, formulas.work)
            terms = [formulas.tidy(chamber.piece, term) for term in levels]
        return [*blocks, *self._partition_function()], terms

    def _partition_function(self) -> Iterator[Block]:
        formulas = self._formulas
        generic, *others = (
            Equation(
                self._z_symbol,
                [formulas.integral(piece) if formulas.converges(piece) else sp.oo],
                formulas.ties(piece),
            )
            for piece in formulas.pieces(self._chamber.cell)
        )
        yield generic
        if others:
            why = "the integral can diverge, or " * bool(self._chamber.rays)
            text = f"Elsewhere {why}the objective is constant along an edge, and a limit is taken:"
            yield Fold("The special cases", [self._say(text), *others])

    def _means(self) -> Iterator[Block]:
        subject, say = self._subject, self._say

        def mean(quantity: sp.Expr) -> sp.Expr:
            integrand = to_integrand(quantity, subject.variables)
            return self._formulas.integral(self._chamber.piece, integrand) / self._z_symbol

        if self._is_first:
            yield say(
                "Differentiating <Z> by <beta> brings a factor <z> into the integral, so the mean "
                r"of the objective is the slope of $\ln <Z>$:"
            )
        slope = subject.formula(r"\frac{d \ln <Z>}{d <beta>}")
        yield Equation(Mean(subject.z), [slope, mean(subject.objective)])
        coordinates = [Equation(Mean(x), [mean(x)]) for x in self._chamber.free]
        if not self._is_first:
            yield from coordinates
            return
        yield say(
            "The mean of a coordinate is the same integral with that coordinate as a factor, "
            "over <Z>. Every other variable is linear in them, and so is its mean."
        )
        yield Fold("The means of the coordinates", coordinates)

    def _limits(self) -> Iterator[Block]:
        formulas, chamber, beta = self._formulas, self._chamber, self._subject.beta
        integrands = {x: to_integrand(x, self._subject.variables) for x in chamber.free}

        def expansion(left: sp.Expr, series: sp.Expr, condition: sp.Basic = sp.true) -> Equation:
            limit, correction = series.as_independent(beta, as_Add=True)
            sides = (limit, correction) if limit != 0 else (correction, limit)
            return Equation(left, sides[:1], condition, sides[1])

        def folded(equations: list[Equation]) -> Sequence[Block]:
            is_long = (
                self._is_first
                and sum(sp.count_ops([*e.sides, e.correction]) for e in equations) > 60
            )
            return [Fold("The formulas", equations)] if is_long else equations

        why = r". The powers of $1/<beta>$ cancel, and leave the region's volume and its centre"
        yield self._say(rf"For small <beta>, expand the exponentials{why * self._is_first}:")
        yield from folded(
            [expansion(self._z_symbol, formulas.series(chamber.piece, None, 1))]
            + [
                expansion(Mean(x), formulas.series(chamber.piece, f, 1))
                for x, f in integrands.items()
            ]
        )
        why = ". The density gathers where <z> is largest, as in flux balance analysis"
        yield self._say(
            f"For large <beta>, only the largest exponential is left{why * self._is_first}:"
        )
        limits = []
        for x, integrand in integrands.items():
            cases: dict[sp.Expr, list[Where]] = {}
            for value, where in formulas.limit_cases(chamber.cell, integrand, correction=True):
                cases.setdefault(value, []).append(where)
            limits += [
                expansion(
                    Mean(x), v, sp.Or(*map(worded, merged(own))) if len(cases) > 1 else sp.true
                )
                for v, own in cases.items()
            ]
        yield from folded(limits)
