"""What a culture adds to the derivation of its fluxes: the reactor, assembled and drawn."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp

from ..analytic.integrands.polynomials import to_integrand
from ..core.arrays import Array
from ..core.linear import LinearForm, Meaning
from ..core.region import OBJECTIVE
from ..core.scalars import to_sympy
from ..core.specification import Specification
from ..core.symbols import name_of, symbols_in
from .content import Block, Equation, Fold, Label, Step, Text
from .figures import curve_figure, label, settings
from .notation import Mean
from .subject import Curve, Setting, Subject

_POINTS = 120
_MOST_PLOTTED_LEVELS = 3
_TABLES = {
    "medium": ("{} in the feed", "mM"),
    "max_uptake": ("the largest uptake of {}", "mmol/gDW/h"),
    "inhibition": ("the concentration of {} that halves growth", "mM"),
    "death": ("the death rate per unit of {}", "1/h/mM"),
}


class ReactorSetting(Setting):
    """A culture around its region."""

    beta_is_signed = False

    def __init__(self, culture: Specification, xi: sp.Symbol) -> None:
        self._culture, self._xi = culture, xi
        self.title = f"Steady states of the culture {culture.name}"
        stated: list[tuple[Any, Meaning]] = [
            (value, Meaning(text.format(metabolite), unit))
            for table, (text, unit) in _TABLES.items()
            for metabolite, value in getattr(culture, table).items()
        ]
        stated += [
            (culture.enzyme_budget, Meaning("the enzyme budget")),
            (culture.bleed, Meaning("the share of cells that leave with the outflow")),
        ]
        in_uptakes = (symbol for form in culture.uptakes.values() for symbol in form.parameters)
        self.symbols = [xi, *in_uptakes, *symbols_in(*(value for value, _ in stated))]
        self.meanings = {
            **{
                name_of(value): meaning for value, meaning in stated if isinstance(value, sp.Symbol)
            },
            xi.name: Meaning("the cells that share a unit of feed", "gDW h/L"),
            OBJECTIVE: Meaning("a cell's rate of biomass synthesis", "1/h"),
            "beta": Meaning("the strength of selection for fast growth", "h"),
            "beta_prime": Meaning("the strength of selection for fast synthesis", "h"),
        }

    def introduction(self, subject: Subject) -> Text:
        return subject.say(
            "Cells grow in a vessel that is fed and drained at a constant rate. Linear "
            "constraints limit the fluxes of each cell, and the population spreads over them with "
            "the largest entropy that its mean growth allows. From that we find the steady states."
        )

    def glossary(self, subject: Subject) -> list[tuple[sp.Basic, Meaning]]:
        levels = self._levels(subject).items()
        return [
            *((s, Meaning(f"{metabolite} in the vessel", "mM")) for metabolite, s in levels),
            (subject.own("D"), Meaning("the dilution rate: the flow over the volume", "1/h")),
            (subject.own("X"), Meaning("the cell density", "gDW/L")),
        ]

    def result(self, subject: Subject) -> list[Block]:
        rate, density = subject.own("D"), subject.own("X")
        text = "With $<xi> = <X>/<D>$, the means under this density give the steady state:"
        return [
            subject.say(text, xi=self._xi, X=density, D=rate),
            *(Equation(name, [value]) for name, (value, _) in self.readouts(subject).items()),
        ]

    def readouts(self, subject: Subject) -> dict[sp.Symbol, tuple[sp.Expr, str]]:
        culture, levels, rate = self._culture, self._levels(subject), subject.own("D")
        found = {
            level: (to_sympy(culture.feed(m)) - self._xi * _mean(subject, culture.uptakes[m]), "mM")
            for m, level in levels.items()
        }
        growth = Mean(subject.z) * culture.inhibition_factor(levels) - culture.death_rate(levels)
        found[rate] = growth / to_sympy(culture.bleed), "1/h"
        return found | {subject.own("X"): (self._xi * rate, "gDW/L")}

    def curve(self, subject: Subject) -> Curve:
        return Curve(self._xi, subject.own("D"))

    def balances(self, subject: Subject) -> list[Step]:
        return [Step("From the fluxes to the reactor", list(self._balances(subject)))]

    def closing(self, subject: Subject) -> list[Step]:
        if subject.start and subject.formulas.near is None:
            return [Step("The steady states", list(self._plots(subject)))]
        return []

    def _levels(self, subject: Subject) -> dict[str, sp.Symbol]:
        return {m: subject.own(f"s_{m}") for m in self._culture.finite_metabolites}

    def _balances(self, subject: Subject) -> Iterator[Block]:
        culture, formulas = self._culture, self.readouts(subject)
        names = {name: subject.own(name) for name in ("D", "X", "c", "s", "K")}
        rate, density, levels = names["D"], names["X"], self._levels(subject)

        def say(template: str) -> Text:
            return subject.say(template, xi=self._xi, **names)

        yield say(
            "Take a metabolite with the concentration <c> in the feed and <s> in the vessel, of "
            "which a cell takes up <u>. The flow brings $<D> <c>$ and removes $<D> <s>$, and the "
            r"cells take $<X> \langle <u> \rangle$. In a steady state these cancel, so "
            r"$<s> = <c> - <xi> \langle <u> \rangle$. To keep that at zero or more, the model "
            "lets no cell take more than $<c>/<xi>$, which is the bound on the supply. Here"
        )
        yield from (Equation(level, [formulas[level][0]]) for level in levels.values())
        if culture.inhibition:
            names["whole"] = subject.own("beta")
            yield say(
                "The products slow growth by a factor <K>. Selection of the strength <whole> acts "
                "on growth, so $<beta> = <whole> <K>$, and each <beta> belongs to one <whole>."
            )
            yield Equation(names["K"], [culture.inhibition_factor(levels)])
        deaths = ", less those that the products kill," * bool(culture.death)
        yield say(f"The cells that grow{deaths} replace those that are washed out:")
        yield Equation(rate, [formulas[rate][0]])
        yield Equation(density, [formulas[density][0]])
        if not culture.inhibition:
            yield from self._assembled(subject)

    def _assembled(self, subject: Subject) -> Iterator[Block]:
        """Where K is constant, D is the mean of one linear form."""
        culture, rate = self._culture, subject.own("D")
        form = subject.expression(culture.dilution_form(self._xi))
        yield subject.say("Together, <D> is the mean of one linear function of the fluxes:", D=rate)
        yield Equation(rate, [Mean(sp.collect(sp.expand(form), list(subject.variables.values())))])
        integrand = to_integrand(form, subject.variables)
        cases = [
            Equation(
                rate,
                [subject.formulas.integral(c.piece, integrand) / subject.letters["Z"]],
                c.condition,
            )
            for c in subject.chambers
            if not c.is_wall and subject.formulas.converges(c.piece)
        ]
        yield Fold(
            "Its formula in each chamber", [subject.say("With the <Z> of each chamber,"), *cases]
        )

    def _plots(self, subject: Subject) -> Iterator[Block]:
        start, xi, rate = subject.start, self._xi, subject.own("D")
        assert start is not None
        assert start.values is not None
        walls = [float(wall) for wall in subject.walls_along(xi, start.values) if wall > 0]
        marks = walls or [float(start.values[xi]) or 1.0]
        grid = np.union1d(np.geomspace(min(marks) / 30, max(marks) * 15, _POINTS), marks)
        others = {symbol: value for symbol, value in start.values.items() if symbol != xi}
        betas = [factor * abs(start.telling_beta) for factor in (0, 3, 30)]
        curves = {
            Label(subject.beta, "h", float(beta)): self._along(subject, others, beta, grid)
            for beta in betas
        }
        yield subject.say(
            "Each <xi> is one steady state<at>. It is viable where $<D> > 0$, and counts as stable "
            "where <D> falls as <xi> rises. Where several values of <xi> share one <D>, the "
            "reactor has several states. The other curves show the viable states alone.",
            xi=xi,
            D=rate,
            at=subject.say(", drawn here at <values>", values=settings(others)) if others else "",
        )
        units = {symbol: unit for symbol, (_, unit) in self.readouts(subject).items()}
        levels = [*self._levels(subject).values()][:_MOST_PLOTTED_LEVELS]
        for shown in (rate, subject.own("X"), *levels):
            values = {
                name: np.where((found[rate] > 0) | (shown == rate), found[shown], np.nan)
                for name, found in curves.items()
            }
            names = label(subject, xi), label(subject, shown, units[shown])
            yield curve_figure("The steady states", names[0], grid, names[1], values)

    def _along(
        self, subject: Subject, others: dict[sp.Symbol, sp.Expr], beta: sp.Expr, grid: Array
    ) -> dict[sp.Symbol, Array]:
        """The readouts over a grid of xi, with the means from the exact layer."""
        known: dict[sp.Basic, Any] = {s: float(value) for s, value in others.items()}
        known[self._xi] = grid
        parameters = [known[symbol] for symbol in subject.solution.parameters]
        forms = {Mean(x): x for x in subject.variables.values()} | {
            Mean(subject.z): subject.objective
        }
        for symbol, (formula, _) in self.readouts(subject).items():
            for mean in formula.atoms(Mean) - known.keys():
                known[mean] = subject.solution.lambdify(forms[mean])(float(beta), *parameters)
            # With plain stand-ins, no name of the user's enters the generated code.
            plain = sp.symbols(f"p:{len(known)}")
            function = sp.lambdify(plain, formula.xreplace(dict(zip(known, plain, strict=True))))
            known[symbol] = function(*known.values()) + 0 * grid
        return known


def _mean(subject: Subject, form: LinearForm) -> sp.Expr:
    return subject.expression(form).xreplace({x: Mean(x) for x in subject.variables.values()})
