"""`solve`: the whole answer in one call."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from solver import checks
from solver.checks import Array, BadArgument
from solver.methods.base import Method
from solver.methods.fastest import Fastest
from solver.model.problem import Problem, check_problem
from solver.stepping.accuracy.accuracy_warning import AccuracyWarning
from solver.stepping.accuracy.noisy_steps import default_step
from solver.stepping.block import Block
from solver.stepping.evolve import evolve
from solver.stepping.polynomials import field_at
from solver.stepping.refinement.progress import progress_bar
from solver.stepping.refinement.refine import refined
from solver.stepping.refinement.trials import Leg, Task, exact_start
from solver.stepping.solution import Solution, SolveError

RTOL = 1e-4  # the default accuracy
DEFAULT_TIMES = 11  # how many times are returned without `t_eval`


def solve(
    problem: Problem,
    t_end: float,
    *,
    t_eval: ArrayLike | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    method: Method | None = None,
    u0: ArrayLike | None = None,
    h_t: float | None = None,
    h_max: float | None = None,
    refine: bool = False,
) -> Solution:
    """Solve a problem from t = 0 to `t_end`, choosing the steps, the order and the method to meet an accuracy.

    To see or steer each step, use `evolve`.

    Parameters
    ----------
    problem : Problem
        The equation, from `preset`, `custom` or `pde`.
    t_end : float
        The time at which to stop.
    t_eval : array_like, default None
        The increasing times to return, from 0 to `t_end`. By default there are eleven, evenly spaced. They do not
        affect the steps, since the fields are interpolated.
    rtol : float, default 1e-4
        The error allowed in each step, as a share of each field's variation, from 1e-12 to 0.1.
    atol : float, default 0
        Further error allowed in each step, in the units of u.
    method : PDHG, AutoPDHG, Newton, FixedPoint, NonlinearSOR, IMEX or ConvexSplitting, default None
        How each step is solved. By default it is the fastest method that works. The last two need fixed steps.
    u0 : array_like, default None
        The field at t = 0, in place of ``problem.u0``.
    h_t : float, default None
        Without `rtol`, this gives fixed first-order steps and no error control. With `rtol` it limits the first step.
        An equation with `white_noise` always takes fixed steps: by default 1000, or more if its start needs them.
    h_max : float, default None
        The longest step under error control. By default there is no limit, or ``t_end / 200`` if the equation mentions
        t. Pulses do not need it: the steps find them from the formula.
    refine : bool, default False
        Choose the space, the grid and the steps' tolerance, so that `rtol` and `atol` bound the total error at
        `t_eval`, as `Solution.estimate_error` measures it. The result's `problem` and `fields` are on the chosen grid.
        If chaos, a jump or the size limit prevents that, the result is the most accurate run, with a warning that says
        which. After two seconds a progress bar appears.

    Returns
    -------
    Solution
        The fields at `t_eval`, with their energies and the cost of the run.

    Raises
    ------
    ValueError
        If an argument is out of range, the method does not suit the problem, or `refine` meets noise.
    SolveError
        If the run cannot reach `t_end`. The error holds the part that was solved.

    Warns
    -----
    AccuracyWarning
        Once, if the result may be inaccurate.

    Notes
    -----
    The default method is Anderson's fixed point, which turns to Newton's method where a shorter step has not cured a
    failure. On a line it first tries a plain Newton step.

    A run fails when a field passes 1e150, or when an unstable scheme flips its sign at 1e16 times its first size. A
    field that runs away under error control is solved again at twice n, on grids of up to 256² points. The message
    says that the solution blows up only if both runs do so within 10% of the same time.

    Examples
    --------
    >>> import numpy as np
    >>> import solver
    >>> problem = solver.preset("cahn-hilliard", n=16, eps0=0.5)
    >>> run = solver.solve(problem, t_end=1, t_eval=[0.5, 1])
    >>> run.times.tolist(), run.fields.shape
    ([0.5, 1.0], (2, 16, 16))
    >>> bool(np.isclose(run.fields[-1].mean(), problem.u0.mean()))  # mass is conserved
    True
    """
    if refine and h_t is not None:
        raise BadArgument("h_t", "cannot be given with refine, which chooses the steps")
    check_problem(problem)
    if refine and problem.has_noise:
        cure = "Compare averages over several seeds instead, on two grids and at two steps"
        raise BadArgument("refine", f"cannot be used with white noise, which differs on every grid. {cure}")
    if rtol is None and h_t is None and problem.has_noise:
        first = problem.u0 if u0 is None else problem.check_field("u0", u0)
        h_t = default_step(problem, first, checks.number("t_end", t_end))
    if rtol is None and h_t is None:
        rtol = RTOL
    if method is None:
        method = Fastest()
    if rtol is None and h_max is not None:
        raise BadArgument("h_max", "has no effect on fixed steps: give rtol too, or leave out h_t")
    blocks = evolve(
        problem, method, t_end=t_end, h_t=h_t, h_max=h_max, rtol=rtol, atol=atol, u0=u0, warn=False, energies=False
    )
    times = _checked_times(t_eval, float(t_end))
    start = None if u0 is None else problem.check_field("u0", u0)
    if refine and rtol is not None:
        problem = problem if start is None else replace(problem, u0=start)
        task = Task([Leg(0.0, problem)], times, h_max, method, least_scale=(atol or 0.0) / rtol)
        run, block = _refined_run(task, float(t_end), rtol)
    else:
        run, block = _gathered(blocks, problem, start, times)
        run = replace(run, _u0=start, _rtol=rtol, _h_max=h_max)
    if not block.converged:
        raise SolveError(" ".join([f"Stopped at t = {block.state.t:.6g}. {block.message}", *run.warnings]), run)
    if run.warnings:
        warnings.warn(" ".join(run.warnings), AccuracyWarning, stacklevel=2)
    return run


def _gathered(blocks: Iterable[Block], problem: Problem, u0: Array | None, times: Array) -> tuple[Solution, Block]:
    """Return the solution at `times`, as far as the blocks reach, and the last block."""
    fields = np.empty((times.size, *problem.shape))
    filled = 0  # how many of `times` have their field
    if times[0] == 0:
        fields[0] = problem.consistent(problem.u0 if u0 is None else u0)
        filled = 1
    steps = work = 0
    for block in blocks:
        work += block.work
        if block.converged:
            steps += 1
        while filled < times.size and times[filled] <= block.state.t:
            field_at(block.state, block.order, float(times[filled]), fields[filled])
            filled += 1
    return _solution(problem, times, fields, block, steps, work), block


def _refined_run(task: Task, t_end: float, rtol: float) -> tuple[Solution, Block]:
    """Return the most accurate run of a study, and its last block."""
    later = task.times > 0
    with progress_bar() as progress:
        result = refined(replace(task, times=task.times[later], progress=progress), t_end, rtol)
    trial, values, obstacle, work = result
    fields = np.empty((task.times.size, *trial.problem.shape))
    fields[later] = values
    if not later.all():
        fields[~later] = exact_start(trial.problem)
    run = _solution(trial.problem, task.times, fields, trial.last, trial.steps, work)
    reasons = (obstacle, *run.warnings) if obstacle and trial.last.converged else run.warnings
    return replace(run, warnings=reasons, _rtol=trial.rtol, _h_max=task.h_max), trial.last


def _solution(problem: Problem, times: Array, fields: Array, last: Block, steps: int, work: int) -> Solution:
    if not last.converged:  # keep what was solved, and end on the last field reached
        earlier = times < last.state.t
        times = np.append(times[earlier], last.state.t)
        fields = np.concatenate([fields[earlier], last.state.u[None]])
    energies = problem.energies(fields, times)
    return Solution(
        problem=problem, times=times, fields=fields, energies=energies, steps=steps, work=work, warnings=last.warnings
    )


def _checked_times(t_eval: ArrayLike | None, t_end: float) -> Array:
    if t_eval is None:
        return np.linspace(0, t_end, DEFAULT_TIMES)
    times = checks.field("t_eval", np.atleast_1d(t_eval), (np.size(t_eval),))
    times[np.isclose(times, t_end, rtol=1e-12, atol=0)] = t_end  # a sum of steps may pass it by rounding
    if not times.size or times[0] < 0 or times[-1] > t_end or (np.diff(times) < 0).any():
        raise BadArgument("t_eval", f"must be one or more increasing times from 0 to t_end = {t_end:g}")
    return times
