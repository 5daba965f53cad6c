"""Snapshots under error control. Its steps differ by many powers of ten, so fields are taken at even times instead."""

from collections.abc import Sequence

import numpy as np

from solver import Block, Problem
from solver.backend.solving import blend, lagrange
from solver.checks import Array

INTERVALS = (200, 100, 50, 20, 10, 5, 2, 1)  # each gives round times
INTERVALS_A_HALVING = 32


def snapshot_times(t_end: float, room: int) -> Array:
    """Even times between 0 and t_end, and before them a few that halve the first, where much may happen."""
    count = next((count for count in INTERVALS if count + count // INTERVALS_A_HALVING < room), 1)
    early = 0.5 ** np.arange(count // INTERVALS_A_HALVING, 0, -1)
    return np.concatenate([early, np.arange(1, count)], dtype=np.float64) * t_end / count


def field_within(problem: Problem, block: Block, t: float) -> Array:
    """By the step's own polynomial; or by a straight line, where that leaves the values that the equation allows."""
    try:
        return problem.check_field("u", _through_last(block, block.order + 1, t))
    except ValueError:
        return _through_last(block, 2, t)


def _through_last(block: Block, count: int, t: float) -> Array:
    state = block.state
    return blend(lagrange(state.times[-count:], t), state.fields[-count:], np.empty_like(state.u))


def least_missed(times: Sequence[float]) -> int:
    """The index of the time whose neighbours are closest, which is neither the first nor the last."""
    return 1 + int(np.subtract(times[2:], times[:-2]).argmin())
