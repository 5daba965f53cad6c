"""The compiled five-point stencil. What comes before and after it at each point is fused into the same pass.

Blocks have shape (n_t, n, n). An argument that may be None selects a variant at compile time.
"""

from typing import Any, NamedTuple

import numpy as np

from solver.checks import Array
from solver.kernels.axis import BOUNDARIES
from solver.kernels.compiled import inlined, kernel

Cubic = tuple[float, float, float, float]
"""Coefficients of 1, u, u² and u³."""

PERIODIC, DIRICHLET = BOUNDARIES.index("periodic"), BOUNDARIES.index("dirichlet")
ABSENT = np.empty((0, 0, 0))


class Stencil(NamedTuple):
    """scale·Σ over a point's edges of σ·(v − neighbour)."""

    scale: float
    walls: int
    """An index into `BOUNDARIES`."""
    wall_value: float


class Reaction(NamedTuple):
    """cubic(argument), times v if `linearised`."""

    cubic: Cubic
    argument: Array
    linearised: bool


class Product(NamedTuple):
    """weight·a·b·c."""

    weight: float
    a: Array
    b: Array
    c: Array


class TimeStep(NamedTuple):
    """Turns a rate into base[t] + weight·(x[t] − x[t + shift] + h_t·rate[t]), with before[0] as x outside the block."""

    x: Array
    shift: int
    h_t: float
    before: Array = ABSENT
    base: Array = ABSENT
    weight: float = 1.0


@kernel
def sweep(
    v: Array,
    out: Array,
    stencil: Stencil,
    sigma: tuple[Array, Array] | None,
    reaction: Reaction | None,
    product: Product | None,
    step: TimeStep | None,
) -> float:
    """out = step(stencil + reaction + product). With a step, returns max|out|."""
    n_t, n, _ = v.shape
    last, line = n - 1, v.reshape(-1)
    first = min(stencil.walls, 0)  # zero, but if the compiler knew, it would split that point off and misalign the rest
    # Across an edge of the square lies flip·v + offset, taken from the far side or mirrored in the wall.
    below, above = (last, 0) if stencil.walls == PERIODIC else (0, last)
    flip, offset = (-1.0, 2 * stencil.wall_value) if stencil.walls == DIRICHLET else (1.0, 0.0)
    if sigma is not None:
        sx, sy = sigma
    if reaction is not None:
        (c0, c1, c2, c3), argument, linearised = reaction
    if product is not None:
        weight, a, b, c = product

    def rate(t: int, i: int, j: Any, west: float, east: float, south: float, north: float) -> Any:
        centre = v[t, i, j]
        west, east, south, north = centre - west, centre - east, centre - south, centre - north
        if sigma is not None:
            west, east = west * sx[i, j], east * sx[i, j + np.uint64(1)]
            south, north = south * sy[i, j], north * sy[i + 1, j]
        value = stencil.scale * ((west + east) + (south + north))
        if reaction is not None:
            s = argument[t, i, j]
            value += (c0 + s * (c1 + s * (c2 + s * c3))) * (centre if linearised else 1.0)
        if product is not None:
            value += weight * a[t, i, j] * b[t, i, j] * c[t, i, j]
        return value

    largest = 0
    for t in range(n_t):
        if step is not None:
            x, neighbour, base, terms = _level(step, t)

        def write(t: int, i: int, j: Any, value: float) -> Any:
            if step is not None:
                value = _stepped(value, x[i, j], neighbour[i, j], base[i, j], terms)  # noqa: B023
            out[t, i, j] = value
            return 0 if step is None else _magnitude(value)

        for i in range(n):
            left, right = flip * v[t, i, below] + offset, flip * v[t, i, above] + offset
            down, down_flip, down_offset = (i - 1, 1.0, 0.0) if i > 0 else (below, flip, offset)
            up, up_flip, up_offset = (i + 1, 1.0, 0.0) if i < last else (above, flip, offset)
            # Whole rows vectorise with no remainder, so their ends read into the next row and discard that.
            # Two corners have no next row.
            start, stop, row = int(i == 0), n - int(i == last), (t * n + i) * n
            for j in range(np.uint64(start), np.uint64(stop)):
                west, east = line[np.uint64(row - 1) + j], line[np.uint64(row + 1) + j]
                west, east = left if j == np.uint64(first) else west, right if j == np.uint64(last) else east
                south, north = down_flip * v[t, down, j] + down_offset, up_flip * v[t, up, j] + up_offset
                largest = max(largest, write(t, i, j, rate(t, i, j, west, east, south, north)))
            if i == 0 or i == last:
                corner = np.uint64(i)
                west, east = (left, v[t, 0, 1]) if i == 0 else (v[t, last, last - 1], right)
                south, north = down_flip * v[t, down, i] + down_offset, up_flip * v[t, up, i] + up_offset
                largest = max(largest, write(t, i, corner, rate(t, i, corner, west, east, south, north)))
    return float(np.int64(largest).view(np.float64))


@kernel
def time_step(rates: Array, step: TimeStep) -> float:
    """rates ← step(rates), for rates that were not computed by `sweep`. Returns their largest size."""
    largest = 0
    for t in range(rates.shape[0]):
        x, neighbour, base, terms = _level(step, t)
        for i in range(rates.shape[1]):
            for j in range(rates.shape[2]):
                rates[t, i, j] = value = _stepped(rates[t, i, j], x[i, j], neighbour[i, j], base[i, j], terms)
                largest = max(largest, _magnitude(value))
    return float(np.int64(largest).view(np.float64))


@inlined
def _level(step: TimeStep, t: int) -> Any:
    """The fields that level t reads. x stands in for one that is absent, so that the loop needs no branch."""
    x, inside = step.x[t], 0 <= t + step.shift < len(step.x)
    neighbour = step.x[t + step.shift] if inside else step.before[0] if len(step.before) else x
    base = step.base[t] if len(step.base) else x
    return x, neighbour, base, (inside or len(step.before) > 0, len(step.base) > 0, step.h_t, step.weight)


@inlined
def _stepped(rate: float, x: float, neighbour: float, base: float, terms: Any) -> Any:
    has_neighbour, has_base, h_t, weight = terms
    return (base if has_base else 0.0) + weight * ((x - neighbour if has_neighbour else x) + h_t * rate)


@inlined
def _magnitude(value: float) -> Any:
    """As an integer, |value| keeps its order and NaN comes out on top. Unlike a float maximum, this vectorises."""
    return np.float64(value).view(np.int64) & 0x7FFFFFFFFFFFFFFF
