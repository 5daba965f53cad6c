"""How fast PDHG converges near a field: predicted from the spectrum there, or measured on a residual curve."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from solver import checks
from solver.checks import Array, BadArgument
from solver.implicit.monitor import Observer
from solver.implicit.rate import best_parameters, contraction
from solver.implicit.spectrum import lanczos, noise
from solver.implicit.system import BlockSystem
from solver.methods.auto import AutoPDHG
from solver.methods.base import Method
from solver.methods.pdhg import PDHG
from solver.model.problem import Problem, check_problem

MAX_SWEEPS = 300
SETTLED = 1e-3  # relative change of both ends over SETTLING_SWEEPS
SETTLING_SWEEPS = 15
FEWEST_RESIDUALS = 4
OVERFLOW = "u or h_t is too large: the Jacobian overflows there"


def singular_range(
    problem: Problem, u: ArrayLike, *, h_t: float, n_t: int = 1, t: float = 0.0, observer: Observer | None = None
) -> tuple[float, float]:
    """The smallest and largest singular values of M⁻¹DF at `u`: one field for every level, or a block's n_t fields.

    The block starts at time `t`. `observer` is called after every sweep, with no residuals. If it raises
    `Cancelled`, so does this.
    """
    check_problem(problem)
    h_t, n_t = checks.number("h_t", h_t), checks.integer("n_t", n_t)
    levels = [problem.check_field("u", level) for level in (np.asarray(u) if np.ndim(u) > problem.u0.ndim else [u])]
    if len(levels) not in (1, n_t):
        raise BadArgument("u", f"must be one field or n_t = {n_t} fields, got {len(levels)}")
    with np.errstate(all="ignore"):
        system = BlockSystem(problem, levels[0], h_t, n_t)
        system.begin(levels[0], h_t, t + h_t * np.arange(1.0, n_t + 1))
        system.trial[:] = np.reshape(levels, (-1, *system.shape[1:]))
        if not math.isfinite(system.evaluate()):
            raise ValueError(OVERFLOW)
        system.adopt_trial()
        return settled_range(system, observer)


def settled_range(system: BlockSystem, observer: Observer | None) -> tuple[float, float]:
    """The same at a system's last evaluated point."""
    ranges: list[tuple[float, float]] = []
    for latest in lanczos(system, noise(system)):
        ranges.append(latest)
        if observer is not None:
            observer(())
        settled = len(ranges) > SETTLING_SWEEPS and np.allclose(ranges[-1 - SETTLING_SWEEPS], latest, SETTLED, 0)
        if settled or len(ranges) == MAX_SWEEPS:
            break
    if not ranges:
        raise ValueError(OVERFLOW)
    return ranges[-1]


def predict_rate(problem: Problem, method: Method, u: ArrayLike, *, h_t: float, n_t: int = 1) -> float:
    """The contraction per iteration of `PDHG` or `AutoPDHG` near `u`, which is one field or a block's n_t fields.

    It is a worst case, since a symmetric field may not excite the slowest mode. A solve ends at the rate of its
    root, so where a block changes the field much, pass the block's result.
    """
    if not isinstance(method, PDHG | AutoPDHG):
        raise BadArgument("method", f"must be solver.PDHG or solver.AutoPDHG, got {method!r}")
    extremes = singular_range(problem, u, h_t=h_t, n_t=n_t)
    parameters = method.parameters if isinstance(method, PDHG) else best_parameters(*extremes)
    return float(contraction(*extremes, **parameters))


def measured_rate(residuals: Sequence[float] | Array) -> float | None:
    """The contraction per iteration that a residual curve settles to, or None if the curve is too short to say.

    It is the slope of a line through the logarithms of the later half, which averages over oscillation.
    """
    values = np.asarray(residuals, dtype=np.float64)
    iterations = np.flatnonzero(np.isfinite(values) & (values > 0))
    if iterations.size < FEWEST_RESIDUALS:
        return None
    iterations = iterations[min(iterations.size // 2, iterations.size - 3) :]
    offsets = iterations - iterations.mean()
    return math.exp((offsets * np.log(values[iterations])).sum() / (offsets**2).sum())
