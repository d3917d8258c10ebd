"""Nanchen's 13C fluxes, predicted from the dilution rate and the glucose uptake alone.

All states of one dilution rate are left out at a time, alone or with their neighbours, and whatever
a method fits, it fits on the others. Every method is scored as it is, and with the same correction.
The tables are read from `cultures/` in the folder that MAXENT_SYM_DATA names.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

import maxent_sym as ms
from maxent_sym.reading.cultures.flux_sums import read_flux_sum

from .harness import print_heading, print_row
from .problems import data_file

GROWTH, GLUCOSE, MAINTENANCE = "Biomass_Ecoli_core", "EX_glc__D_e", "ATPM"
SHARES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)
NORMAL_95 = 1.96
NEIGHBOURS = 1.55
"""Dilution rates within this factor of each other are neighbours."""


@dataclass(frozen=True, eq=False)
class States:
    """A row for each state. `ratios` and their `errors` are fluxes over the glucose uptake."""

    inputs: pd.DataFrame
    ratios: pd.DataFrame
    errors: pd.DataFrame

    def where(self, chosen: pd.Series) -> "States":
        return States(self.inputs[chosen], self.ratios[chosen], self.errors[chosen])


Prediction = tuple[np.ndarray, np.ndarray | None]
"""The ratios, and their deviations if a method has any."""

Predictor = Callable[[float, float, States], Prediction]
"""From D, the glucose uptake, and the training states."""


def read_states(folder: Path) -> States:
    states = pd.read_csv(folder / "nanchen2006_states.csv", index_col="experiment")
    inputs = states[["D (1/h)", "q_glc (mmol/gDW/h)"]].set_axis(["D", "q"], axis=1)
    mapping = pd.read_csv(folder / "nanchen2006_mapping.csv").query("scored == 'yes'")
    fluxes = pd.read_csv(folder / "nanchen2006_fluxes.csv").merge(mapping, on="measured")
    ratios, errors = (
        fluxes.pivot(index="experiment", columns="textbook", values=column).div(inputs["q"], axis=0)
        for column in ("flux (mmol/gDW/h)", "error (mmol/gDW/h)")
    )
    return States(inputs, ratios, errors)


def held_out(predict: Predictor, states: States, factor: float) -> tuple[np.ndarray, np.ndarray]:
    """Each state's prediction and deviations, from the states over a factor away in D."""
    found = [predict(D, q, _apart(states, D, factor)) for D, q in states.inputs.values]
    deviations = [ratios * np.nan if spread is None else spread for ratios, spread in found]
    return np.array([ratios for ratios, _ in found]), np.array(deviations)


@cache
def _apart(states: States, D: float, factor: float) -> States:
    rates = states.inputs["D"]
    return states.where(np.maximum(rates / D, D / rates) > factor)


def misses(predict: Predictor, training: States) -> np.ndarray:
    found = [predict(D, q, training)[0] for D, q in training.inputs.values]
    return training.ratios.to_numpy() - found


def corrected(predict: Predictor) -> Predictor:
    """A method plus its mean miss on the training states, whose scatter is the deviation."""

    def with_mean_miss(D: float, q: float, training: States) -> Prediction:
        left = misses(predict, training)
        return predict(D, q, training)[0] + left.mean(axis=0), left.std(axis=0, ddof=1)

    return with_mean_miss


def untrained(predict: Callable[[float, float], Prediction]) -> Predictor:
    known = cache(predict)
    return lambda D, q, _: known(D, q)


def with_best_share(predict: Callable[[float, float, float], Prediction]) -> Predictor:
    """A method at the share of the spare ATP that suits the training states best."""
    choices = [untrained(partial(predict, share)) for share in SHARES]

    @cache
    def best(training: States) -> Predictor:
        return min(choices, key=lambda choice: np.mean(misses(choice, training) ** 2))

    return lambda D, q, training: best(training)(D, q, training)


def averaged_ratios(D: float, q: float, training: States) -> Prediction:
    return training.ratios.mean().to_numpy(), training.ratios.std().to_numpy()


