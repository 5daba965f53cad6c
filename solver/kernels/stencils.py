"""The compiled five-point stencil, fused with the pointwise work that comes before and after it.

A block has shape (n_t, n, n): a square field at each of n_t time levels. Numba compiles a separate variant of a loop
for each combination of arguments that are None, so an unused term costs nothing.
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
"""A pointwise function in the form that `sweep` takes: a cubic, and the array to evaluate it on."""

PERIODIC, DIRICHLET = BOUNDARIES.index("periodic"), BOUNDARIES.index("dirichlet")


class Stencil(NamedTuple):
    """The operator scale·Σ σ·(v − neighbour), summed over a point's four edges, with its boundary condition."""

    scale: float
    walls: int
    """An index into `BOUNDARIES`."""
    wall_value: float


class Product(NamedTuple):
    """The pointwise term weight·a·b·c."""

    weight: float
    a: Array
    b: Array
    c: Array


class Descent(NamedTuple):
    """The last stage of a sweep, which replaces each value by base + weight·value."""

    base: Array
    weight: float


class TimeStep(NamedTuple):
    """The stage of a sweep that turns a rate into the residual x[t] − x[t + shift] + h_t·rate[t].

    `before` stands for x where t + shift is outside the block (None means 0). `descent`, if given, is applied next.
    """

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
    """Set out = stencil(v) + reaction + gain·v + product, and apply `step` to that. `sigma` holds σ on the x and y
    edges.

    Return max|out| if there is a step with no descent, and otherwise 0.
    """
    factors = None if product is None else product[:]  # a slice is a plain tuple, which Numba takes faster
    return _sweep(v, out, stencil[:], sigma, reaction, gain, factors, *_step_arguments(step))


def time_step(rates: Array, step: TimeStep) -> float:
    """Apply `step` in place to rates that were not computed by `sweep`. Return max|result|, or 0 after a descent."""
    return _time_step(rates, *_step_arguments(step))


def _step_arguments(step: TimeStep | None) -> tuple[Any, Any, Any]:
    """Split a step into the kernels' arguments `step`, `before` and `descent`.

    Numba drops the code for a None only if that is a whole argument, and it is slow to take named tuples.
    """
    if step is None:
        return None, None, None
    descent = None if step.descent is None else step.descent[:]
    return (step.x, step.shift, step.h_t), step.before, descent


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
    last = n - 1
    line = v.reshape(-1)
    first = min(walls, 0)  # zero, but if the compiler knew, it would split that point off and misalign the rest
    # Across an edge of the square lies flip·v + offset, taken from the far side or mirrored in the wall.
    below, above = (last, 0) if walls == PERIODIC else (0, last)
    flip, offset = (-1.0, 2 * wall_value) if walls == DIRICHLET else (1.0, 0.0)

    def point(t: int, i: int, j: Any, west: float, east: float, south: float, north: float) -> Any:
        """Compute one point of `out` from its four neighbours. Return its `magnitude`, if a maximum is wanted."""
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
            # Unsigned indices spare Numba its test for negative ones.
            start = 1 if i == 0 else 0
            stop = last if i == last else n
            row = (t * n + i) * n
            for j in range(np.uint64(start), np.uint64(stop)):
                west, east = line[np.uint64(row - 1) + j], line[np.uint64(row + 1) + j]
                west = left if j == np.uint64(first) else west
                east = right if j == np.uint64(last) else east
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
    x, shift, h_t = step
    n_t, rows, columns = rates.shape
    largest = 0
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
                    rates[t, i, j] = value
                    largest = max(largest, magnitude(value))
    return float(np.int64(largest).view(np.float64))


@inlined
def cubic_at(cubic: Cubic, s: float) -> float:
    return cubic[0] + s * (cubic[1] + s * (cubic[2] + s * cubic[3]))
