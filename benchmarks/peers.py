"""The peers: other programs, and plain versions of published recipes."""

import math
import os
import shutil
import signal
import sys
import tempfile
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from pathlib import Path
from subprocess import CalledProcessError
from typing import Any

import numpy as np
from scipy import linalg

from maxent_sym.core.linear_program import LinearProgram
from maxent_sym.numeric.ep.truncated import TruncatedNormal

from .harness import program_output


def latte(A: list[list[int]], b: list[int], powers: list[int]) -> Fraction:
    """LattE's integral of a monomial over `A x <= b`, by cone decomposition."""
    folders = (Path(entry, "sage_wheels", "bin") for entry in sys.path)
    if not (programs := next((f for f in folders if (f / "integrate").exists()), None)):
        raise ModuleNotFoundError("pip install --no-deps passagemath-latte-4ti2 passagemath-cddlib")
    rows = [
        [len(A), len(A[0]) + 1],
        *([level, *(-a for a in row)] for row, level in zip(A, b, strict=True)),
    ]
    task = ["--valuation=integrate", "--monomials=monomial"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "region").write_text("".join(" ".join(map(str, row)) + "\n" for row in rows))
        Path(folder, "monomial").write_text(f"[[1,{powers}]]\n".replace(" ", ""))
        path = f"{programs}{os.pathsep}{os.environ['PATH']}"
        command = [programs / "integrate", *task, "--cone-decompose", "region"]
        output = program_output(command, cwd=folder, env={**os.environ, "PATH": path})
    return Fraction(output.split("Answer:")[1].split()[0])


def normaliz(A: np.ndarray, b: np.ndarray, way: str, most_seconds: int = 3600) -> Fraction | None:
    """Normaliz's volume of `A x <= b`, by "SignedDec" or "Descent". None if it runs out of time."""
    if not shutil.which("normaliz"):
        raise ModuleNotFoundError("install the program normaliz")
    import resource  # Windows has none.

    limit = partial(resource.setrlimit, resource.RLIMIT_CPU, (most_seconds, most_seconds))
    rows = (" ".join(map(str, row)) for row in np.column_stack([-A, b]))
    lines = [
        f"amb_space {A.shape[1]}",
        f"inhom_inequalities {len(A)}",
        *rows,
        "Volume",
        way,
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "region.in").write_text("\n".join(lines) + "\n")
        try:
            program_output(["normaliz", "-x=1", "region"], cwd=folder, preexec_fn=limit)
        except CalledProcessError as error:
            if error.returncode not in (-signal.SIGKILL, -signal.SIGXCPU):
                raise
            return None
        output = Path(folder, "region.out").read_text()
    return Fraction(output.split("(lattice normalized) =")[1].split()[0]) / math.factorial(
        A.shape[1]
    )


def hopsy_sampler(A: Any, b: Any, lower: Any, upper: Any) -> Callable[[int, int], np.ndarray]:
    """Round `A x = b` within bounds. The result takes draws and thinning, and samples uniformly."""
    import hopsy

    sides = np.vstack([np.eye(len(lower)), -np.eye(len(lower))]), np.concatenate([upper, -lower])
    is_finite = np.isfinite(sides[1])
    problem = hopsy.Problem(sides[0][is_finite], sides[1][is_finite])
    problem = hopsy.round(hopsy.add_equality_constraints(problem, A, b))
    chain = hopsy.MarkovChain(
        problem,
        hopsy.UniformCoordinateHitAndRunProposal,
        starting_point=hopsy.compute_chebyshev_center(problem),
    )
    generator = hopsy.RandomNumberGenerator(seed=0)
    return lambda draws, thinning: hopsy.sample(chain, generator, draws, thinning=thinning)[1]


def hopsy_walk(normals: Any, lower: Any, upper: Any) -> Callable[[int, int], np.ndarray]:
    """Coordinate hit-and-run from the origin of `lower <= normals @ w <= upper`.

    The result takes the number of draws, and the sweeps over all coordinates between two of them.
    """
    import hopsy

    matrix, levels = np.vstack([normals, -normals]), np.concatenate([upper, -lower])
    problem = hopsy.Problem(matrix[np.isfinite(levels)], levels[np.isfinite(levels)])
    origin, generator = np.zeros(normals.shape[1]), hopsy.RandomNumberGenerator(seed=0)
    chain = hopsy.MarkovChain(
        problem, hopsy.UniformCoordinateHitAndRunProposal, starting_point=origin
    )
    return lambda draws, sweeps: hopsy.sample(chain, generator, draws, sweeps * len(origin))[1]


def unit_box(A: Any, b: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, ...]:
    """The published recipe's preparation: each variable scaled to its range by flux variability.

    Returns orthonormal equalities, their right-hand sides, and the variables' minima and ranges.
    """
    program = LinearProgram(A, np.append(lower, b), np.append(upper, b))
    least, most = (
        np.array([unit @ program.optimum(sign * unit) for unit in np.eye(len(lower))])
        for sign in (-1, 1)
    )
    ranges = np.where(most - least > 1e-12, most - least, 0)
    scaled = A.toarray() * ranges
    sizes = np.maximum(np.abs(scaled).max(axis=1), 1e-300)
    left, values, right = np.linalg.svd(scaled / sizes[:, None], full_matrices=False)
    kept = values > 1e-10
    return right[kept], ((b - A @ least) / sizes @ left[:, kept]) / values[kept], least, ranges


def published_ep(A: np.ndarray, b: np.ndarray, tilt: np.ndarray) -> tuple[np.ndarray, int]:
    """The means and the sweeps of EP on the unit box, after Braunstein, Muntoni and Pagnani (2017).

    One site a variable, equalities as a stiff Gaussian, an n x n inverse a sweep, damping 0.9, a
    cold start, and a stop once no moment moves by 1e-6. Only the truncated moments are ours.
    """
    stiffness, damping = 1e7, 0.9
    coupling, pull = stiffness * A.T @ A, stiffness * A.T @ b + tilt
    lower, upper = np.zeros(len(tilt)), np.ones(len(tilt))
    precisions, slopes = np.ones(len(lower)), np.zeros(len(lower))
    moments = np.zeros((2, len(lower)))
    for sweep in range(1, 2001):
        covariance = np.linalg.inv(coupling + np.diag(precisions))
        mean, variance = covariance @ (pull + slopes), np.diag(covariance)
        cavity, slope = np.maximum(1 / variance - precisions, 0), mean / variance - slopes
        previous, moments = (
            moments,
            np.array(TruncatedNormal(cavity, slope, lower, upper).moments()),
        )
        if np.abs(moments - previous).max() < 1e-6:
            return moments[0], sweep
        precisions += (1 - damping) * (np.maximum(1 / moments[1] - cavity, 0) - precisions)
        slopes += (1 - damping) * (moments[0] / moments[1] - slope - slopes)
    raise RuntimeError("The published recipe did not converge.")


def dense_ep_sweep(directions: np.ndarray, precisions: np.ndarray) -> np.ndarray:
    """The linear algebra of one sweep of EP on a dense basis of the null space."""
    scaled = directions * np.sqrt(precisions)[:, None]
    factor = linalg.cholesky(scaled.T @ scaled, lower=True, check_finite=False)
    return (linalg.solve_triangular(factor, directions.T, lower=True, check_finite=False) ** 2).sum(
        axis=0
    )