def predictors(quantities: list[str]) -> dict[str, Predictor]:
    """On `textbook`, with its one cycle closed and no least maintenance unless that is said."""
    from cobra.flux_analysis import pfba

    model = ms.load_model("textbook")
    stated = model.reactions.get_by_id(MAINTENANCE).lower_bound
    model.reactions.FRD7.bounds = 0, 0
    model.reactions.get_by_id(MAINTENANCE).lower_bound = 0
    atp = model.reactions.get_by_id(MAINTENANCE)
    names = [reaction.id for reaction in model.reactions]
    forms = [read_flux_sum(quantity, names) for quantity in quantities]
    weights = np.array([[float(form.terms.get(name, 0)) for name in names] for form in forms])
    region = ms.Polytope.from_cobra(model)

    def under(bounds: dict[str, tuple[float, float]], solve: Callable[[], object]):
        with model:
            for name, ends in bounds.items():
                model.reactions.get_by_id(name).bounds = ends
            return solve()

    def fixed(D: float, q: float) -> dict[str, tuple[float, float]]:
        return {GROWTH: (D, D), GLUCOSE: (-q, -q)}

    def point(fluxes: pd.Series, q: float) -> Prediction:
        return weights @ fluxes[names].to_numpy() / q, None

    def spread(found: ms.Distribution, q: float) -> Prediction:
        variances = np.diag(weights @ found.cov(names).to_numpy() @ weights.T)
        return point(found.mean, q)[0], np.sqrt(np.maximum(variances, 0)) / q

    @cache
    def most_atp(D: float, q: float) -> ms.Optimum:
        return under(fixed(D, q), lambda: ms.fba(model, MAINTENANCE))

    def with_share(share: float, D: float, q: float) -> Prediction:
        means = {GROWTH: D, GLUCOSE: -q, MAINTENANCE: share * most_atp(D, q).objective_value}
        return spread(ms.infer(region, means, method="ep"), q)

    def least_flux(share: float, D: float, q: float) -> Prediction:
        solve = partial(pfba, model, share, objective={atp: 1})
        return point(under(fixed(D, q), solve).fluxes, q)

    @cache
    def with_ratios(D: float, q: float, training: States) -> Prediction:
        means = {GROWTH: D, GLUCOSE: -q, **(q * training.ratios.mean())}
        return spread(ms.infer(region, means, q * training.ratios.std(), "ep"), q)

    def plain(D: float, q: float) -> Prediction:
        return spread(ms.infer(region, {GROWTH: D, GLUCOSE: -q}, method="ep"), q)

    def most_growth(D: float, q: float) -> Prediction:
        bounds = {GLUCOSE: (-q, -q), MAINTENANCE: (stated, 1000)}
        return point(under(bounds, lambda: ms.fba(model, GROWTH)).fluxes, q)

    def parsimonious(D: float, q: float) -> Prediction:
        return point(under(fixed(D, q), lambda: pfba(model)).fluxes, q)

    def uniform(D: float, q: float) -> Prediction:
        return spread(under(fixed(D, q), lambda: ms.maxent(model, method="sample", ess=400)), q)

    return {
        "Maximum entropy, D and uptake alone": untrained(plain),
        "Maximum entropy, maintenance fitted": with_best_share(with_share),
        "Maximum entropy, with the averaged ratios as means": with_ratios,
        "FBA, most growth (stated maintenance)": untrained(most_growth),
        "FBA, most ATP": untrained(lambda D, q: point(most_atp(D, q).fluxes, q)),
        "FBA, most ATP, then least flux": untrained(partial(least_flux, 1)),
        "FBA, maintenance fitted, then least flux": with_best_share(least_flux),
        "pFBA": untrained(parsimonious),
        "Uniform sampling": untrained(uniform),
        "Averaged ratios": averaged_ratios,
    }


def report() -> None:
    warnings.simplefilter("ignore", UserWarning)
    states = read_states(data_file("cultures"))
    print_heading(
        "Method",
        "One D held out",
        "Corrected",
        "Its neighbours too",
        "Corrected",
        "Inside the 95% interval, without neighbours",
        "Corrected",
    )
    for name, predict in predictors(list(states.ratios)).items():
        errors, inside = zip(
            *(
                score(method, states, factor)
                for factor in (1, NEIGHBOURS)
                for method in (predict, corrected(predict))
            ),
            strict=True,
        )
        print_row(name, *errors, *inside[2:])


def score(predict: Predictor, states: States, factor: float) -> tuple[str, str]:
    """The mean of the states' RMSE in percent of the uptake; and the share of fluxes inside the
    95% interval, without and with the measurement's error."""
    ratios, deviations = held_out(predict, states, factor)
    off = np.abs(ratios - states.ratios.to_numpy())
    shares = (
        f"{np.mean(off <= NORMAL_95 * widths):.0%}"
        for widths in (deviations, np.hypot(deviations, states.errors.to_numpy()))
    )
    error = 100 * np.sqrt(np.mean(off**2, axis=1)).mean()
    return f"{error:.1f}", "-" if np.isnan(deviations).all() else "; ".join(shares)
