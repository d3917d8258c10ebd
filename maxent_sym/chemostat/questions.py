"""The shares and quantiles of the cells that a sweep carries as columns."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from sympy import Basic

from ..core.scalars import to_rational
from ..core.symbols import name_of
from ..distribution import Distribution, Sample
from ..errors import InputError, MaxEntError
from ..reading.questions import Vocabulary

_BAND = (0.05, 0.5, 0.95)
_QUANTILE = re.compile(r"quantile_([\d.e-]+)_(.+)", re.DOTALL)


@dataclass(frozen=True)
class Share:
    """The share of the cells that meet an event."""

    name: str
    event: object

    @property
    def columns(self) -> list[str]:
        return [_one_line(f"share_{self.name}")]

    def values(self, cells: Distribution) -> Any:
        return [cells.probability(self.event)]

    def errors(self, cells: Sample) -> Any:
        return [cells.probability_error(self.event)]

    def __str__(self) -> str:
        return f"share_{self.name}: {self.event}"


@dataclass(frozen=True)
class Quantiles:
    """Some quantiles of one quantity, which share its curve."""

    quantity: object
    levels: tuple[float, ...]

    @property
    def columns(self) -> list[str]:
        return [_one_line(f"quantile_{level!r}_{name_of(self.quantity)}") for level in self.levels]

    def values(self, cells: Distribution) -> Any:
        return cells.marginal(self.quantity).ppf(self.levels)

    def errors(self, cells: Sample) -> Any:
        marginal = cast(Any, cells.marginal(self.quantity))
        is_fixed = marginal.support[0] == marginal.support[1]
        return np.zeros(len(self.levels)) if is_fixed else marginal.ppf_error(self.levels)

    def __str__(self) -> str:
        return ", ".join(self.columns)


Question = Share | Quantiles


def read_questions(shares: object, quantiles: object, words: Vocabulary) -> tuple[Question, ...]:
    """Read those arguments of `sweep`, so that a wrong name is refused before any work."""
    if not isinstance(shares, Mapping):
        shares = {str(event): event for event in _listed(shares)}
    if not isinstance(quantiles, Mapping):
        quantiles = dict.fromkeys(_listed(quantiles), _BAND)
    questions: list[Question] = []
    for name, event in shares.items():
        words.event(event, lambda form: form)
        share = Share(str(name), event)
        if any(other.columns == share.columns for other in questions):
            raise InputError(f"Two shares have the column {share.columns[0]}. Rename one.")
        questions.append(share)
    for quantity, given in quantiles.items():
        words.ratio(quantity, lambda form: form)
        levels = sorted({float(to_rational(q, "A quantile's level")) for q in _listed(given)})
        if not levels or levels[0] < 0 or levels[-1] > 1:
            raise InputError(
                f"The quantiles of {quantity} are asked at {given}; give shares from 0 to 1, such "
                "as 0.95."
            )
        questions.append(Quantiles(quantity, tuple(levels)))
    return tuple(questions)


def columns_of(questions: Iterable[Question], is_sampled: bool) -> list[str]:
    """A sampled column has its standard error beside it."""
    prefixes = ("", "error_") if is_sampled else ("",)
    named = (p + column for question in questions for column in question.columns for p in prefixes)
    return list(dict.fromkeys(named))


def answers(questions: Iterable[Question], cells: Distribution) -> dict[str, Any]:
    """The values by column. A question that fails has none, and its cause is in `message`."""
    row: dict[str, float] = {}
    causes = []
    for question in questions:
        try:
            row |= dict(zip(question.columns, map(float, question.values(cells)), strict=True))
            if isinstance(cells, Sample):
                errors = zip(question.columns, question.errors(cells), strict=True)
                row |= {f"error_{column}": float(error) for column, error in errors}
        except MaxEntError as error:
            causes.append(f"No {', '.join(question.columns)}: {error}")
    return {**row, "message": _one_line(" ".join(causes))}


def quantile_columns(columns: Iterable[str]) -> dict[str, dict[float, str]]:
    """Those of a table, by quantity and level."""
    found: dict[str, dict[float, str]] = {}
    for match in filter(None, map(_QUANTILE.fullmatch, map(str, columns))):
        found.setdefault(match[2], {})[float(match[1])] = match[0]
    return found


def _one_line(text: str) -> str:
    """A carriage return would not come back from a saved table."""
    return " ".join(text.splitlines())


def _listed(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if np.iterable(given) and not isinstance(given, str | Basic) else [given]
