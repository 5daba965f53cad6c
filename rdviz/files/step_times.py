"""A piece of a run opens at the time that the last one closed, but an index in xarray may not repeat.

So a file holds the earlier of the two times one unit in the last place lower. Older files repeat it.
"""

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array


def parted(times: Array) -> Array:
    stored = times.copy()
    repeated = np.flatnonzero(times[:-1] == times[1:])
    stored[repeated] = np.nextafter(times[repeated], 0)
    return stored


def rejoined(stored: Array, opens_piece: NDArray[np.bool_]) -> Array:
    times = stored.copy()
    lowered = np.flatnonzero(opens_piece[1:] & (stored[:-1] == np.nextafter(stored[1:], 0)))
    times[lowered] = stored[lowered + 1]
    return times
