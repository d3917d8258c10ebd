"""`derive`: formulas in beta and the parameters."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Any

import mpmath
import sympy as sp

from ..analytic.conditions.where import ALWAYS, both, equalities, worded
from ..analytic.forms.cases import Cases
from ..analytic.geometry.budget import DEFAULT_MAX_WORK
from ..analytic.integrands import products
from ..analytic.integrands.branches import Indicator, first_switch, to_indicator
from ..analytic.integrands.expectations import distribution, expectation
from ..analytic.integrands.polynomials import entrywise, has_exponent, to_expression, to_integrand
from ..analytic.integrands.subpopulation import Reach, convex_parts, unmet_error
from ..analytic.request import new_logic, request
from ..analytic.symbolic.engines import formulas_of
from ..analytic.symbolic.exponential_sums import Integrand, moments_cost
from ..analytic.symbolic.formulas import Near
from ..analytic.symbolic.linear_formulas import LinearFormulas
from ..analytic.symbolic.parts import Parts
from ..analytic.values.digits import Evaluator, Values
from ..analytic.values.vectorised import VectorisedMean
from ..core.linear import LinearForm, to_linear_form
from ..core.problem import Problem
from ..core.scalars import Number, is_whole, to_extended, to_scalar, to_sympy
from ..core.symbols import SYMBOLS, by_name, name_of, symbols_in, variables_in
from ..errors import InputError, TooLargeError, UnboundedError, listing
from ..polytope import to_problem
from ..reading.notation.expressions import read_condition
from ..reading.regions.cobra_model import is_cobra_model
from .event_evaluator import EventEvaluator

if TYPE_CHECKING:
    from ..teaching.derivation import Steps
    from ..teaching.subject import Setting

# With more cones a formula cancels too much for floating point, and is slower than balls.
_MOST_CONES = 200


def derive(
    source: object,
    objective: object = None,
    *,
    beta: Number | None = None,
    near: Values | None = None,
    max_work: float = DEFAULT_MAX_WORK,
) -> "Solution":
    """Exact formulas for the density exp(beta x objective) / Z over a polytope.

    Args:
        source: A `Polytope`, which may have parameters, a `cobra.Model`, or a sympy Interval or
            convex Polygon.
        objective: As for `maxent`. Its coefficients may be symbols. Without one, the density on a
            `Polytope` is uniform.
        beta: A symbol, a number or an expression; by default a real symbol named beta. At an
            infinite one there are means, but no Z.
        near: A value for each parameter, to have only the formulas that hold there.
        max_work: The budget of the exact method, as for `maxent`.

    Raises:
        InfeasibleError: The region is empty at every value of the parameters.
        UnboundedError: The region is open, and Z diverges at every value of them and of beta.
    """
    strength = _to_beta(beta)
    problem = to_problem(source, objective, tilted=strength != 0 and is_cobra_model(source))
    return Solution(problem, strength, max_work, near)


def _to_beta(beta: Number | None) -> sp.Expr:
    if beta is None:
        return sp.Symbol("beta", real=True)
    if isinstance(beta, sp.Expr) and not beta.is_Number:
        return to_sympy(to_scalar(beta, "beta"))
    return sp.S(to_sympy(to_extended(beta, "beta")))


@dataclass(frozen=True)
class Chamber:
    """A part of parameter space in which one formula holds.

    Attributes:
        condition: Where it is, given the assumptions.
        coordinates: The free coordinates, over which Z is measured. A boundary on which the
            region collapses is a chamber of its own, with fewer.
        vertices: Each vertex, as the values of the polytope's variables.
        rays: The directions in which the region is open, likewise.
    """

    condition: sp.Basic
    coordinates: tuple[sp.Symbol, ...]
    vertices: tuple[tuple[sp.Expr, ...], ...]
    rays: tuple[tuple[sp.Expr, ...], ...] = ()


class Solution:
    """Sympy expressions in `beta` and the parameters, Piecewise over the chambers.

    Each is derived when it is first asked for. At beta = 0 a formula is 0/0: `series`, `evaluate`
    and `lambdify` cover that point. Where the region is empty, Z is 0 and the rest is nan. Where
    it diverges, Z is infinite. A list or a Matrix in place of `f` is taken entry by entry.
    """

    def __init__(
        self,
        problem: Problem,
        beta: sp.Expr,
        max_work: float,
        near: Values | None = None,
        event: sp.Expr = sp.S.One,
    ) -> None:
        region = problem.region
        self.beta = beta
        stated = {*region.parameters, *problem.objective.parameters}
        more = symbols_in(event) - variables_in(event, region.names)
        self.parameters = tuple(by_name(stated | more))
        names = [*region.names, *map(name_of, self.parameters)]
        own = symbols_in(beta) if beta.is_Symbol else symbols_in(beta) - {*self.parameters}
        if not {*map(name_of, own)}.isdisjoint(names):
            raise InputError(
                f"{beta} cannot stand for beta. Pass beta=, with symbols that have their own names."
            )
        if len(set(names)) < len(names):
            raise InputError("Two different symbols have the same name. Define each symbol once.")
        self._problem, self._names = problem, region.names
        tilted, strength = problem, beta
        if beta.is_infinite:
            tilted = replace(problem, objective=problem.objective.affine(1 if beta > 0 else -1))
            strength = sp.Dummy("beta", positive=True)
        self._arguments = problem, beta, max_work, near, event
        self._logic = new_logic(region.assumptions, max_work)
        # The indicator of an event, unless the formulas hold that among their constraints.
        self._event, self._reach = event, Reach([ALWAYS])
        with self._request():
            point = self._read_near(near, stated)
            self._formulas = formulas_of(tilted, strength, self._logic, point)
            numbers = problem, max_work, isinstance(self._formulas, LinearFormulas)
            self._evaluator = Evaluator(*numbers) if event == 1 else EventEvaluator(*numbers, event)
            if event != 1:
                self._narrow()

    def __reduce__(self) -> tuple[type, tuple]:
        """What was derived is derived again, since FLINT's and z3's objects cannot be pickled."""
        return Solution, self._arguments

    @cached_property
    def chambers(self) -> tuple[Chamber, ...]:
        """The parts of parameter space in which the region has points. They do not overlap."""
        self._require_convex("chambers")
        with self._request():
            self._parts.require_points()
            return tuple(filter(None, map(self._chamber, self._formulas.cells)))

    @property
    def empty(self) -> sp.Basic:
        """The condition under which the region is empty, or no cell meets a given event."""
        with self._request():
            return sp.Or(*map(worded, self._reach.unmet or self._formulas.nowhere))

    @property
    def open(self) -> sp.Basic:
        """The condition under which the region extends without end."""
        return sp.Or(*(chamber.condition for chamber in self.chambers if chamber.rays))

    @cached_property
    def partition_function(self) -> sp.Expr:
        """Z, the integral of exp(beta x objective) over the free coordinates."""
        self._require_finite_beta()
        return self._written(self._partition_function, elsewhere=sp.S.Zero)

    @cached_property
    def entropy(self) -> sp.Expr:
        """ln Z, less beta times the mean of the objective."""
        self._require_finite_beta()

        def cases() -> Cases:
            if self._event == 1:
                return products.entropy(self._parts)
            height = self._mean(self._problem.objective).map(lambda mean: self.beta * mean)
            return self._partition_function().map(sp.log) - height

        return self._written(cases)

    @cached_property
    def steps(self) -> "Steps":
        """The derivation, with `to_markdown()`, `to_latex()` and `to_html()`."""
        self._require_convex("steps")
        with self._request():
            is_throughout = self._is_met_in_every_cell(walls=True)
        if not is_throughout:
            raise InputError(
                "The steps would show a face on which the event has chance zero. Assume away those "
                "values of the parameters, or derive the region with the event as a constraint."
            )
        return steps_of(self)

    def given(self, event: object) -> "Solution":
        """The subpopulation that meets an event, as for `probability`.

        Symbols that only the event has join `parameters`. Where its chance is zero, Z is 0 and
        the rest is nan. Where the whole population's Z diverges, all is nan. `limit` is that of the
        subpopulation's mean.

        Raises:
            InfeasibleError: Its chance is zero at every value of the parameters.
        """
        if self.beta.is_infinite:
            raise InputError("`given` needs a finite beta. Leave out beta=, then take `limit`.")
        return Solution(*self._arguments[:-1], self._arguments[-1] * self._indicator(event))

    def mean(self, f: object) -> Any:
        """The mean of anything that `integrate` takes. Other symbols in it are coefficients."""
        return self._each(self._mean, f)

    def probability(self, event: object) -> sp.Expr:
        """The chance of linear relations joined by And, Or and Not, or of such text."""
        return self._written(lambda: self._mean(self._indicator(event)))

    def variance(self, f: object) -> Any:
        """The variance."""
        return entrywise(lambda one: self.covariance(one, one), f, len(self._names))

    def covariance(self, f: object, g: object) -> sp.Expr:
        """The covariance."""
        first, second = (to_expression(h, self._names) for h in (f, g))

        def cases() -> Cases:
            is_plain = self._event == 1 and not self.beta.is_infinite
            if not is_plain or not all(map(self._is_polynomial, (first, second))):
                left, right = map(self._mean, (first, second))
                if self._event == 1 and products.are_independent(self._parts, first, second):
                    return self._parts.guarded(Cases.of(sp.S.Zero, self._logic))
                return (self._mean(first * second) - left * right).shortened()
            return products.covariance(self._parts, *map(self._integrand, (first, second)))

        return self._written(cases)

    def marginal(self, form: object, at: sp.Symbol | None = None) -> sp.Expr:
        """The density of a linear combination, in the symbol `at`.

        By default that is the variable itself for a single variable, and t for a combination.
        """
        return self._marginal(form, at, cumulative=False)

    def cdf(self, form: object, at: sp.Symbol | None = None) -> sp.Expr:
        """The distribution function of a linear combination, with `at` as for `marginal`."""
        return self._marginal(form, at, cumulative=True)

    def series(self, f: object = None, order: int = 1) -> Any:
        """The Taylor polynomial about beta = 0, through beta^order, of a mean; without f, of Z.

        Order 0 is the value at beta = 0: the uniform mean, or the volume.
        """
        if not is_whole(order) or order < 0:
            raise InputError(f"The order is {order!r}; give a whole number, zero or more.")
        self._require_finite_beta()
        self._require_convex("series")
        if not isinstance(self._formulas, LinearFormulas) and all(c.rays for c in self.chambers):
            raise UnboundedError("The region is open, so Z diverges at beta = 0. Bound it.")

        def taylor(one: object) -> Cases:
            integrand = None if one is None else self._integrand(one)
            return products.series(self._parts, integrand, int(order))

        return self._each(taylor, f)

    def limit(self, f: object, *, correction: bool = False) -> Any:
        """A mean as beta grows without end, which is its mean over the optimal face.

        With `correction`, the first term in 1/beta is added, unless the mean settles exponentially.
        """
        self._require_convex("limit")
        if correction and self.beta.is_number:
            raise InputError("A correction in 1/beta needs a symbol for beta. Leave out beta=.")
        return self._each(
            lambda one: products.limit(self._parts, self._integrand(one), correction), f
        )

    def evaluate(
        self, f: object, beta: Number, parameters: Values | None = None, digits: int = 15
    ) -> Any:
        """The mean of a polynomial, correct to so many digits, at any beta: 0 and inf too.

        mpmath prints at its own global precision, so use `mpmath.nstr(value, digits)`.
        """
        entries = f.tolist() if isinstance(f, sp.MatrixBase) else f

        def value(one: object) -> mpmath.mpf:
            with self._request():
                return self._evaluator.mean(self._integrand(one), beta, parameters or {}, digits)

        return entrywise(value, entries, len(self._names))

    def log_z(self, beta: Number, parameters: Values | None = None, digits: int = 15) -> mpmath.mpf:
        """ln Z, correct to so many digits."""
        with self._request():
            return self._evaluator.log_z(beta, parameters or {}, digits)

    def lambdify(self, f: object) -> Callable[..., Any]:
        """The mean of a polynomial as a numpy function of beta and then `parameters`.

        Symbols that only f has come last, sorted by name. Results are right to 1e-12 relative.
        """
        with self._request():
            integrand, known = self._integrand(f), {*map(name_of, self.parameters)}
            more = by_name(s for s in symbols_in(*integrand.values()) if name_of(s) not in known)
            is_large = isinstance(self._formulas, LinearFormulas) and self._has_many_cones()
            is_direct = self._event == 1 and self._is_met_in_every_cell(walls=False)
            return VectorisedMean(
                self._formulas if is_direct and not is_large and self.beta != -sp.oo else None,
                self._evaluator,
                integrand,
                [*self.parameters, *more],
                self._problem.region.assumptions,
                (self.lambdify, (f,)),
            )

    def __repr__(self) -> str:
        symbols = ", ".join(map(str, (self.beta, *self.parameters)))
        objective, region = self._problem.objective, self._problem.region
        event = self._arguments[-1]
        given = f", given {sp.And(*(i.args[0] for i in event.atoms(Indicator)))}" * (event != 1)
        return f"<Solution in {symbols} for the objective {objective} over {region!r}{given}>"

    def _narrow(self) -> None:
        """A convex event joins the constraints of a bounded region; any other weighs integrals."""
        whole, parts = self._formulas, Parts(self._formulas)
        parts.require_points()
        self._reach = Reach.of(parts, self._event)
        if not any(map(self._logic.allows, self._reach.met)):
            when = "at any value of the parameters" if self.parameters else "at all"
            raise unmet_error(when if whole.near is None else "in the chamber of near=")
        convex, *others = islice(convex_parts(self._event, self._names, whole.work), 2)
        is_open = not isinstance(whole, LinearFormulas) and any(
            whole.rays(cell, ()) for cell in whole.cells
        )
        if not others and not is_open and whole.near is None:
            self._formulas = formulas_of(convex.of(self._problem), self.beta, self._logic)
            self._event = sp.S.One

    def _is_met_in_every_cell(self, *, walls: bool) -> bool:
        wheres = map(self._formulas.where, self._formulas.cells if self._reach.unmet else ())
        return all(self._reach.covers(w, self._logic) for w in wheres if walls or not equalities(w))

    def _require_convex(self, question: str) -> None:
        if self._event != 1:
            raise InputError(
                f"For `{question}`, a subpopulation needs a bounded region, no near=, and an event "
                "of relations joined by And alone. Derive each convex part as a region of its own."
            )

    def _indicator(self, event: object) -> sp.Expr:
        return to_indicator(self._condition(event), self._names)

    def _condition(self, event: object) -> object:
        """In text, a name is one of the problem's own symbols: a misspelt one is no parameter."""
        if isinstance(event, list | tuple):
            return list(map(self._condition, event))
        if not isinstance(event, str):
            return event
        own = (*self._problem.region.variables, *self.parameters, *symbols_in(self.beta))
        symbols = {sp.Symbol(name_of(symbol)): symbol for symbol in own}
        condition = read_condition(event, {*map(name_of, own)})
        for symbol in by_name(symbols_in(condition) - symbols.keys()):
            raise InputError.unknown("name", name_of(symbol), map(name_of, own))
        return condition.xreplace(symbols)

    def _partition_function(self) -> Cases:
        z = products.partition_function(parts := self._parts)
        if self._event == 1:
            return z
        return (z * parts.guarded(expectation(*products.holding(parts, self._event)))).shortened()

    @cached_property
    def _parts(self) -> Parts:
        return Parts(self._formulas)

    def _has_many_cones(self) -> bool:
        if len(self._parts.each) > math.log2(_MOST_CONES) + 1:
            return True
        try:
            return (
                not self.parameters
                and len(self._evaluator.family({}).integrals.cones) > _MOST_CONES
            )
        except TooLargeError:
            return True

    def _request(self) -> AbstractContextManager[None]:
        return request(self._logic, self._problem.region.advice)

    def _written(self, cases: Callable[[], Cases], elsewhere: sp.Expr = sp.nan) -> sp.Expr:
        with self._request():
            self._parts.require_points()
            return self._reach.guarded(cases(), elsewhere).written()

    def _each(self, cases: Callable[[object], Cases], f: object) -> Any:
        return entrywise(lambda one: self._written(lambda: cases(one)), f, len(self._names))

    def _require_finite_beta(self) -> None:
        if self.beta.is_infinite:
            raise InputError(
                "At an infinite beta there are only the means of polynomials. Leave out beta=."
            )

    def _is_polynomial(self, f: sp.Expr) -> bool:
        return not first_switch(f, self._names) and not has_exponent(f, self._names)

    def _mean(self, f: object) -> Cases:
        if not self._is_polynomial(expression := to_expression(f, self._names)) or self._event != 1:
            self._require_finite_beta()
            formulas, restated = products.holding(self._parts, sp.Tuple(expression, self._event))
            return self._parts.guarded(expectation(formulas, *restated))
        if self.beta.is_infinite:
            return products.limit(self._parts, self._integrand(expression), correction=False)
        return products.mean(self._parts, self._integrand(expression))

    def _integrand(self, f: object) -> Integrand:
        integrand = to_integrand(f, self._names, self._logic.work)
        self._logic.work.foresee(max(map(moments_cost, integrand), default=0))
        if self.beta in symbols_in(*integrand.values()) - {*self.parameters}:
            raise InputError(f"{f} holds beta. Take the mean without it, then multiply.")
        return integrand

    def _marginal(self, given: object, at: sp.Symbol | None, *, cumulative: bool) -> sp.Expr:
        region = self._problem.region
        form = to_linear_form(given, region.names, "The combination")
        if not form.terms:
            raise InputError(f"A marginal needs a combination of the variables, not {given}.")
        if at is None:
            is_variable = list(form.terms.values()) == [1] and not form.constant
            own = region.variables[region.names.index(min(form.terms))]
            own = given if isinstance(given, SYMBOLS) else own
            at = own if is_variable else sp.Symbol("t", real=True)
        taken = map(name_of, symbols_in(self.beta, *self.parameters) | form.parameters)
        if not isinstance(at, SYMBOLS) or name_of(at) in taken:
            raise InputError(f"{at} is taken. Pass at=, a symbol with a name of its own.")
        self._require_finite_beta()

        def cases() -> Cases:
            parts, own = self._parts, self._parts.restated(form)
            held = sp.Tuple(self._event, to_expression(LinearForm(form.terms), self._names))
            formulas, (event, _) = products.holding(parts, held)
            return parts.guarded(distribution(formulas, own, at, cumulative, event))

        return self._written(cases)

    def _read_near(self, near: Values | None, parameters: set[sp.Symbol]) -> Near:
        if near is None:
            return None
        known = {name_of(symbol): symbol for symbol in by_name(parameters)}
        values = {name_of(k): to_sympy(to_scalar(v, f"In near=, {k}")) for k, v in near.items()}
        for name in values.keys() - known:
            raise InputError.unknown("parameter", name, known)
        if missing := [name for name in known if not values.get(name, known[name]).is_number]:
            raise InputError(f"Give a number for {listing(missing)} in near=.")
        region = self._problem.region
        region.subs({symbol: values[name_of(symbol)] for symbol in region.parameters})
        return {symbol: values[name] for name, symbol in known.items()}

    def _chamber(self, cell: Any) -> Chamber | None:
        region, formulas = self._problem.region, self._formulas
        symbols = dict(zip(region.names, region.variables, strict=True))
        condition = formulas.condition(cell)
        if not self._reach.covers(where := formulas.where(cell), self._logic):
            met = filter(self._logic.allows, (both(where, other) for other in self._reach.met))
            if (condition := sp.Or(*map(worded, met))) is sp.false:
                return None
        return Chamber(
            condition,
            tuple(symbols[name] for name in cell.coordinates),
            tuple(formulas.vertices(cell, region.names)),
            tuple(formulas.rays(cell, region.names)),
        )


def steps_of(solution: Solution, setting: "Setting | None" = None) -> "Steps":
    """The derivation, within what the problem is a part of."""
    from ..teaching.derivation import derivation

    with solution._request():  # noqa: SLF001  (behind the face)
        solution._parts.require_points()  # noqa: SLF001
        return derivation(solution, solution._formulas, setting)  # noqa: SLF001
