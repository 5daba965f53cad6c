"""The extreme singular values of M⁻¹DF, which decide how fast PDHG converges."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from solver import checks
from solver.checks import Array
from solver.monitor import Observer
from solver.problem import Problem
from solver.stepping import check_problem
from solver.system import BlockSystem
from solver.vectors import dot

MAX_SWEEPS = 300
SETTLED = 1e-3  # relative change of both ends over SETTLING_SWEEPS
SETTLING_SWEEPS = 15
EXHAUSTED = 1e-7  # a Lanczos vector this short is rounding error


def singular_range(
    problem: Problem, u: ArrayLike, *, h_t: float, n_t: int = 1, observer: Observer | None = None
) -> tuple[float, float]:
    """The smallest and largest singular values of M⁻¹DF at `u`: one field for every level, or a block's n_t fields.

    `observer` is called after every sweep, with no residuals. If it raises `Cancelled`, so does this.
    """
    check_problem(problem)
    h_t, n_t = checks.number("h_t", h_t), checks.integer("n_t", n_t)
    levels = [problem.check_field("u", level) for level in (np.asarray(u) if np.ndim(u) == 3 else [u])]
    if len(levels) not in (1, n_t):
        raise ValueError(f"u must be one field or n_t = {n_t} fields, got {len(levels)}")
    ranges: list[tuple[float, float]] = []
    with np.errstate(all="ignore"):
        system = BlockSystem(problem, levels[0], h_t, n_t)
        system.u[:] = levels
        system.evaluate()
        for latest in lanczos(system, noise(system)):
            ranges.append(latest)
            if observer is not None:
                observer(())
            settled = len(ranges) > SETTLING_SWEEPS and np.allclose(ranges[-1 - SETTLING_SWEEPS], latest, SETTLED, 0)
            if settled or len(ranges) == MAX_SWEEPS:
                break
    if not ranges:
        raise ValueError("u or h_t is too large: the Jacobian overflows there")
    return ranges[-1]


def noise(system: BlockSystem) -> Array:
    """A start for `lanczos` that holds every mode, and is the same each time."""
    return np.random.default_rng(0).standard_normal(system.shape)


def lanczos(system: BlockSystem, v: Array) -> Iterator[tuple[float, float]]:
    """Ever wider estimates of (s_min, s_max) from inside, one a sweep, at the system's last evaluated point.

    Overwrites `v`, `system.f` and `system.spare`. Ends only on overflow or once the estimate is exact.

    This is the bare three-term recurrence on (M⁻¹DF)ᵀM⁻¹DF. Its vectors lose orthogonality, which repeats
    eigenvalues already found but never invents one outside the spectrum, so no basis need be kept.
    """
    from scipy.linalg import eigvalsh_tridiagonal  # slow to import

    previous = np.zeros_like(v)
    diagonal: list[float] = []
    lengths = [math.sqrt(dot(v, v))]
    while lengths[-1] > EXHAUSTED * max(diagonal, default=0.0):
        v /= lengths[-1]
        system.jacobian(v, system.f)
        system.preconditioner.apply(system.f, system.f, normal=True)
        system.jacobian_transpose(system.f, system.spare)
        previous *= -lengths[-1]
        previous += system.spare
        diagonal.append(dot(v, previous))
        previous -= np.multiply(v, diagonal[-1], out=system.spare)
        v, previous = previous, v
        lengths.append(math.sqrt(dot(v, v)))
        if not math.isfinite(lengths[-1]):
            return
        squares = eigvalsh_tridiagonal(diagonal, lengths[1:-1], lapack_driver="sterf")
        yield math.sqrt(max(squares[0], 0.0)), math.sqrt(max(squares[-1], 0.0))
