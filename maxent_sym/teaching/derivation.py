"""The working of a solution, from its summary to its limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, overload

import sympy as sp

from ..analytic.symbolic.formulas import Formulas
from .chamber_steps import ChamberSteps
from .content import Step
from .numbers import with_numbers
from .opening import elimination, principle, statement, summary
from .output.latex import to_latex
from .output.markdown import to_markdown
from .output.page import to_fragment, to_page
from .subject import Setting, Subject
from .walls import walls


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
        return to_markdown(self.title, self)

    def to_latex(self) -> str:
        """A whole document for pdflatex, with TikZ."""
        return to_latex(self.title, self)

    def to_html(self) -> str:
        """One page with sliders, which needs no network and is complete without scripts."""
        return to_page(self.title, self)

    def _repr_html_(self) -> str:
        return to_fragment(self.title, self)

    def __repr__(self) -> str:
        return "\n".join([self.title, *(f"{n}. {step.title}" for n, step in enumerate(self, 1))])


def derivation(solution: Any, formulas: Formulas, setting: Setting | None) -> Steps:
    """The whole argument, in an order that explains each symbol before its use."""
    subject = Subject(solution, formulas, setting or Setting())
    steps = [summary(subject), statement(subject), principle(subject)]
    steps += [*elimination(subject), *walls(subject)]
    steps += [step for chamber in subject.chambers for step in ChamberSteps(chamber)]
    steps += [*subject.setting.balances(subject), *with_numbers(subject)]
    return Steps(subject.setting.title, (*steps, *subject.setting.closing(subject)))
