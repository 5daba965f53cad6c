"""The compiled five-point stencil. What comes before and after it at each point is fused into the same pass.

Blocks have shape (n_t, n, n). An argument that may be None selects a variant at compile time.
"""

from typing import Any, NamedTuple

import numpy as np

from solver.checks import Array
from solver.kernels.axis import BOUNDARIES
from solver.kernels.compiled import inlined, kernel
from solver.kernels.vectors import magnitude

Cubic = tuple[float, float, float, float]
"""Coefficients of 1, u, u² and u³."""

Term = tuple[Cubic, Array]
"""A pointwise function in the form that is fused: a cubic, and the array to evaluate it on."""

PERIODIC, DIRICHLET = BOUNDARIES.index("periodic"), BOUNDARIES.index("dirichlet")


class Stencil(NamedTuple):
    """scale·Σ over a point's edges of σ·(v − neighbour)."""

    scale: float
    walls: int
    """An index into `BOUNDARIES`."""
    wall_value: float


class Product(NamedTuple):
    """weight·a·b·c."""

    weight: float
    a: Array
    b: Array
    c: Array


class Descent(NamedTuple):
    """Turns a value into base + weight·value."""

    base: Array
    weight: float


class TimeStep(NamedTuple):
    """Turns a rate into x[t] − x[t + shift] + h_t·rate[t], with `before` as x outside the block, and then descends."""

    x: Array
    shift: int
    h_t: float
    before: Array | None = None
    descent: Descent | None = None


def sweep(
    v: Array,
    out: Array,
    stencil: Stencil,
    *,
    sigma: tuple[Array, Array] | None = None,
    reaction: Term | None = None,
    gain: Term | None = None,
    product: Product | None = None,
    step: TimeStep | None = None,
) -> float:
    """out = step(stencil + reaction + gain·v + product). With a step that does not descend, returns max|out|."""
    return _sweep(v, out, stencil[:], sigma, reaction, gain, product and product[:], *_parts(step))


def time_step(rates: Array, step: TimeStep) -> float:
    """rates ← step(rates), for rates that were not computed by `sweep`. Returns what that would."""
    return _time_step(rates, *_parts(step))


def _parts(step: TimeStep | None) -> tuple[Any, Any, Any]:
    """Numba drops the code for a None only if that is a whole argument, and is slow to take named tuples."""
    return (None, None, None) if step is None else (step[:3], step.before, step.descent and step.descent[:])


@kernel
def _sweep(
    v: Array, out: Array,
    stencil: Any, sigma: Any,
    reaction: Any, gain: Any, product: Any,
    step: Any, before: Any, descent: Any,
) -> float:  # fmt: skip
    n_t, n, _ = v.shape
    scale, walls, wall_value = stencil
    if sigma is not None:
        sx, sy = sigma
    if reaction is not None:
        source, source_of = reaction
    if gain is not None:
        slope, slope_of = gain
    if product is not None:
        factor, a, b, c = product
    if step is not None:
        x, shift, h_t = step
    if descent is not None:
        base, weight = descent
    last, line = n - 1, v.reshape(-1)
    first = min(walls, 0)  # zero, but if the compiler knew, it would split that point off and misalign the rest
    # Across an edge of the square lies flip·v + offset, taken from the far side or mirrored in the wall.
    below, above = (last, 0) if walls == PERIODIC else (0, last)
    flip, offset = (-1.0, 2 * wall_value) if walls == DIRICHLET else (1.0, 0.0)

    def point(t: int, i: int, j: Any, west: float, east: float, south: float, north: float) -> Any:
        centre = v[t, i, j]
        west, east, south, north = centre - west, centre - east, centre - south, centre - north
        if sigma is not None:
            west, east = west * sx[i, j], east * sx[i, j + np.uint64(1)]
            south, north = south * sy[i, j], north * sy[i + 1, j]
        value = scale * ((west + east) + (south + north))
        if reaction is not None:
            value += cubic_at(source, source_of[t, i, j])
        if gain is not None:
            value += cubic_at(slope, slope_of[t, i, j]) * centre
        if product is not None:
            value += factor * a[t, i, j] * b[t, i, j] * c[t, i, j]
        if step is not None:
            change = x[t, i, j]
            if 0 <= t + shift < n_t:
                change -= x[t + shift, i, j]
            elif before is not None:
                change -= before[0, i, j]
            value = change + h_t * value
        if descent is not None:
            value = base[t, i, j] + weight * value
        out[t, i, j] = value
        return 0 if step is None or descent is not None else magnitude(value)

    largest = 0
    for t in range(n_t):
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
                largest = max(largest, point(t, i, j, west, east, south, north))
            if i == 0 or i == last:
                corner = np.uint64(i)
                west, east = (left, v[t, 0, 1]) if i == 0 else (v[t, last, last - 1], right)
                south, north = down_flip * v[t, down, i] + down_offset, up_flip * v[t, up, i] + up_offset
                largest = max(largest, point(t, i, corner, west, east, south, north))
    return float(np.int64(largest).view(np.float64))


@kernel
def _time_step(rates: Array, step: Any, before: Any, descent: Any) -> float:
    (x, shift, h_t), (n_t, rows, columns), largest = step, rates.shape, 0
    if descent is not None:
        base, weight = descent
    for t in range(n_t):
        for i in range(rows):
            for j in range(columns):
                change = x[t, i, j]
                if 0 <= t + shift < n_t:
                    change -= x[t + shift, i, j]
                elif before is not None:
                    change -= before[0, i, j]
                value = change + h_t * rates[t, i, j]
                if descent is not None:
                    rates[t, i, j] = base[t, i, j] + weight * value
                else:
                    rates[t, i, j], largest = value, max(largest, magnitude(value))
    return float(np.int64(largest).view(np.float64))


@inlined
def cubic_at(cubic: Cubic, s: float) -> float:
    return cubic[0] + s * (cubic[1] + s * (cubic[2] + s * cubic[3]))
