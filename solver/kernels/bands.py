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
def banded_step(entries: Array, h: float, columns: Any, offsets: Any, reaches: Any, size: int) -> Array:
    """Return 1 + h·J as a row for each column: `width` spare places, and then its 2·`width` + 1 diagonals.

    `entries` holds the entries of J in groups, one to a row. `columns` has the column of each entry, `offsets` its row
    minus its column, and `reaches` the largest size of an offset in each group. The width is the least, from 1 up, that
    holds every group which is not all 0.
    """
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
                band[columns[group, k], 2 * width + offsets[group, k]] += h * entries[group, k]
    for column in range(size):
        band[column, 2 * width] += 1.0
    return band
