"""Arithmetic and reductions on whole arrays, with no temporary arrays.

A maximum of floats does not vectorise, so the loops here compare the floats' bits as integers.
"""

import math
from typing import Any

import numpy as np

from solver.checks import Array
from solver.kernels.compiled import inlined, kernel, summing

ALL_BUT_SIGN = 0x7FFFFFFFFFFFFFFF


def dot(x: Array, y: Array) -> float:
    """Return Σ x·y. This avoids BLAS, whose sums depend on its number of threads."""
    return float(_dot(x.ravel(), y.ravel()))


@summing
def _dot(x: Array, y: Array) -> float:
    if x.size != y.size:
        raise ValueError("the arrays differ in size")
    total = 0.0
    for k in range(x.size):
        total += x[k] * y[k]
    return total


@summing
def field_sizes(block: Array, fields: int) -> Array:
    """Return the root mean square of each field, in a contiguous block that has `fields` fields at each time level."""
    x = block.reshape(len(block), fields, -1)
    result = np.zeros(fields)
    for t in range(len(x)):
        for i in range(fields):
            result[i] += _dot(x[t, i], x[t, i])
    return np.sqrt(result / (block.size // fields))


@kernel
def largest(x: Array) -> float:
    """Return max|x|, or infinity if any value is NaN."""
    flat = x.ravel()
    top = 0
    for k in range(flat.size):
        top = max(top, magnitude(flat[k]))
    return float(np.int64(min(top, magnitude(math.inf))).view(np.float64))


@summing
def extent(x: Array) -> tuple[float, float, float]:
    """Return the mean, the minimum and the maximum. If any value is not finite, the mean is not finite."""
    flat = x.ravel()
    total = 0.0
    least = greatest = _in_order(np.float64(flat[0]).view(np.int64))
    for k in range(flat.size):
        rank = _in_order(np.float64(flat[k]).view(np.int64))
        total += flat[k]
        least = min(least, rank)
        greatest = max(greatest, rank)
    return (
        total / flat.size,
        np.int64(_in_order(least)).view(np.float64),
        np.int64(_in_order(greatest)).view(np.float64),
    )


@summing
def gap_in_mean(x: Array, y: Array) -> float:
    """Return the mean of x − y, for flat arrays."""
    if x.size != y.size:
        raise ValueError("the arrays differ in size")
    total = 0.0
    for k in range(x.size):
        total += x[k] - y[k]
    return total / x.size


@kernel
def steepest(u: Array) -> float:
    """Return the largest absolute difference between neighbouring points of a 2-D field."""
    top = 0
    for i in range(len(u)):
        row, below = u[i], u[max(i - 1, 0)]
        top = max(top, magnitude(row[0] - below[0]))
        for j in range(row.size - 1):
            top = max(top, magnitude(row[j + 1] - row[j]), magnitude(row[j + 1] - below[j + 1]))
    return float(np.int64(top).view(np.float64))


@inlined
def magnitude(value: float) -> Any:
    """Return the bits of |value| as an integer. These sort as the absolute values do, with NaN above infinity."""
    return np.float64(value).view(np.int64) & ALL_BUT_SIGN


@inlined
def _in_order(bits: Any) -> Any:
    """Map a float's bits to an integer that sorts as the signed value does. The map is its own inverse."""
    return bits ^ ((bits >> 63) & ALL_BUT_SIGN)


@kernel
def combine(weight: float, x: Array, y: Array, out: Array) -> None:
    """Set out = weight·x + y. `out` may be the same array as `x` or `y`."""
    flat_x, flat_y, flat_out = x.ravel(), y.ravel(), out.ravel()
    for k in range(flat_x.size):
        flat_out[k] = weight * flat_x[k] + flat_y[k]
