"""Keeps the times in a saved run distinct.

Where painting or a new parameter makes a run jump, its curves have two rows at one time: before the jump and after. An
index in xarray may not repeat, so a file holds the first of the two as the next lower float. Older files repeat the
time.
"""

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array


def parted(times: Array) -> Array:
    """The times to store: the first of each equal pair is lowered to the next float."""
    stored = times.copy()
    repeated = np.flatnonzero(times[:-1] == times[1:])
    stored[repeated] = np.nextafter(times[repeated], 0)
    return stored


def rejoined(stored: Array, opens_piece: NDArray[np.bool_]) -> Array:
    """Undo `parted`. `opens_piece` is true for each row that comes just after a jump."""
    times = stored.copy()
    lowered = np.flatnonzero(opens_piece[1:] & (stored[:-1] == np.nextafter(stored[1:], 0)))
    times[lowered] = stored[lowered + 1]
    return times
