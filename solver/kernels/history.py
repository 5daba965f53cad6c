"""Sums over a run's past fields, each in one pass."""

from typing import Any

import numpy as np

from solver.checks import Array
from solver.kernels.compiled import inlined, kernel, summing

DEPTH = 6
"""Every call takes this many fields, as flat arrays, so that one compiled loop serves any order."""


@kernel
def blend(fields: Any, weights: Array, out: Array) -> None:
    """out = the last field + Σ weight·(an earlier field − the last)."""
    (f0, f1, f2, f3, f4, last), (w0, w1, w2, w3, w4) = fields, weights
    for k in range(out.size):
        x = last[k]
        out[k] = x + w0 * (f0[k] - x) + w1 * (f1[k] - x) + w2 * (f2[k] - x) + w3 * (f3[k] - x) + w4 * (f4[k] - x)


@summing
def gap_moments(fields: Any, weights: Array, u: Array) -> Array:
    """`moments` of u − `blend`, for u with a row for each of the system's fields."""
    (f0, f1, f2, f3, f4, last), (w0, w1, w2, w3, w4) = fields, weights
    flat, (rows, size) = u.reshape(-1), u.shape

    def gap(k: Any) -> float:
        x = last[k]
        change = w0 * (f0[k] - x) + w1 * (f1[k] - x) + w2 * (f2[k] - x) + w3 * (f3[k] - x) + w4 * (f4[k] - x)
        return flat[k] - x - change

    result = np.empty((2, rows))
    for i in range(rows):
        origin, total, squares = gap(i * size), 0.0, 0.0
        for k in range(np.uint64(i * size), np.uint64((i + 1) * size)):
            offset = gap(k) - origin
            total, squares = total + offset, squares + offset * offset
        result[0, i], result[1, i] = _from_sums(origin, total / size, squares / size)
    return result


@summing
def moments(x: Array) -> Array:
    """The mean of each row, and its root mean square about that: shape (2, rows)."""
    result = np.empty((2, len(x)))
    for i in range(len(x)):
        row, total, squares = x[i], 0.0, 0.0
        origin = row[0]
        for k in range(row.size):
            offset = row[k] - origin
            total, squares = total + offset, squares + offset * offset
        result[0, i], result[1, i] = _from_sums(origin, total / row.size, squares / row.size)
    return result


@inlined
def _from_sums(origin: float, mean: float, mean_square: float) -> tuple[float, float]:
    """Sums about one of the values keep a small ripple on a large mean, and give a uniform row exactly its own."""
    return origin + mean, np.sqrt(abs(mean_square - mean * mean))
