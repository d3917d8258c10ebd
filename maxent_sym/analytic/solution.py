"""`derive`: formulas in beta and the parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import mpmath
import sympy as sp

from ..core.linear import symbols_in, to_linear_form
from ..core.problem import Problem
from ..core.scalars import Number, is_whole
from ..errors import InputError
from ..polytope import to_problem
from .geometry.budget import DEFAULT_MAX_WORK, Work
from .parametric.chambers import Cell, Parametric
from .parametric.conditions import Space
from .symbolic.densities import marginal
from .symbolic.digits import Evaluator, Values
from .symbolic.limits import limit_cases
from .symbolic.objective_ties import Integrand
from .symbolic.piecewise import Formulas
from .symbolic.polynomials import to_expression, to_integrand
from .symbolic.vectorised import VectorisedMean

if TYPE_CHECKING:
    from .steps.derivation import Steps

# With more cones a formula cancels too much for floating point, and is slower than balls.
_MOST_CONES = 200


def derive(
    source: object,
    objective: object = None,
    *,
    beta: sp.Symbol | None = None,
    max_work: float = DEFAULT_MAX_WORK,
) -> "Solution":
    """Exact formulas for the density exp(beta x objective) / Z over a polytope.

    Args:
        source: A `Polytope`, which may have parameters, or a `cobra.Model`.
        objective: As for `maxent`. Its coefficients may be symbols.
        beta: The symbol to use; by default a real one named beta.
        max_work: The budget of the exact method, as for `maxent`.

    Raises:
        InfeasibleError: The region is empty at every value of the parameters.
        UnboundedError: The region is open.
    """
    return Solution(to_problem(source, objective), beta or sp.Symbol("beta", real=True), max_work)


@dataclass(frozen=True)
class Chamber:
    """A part of parameter space in which one formula holds.

    Attributes:
        condition: Where it is, given the assumptions.
        coordinates: The free coordinates, over which Z is measured. A boundary on which the
            region collapses is a chamber of its own, with fewer.
        vertices: Each vertex, as the values of the polytope's variables.
    """

    condition: sp.Basic
    coordinates: tuple[sp.Symbol, ...]
    vertices: tuple[tuple[sp.Expr, ...], ...]


class Solution:
    """Sympy expressions in `beta` and the parameters, Piecewise over the chambers.

    Each is derived when it is first asked for. At beta = 0 a formula is 0/0: `series`, `evaluate`
    and `lambdify` cover that point. Where the region is empty, Z is 0 and the rest is nan.
    """

    def __init__(self, problem: Problem, beta: sp.Symbol, max_work: float) -> None:
        region = problem.region
        self.beta = beta
        self.parameters = tuple(
            sorted({*region.parameters, *problem.objective.parameters}, key=str)
        )
        names = [*region.names, *(symbol.name for symbol in self.parameters)]
        if not isinstance(beta, sp.Symbol) or beta.name in names:
            raise InputError(
                f"{beta} cannot stand for beta. Pass beta=, a symbol with a name of its own."
            )
        if len(set(names)) < len(names):
            raise InputError("Two different symbols have the same name. Define each symbol once.")
        self._problem, self._evaluator = problem, Evaluator(problem, max_work)
        parametric = Parametric(
            region.names, region.rows, Space(region.assumptions), Work(max_work)
        )
        self._kept_formulas = Formulas(parametric, problem.objective, beta)
        if self.parameters:
            parametric.require_polytope()
        else:
            self._evaluator.family({})

    @cached_property
    def chambers(self) -> tuple[Chamber, ...]:
        """The parts of parameter space in which the region has points. They do not overlap."""
        return tuple(map(self._chamber, self._formulas.cells))

    @property
    def empty(self) -> sp.Basic:
        """The condition under which the region is empty."""
        return self._formulas.empty

    @cached_property
    def partition_function(self) -> sp.Expr:
        """Z, the integral of exp(beta x objective) over the free coordinates."""
        return self._formulas.assemble(self._formulas.integral, sp.S.Zero)

    @cached_property
    def entropy(self) -> sp.Expr:
        """ln Z, less beta times the mean of the objective."""
        formulas, objective = self._formulas, self._integrand(self._problem.objective)
        return formulas.assemble(
            lambda piece: (
                sp.log(formulas.integral(piece)) - self.beta * formulas.mean(piece, objective)
            )
        )

    @cached_property
    def steps(self) -> "Steps":
        """The derivation, with `to_markdown()`, `to_latex()` and `to_html()`."""
        from .steps.derivation import derivation

        return derivation(self._problem, self._formulas)

    def mean(self, f: object) -> sp.Expr:
        """The mean of a polynomial in the variables. Other symbols in it are coefficients."""
        integrand = self._integrand(f)
        return self._formulas.assemble(lambda piece: self._formulas.mean(piece, integrand))

    def variance(self, f: object) -> sp.Expr:
        """The variance of a polynomial."""
        return self.covariance(f, f)

    def covariance(self, f: object, g: object) -> sp.Expr:
        """The covariance of two polynomials."""
        first, second = (to_expression(h, self._problem.region.names) for h in (f, g))
        both, left, right = map(self._integrand, (first * second, first, second))
        mean = self._formulas.mean
        return self._formulas.assemble(lambda p: mean(p, both) - mean(p, left) * mean(p, right))

    def marginal(self, form: object, at: sp.Symbol | None = None) -> sp.Expr:
        """The density of a linear combination, in the symbol `at`.

        By default that is the variable itself for a single variable, and t for a combination.
        """
        return self._marginal(form, at, cumulative=False)

    def cdf(self, form: object, at: sp.Symbol | None = None) -> sp.Expr:
        """The distribution function of a linear combination, with `at` as for `marginal`."""
        return self._marginal(form, at, cumulative=True)

    def series(self, f: object = None, order: int = 1) -> sp.Expr:
        """The Taylor polynomial about beta = 0, through beta^order, of a mean; without f, of Z.

        Order 0 is the value at beta = 0: the uniform mean, or the volume.
        """
        if not is_whole(order) or order < 0:
            raise InputError(f"The order is {order!r}; give a whole number, zero or more.")
        integrand = None if f is None else self._integrand(f)
        return self._formulas.assemble(
            lambda piece: self._formulas.series(piece, integrand, int(order)),
            sp.S.Zero if f is None else sp.nan,
        )

    def limit(self, f: object, *, correction: bool = False) -> sp.Expr:
        """A mean as beta grows without end, which is its mean over the optimal face.

        With `correction`, the first term in 1/beta is added, unless the mean settles exponentially.
        """
        formulas, integrand = self._formulas, self._integrand(f)
        return formulas.piecewise(
            case
            for cell in formulas.cells
            for case in limit_cases(formulas, cell, integrand, correction)
        )

    def evaluate(
        self, f: object, beta: Number, parameters: Values | None = None, digits: int = 15
    ) -> mpmath.mpf:
        """The mean of a polynomial, correct to so many digits, at any beta: 0 and inf too.

        mpmath prints at its own global precision, so use `mpmath.nstr(value, digits)`.
        """
        return self._evaluator.mean(self._integrand(f), beta, parameters or {}, digits)

    def log_z(self, beta: Number, parameters: Values | None = None, digits: int = 15) -> mpmath.mpf:
        """ln Z, correct to so many digits."""
        return self._evaluator.log_z(beta, parameters or {}, digits)

    def lambdify(self, f: object) -> Callable[..., Any]:
        """The mean of a polynomial as a numpy function of beta and then `parameters`.

        Symbols that only f has come last, sorted by name. Results are right to 1e-12 relative.
        """
        integrand, known = self._integrand(f), {symbol.name for symbol in self.parameters}
        more = sorted((s for s in symbols_in(*integrand.values()) if s.name not in known), key=str)
        is_large = not known and len(self._evaluator.family({}).integrals.cones) > _MOST_CONES
        return VectorisedMean(
            None if is_large else self._formulas,
            self._evaluator,
            integrand,
            [*self.parameters, *more],
            self._problem.region.assumptions,
        )

    def __repr__(self) -> str:
        symbols = ", ".join(map(str, (self.beta, *self.parameters)))
        objective, region = self._problem.objective, self._problem.region
        return f"<Solution in {symbols} for the objective {objective} over {region!r}>"

    @property
    def _formulas(self) -> Formulas:
        """The budget holds for each request, not for the life of the solution."""
        self._kept_formulas.parametric.work.spent = 0
        return self._kept_formulas

    def _integrand(self, f: object) -> Integrand:
        integrand = to_integrand(f, self._problem.region.names)
        if self.beta in symbols_in(*integrand.values()):
            raise InputError(f"{f} holds beta. Take the mean without it, then multiply.")
        return integrand

    def _marginal(self, given: object, at: sp.Symbol | None, *, cumulative: bool) -> sp.Expr:
        region = self._problem.region
        form = to_linear_form(given, region.names, "The combination")
        if not form.terms or not all(isinstance(a, Fraction) for a in form.terms.values()):
            raise InputError(f"A marginal needs variables with rational coefficients, not {given}.")
        if at is None:
            is_variable = list(form.terms.values()) == [1] and not form.constant
            at = (
                region.variables[region.names.index(min(form.terms))]
                if is_variable
                else sp.Symbol("t", real=True)
            )
        if not isinstance(at, sp.Symbol) or at.name in map(str, (self.beta, *self.parameters)):
            raise InputError(f"{at} is taken. Pass at=, a symbol with a name of its own.")
        return marginal(self._formulas, form, at, cumulative=cumulative)

    def _chamber(self, cell: Cell) -> Chamber:
        region = self._problem.region
        symbols = dict(zip(region.names, region.variables, strict=True))
        return Chamber(
            self._formulas.condition(cell),
            tuple(symbols[name] for name in cell.hull.free[cell.fixed :]),
            tuple(self._formulas.vertices(cell, region.names)),
        )
