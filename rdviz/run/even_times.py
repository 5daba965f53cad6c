"""Snapshots under error control.

Its steps differ in length by many powers of ten, so fields are interpolated to evenly spaced times, not kept by step.
"""

from collections.abc import Sequence

import numpy as np

from solver import Block, Problem
from solver.backend.solving import interpolate
from solver.checks import Array

INTERVAL_COUNTS = (200, 100, 50, 20, 10, 5, 2, 1)  # how a run may be divided; each gives round times
INTERVALS_PER_EARLY_TIME = 32


def snapshot_times(t_end: float, capacity: int) -> Array:
    """The times strictly between 0 and `t_end` at which to keep the field, if there is room for `capacity` snapshots.

    They are evenly spaced. Much may happen at the start, so a few early times come first, each half of the next.
    """
    fitting = [count for count in INTERVAL_COUNTS if count + count // INTERVALS_PER_EARLY_TIME < capacity]
    count = max(fitting, default=1)
    early = 0.5 ** np.arange(count // INTERVALS_PER_EARLY_TIME, 0, -1)
    return np.concatenate([early, np.arange(1, count)], dtype=np.float64) * t_end / count


def field_within(problem: Problem, block: Block, t: float) -> Array:
    """The field at a time within the block's step, from the polynomial that the step itself used.

    If that gives values which the equation does not allow, the interpolation is linear.
    """
    try:
        return problem.check_field("u", _interpolate(block, block.order + 1, t))
    except ValueError:
        return _interpolate(block, 2, t)


def _interpolate(block: Block, count: int, t: float) -> Array:
    """The value at `t` of the polynomial through the last `count` fields."""
    state = block.state
    return interpolate(state.times[-count:], state.fields[-count:], t, np.empty_like(state.u))


def most_crowded(times: Sequence[float]) -> int:
    """The index of the time whose two neighbours are closest together. It is never the first or the last."""
    return 1 + int(np.subtract(times[2:], times[:-2]).argmin())
