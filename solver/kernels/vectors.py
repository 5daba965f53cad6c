"""Arithmetic on whole arrays, with no temporaries."""

import math

import numpy as np

from solver.checks import Array
from solver.kernels.compiled import kernel


def dot(x: Array, y: Array) -> float:
    """Without BLAS, whose sums depend on its number of threads."""
    return float(np.einsum("i,i", x.ravel(), y.ravel()))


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
def add_difference(weight: float, x: Array, y: Array, out: Array) -> None:
    """out += weight·(x − y), for fields."""
    for i in range(x.shape[0]):
        for j in range(x.shape[1]):
            out[i, j] += weight * (x[i, j] - y[i, j])
