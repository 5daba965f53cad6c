"""Sums over a run's past fields, each in one pass."""

from typing import Any

import numpy as np

from solver.checks import Array
from solver.kernels.compiled import kernel, summing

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
def moments(x: Array) -> Array:
    """The mean of each row, and its root mean square about that: shape (2, rows)."""
    result = np.empty((2, len(x)))
    for i in range(len(x)):
        row, total, squares = x[i], 0.0, 0.0
        origin = row[0]  # so that a uniform row has exactly its own mean
        for k in range(row.size):
            total += row[k] - origin
        mean = origin + total / row.size
        for k in range(row.size):
            squares += (row[k] - mean) ** 2
        result[0, i], result[1, i] = mean, np.sqrt(squares / row.size)
    return result
