"""The arithmetic of Newton's method on one implicit step, F(u) = u − before + h·N(u) = 0.

The arrays are flat, and hold the fields one after another. Sizes are root mean squares, one for each field.
"""

import math

from solver.checks import Array
from solver.kernels.compiled import summing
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
    return largest(f) / h


@summing
def correct(u: Array, correction: Array, share: float, errors: Array) -> None:
    """Subtract the correction from u, and set each field's entry in `errors` to this share of its correction's size."""
    if u.size != correction.size:
        raise ValueError("the arrays differ in size")
    for k in range(u.size):
        u[k] -= correction[k]
    for field, values in enumerate(correction.reshape(errors.size, -1)):
        errors[field] = share * _size(values)


@summing
def _size(values: Array) -> float:
    total = 0.0
    for k in range(values.size):
        total += values[k] * values[k]
    return math.sqrt(total / values.size)
