"""Solves one block of time steps at many settings, in this thread or on any `concurrent.futures.Executor`."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import TypeVar

from numpy.typing import ArrayLike

from solver import checks
from solver.analysis.rate import measured_rate
from solver.checks import BadArgument
from solver.implicit.monitor import Cancelled, Observer, Status
from solver.methods.base import Method, check_method
from solver.model.problem import Problem, check_problem
from solver.stepping.block import Block, State
from solver.stepping.evolve import evolve
from solver.stepping.stepper import TIME_SLACK

PARAMETERS = ("tau_u", "tau_p", "omega", "eps")  # those of PDHG that a sweep can vary
JOBS_PER_CORE = 4  # how many jobs an executor is given at once, by default

T = TypeVar("T")


@dataclass(frozen=True)
class SweepResult:
    """The outcome of one solve in a `sweep`. A solve that diverges has an outcome like any other.

    Attributes
    ----------
    index : int
        The position in `cells` of the settings that were used.
    values : dict of str to float
        Those settings.
    status : Status
        How the solve ended. `status.solved` says whether it succeeded.
    iterations : int
        The number of iterations.
    work : int
        The iterations, plus every other pass of the Jacobian or the preconditioner over the grid.
    sweeps : int
        The same, with each pass counted once for every time level that it covers, which compares any two `n_t`.
    rate : float or None
        The measured contraction per iteration, or None if the solve was too short to tell.
    seconds : float
        The CPU time of the solve, so that neither waiting nor other solves count.
    residual : float
        The last residual max|F|/h_t, in units of u per unit of time.

    Examples
    --------
    >>> import solver
    >>> problem = solver.preset("cahn-hilliard", n=32, eps0=0.3)
    >>> (result,) = solver.sweep(problem, solver.PDHG(), [{"omega": 0.5}], h_t=0.001)
    >>> print(result.index, result.values, result.status, result.rate < 1)
    0 {'omega': 0.5} converged True
    """

    index: int
    values: Mapping[str, float]
    status: Status
    iterations: int
    work: int
    sweeps: int
    rate: float | None
    seconds: float
    residual: float


def sweep(
    problem: Problem,
    method: Method,
    cells: Sequence[Mapping[str, float]],
    *,
    h_t: float,
    n_t: int = 1,
    u: ArrayLike | None = None,
    t: float = 0.0,
    executor: Executor | None = None,
    observer: Observer | None = None,
) -> Generator[SweepResult, None, None]:
    """Solve the same block of backward Euler steps at each of many settings, and yield the results as they finish.

    Parameters
    ----------
    problem : Problem
        The equation and its grid.
    method : Method
        The method, such as `PDHG()`. It supplies whatever a cell does not set.
    cells : sequence of dict
        The settings for each solve. A cell may set any of "tau_u", "tau_p", "omega" and "eps", which need `PDHG`, and
        "h_t" and "n_t".
    h_t : float
        The time step, in the equation's unit of time, for cells that do not set it.
    n_t : int, default 1
        The number of steps in the block, for cells that do not set it.
    u : array_like, optional
        The field that the block starts from. The default is `problem.u0`.
    t : float, default 0.0
        The time at which the block starts.
    executor : concurrent.futures.Executor, optional
        Where to solve: a pool of threads or processes, or a Dask client's `get_executor()`. By default the cells are
        solved in this thread, in order.
    observer : callable, optional
        Called during every solve, after each pass over the grid, with that solve's residuals so far. Raising
        `Cancelled` there ends the sweep. It needs a pool of threads, or no executor.

    Returns
    -------
    generator of SweepResult
        One result for each cell. Closing the generator drops the cells that have not begun. A result has:

        - `index` and `values`: the cell's position in `cells`, and its settings;
        - `status`: a `Status`, since a solve that diverges is a result and not an error;
        - `iterations`, `work` and `sweeps`: as in a `Block`;
        - `rate`: the measured contraction per iteration, or None if the solve was too short to tell;
        - `seconds`: the CPU time of the solve;
        - `residual`: the last residual.

    Raises
    ------
    ValueError
        If an argument or a cell is out of range, or the method does not apply to the problem.

    See Also
    --------
    predict_rate : Predict the rate without solving.
    tune : Find fast parameters for a whole run.

    Examples
    --------
    >>> import solver
    >>> problem = solver.preset("cahn-hilliard", n=32, eps0=0.3)
    >>> cells = [{"tau_u": tau_u} for tau_u in (0.1, 0.5, 5.0)]
    >>> results = list(solver.sweep(problem, solver.PDHG(), cells, h_t=0.001))
    >>> [str(result.status) for result in results]
    ['converged', 'converged', 'diverged']
    >>> solved = [result for result in results if result.status.solved]
    >>> min(solved, key=lambda result: result.iterations).values
    {'tau_u': 0.5}
    """
    check_problem(problem)
    check_method(problem, method)
    if observer is not None and isinstance(executor, ProcessPoolExecutor):
        raise BadArgument("observer", "cannot follow solves in other processes: use a thread pool or no executor")
    field = problem.u0 if u is None else problem.check_field("u", u)
    start = State((checks.number("t", t, allow_low=True),), (field,))
    solve = partial(_solve_cell, problem, start=start, observer=observer)
    jobs = []
    for index, values in enumerate(cells):
        if not isinstance(values, Mapping):
            raise BadArgument("cells", f"must hold dicts such as {{'tau_u': 0.5}}, but cells[{index}] is {values!r}")
        for name in values:
            checks.choice(f"each key of cells[{index}]", name, (*PARAMETERS, "h_t", "n_t"))
        cell_h_t = checks.number("h_t", values.get("h_t", h_t))
        cell_n_t = checks.integer("n_t", values.get("n_t", n_t))
        cell_method = _with_parameters(method, values)
        jobs.append(partial(solve, cell_method, index, dict(values), h_t=cell_h_t, n_t=cell_n_t))
    return as_finished(jobs, executor)


def _solve_cell(
    problem: Problem,
    method: Method,
    index: int,
    values: Mapping[str, float],
    *,
    h_t: float,
    n_t: int,
    start: State,
    observer: Observer | None,
) -> SweepResult:
    """Solve one block from `start`. `index` and `values` only label the result."""
    started = time.thread_time()
    block = first_block(problem, method, start, h_t, n_t, observer)
    seconds = time.thread_time() - started
    return SweepResult(
        index=index,
        values=values,
        status=block.status,
        iterations=block.iterations,
        work=block.work,
        sweeps=block.sweeps,
        rate=measured_rate(block.residuals),
        seconds=seconds,
        residual=float(block.residuals[-1]),
    )


def first_block(
    problem: Problem, method: Method, start: State, h_t: float, n_t: int, observer: Observer | None
) -> Block:
    """Solve the block of backward Euler steps that follows `start`. Raises `Cancelled` if the observer does."""
    t_end = start.t + h_t * n_t
    if abs(t_end - start.t - h_t * n_t) > TIME_SLACK * h_t:
        raise BadArgument("h_t", f"is lost in rounding next to the time {start.t:g}")
    blocks = evolve(problem, method, h_t=h_t, n_t=n_t, t_end=t_end, resume=start, observer=observer, warn=False)
    block = next(blocks, None)
    if block is None:  # `evolve` stops quietly when it is cancelled
        raise Cancelled
    return block


def as_finished(
    jobs: Iterable[Callable[[], T]], executor: Executor | None = None, in_flight: int | None = None
) -> Generator[T, None, None]:
    """Call each job and yield the results as they finish, until one raises `Cancelled`.

    The executor has at most `in_flight` jobs at once, by default four for each core. Closing the generator cancels
    the jobs that have not begun.
    """
    with suppress(Cancelled):
        if executor is None:
            yield from (job() for job in jobs)
            return
        if not in_flight:
            in_flight = JOBS_PER_CORE * (os.cpu_count() or 1)
        waiting = iter(jobs)
        running: list[Future[T]] = []
        try:
            while True:
                running.extend(executor.submit(job) for job in islice(waiting, in_flight - len(running)))
                if not running:
                    return
                finished = wait(running, return_when=FIRST_COMPLETED).done
                future = next(future for future in running if future in finished)
                running.remove(future)
                yield future.result()
        finally:
            for future in running:
                future.cancel()


def _with_parameters(method: Method, values: Mapping[str, float]) -> Method:
    """A copy of `method` with the PDHG parameters that a cell sets."""
    changes = {name: values[name] for name in PARAMETERS if name in values}
    for name in changes:
        if not hasattr(method, name):
            raise BadArgument("cells", f"set {name}, which {type(method).__name__} does not have; use solver.PDHG")
    return replace(method, **changes)
