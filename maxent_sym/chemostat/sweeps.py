"""Tables of steady states over xi and beta."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from ..core.parallel import run_all
from ..core.scalars import Extended, Number
from ..core.specification import specification_of
from ..errors import ConvergenceError, InfeasibleError, InputError, MaxEntError, UnboundedError
from ..methods.choice import Method
from ..reading.questions import Vocabulary
from .culture import Culture
from .questions import Question, answers, columns_of, read_questions
from .state import SUMMARY, SteadyState, aliases_of, state_at, states_at
from .steady.ranges import default_betas, default_xis
from .steady.reactor import Reactor, Response, Section, to_beta, to_xi

Row = dict[str, Any]
Grid = Number | Iterable[Number] | None

TEXT_COLUMNS = ("method", "status", "message")
_FLAG_COLUMNS = ("viable", "stable")


def sweep(
    culture: Culture,
    xi: Grid = None,
    beta: Grid = None,
    method: str = "auto",
    *,
    beta_prime: Grid = None,
    shares: object = None,
    quantiles: object = None,
    n_jobs: int | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """The steady states on a grid, a row for each.

    Args:
        culture: A `Culture`.
        xi: Values in gDW h/L. By default 60, spaced logarithmically up to where growth ends.
        beta: Values in h, or `math.inf`. By default lambda_m beta = 0, 10, ..., 1e5 and inf.
        method: As for `maxent`. It is chosen once, for the whole sweep.
        beta_prime: Values to use in place of `beta`, which saves solving for self-consistency.
        shares: An event such as `"uptake_lactate < 0"`, a list of them, or `{name: event}`. Each
            adds the column `share_NAME`, the share of the cells that meet it.
        quantiles: `{quantity: levels}`, such as `{"growth": [0.1, 0.9]}`, which adds the columns
            `quantile_0.1_growth` and so on. A quantity or a list of them has 0.05, 0.5 and 0.95.
        n_jobs: The number of processes, or -1 for one a core. `joblib.parallel_config` applies.
        settings: `max_work`, `ess` and `seed`, as for `maxent`.

    Returns:
        A table with the columns of `SteadyState`, and `concentration_M` and `uptake_M` for each
        metabolite M. `status` is "ok", "infeasible" or "failed", with the cause in `message`.
        Where a beta has several self-consistent states, each has a row, numbered by `root`.
        A share or a quantile that fails is nan in a row that is "ok", with the cause in `message`.
        A sampled one has its standard error in `error_` and its column's name.
    """
    plan = Plan.of(culture, xi, beta, beta_prime, Method(method, **settings))
    plan = plan.asking(shares, quantiles)
    return plan.table(row for rows in plan.run(plan.xis, n_jobs) for row in rows)


@dataclass(frozen=True)
class Plan:
    """A sweep whose input has been checked. `varied` is "beta" or "beta_prime"."""

    reactor: Reactor
    xis: Sequence[Fraction]
    betas: Sequence[Extended]
    varied: str
    questions: tuple[Question, ...] = ()

    @classmethod
    def of(cls, source: object, xi: Grid, beta: Grid, beta_prime: Grid, method: Method) -> "Plan":
        """Read the arguments of `sweep`."""
        culture = specification_of(source)
        if beta is not None and beta_prime is not None:
            raise InputError("Give beta or beta_prime, not both.")
        reactor = Reactor(culture, method)
        varied, given = ("beta", beta) if beta_prime is None else ("beta_prime", beta_prime)
        xis = [to_xi(value) for value in _listed(default_xis(culture) if xi is None else xi)]
        given = default_betas(culture) if given is None else given
        return cls(reactor, xis, [to_beta(value, varied) for value in _listed(given)], varied)

    def asking(self, shares: object, quantiles: object) -> "Plan":
        """The same with further columns."""
        culture = self.reactor.culture
        # Only the names count here, and they are the same in every state.
        words = Vocabulary(culture.flux_names, aliases_of(culture, Response(0, 1, 0)))
        return replace(self, questions=read_questions(shares, quantiles, words))

    def run(self, xis: Sequence[Fraction], n_jobs: int | None) -> Iterator[list[Row]]:
        """The rows of each xi in turn."""
        return run_all(self.rows_at, xis, "Steady states", n_jobs)

    def rows_at(self, xi: Fraction) -> list[Row]:
        """The rows of one xi. A point that cannot be solved becomes a marked row."""
        section = self.reactor.at(xi)
        rows: dict[Extended, list[Row]] = {}
        infeasible: MaxEntError | None = None
        for beta in sorted(set(self.betas)):
            try:
                if infeasible:
                    raise infeasible
                states = self._states(section, beta)
                rows[beta] = [
                    _row(state, root) | answers(self.questions, state.fluxes)
                    for root, state in enumerate(states)
                ]
            except (InfeasibleError, UnboundedError, ConvergenceError) as error:
                infeasible = error if isinstance(error, InfeasibleError) else None
                status = "infeasible" if infeasible else "failed"
                point = {"xi": float(xi), self.varied: float(beta), "root": 0}
                rows[beta] = [point | {"status": status, "message": str(error)}]
        return [row for beta in self.betas for row in rows[beta]]

    def table(self, rows: Iterable[Row]) -> pd.DataFrame:
        """Rows as a table whose columns and types do not depend on which points were solved."""
        metabolites = self.reactor.culture.uptakes
        columns = [*SUMMARY, "root", "status", "message"]
        columns += [f"{kind}_{m}" for kind in ("concentration", "uptake") for m in metabolites]
        columns += columns_of(self.questions, self.reactor.method.name == "sample")
        blank = dict.fromkeys(_FLAG_COLUMNS, False) | {"method": self.reactor.method.name}
        return with_types(pd.DataFrame([blank | row for row in rows], columns=columns))

    def _states(self, section: Section, beta: Extended) -> list[SteadyState]:
        return states_at(section, beta) if self.varied == "beta" else [state_at(section, beta)]


def with_types(table: pd.DataFrame) -> pd.DataFrame:
    """A sweep's table with the right type in each column."""
    types = dict.fromkeys(table.columns, float) | {"root": int}
    return table.astype(
        types | dict.fromkeys(TEXT_COLUMNS, str) | dict.fromkeys(_FLAG_COLUMNS, bool)
    )


def _row(state: SteadyState, root: int) -> Row:
    row = {column: getattr(state, column) for column in SUMMARY}
    row |= {"root": root, "status": "ok"}
    for values in (state.concentrations, state.uptakes):
        row |= {f"{values.name}_{metabolite}": value for metabolite, value in values.items()}
    return row


def _listed(values: Number | Iterable[Number]) -> list[Number]:
    return list(values) if np.iterable(values) and not isinstance(values, str) else [values]
