"""Arithmetic on whole arrays, with no temporaries."""

import math
from typing import Any

import numpy as np

from solver.checks import Array
from solver.kernels.compiled import inlined, kernel, summing

ALL_BUT_SIGN = 0x7FFFFFFFFFFFFFFF


def dot(x: Array, y: Array) -> float:
    """Without BLAS, whose sums depend on its number of threads."""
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
    """The root mean square of each field, in a contiguous block whose levels hold that many."""
    x, result = block.reshape(len(block), fields, -1), np.zeros(fields)
    for t in range(len(x)):
        for i in range(fields):
            result[i] += _dot(x[t, i], x[t, i])
    return np.sqrt(result / (block.size // fields))


@kernel
def largest(x: Array) -> float:
    """max|x|, or infinity if any value is NaN."""
    flat, top = x.ravel(), 0
    for k in range(flat.size):
        top = max(top, magnitude(flat[k]))
    return float(np.int64(min(top, magnitude(math.inf))).view(np.float64))


@summing
def extent(x: Array) -> tuple[float, float, float]:
    """The mean, least and greatest. If any value is not finite, nor is the mean."""
    flat, total = x.ravel(), 0.0
    least = greatest = _in_order(np.float64(flat[0]).view(np.int64))
    for k in range(flat.size):
        rank = _in_order(np.float64(flat[k]).view(np.int64))
        total, least, greatest = total + flat[k], min(least, rank), max(greatest, rank)
    return (
        total / flat.size,
        np.int64(_in_order(least)).view(np.float64),
        np.int64(_in_order(greatest)).view(np.float64),
    )


@summing
def gap_in_mean(x: Array, y: Array) -> float:
    if x.size != y.size:
        raise ValueError("the arrays differ in size")
    total = 0.0
    for k in range(x.size):
        total += x[k] - y[k]
    return total / x.size


@kernel
def steepest(u: Array) -> float:
    """The largest difference between neighbours in a 2-D field."""
    top = 0
    for i in range(len(u)):
        row, below = u[i], u[max(i - 1, 0)]
        top = max(top, magnitude(row[0] - below[0]))
        for j in range(row.size - 1):
            top = max(top, magnitude(row[j + 1] - row[j]), magnitude(row[j + 1] - below[j + 1]))
    return float(np.int64(top).view(np.float64))


@inlined
def magnitude(value: float) -> Any:
    """As an integer, |value| keeps its order and NaN comes out on top. Unlike a float maximum, this vectorises."""
    return np.float64(value).view(np.int64) & ALL_BUT_SIGN


@inlined
def _in_order(bits: Any) -> Any:
    """The same for a signed value's bits. It is its own inverse."""
    return bits ^ (bits >> 63) & ALL_BUT_SIGN


@kernel
def combine(weight: float, x: Array, y: Array, out: Array) -> None:
    """out = weight·x + y. `out` may be either."""
    flat_x, flat_y, flat_out = x.ravel(), y.ravel(), out.ravel()
    for k in range(flat_x.size):
        flat_out[k] = weight * flat_x[k] + flat_y[k]
