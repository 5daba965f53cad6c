"""Ends a run whose field is about to overflow, and finds out why a field ran away: the equation, the grid or a wall.

A solution that blows up does so at nearly the same time on every fine grid. An instability of the grid does not.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from solver.checks import Array
from solver.implicit.memory import reserve, solve_bytes
from solver.implicit.monitor import Observer, Status
from solver.kernels.vectors import dot, largest
from solver.methods.base import Method
from solver.methods.fastest import Fastest
from solver.model.problem import Problem
from solver.stepping.block import Block, State
from solver.stepping.control import MAX_ORDER, Runaway
from solver.stepping.stepper import Stepper
from solver.wording import Sentence

OVERFLOW = 1e150  # beyond this, the sums of squares that measure a field are infinite
SWAMPED = 1e16  # a field that has grown by this factor has lost its start in rounding
MOST_FLIPS = 5  # after that, this many flips of its sign show that it is bound to overflow
SAME_TIME = 0.1  # two runs blow up together if their times differ by less than this share
RTOL = 1e-3  # of the runs that check
MOST_POINTS = 256**2  # on a grid that is worth doubling for the sake of a message
WALL_CELLS = 2  # a peak within this many cells of a wall is at the wall


def watched(
    blocks: Iterator[Block], problem: Problem, method: Method, start: State, observer: Observer | None
) -> Iterator[Block]:
    """Pass on the blocks of a run from `start`, but fail one that overflows, and give a runaway its cause."""
    before = start
    swamped = SWAMPED * largest(start.u)
    flips = 0  # how many blocks in a row have ended on one
    for block in blocks:
        size = largest(block.state.u)
        flips = flips + 1 if not method.iterative and size > swamped and _flips(block.state) else 0
        if block.converged and (size > OVERFLOW or flips == MOST_FLIPS):
            yield replace(block, status=Status.diverged, message=_overflow(problem, method, block.state), state=before)
            return
        if isinstance(block.message, Runaway):
            # The observer may pause or cancel the runs that check, but is shown only the failed block's residuals.
            waiting = None if observer is None else partial(_show, observer, block.residuals.tolist())
            verdict = _Inquiry(problem, block.state, block.message, waiting).verdict(start)
            # No grid resolves a peak that is running away, and the verdict says what a finer one does.
            block = replace(block, message=verdict, warnings=tuple(w for w in block.warnings if w.kind != "grid"))
        yield block
        before = block.state


def _show(observer: Observer, residuals: list[float], _others: object) -> None:
    observer(residuals)


def _flips(state: State) -> bool:
    """Whether the last step made the field larger and reversed its sign, as an unstable explicit step does."""
    if len(state.fields) < 2:
        return False
    old, new = state.fields[-2:]
    return dot(old, new) < -dot(old, old)


def _overflow(problem: Problem, method: Method, state: State) -> Sentence:
    name = problem.names[int(np.abs(state.u).reshape(len(problem.names), -1).max(axis=1).argmax())]
    advice = method.advice
    if method.iterative:
        advice = "It would soon overflow. Lower `t_end`, or check the sign of the terms that make it grow."
    return Sentence(f"Blew up: by t = {state.t:.6g}, {name} has reached {largest(state.u):.2g}. {advice}")


class _Inquiry:
    """Solves a run again, to see whether the runaway that ended it in the state `last` comes back."""

    def __init__(self, problem: Problem, last: State, runaway: Runaway, observer: Observer | None) -> None:
        self._problem = problem
        self._last = last
        self._runaway = runaway
        self._observer = observer

    def verdict(self, start: State) -> Sentence:
        """The message for a run that began, or was resumed, at `start`."""
        problem, runaway = self._problem, self._runaway
        unchecked = Sentence(f"{runaway} To tell whether the equation or the grid is the cause, raise `n`.")
        n = 2 * max(problem.grid.shape)
        if math.prod(problem.grid.shape) > MOST_POINTS:
            return unchecked
        try:
            finer = problem.on_grid(n)
            reserve(self, solve_bytes(finer, 1))
            has_own_start = start.t == 0 and not np.array_equal(start.u, problem.cells.zeroed(problem.u0))
            t_finer = self._runaway_time(finer, problem.carry(start.u, finer) if has_own_start else finer.u0)
        except ValueError:  # it would be beyond the size limit, or a server has no room for it
            return unchecked

        if math.isnan(t_finer):
            return unchecked
        at = f"t = {self._last.t:.6g}"
        if self._is_same_time(t_finer):
            return Sentence(f"The solution blows up at {at}, as it does on a finer grid: {runaway.finding}")
        if start.t > 0 and not self._is_same_time(self._runaway_time(problem, problem.u0)):
            return unchecked  # the run was edited on the way, so the finer one was not a repeat of it
        outcome = "does not happen by then" if math.isinf(t_finer) else f"happens at t = {t_finer:.3g} instead"
        wall = self._wall_at_peak()
        if wall is not None:
            cause = f"At {at} the grid fails beside the wall {wall}"
            advice = "Check that wall's condition: where the flow leaves the domain, a value cannot be imposed."
            if t_finer > self._last.t:
                advice = "Raise `n`, or check that wall's condition."
        else:
            cause = f"At {at} the grid fails"
            advice = f"Raise `n` to {n} or more."
            if t_finer < self._last.t:
                advice = "If finer grids fail ever sooner, the equation may be ill posed, and need more diffusion."
        return Sentence(f"{cause}: {runaway.finding} With `n` = {n} this {outcome}. {advice}")

    def _runaway_time(self, problem: Problem, u0: Array) -> float:
        """When a run from `u0` runs away. It is infinite if it outlasts the run in question, and NaN if it fails."""
        method = Fastest()
        t_end = (1 + 2 * SAME_TIME) * self._last.t
        stepper = Stepper(problem, method, t_end, self._observer, energies=False)
        step = stepper.controlled(RTOL, 0.0, MAX_ORDER, t_end, None, method.easy_work)
        state = State((0.0,), (problem.cells.zeroed(u0),))
        with np.errstate(all="ignore"):
            while state.t < t_end:
                block = step(state)
                if not block.converged:
                    return state.t if isinstance(block.message, Runaway) else math.nan
                state = block.state
        return math.inf

    def _is_same_time(self, t: float) -> bool:
        return abs(t - self._last.t) <= SAME_TIME * self._last.t

    def _wall_at_peak(self) -> str | None:
        """The wall at which the runaway field is largest, such as "x = -5", or None if that is inside the domain."""
        grid = self._problem.grid
        field = np.abs(self._problem.one_field(self._last.u, self._runaway.field))
        peak = reversed(np.unravel_index(field.argmax(), field.shape))
        for name, span, index in zip(grid.letters, grid.spans, peak, strict=False):
            if not span.periodic and not WALL_CELLS <= index < span.n - WALL_CELLS:
                return f"{name} = {span.low if index < WALL_CELLS else span.high:g}"
        return None
