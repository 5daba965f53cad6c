"""Gathers the entries of a sparse matrix, and lays out a banded one as LAPACK wants it."""

import math
from typing import Any

import numpy as np

from solver.checks import Array
from solver.kernels.compiled import kernel


@kernel
def finite_at(values: Array, places: Any) -> Array:
    """Return values[places], with 0 for each value that is not finite. The places are not checked."""
    result = np.empty(places.shape)
    flat, indices = result.reshape(-1), places.reshape(-1)
    for k in range(flat.size):
        value = values[np.uint64(indices[k])]
        flat[k] = value if math.isfinite(value) else 0.0
    return result


@kernel
def banded_step(all_entries: Array, h: float, order: Any, columns: Any, offsets: Any, reaches: Any) -> Array:
    """Return 1 + h·J as a row for each column: `width` spare places, and then its 2·`width` + 1 diagonals.

    The last four arguments are a `BandLayout`. The width is the least, from 1 up, that holds every group of entries
    which is not all 0.
    """
    entries = all_entries.reshape(columns.shape)
    size = order.size
    used = np.zeros(len(entries), np.bool_)
    width = 1
    for group in range(len(entries)):
        for entry in entries[group]:
            if entry != 0:
                used[group] = True
                width = max(width, reaches[group])
                break
    band = np.zeros((size, 3 * width + 1))
    for group in range(len(entries)):
        if used[group]:
            for k in range(entries.shape[1]):
                band[np.uint64(columns[group, k]), np.uint64(2 * width + offsets[group, k])] += h * entries[group, k]
    for column in range(size):
        band[column, 2 * width] += 1.0
    return band
