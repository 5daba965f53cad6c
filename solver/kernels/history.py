"""Weighted sums and statistics of the fields at past time steps, each computed in one pass over memory."""

from typing import Any

import numpy as np

from solver.checks import Array
from solver.kernels.compiled import inlined, kernel, summing

DEPTH = 6
"""Every call takes this many flat fields, oldest first, so that one compiled loop serves any order. `times` are those
of the last few, and the fields before them are padding."""


@kernel
def interpolate(times: Array, fields: Any, t: float, out: Array) -> None:
    """Set `out` to the value at `t` of the polynomial through the fields."""
    weights = np.zeros(DEPTH)
    _lagrange(times, t, weights)
    _blend(fields, weights, out)


@kernel
def bdf(times: Array, fields: Any, t: float, out: Array) -> float:
    """Write the BDF step from the fields to time `t` as u − out = γ·u_t. Set `out`, and return γ."""
    weights = np.zeros(DEPTH)
    _lagrange(times, t, weights)
    total = 0.0
    for known in times:
        total += 1 / (t - known)
    gamma = 1 / total
    for age in range(1, times.size + 1):
        weights[-age] = gamma * weights[-age] / (t - times[-age])
    _blend(fields, weights, out)
    return gamma


@kernel
def _lagrange(times: Array, t: float, weights: Array) -> None:
    """Set the last of `weights` to the share that the field at each of `times` has in the polynomial's value at `t`."""
    if times.size > DEPTH:
        raise ValueError("too many fields")
    for i in range(times.size):
        weight = 1.0
        for j in range(times.size):
            if j != i:
                weight *= (t - times[j]) / (times[i] - times[j])
        weights[i - times.size] = weight


@kernel
def _blend(fields: Any, weights: Array, out: Array) -> None:
    """Set out = Σ weight·field, for weights that sum to 1.

    The sum is over differences from the last field, which keeps a small ripple on a large mean accurate.
    """
    _check_sizes(fields, out.size)
    f0, f1, f2, f3, f4, last = fields
    w0, w1, w2, w3, w4, _ = weights
    for k in range(out.size):
        x = last[k]
        out[k] = x + w0 * (f0[k] - x) + w1 * (f1[k] - x) + w2 * (f2[k] - x) + w3 * (f3[k] - x) + w4 * (f4[k] - x)


@summing
def step_errors(times: Array, fields: Any, t: float, u: Array, volumes: Array | None) -> Array:
    """Return the `moments` of the error that a BDF step of each order from 0 to 5 makes in reaching `u` at time `t`.

    That error is a known share of the gap between `u` and the polynomial through the last order + 1 fields. `u` has a
    row for each of the system's fields, and `volumes` is as for `moments`.
    """
    _check_sizes(fields, u.size)
    weights = np.zeros((DEPTH, DEPTH))  # a row for each order
    shares = np.full(DEPTH, np.nan)
    for order in range(times.size):
        _lagrange(times[-order - 1 :], t, weights[order])
        shares[order] = (t - times[-1]) / (t - times[-order - 1])
    f0, f1, f2, f3, f4, last = fields
    a4 = weights[1, 4]
    b3, b4 = weights[2, 3:5]
    c2, c3, c4 = weights[3, 2:5]
    d1, d2, d3, d4 = weights[4, 1:5]
    e0, e1, e2, e3, e4 = weights[5, 0:5]
    flat = u.reshape(-1)
    rows, size = u.shape

    def gaps(k: Any) -> Any:
        x = last[k]
        move, x0, x1, x2, x3, x4 = flat[k] - x, f0[k] - x, f1[k] - x, f2[k] - x, f3[k] - x, f4[k] - x
        return (
            move,
            move - a4 * x4,
            move - b4 * x4 - b3 * x3,
            move - c4 * x4 - c3 * x3 - c2 * x2,
            move - d4 * x4 - d3 * x3 - d2 * x2 - d1 * x1,
            move - e4 * x4 - e3 * x3 - e2 * x2 - e1 * x1 - e0 * x0,
        )

    result = np.empty((DEPTH, 2, rows))
    first = _first_inside(volumes, size)
    for row in range(rows):
        origins = gaps(row * size + first)
        sums0 = sums1 = sums2 = sums3 = sums4 = sums5 = (0.0, 0.0)  # separate names, so that they stay in registers
        for k in range(np.uint64(row * size), np.uint64((row + 1) * size)):
            gap = gaps(k)
            volume = 1.0 if volumes is None else volumes[k - np.uint64(row * size)]
            sums0 = _added(sums0, gap[0] - origins[0], volume)
            sums1 = _added(sums1, gap[1] - origins[1], volume)
            sums2 = _added(sums2, gap[2] - origins[2], volume)
            sums3 = _added(sums3, gap[3] - origins[3], volume)
            sums4 = _added(sums4, gap[4] - origins[4], volume)
            sums5 = _added(sums5, gap[5] - origins[5], volume)
        for order, (total, squares) in enumerate((sums0, sums1, sums2, sums3, sums4, sums5)):
            mean, variation = _from_sums(origins[order], total / size, squares / size)
            result[order, 0, row] = shares[order] * mean
            result[order, 1, row] = shares[order] * variation
    return result


@inlined
def _added(sums: tuple[float, float], value: float, weight: float) -> tuple[float, float]:
    """Add a weighted value to a sum and to a sum of squares."""
    return sums[0] + weight * value, sums[1] + weight * value * value


@kernel
def _first_inside(volumes: Array | None, size: int) -> int:
    """Return the index of the first point that has a volume."""
    if volumes is not None:
        if volumes.size != size:
            raise ValueError("the volumes and the fields differ in size")
        for k in range(size):
            if volumes[k] > 0:
                return k
    return 0


@inlined
def _check_sizes(fields: Any, size: int) -> None:
    for field in fields:
        if field.size != size:
            raise ValueError("the fields differ in size")


@summing
def moments(x: Array, volumes: Array | None) -> Array:
    """Return the mean and the standard deviation of each row, as an array of shape (2, rows).

    `volumes` weights the points, and has a mean of 1. None weights them equally, in a loop that is compiled apart.
    """
    first = _first_inside(volumes, x.shape[1])
    result = np.empty((2, len(x)))
    for i in range(len(x)):
        row = x[i]
        total = squares = 0.0
        origin = row[first]
        for k in range(row.size):
            offset = row[k] - origin
            volume = 1.0 if volumes is None else volumes[k]
            total += volume * offset
            squares += volume * offset * offset
        result[0, i], result[1, i] = _from_sums(origin, total / row.size, squares / row.size)
    return result


@inlined
def _from_sums(origin: float, mean: float, mean_square: float) -> tuple[float, float]:
    """Return the mean and standard deviation of some values, from the mean and mean square of value − origin.

    With one of the values as the origin, a small ripple on a large mean keeps its digits, and a uniform row is exact.
    """
    return origin + mean, np.sqrt(abs(mean_square - mean * mean))
