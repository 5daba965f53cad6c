"""Solve the same block at many settings, here or on any `concurrent.futures.Executor`."""

import os
import time
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any, TypeVar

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

PARAMETERS = ("tau_u", "tau_p", "omega", "eps")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Cell:
    """How one solve went. Divergence is a result like any other."""

    index: int
    """Its place in `cells`."""
    values: Mapping[str, Any]
    status: Status
    iterations: int
    work: int
    sweeps: int
    rate: float | None
    """The measured contraction per iteration; None if the solve was too short to tell."""
    seconds: float
    """CPU time, so neither waiting nor other cells count."""
    residual: float
    """The last one."""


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
) -> Generator[Cell, None, None]:
    """Solve one block from `u` (by default u0) at time `t` for each cell, and yield the results as they finish.

    A cell overrides any of tau_u, tau_p, omega, eps, h_t and n_t. Without an `executor` they run here, in order.
    Closing the generator drops the cells not yet begun. `observer` is given to every solve, so it needs threads or
    no executor; raising `Cancelled` there ends the sweep.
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
        step, levels = checks.number("h_t", values.get("h_t", h_t)), checks.integer("n_t", values.get("n_t", n_t))
        jobs.append(partial(solve, _tuned(method, values), index, dict(values), h_t=step, n_t=levels))
    return as_finished(jobs, executor)


def _solve_cell(
    problem: Problem,
    method: Method,
    index: int,
    values: Mapping[str, Any],
    *,
    h_t: float,
    n_t: int = 1,
    start: State,
    observer: Observer | None = None,
) -> Cell:
    """Solve one block from `start`. `index` and `values` only label the result."""
    started = time.thread_time()
    block = first_block(problem, method, start, h_t, n_t, observer)
    seconds = time.thread_time() - started
    rate, residual = measured_rate(block.residuals), float(block.residuals[-1])
    return Cell(index, values, block.status, block.iterations, block.work, block.sweeps, rate, seconds, residual)


def first_block(
    problem: Problem, method: Method, start: State, h_t: float, n_t: int, observer: Observer | None
) -> Block:
    """The backward Euler block that follows `start`. Raises `Cancelled` if the observer does."""
    t_end = start.t + h_t * n_t
    if abs(t_end - start.t - h_t * n_t) > TIME_SLACK * h_t:
        raise BadArgument("h_t", f"is lost in rounding next to the time {start.t:g}")
    blocks = evolve(problem, method, h_t=h_t, n_t=n_t, t_end=t_end, resume=start, observer=observer, warn=False)
    if (block := next(blocks, None)) is None:
        raise Cancelled
    return block


def as_finished(
    jobs: Iterable[Callable[[], Result]], executor: Executor | None = None, in_flight: int | None = None
) -> Generator[Result, None, None]:
    """Call each job and yield the results as they finish, until one raises `Cancelled`.

    At most `in_flight` (by default four for each core) are with the executor at once, and closing cancels them.
    """
    with suppress(Cancelled):
        if executor is None:
            yield from (job() for job in jobs)
            return
        waiting, limit = iter(jobs), in_flight or 4 * (os.cpu_count() or 1)
        running: list[Future[Result]] = []
        try:
            while True:
                running.extend(executor.submit(job) for job in islice(waiting, limit - len(running)))
                if not running:
                    return
                finished = wait(running, return_when=FIRST_COMPLETED).done
                future = next(future for future in running if future in finished)
                running.remove(future)
                yield future.result()
        finally:
            for future in running:
                future.cancel()


def _tuned(method: Method, values: Mapping[str, float]) -> Method:
    changes = {name: values[name] for name in PARAMETERS if name in values}
    for name in changes:
        if not hasattr(method, name):
            raise BadArgument("cells", f"set {name}, which {type(method).__name__} does not have; use solver.PDHG")
    return replace(method, **changes)
