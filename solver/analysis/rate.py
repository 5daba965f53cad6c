"""How fast PDHG converges near a field: predicted from the spectrum there, or measured on a residual curve.

The spectrum is the singular values of M⁻¹DF, the preconditioned Jacobian of a block of n_t implicit time steps.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from solver import checks
from solver.checks import Array, BadArgument
from solver.implicit.monitor import Observer
from solver.implicit.rate import best_parameters, contraction
from solver.implicit.spectrum import lanczos, random_vector
from solver.implicit.system import BlockSystem
from solver.methods.auto import AutoPDHG
from solver.methods.base import Method, check_method
from solver.methods.pdhg import PDHG
from solver.methods.preconditioning import chosen_preconditioner
from solver.model.problem import Problem, check_problem

MAX_SWEEPS = 300  # of the Lanczos iteration
SETTLED = 1e-3  # the estimate is final when both ends change by less than this share over SETTLING_SWEEPS
SETTLING_SWEEPS = 15
FEWEST_RESIDUALS = 4  # that a rate can be measured on
FEWEST_FITTED = 3  # points in the fit of that rate
OVERFLOW = "u or h_t is too large: the Jacobian overflows there"


def singular_range(
    problem: Problem,
    u: ArrayLike,
    *,
    h_t: float,
    n_t: int = 1,
    t: float = 0.0,
    preconditioner: str = "transform",
    before: Array | None = None,
    observer: Observer | None = None,
) -> tuple[float, float]:
    """The smallest and largest singular values of M⁻¹DF at `u`, for a block that starts at time `t`.

    `u` is the block's n_t fields, or one field for all of them. PDHG makes M at its first guess and keeps it to the
    solution, so M is made at the field `before` the block if that is given, and otherwise at `u`.

    `observer` is called after every Lanczos sweep, with no residuals. The `Cancelled` that it may raise is passed on.
    """
    check_problem(problem)
    h_t = checks.number("h_t", h_t)
    n_t = checks.integer("n_t", n_t)
    given = np.asarray(u) if np.ndim(u) > problem.u0.ndim else [u]
    levels = [problem.cells.zeroed(problem.check_field("u", level)) for level in given]
    if len(levels) not in (1, n_t):
        raise BadArgument("u", f"must be one field or n_t = {n_t} fields, got {len(levels)}")
    with np.errstate(all="ignore"):
        start = levels[0] if before is None else problem.cells.zeroed(before)
        system = BlockSystem(problem, start, h_t, n_t)
        system.usual_preconditioner = preconditioner
        system.begin(start, h_t, t + h_t * np.arange(1.0, n_t + 1))
        system.trial[:] = np.reshape(levels, (-1, *system.shape[1:]))
        if not math.isfinite(system.evaluate()):
            raise ValueError(OVERFLOW)
        if before is None:
            system.adopt_trial()
        system.precondition_with(preconditioner)
        _ = system.preconditioner  # made now, at the present iterate
        if before is not None:
            system.adopt_trial()
        return _settled_range(system, observer)


def _settled_range(system: BlockSystem, observer: Observer | None) -> tuple[float, float]:
    """The smallest and largest singular values of M⁻¹DF at a system's last evaluated point."""
    ranges: list[tuple[float, float]] = []
    for latest in lanczos(system, random_vector(system)):
        ranges.append(latest)
        if observer is not None:
            observer(())
        if len(ranges) == MAX_SWEEPS:
            break
        if len(ranges) > SETTLING_SWEEPS and np.allclose(ranges[-1 - SETTLING_SWEEPS], latest, rtol=SETTLED, atol=0):
            break
    if not ranges:
        raise ValueError(OVERFLOW)
    return ranges[-1]


def predict_rate(problem: Problem, method: Method, u: ArrayLike, *, h_t: float, n_t: int = 1) -> float:
    """Predict the factor by which each iteration of PDHG shrinks the error, near a given field.

    The prediction is a closed formula in the method's parameters and the extreme singular values of the preconditioned
    Jacobian M⁻¹DF. Those are found by the Lanczos iteration, for any `n_t` and boundary condition.

    Parameters
    ----------
    problem : Problem
        The equation and its grid.
    method : PDHG or AutoPDHG
        The parameters and the preconditioner to judge. For `AutoPDHG`, the parameters are the best for this field.
    u : array_like
        Where to predict the rate: one field of shape `problem.shape`, or a block's `n_t` fields.
    h_t : float
        The time step, in the equation's unit of time.
    n_t : int, default 1
        The number of steps that are solved together as one block.

    Returns
    -------
    float
        The contraction per iteration. Smaller is faster, and above 1 means divergence.

    Raises
    ------
    ValueError
        If an argument is out of range, `method` is of another kind, or the Jacobian overflows at `u`.

    See Also
    --------
    tune : Find fast parameters for a whole run.
    sweep : Measure the rate for many parameters.

    Notes
    -----
    The rate is a worst case: a symmetric field may not excite the slowest mode, or the unstable one.

    It holds at the field that you give, and a solve ends at the rate of its solution. So where a block changes the
    field greatly, as the first of a run often does, pass the block's result. Factors are made at that field too, so
    with them the prediction is a best case.

    Examples
    --------
    >>> import solver
    >>> problem = solver.preset("cahn-hilliard", n=32, eps0=0.3)
    >>> block = next(solver.evolve(problem, solver.PDHG(), h_t=0.001, t_end=1.0))
    >>> round(solver.predict_rate(problem, solver.PDHG(), block.fields, h_t=0.001), 1)
    0.8
    >>> solver.predict_rate(problem, solver.PDHG(tau_u=5.0), block.fields, h_t=0.001) > 1
    True
    """
    if not isinstance(method, PDHG | AutoPDHG):
        raise BadArgument("method", f"must be solver.PDHG or solver.AutoPDHG, got {method!r}")
    check_problem(problem)
    check_method(problem, method)
    preconditioner = method.preconditioner or chosen_preconditioner(problem, {})
    extremes = singular_range(problem, u, h_t=h_t, n_t=n_t, preconditioner=preconditioner)
    parameters = method.parameters if isinstance(method, PDHG) else best_parameters(*extremes)
    return float(contraction(*extremes, **parameters))


def measured_rate(residuals: Sequence[float] | Array) -> float | None:
    """The contraction per iteration that a residual curve settles to, or None if the curve is too short to say.

    It comes from a least-squares line through the logarithms of the later half, which averages over oscillation.
    """
    values = np.asarray(residuals, dtype=np.float64)
    iterations = np.flatnonzero(np.isfinite(values) & (values > 0))
    if iterations.size < FEWEST_RESIDUALS:
        return None
    iterations = iterations[min(iterations.size // 2, iterations.size - FEWEST_FITTED) :]
    offsets = iterations - iterations.mean()
    slope = (offsets * np.log(values[iterations])).sum() / (offsets**2).sum()
    return math.exp(slope)
