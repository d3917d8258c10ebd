"""A linear program that HiGHS keeps, with its basis, from one solve to the next."""

from enum import Enum

import highspy
import numpy as np
from scipy import sparse

from ..errors import ConvergenceError
from .arrays import Array

SMALLEST_COEFFICIENT = 1e-12
TOLERANCE = 1e-9
_LOOSE_TOLERANCE = 1e-7

HIGHS_OPTIONS = {
    "primal_feasibility_tolerance": TOLERANCE,
    "dual_feasibility_tolerance": TOLERANCE / 10,
    "small_matrix_value": SMALLEST_COEFFICIENT,
    "infinite_bound": np.inf,
}

_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4


class Outcome(Enum):
    """How a solve ended. Any other end is an error."""

    OPTIMAL = highspy.HighsModelStatus.kOptimal
    INFEASIBLE = highspy.HighsModelStatus.kInfeasible
    UNBOUNDED = highspy.HighsModelStatus.kUnbounded


class LinearProgram:
    """Maximises over `lower <= (x, matrix @ x) <= upper`."""

    def __init__(self, matrix: sparse.sparray, lower: Array, upper: Array) -> None:
        self._matrix = rows = sparse.csr_array(matrix)
        height, self._width = rows.shape
        self._columns = np.arange(self._width, dtype=np.int32)
        self.lower, self.upper = lower.copy(), upper.copy()
        self._costs: Array | None = None
        self._highs = highspy.Highs()
        for option, value in {"output_flag": False, **HIGHS_OPTIONS}.items():
            self._highs.setOptionValue(option, value)
        self._highs.addVars(self._width, lower[: self._width], upper[: self._width])
        status = self._highs.addRows(
            height,
            lower[self._width :],
            upper[self._width :],
            rows.nnz,
            rows.indptr[:-1],
            rows.indices,
            rows.data,
        )
        if status == highspy.HighsStatus.kError:
            raise ConvergenceError("HiGHS refused the constraints. Rescale extreme coefficients.")

    def bound(self, quantity: int, lower: float, upper: float) -> None:
        """Change the bounds of a variable or a row."""
        self.lower[quantity], self.upper[quantity] = lower, upper
        if quantity < self._width:
            self._highs.changeColBounds(quantity, lower, upper)
        else:
            self._highs.changeRowBounds(quantity - self._width, lower, upper)

    def rebound(self, lower: Array, upper: Array) -> None:
        """Change all bounds."""
        for quantity in np.flatnonzero((lower != self.lower) | (upper != self.upper)).tolist():
            self.bound(quantity, lower[quantity], upper[quantity])

    def maximise(self, costs: Array, *, from_feasible: bool = False) -> Outcome:
        """Solve. `from_feasible` says that the last solution still meets the bounds."""
        highs = self._highs
        if costs is not self._costs:
            highs.changeColsCost(self._width, self._columns, -costs)
            self._costs = costs
        highs.setOptionValue(
            "simplex_strategy", _PRIMAL_SIMPLEX if from_feasible else _DUAL_SIMPLEX
        )
        highs.run()
        if highs.getModelStatus() != Outcome.OPTIMAL.value and not highs.getDualRayExist()[1]:
            # A stale basis and HiGHS's presolve can each give a wrong or a vague verdict.
            self._run_afresh(TOLERANCE)
        if highs.getModelStatus() == highspy.HighsModelStatus.kUnknown:
            # Beside fluxes of 1e6, rounding alone can exceed our tolerance.
            self._run_afresh(_LOOSE_TOLERANCE)
        try:
            return Outcome(highs.getModelStatus())
        except ValueError:
            raise ConvergenceError(
                f"HiGHS stopped with '{highs.modelStatusToString(highs.getModelStatus())}'. "
                "Check the model for extreme coefficients and bounds."
            ) from None

    def _run_afresh(self, tolerance: float) -> None:
        highs = self._highs
        highs.clearSolver()
        highs.setOptionValue("simplex_strategy", _DUAL_SIMPLEX)
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("primal_feasibility_tolerance", tolerance)
        highs.run()
        highs.setOptionValue("presolve", "choose")
        highs.setOptionValue("primal_feasibility_tolerance", TOLERANCE)

    def optimum(self, costs: Array) -> Array:
        """The best point of a program that is known to have one."""
        if (outcome := self.maximise(costs)) is not Outcome.OPTIMAL:
            raise ConvergenceError(
                f"HiGHS found a solvable linear program {outcome.name.lower()}. The region is at "
                "the edge of feasibility or badly scaled: relax a bound."
            )
        return self.point

    def certificate(self) -> Array:
        """After an infeasible solve, weights under which the quantities cancel and their bounds
        do not: positive on upper bounds, negative on lower ones."""
        _, exists, ray = self._highs.getDualRay()
        if not exists:
            # HiGHS gives no ray for a row without entries, whose bounds exclude zero.
            is_empty = np.diff(self._matrix.indptr) == 0
            lower, upper = self.lower[self._width :], self.upper[self._width :]
            ray = is_empty * (1.0 * (lower > 0) - (upper < 0))
        return np.concatenate([ray @ self._matrix, -ray])

    @property
    def value(self) -> float:
        """The objective at the last solution."""
        return -self._highs.getObjectiveValue()

    @property
    def point(self) -> Array:
        """The last solution."""
        return np.array(self._highs.getSolution().col_value)

    @property
    def prices(self) -> Array:
        """For each quantity, what the objective would gain if its bound rose by one."""
        solution = self._highs.getSolution()
        return -np.array([*solution.col_dual, *solution.row_dual])
