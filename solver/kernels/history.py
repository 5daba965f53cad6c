"""Weighted sums and statistics of the fields at past time steps, each computed in one pass over memory."""

from typing import Any

import numpy as np

from solver.checks import Array
from solver.kernels.compiled import inlined, kernel, summing

DEPTH = 6
"""Every call takes this many fields, as flat arrays, so that one compiled loop serves any order."""


@kernel
def blend(fields: Any, weights: Array, out: Array) -> None:
    """Set out = last + Σ weight·(earlier field − last), where `last` is the last of the DEPTH fields."""
    f0, f1, f2, f3, f4, last = fields
    w0, w1, w2, w3, w4 = weights
    for k in range(out.size):
        x = last[k]
        out[k] = x + w0 * (f0[k] - x) + w1 * (f1[k] - x) + w2 * (f2[k] - x) + w3 * (f3[k] - x) + w4 * (f4[k] - x)


@summing
def gap_moments(fields: Any, weights: Array, u: Array) -> Array:
    """Return the `moments` of u − blend(fields, weights). `u` has one row for each of the system's fields."""
    f0, f1, f2, f3, f4, last = fields
    w0, w1, w2, w3, w4 = weights
    flat = u.reshape(-1)
    rows, size = u.shape

    def gap(k: Any) -> float:
        x = last[k]
        change = w0 * (f0[k] - x) + w1 * (f1[k] - x) + w2 * (f2[k] - x) + w3 * (f3[k] - x) + w4 * (f4[k] - x)
        return flat[k] - x - change

    result = np.empty((2, rows))
    for i in range(rows):
        origin = gap(i * size)
        total = squares = 0.0
        for k in range(np.uint64(i * size), np.uint64((i + 1) * size)):
            offset = gap(k) - origin
            total += offset
            squares += offset * offset
        result[0, i], result[1, i] = _from_sums(origin, total / size, squares / size)
    return result


@summing
def moments(x: Array) -> Array:
    """Return the mean and the standard deviation of each row, as an array of shape (2, rows)."""
    result = np.empty((2, len(x)))
    for i in range(len(x)):
        row = x[i]
        total = squares = 0.0
        origin = row[0]
        for k in range(row.size):
            offset = row[k] - origin
            total += offset
            squares += offset * offset
        result[0, i], result[1, i] = _from_sums(origin, total / row.size, squares / row.size)
    return result


@inlined
def _from_sums(origin: float, mean: float, mean_square: float) -> tuple[float, float]:
    """Return the mean and standard deviation of some values, from the mean and mean square of value − origin.

    With one of the values as the origin, a small ripple on a large mean keeps its digits, and a uniform row is exact.
    """
    return origin + mean, np.sqrt(abs(mean_square - mean * mean))
