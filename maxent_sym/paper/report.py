"""Where the figures, their tables and the verdicts go."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from ..chemostat.state import SUMMARY
from ..core.atomic import write_atomically
from ..files.spreadsheet import to_csv
from ..plots.curves import draw_curves
from ..plots.style import save


class Claim(NamedTuple):
    """A statement of the paper, the test that we hold it to, and the outcome."""

    model: str
    claim: str
    test: str
    holds: bool
    found: str


@dataclass(frozen=True)
class Report:
    """Writes each figure beside the table that it shows."""

    folder: Path
    n_jobs: int | None = None
    overwrite: bool = False

    def figure(self, name: str, title: str, figure: Figure, table: pd.DataFrame) -> None:
        """Save a figure and its table."""
        self.table(name, table)
        save(figure, self.folder / f"{name}.png", title, self.overwrite)

    def table(self, name: str, table: pd.DataFrame) -> None:
        """Save a table."""
        write_atomically(self.folder / f"{name}.csv", to_csv(table), self.overwrite)

    def curves(
        self,
        name: str,
        title: str,
        table: pd.DataFrame,
        pairs: Sequence[tuple[str, str]],
        rate: float,
    ) -> None:
        """Save panels of a sweep, one for each (y, x)."""
        wanted = {
            *SUMMARY,
            "root",
            "status",
            "member",
            *(column for pair in pairs for column in pair),
        }
        shown = table[[column for column in table if column in wanted]]
        self.figure(name, title, draw_curves(table, pairs, rate), shown)


def by_beta(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """A column of the viable states, with a row for each xi and a column for each beta."""
    return table[table["viable"] & (table["root"] == 0)].pivot(
        index="xi", columns="beta", values=column
    )


def crossing(model: str, table: pd.DataFrame, rate: float) -> Claim:
    """Whether a smaller beta ever gives more cells."""
    densities = by_beta(table, "cell_density")
    gain, xi, low, high = max(
        ((gains := densities[low] - densities[high]).max(), gains.idxmax(), low, high)
        for low in densities
        for high in densities
        if low < high
    )
    more, fewer = densities.loc[xi, [low, high]]
    return Claim(
        model,
        "Curves for different beta cross: a heterogeneous population can be larger",
        "At some xi, a smaller beta gives an X over 1% larger",
        bool(gain > 0.01 * fewer),
        f"At xi = {xi:.3g}, X is {more:.3g} at lambda_m beta = {low * rate:.3g} and {fewer:.3g} "
        f"at {high * rate:.3g}",
    )
