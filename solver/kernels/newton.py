"""The arithmetic of Newton's method on one implicit step of a line, F(u) = u − before + h·N(u) = 0.

The arrays are flat, and hold the fields one after another. Sizes are root mean squares, one for each field.
"""

import math
from typing import Any

import numpy as np

from solver.checks import Array
from solver.kernels.bands import banded_step
from solver.kernels.compiled import inlined, kernel, summing
from solver.kernels.vectors import largest


@summing
def step_residual(u: Array, before: Array, h: float, rate: Array, f: Array, errors: Array) -> float:
    """Set f = F(u) from rate = N(u), and return max|F|/h. Lower each field's entry in `errors` to the size of its F."""
    if not u.size == before.size == rate.size == f.size:
        raise ValueError("the arrays differ in size")
    for k in range(u.size):
        f[k] = u[k] - before[k] + h * rate[k]
    for field, values in enumerate(f.reshape(errors.size, -1)):
        errors[field] = min(errors[field], _size(values))
    return float(largest(f)) / h


@kernel
def factored_step(entries: Array, h: float, order: Any, columns: Any, offsets: Any, reaches: Any) -> Array:
    """Return `banded_step` as its LU factors, with each pivot inverted.

    LAPACK is slow on so narrow a band, since it calls BLAS for each column. Nothing is pivoted here: where that
    matters, Newton's method fails and the step goes to a method that does pivot.
    """
    band = banded_step(entries, h, order, columns, offsets, reaches)
    width = band.shape[1] // 3
    if width == 1:  # loops of a known length are unrolled
        _eliminate(band, 1)
    elif width == 2:
        _eliminate(band, 2)
    else:
        _eliminate(band, width)
    return band


@inlined
def _eliminate(band: Array, width: int) -> None:
    middle = 2 * width  # band[j, middle + d] is the entry in column j and row j + d
    for j in range(len(band)):
        inverse = band[j, middle] = 1 / band[j, middle]
        for d in range(1, width + 1):
            band[j, middle + d] *= inverse
        for right in range(1, width + 1):
            if j + right < len(band):
                above = band[j + right, middle - right]
                for d in range(1, width + 1):
                    band[j + right, middle + d - right] -= band[j, middle + d] * above


@inlined
def _substitute(factors: Array, width: int, x: Array) -> None:
    """Solve in place. `x` has a margin of `width` at each end, which the zeros beyond the matrix leave alone."""
    middle = 2 * width
    for j in range(len(factors)):
        value = x[width + j]
        for d in range(1, width + 1):
            x[width + j + d] -= factors[j, middle + d] * value
    for step in range(len(factors)):
        column = np.uint64(len(factors) - 1 - step)  # unsigned, so that indexing needs no test of the sign
        window = x[column:]
        value = window[width] = window[width] * factors[column, middle]
        for d in range(1, width + 1):
            window[width - d] -= factors[column, middle - d] * value


@kernel
def correct(u: Array, f: Array, factors: Array, order: Any, share: float, errors: Array) -> None:
    """Take a Newton step from u, whose residual is `f`, which is destroyed. `order` is the band's.

    Set each field's entry in `errors` to this share of the size of its correction.
    """
    if not u.size == f.size == len(factors) == order.size:
        raise ValueError("the arrays differ in size")
    width = factors.shape[1] // 3
    x = np.zeros(u.size + 2 * width)
    inner = x[width:]
    for k in range(u.size):
        inner[k] = f[np.uint64(order[k])]
    if width == 1:
        _substitute(factors, 1, x)
    elif width == 2:
        _substitute(factors, 2, x)
    else:
        _substitute(factors, width, x)
    for k in range(u.size):
        f[np.uint64(order[k])] = inner[k]
    for k in range(u.size):
        u[k] -= f[k]
    for field, values in enumerate(f.reshape(errors.size, -1)):
        errors[field] = share * _size(values)


@summing
def _size(values: Array) -> float:
    total = 0.0
    for k in range(values.size):
        total += values[k] * values[k]
    return math.sqrt(total / values.size)
