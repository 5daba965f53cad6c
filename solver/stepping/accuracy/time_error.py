"""Detects a visible error of time steps that error control did not choose.

The errors that last are those that put the run ahead of its time or behind it. They add up to a lag, and the error that
shows is the lag times the present speed. It is measured against the range of values that the field has had.

A field that is *driven*, by a source in time or by another field that sets it off from 0, needs more care. Its speed
rises for a cause that its own errors do not delay, so they add up without being magnified. And its range is at first
no more than a few steps' moves, however short the steps are, so the verdict waits until the range has settled.
"""

import math

import numpy as np

from solver.checks import Array
from solver.methods.base import Hints
from solver.model.problem import Problem
from solver.stepping.block import State
from solver.stepping.errors import Estimator, Spread

LARGE_ERROR = 0.25  # an error of this share of a field's range always counts
CLEAR_ERROR = 0.06  # this share counts only with a long lag, since a sudden event makes any lag show for a moment
FORCED_ERROR = 0.15  # this share counts after a source has acted; a pulse of three steps or fewer gives more
LONG_LAG = 0.05  # as a share of the time elapsed
FIRST_STEPS = 5  # rough data is smoothed in these steps, with errors that die with its roughness
STEPS_FROM_ZERO = 60  # a field that was 0 at the start counts as driven for at most this many steps
SETTLED = 1.05  # a range has settled once a step widens it by less than this factor
ERRATIC = 0.75  # a step whose error is more than this share of its move is no part of a steady rise
NOISE = 1e-12  # a move below this share of the field's size is only rounding

# Keys of the hints. Saved runs hold them, so they must not change.
SINCE = "doubt since"  # the time at which the checks began
LAG = "doubt lag"  # how far ahead of its time, or behind it, the run is estimated to be
LOW = "doubt low "  # with a field's index: the least value that the field has had
HIGH = "doubt high "  # with a field's index: the greatest value
WAITING = "doubt waiting "  # with a field's index: its largest error that has had no verdict yet
FROM_ZERO = "doubt from zero"  # present if a field was 0 at the start


def has_moved(move: Spread, u: Array) -> bool:
    """Whether a step that ended at `u` changed a field by more than rounding."""
    return bool((move.size > NOISE * np.abs(u).max()).any())


class TimeErrorCheck:
    """Follows the lag of one run. `past` is always the state before the step that gave `u` at `t`."""

    def __init__(self, problem: Problem, estimator: Estimator, t_end: float) -> None:
        self._problem = problem
        self._estimator = estimator
        self._t_end = t_end
        self._waiting_keys = [f"{WAITING}{i}" for i in range(len(problem.names))]

    def advised_step(self, past: State, t: float, u: Array, error: Spread, move: Spread, hints: Hints) -> float | None:
        """Add a step's `error` to the hints. If the run's error is visible, return a step that would cure it."""
        mass = self._problem.mass
        if mass is not None:  # a constrained field has no error but that of the others
            error, move = error.times(mass.diagonal), move.times(mass.diagonal)
        is_waiting = self._waiting_keys[0] in hints
        if not (is_waiting or has_moved(move, u)):
            return None
        h_t = t - past.t
        if LAG not in hints:
            self._widen_ranges(past.u, hints)
            if len(self._waiting_keys) > 1 and 0 in self._estimator.spread(past.u).size:
                hints[FROM_ZERO] = 1.0
        old_ranges = self._ranges(hints)
        self._widen_ranges(u, hints)
        ranges = self._ranges(hints)
        units = np.where(ranges > 0, ranges, math.inf)
        erred = math.hypot(*error.size / units)
        moved = math.hypot(*move.size / units)
        wrong_share = min(erred / moved, 1.0) if moved else 0.0
        elapsed = t - hints.setdefault(SINCE, past.t)

        lag = hints.get(LAG, 0.0)
        from_zero = FROM_ZERO in hints and elapsed < STEPS_FROM_ZERO * h_t
        is_driven = False
        if from_zero or not self._problem.autonomous:
            old_speed = self._speed_before(past, units)
            is_driven = old_speed < moved / h_t and (from_zero or self._forced_error(past, t, units) > erred / 2)
            if is_driven:
                lag *= old_speed / (moved / h_t)
        lag = hints[LAG] = lag + wrong_share * h_t

        errors = lag / h_t * move.size
        lasting = lag > LONG_LAG * elapsed and (elapsed > FIRST_STEPS * h_t or t == self._t_end)
        is_visible = math.hypot(*errors / units) > (CLEAR_ERROR if lasting else LARGE_ERROR)
        if is_driven or is_waiting:
            errors = np.maximum(errors, [hints.pop(key, 0.0) for key in self._waiting_keys])
            is_settled = (ranges <= SETTLED * old_ranges).all() or (wrong_share > ERRATIC and len(past.times) > 1)
            if t < self._t_end and not is_settled:
                hints.update(zip(self._waiting_keys, errors.tolist(), strict=True))
                return None
            is_visible |= math.hypot(*errors / units) > (LARGE_ERROR if self._problem.autonomous else FORCED_ERROR)
        if is_visible:
            return h_t / max(100 * wrong_share, 10)  # its error is 1% of its move, and it is at least ten times shorter
        return None

    def _speed_before(self, past: State, units: Array) -> float:
        """The speed of the step that ended at `past`, or 0 if there was none."""
        if len(past.times) < 2:
            return 0.0
        move = self._estimator.spread(past.u - past.fields[-2])
        return math.hypot(*move.size / units) / (past.t - past.times[-2])

    def _forced_error(self, past: State, t: float, units: Array) -> float:
        """The error that a first-order step makes because the equation itself changes during it."""
        change = self._estimator.rate(past.u, t) - self._estimator.rate(past.u, past.t)
        return math.hypot(*self._estimator.spread(change).size / units) * (t - past.t) / 2

    def _widen_ranges(self, u: Array, hints: Hints) -> None:
        """Add `u` to the extremes in `hints`."""
        for i, field in enumerate(self._problem.cells.values_inside(u)):
            hints[f"{LOW}{i}"] = min(float(field.min()), hints.get(f"{LOW}{i}", math.inf))
            hints[f"{HIGH}{i}"] = max(float(field.max()), hints.get(f"{HIGH}{i}", -math.inf))

    def _ranges(self, hints: Hints) -> Array:
        fields = range(len(self._problem.names))
        return np.array([hints.get(f"{HIGH}{i}", 0.0) - hints.get(f"{LOW}{i}", 0.0) for i in fields])
