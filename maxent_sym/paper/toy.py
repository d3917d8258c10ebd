"""The toy model's figures and claims."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..chemostat.culture import Culture
from ..chemostat.landscape import phase_diagram
from ..chemostat.steady.ranges import from_scaled
from ..chemostat.sweeps import sweep
from ..core.specification import specification_of
from ..models import toy
from ..plots.marginals import plot_marginal
from ..plots.regions import plot_phase_diagram
from ..plots.style import beta_colours, beta_label, panels
from .report import Claim, Report, by_beta, crossing

_SCALED_BETAS = [0, 1, 10, 100, 1000, math.inf]
_XIS = sorted({*np.geomspace(0.5, 600, 260).round(3).tolist(), 30, 200 / 3, 100, 500})


def toy_results(report: Report) -> list[Claim]:
    """Write the figures, and return the verdicts."""
    culture = toy()
    rate, betas = culture.max_growth_rate, from_scaled(specification_of(culture), _SCALED_BETAS)
    _marginals(report, culture, [betas[i] for i in (0, 2, 3, 5)])
    table = sweep(culture, _XIS, betas, n_jobs=report.n_jobs)
    columns = ("dilution_rate", "cell_density", "concentration_glucose", "concentration_lactate")
    report.curves(
        "toy_states", "Toy model: steady states", table, [(c, "xi") for c in columns], rate
    )
    report.curves(
        "toy_density", "Toy model: X against D", table, [("cell_density", "dilution_rate")], rate
    )

    threshold = culture.bistability_threshold()
    grid = from_scaled(specification_of(culture), np.geomspace(0.1, 1000, 49).tolist())
    edge = [threshold * (1 - 1e-6), threshold * (1 + 1e-6)]
    regions = phase_diagram(culture, sorted(grid + edge), n_jobs=report.n_jobs)
    plane = sweep(culture, _XIS[::2], grid, n_jobs=report.n_jobs)
    figure, (ax,) = panels(1)
    plot_phase_diagram(regions, plane, ax, max_growth_rate=rate)
    shown = plane[["beta", "xi", "cell_density", "viable", "stable"]]
    report.figure("toy_phase_diagram", "Toy model: the (beta, xi) plane", figure, shown)
    report.table("toy_phase_regions", regions)
    return [
        crossing("toy", table, rate),
        *_lactate(table, rate),
        *_landscape(regions, plane, threshold),
    ]


def _marginals(report: Report, culture: Culture, betas: list[float]) -> None:
    figure, axes = panels(4, columns=2)
    cases = [(xi, name) for xi in (10, 100) for name in ("v_atp", "v_g")]
    rows, colours = [], beta_colours(betas)
    for (xi, name), ax in zip(cases, axes, strict=True):
        for beta in betas:
            fluxes = culture.steady_state(xi, beta).fluxes
            label = beta_label(beta, culture.max_growth_rate)
            plot_marginal(fluxes, name, ax, label=label, color=colours[beta])
            drawn = (
                ax.lines[-1].get_xydata() if beta < math.inf else [(fluxes.mean[name], math.inf)]
            )
            rows += [(xi, beta, name, *point) for point in np.asarray(drawn)]
        ax.set_title(rf"$\xi$ = {xi} gDW h/L", fontsize="medium")
    table = pd.DataFrame(rows, columns=["xi", "beta", "variable", "flux", "density"])
    report.figure("toy_marginals", "Toy model: fluxes over the cells", figure, table)


def _lactate(table: pd.DataFrame, rate: float) -> Iterator[Claim]:
    peaks = by_beta(table, "concentration_lactate").max()
    every = table.pivot(index="xi", columns="beta", values="concentration_lactate")
    finite = peaks.index[:-1]
    yield Claim(
        "toy",
        "Peak lactate is highest at beta = inf",
        "The largest lactate over all xi is highest there",
        bool(every.max().idxmax() == math.inf),
        f"{every[math.inf].max():.3g} mM at inf, and at most {every[finite].max(axis=None):.3g} "
        f"at finite beta; among viable states, {peaks[math.inf]:.3g} and {peaks[finite].max():.3g}",
    )
    late, selected = every.loc[100:500], [beta for beta in finite if beta > 0]
    rises = [beta for beta in selected if (late[beta].diff().dropna() > 0).all()]
    changes = (
        f"{late[b].iloc[0]:.3g} to {late[b].iloc[-1]:.3g} mM at lambda_m beta = {b * rate:g}"
        for b in selected
    )
    yield Claim(
        "toy",
        "At large xi lactate rises for finite beta, and is zero for beta = inf",
        "From xi = 100 to 500, viable or not, it rises at every beta above 0, and is 0 at inf",
        bool(rises == selected and not late[math.inf].any()),
        f"{'; '.join(changes)}; at most {late[math.inf].max():g} at inf",
    )


def _landscape(regions: pd.DataFrame, plane: pd.DataFrame, threshold: float) -> Iterator[Claim]:
    yield Claim(
        "toy",
        "Bistability ends at low beta",
        "Viable unstable states exist only above some beta",
        0 < threshold < math.inf,
        f"They appear at beta = {threshold:.7g} h",
    )
    depths = regions[regions["region"] != "infeasible"].groupby("beta")["xi_end"].max()
    growth = (depths / depths.shift()).dropna()
    yield Claim(
        "toy",
        "xi_m never falls as beta rises",
        f"It does not fall between any two of {len(depths)} values of beta",
        bool((growth >= 1).all()),
        f"It goes from {depths.iloc[0]:.4g} to {depths.iloc[-1]:.4g}; the least ratio of "
        f"neighbours is {growth.min():.4f}",
    )
    before = depths[depths.index < threshold].iloc[-1]
    after = depths[depths.index > threshold].iloc[0]
    yield Claim(
        "toy",
        "xi_m changes sharply at one beta",
        "It changes by over 10% across the threshold of bistability",
        bool(after > 1.1 * before),
        f"It jumps from {before:.4g} to {after:.4g}",
    )
    unstable = regions[regions["region"] == "unstable"].set_index("beta")
    fullest = by_beta(plane, "cell_density").idxmax()
    distances = (fullest / unstable["xi_end"]).dropna()
    near = distances.between(0.8, 1.25)
    yield Claim(
        "toy",
        "The highest densities lie near unstable states",
        "At most bistable values of beta, X peaks within 25% in xi of the end of the unstable "
        "range",
        bool(near.mean() > 0.5),
        f"It does at {near.sum()} of {len(near)}",
    )
