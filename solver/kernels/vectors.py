"""Arithmetic on whole arrays, with no temporaries."""

import math

import numpy as np

from solver.checks import Array
from solver.kernels.compiled import kernel, summing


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
def mean_squares(x: Array) -> Array:
    """For each index of the middle of three axes."""
    result = np.zeros(x.shape[1])
    for t in range(x.shape[0]):
        for i in range(x.shape[1]):
            result[i] += _dot(x[t, i], x[t, i])
    return result / (x.shape[0] * x.shape[2])


def largest(x: Array) -> float:
    """max|x|, or infinity if any value is NaN."""
    value = max(float(x.max()), -float(x.min()))
    return math.inf if math.isnan(value) else value


@kernel
def combine(weight: float, x: Array, y: Array, out: Array) -> None:
    """out = weight·x + y. `out` may be either."""
    flat_x, flat_y, flat_out = x.ravel(), y.ravel(), out.ravel()
    for k in range(flat_x.size):
        flat_out[k] = weight * flat_x[k] + flat_y[k]


@kernel
def take_change(x: Array, last: Array, out: Array) -> None:
    """out = x − last, and then last = x."""
    flat_x, flat_last, flat_out = x.ravel(), last.ravel(), out.ravel()
    for k in range(flat_x.size):
        flat_out[k], flat_last[k] = flat_x[k] - flat_last[k], flat_x[k]
