"""The compiled five-point stencil. What comes before and after it at each point is fused into the same pass.

Blocks have shape (n_t, n, n). An argument that may be None selects a variant at compile time.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from solver.checks import Array
from solver.kernels.compiled import kernel
from solver.model.grid import BOUNDARIES, Grid

Cubic = tuple[float, float, float, float]
"""Coefficients of 1, u, u² and u³."""

NO_REACTION: Cubic = (0.0, 0.0, 0.0, 0.0)
PERIODIC, DIRICHLET = BOUNDARIES.index("periodic"), BOUNDARIES.index("dirichlet")


class TimeStep(NamedTuple):
    """Turns a rate into base[t] + weight·(x[t] − x[t + shift] + h_t·rate[t]), with `before` as x outside the block."""

    x: Array | None = None
    shift: int = -1
    before: Array | None = None
    h_t: float = 1.0
    base: Array | None = None
    weight: float = 1.0


RATE_ONLY = TimeStep()


@kernel
def _sweep(
    v: Array, scale: float, sx: Array | None, sy: Array | None, walls: int, wall: float,
    cubic: Cubic, argument: Array | None, factor: Array | None, product: tuple[float, Array, Array] | None,
    x: Array | None, shift: int, before: Array | None, h_t: float, base: Array | None, weight: float,
    out: Array,
) -> float:  # fmt: skip
    """The rate is scale·Σ over edges of σ·(v − neighbour) + cubic(argument)·factor + argument·Π product.

    Writes it to `out`, or with `x` writes its `TimeStep` and returns max|out|.
    """
    n_t, n, _ = v.shape
    c0, c1, c2, c3 = cubic
    last, line = n - 1, v.reshape(-1)
    first = min(walls, 0)  # zero, but if the compiler knew, it would split that point off and misalign the rest
    # Across an edge of the square lies flip·v + offset, taken from the far side or mirrored in the wall.
    below, above = (last, 0) if walls == PERIODIC else (0, last)
    flip, offset = (-1.0, 2 * wall) if walls == DIRICHLET else (1.0, 0.0)

    def point(t: int, i: int, j: Any, west: float, east: float, south: float, north: float) -> Any:
        centre = v[t, i, j]
        west, east, south, north = centre - west, centre - east, centre - south, centre - north
        if sx is not None and sy is not None:
            west, east = west * sx[i, j], east * sx[i, j + np.uint64(1)]
            south, north = south * sy[i, j], north * sy[i + 1, j]
        value = scale * ((west + east) + (south + north))
        if argument is not None:
            s = argument[t, i, j]
            reaction = c0 + s * (c1 + s * (c2 + s * c3))
            value += reaction if factor is None else reaction * factor[t, i, j]
            if product is not None:
                value += product[0] * product[1][t, i, j] * product[2][t, i, j] * s
        if x is not None:
            change = x[t, i, j]
            if 0 <= t + shift < n_t:
                change -= x[t + shift, i, j]
            elif before is not None:
                change -= before[i, j]
            value = weight * (change + h_t * value)
        out[t, i, j] = value if base is None else base[t, i, j] + value
        # As an integer, |value| keeps its order and NaN comes out on top. Unlike a float maximum, this vectorises.
        return 0 if x is None or base is not None else np.float64(value).view(np.int64) & 0x7FFFFFFFFFFFFFFF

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


@dataclass(frozen=True, eq=False)
class Diffusion:
    """The operator −coefficient·∇·(σ∇), with σ on the edges as `Grid.sample_edges` gives it, or σ = 1."""

    grid: Grid
    coefficient: float
    sigma: tuple[Array, Array] | None = None
    scale: float = field(init=False)
    walls: int = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "scale", self.coefficient / self.grid.h**2)
        object.__setattr__(self, "walls", BOUNDARIES.index(self.grid.boundary))

    def of_field(self, u: Array, out: Array, cubic: Cubic, argument: Array, step: TimeStep = RATE_ONLY) -> float:
        """out = step((this operator) u + cubic(argument)), with the walls' own values. Returns a step's max|out|."""
        sx, sy = self.sigma or (None, None)
        return _sweep(
            u, self.scale, sx, sy, self.walls, float(self.grid.wall_value), cubic, argument, None, None, *step, out
        )

    def of_change(
        self,
        v: Array,
        out: Array,
        cubic: Cubic = NO_REACTION,
        argument: Array | None = None,
        step: TimeStep = RATE_ONLY,
        product: tuple[float, Array, Array] | None = None,
    ) -> float:
        """out = step((this operator) v + cubic(argument)·v + k·a·b·argument), where `product` is (k, a, b).

        v vanishes on fixed-value walls.
        """
        sx, sy = self.sigma or (None, None)
        return _sweep(v, self.scale, sx, sy, self.walls, 0.0, cubic, argument, v, product, *step, out)

    def energy(self, u: Array) -> float:
        """∫ coefficient/2·σ|∇u|² for one field. In NumPy, so that a run can be set up before any kernel is loaded."""
        total = 0.0
        # Edges along x, then along y. Transposing the first makes both run down the rows.
        for rows, sigma in ((u.T, self.sigma and self.sigma[0].T), (u, self.sigma and self.sigma[1])):
            inner, start, end = (1.0, 1.0, 1.0) if sigma is None else (sigma[1:-1], sigma[0], sigma[-1])
            squares = rows[1:] - rows[:-1]
            squares *= squares
            squares *= inner
            total += squares.sum()
            del squares  # before the next is made
            if self.walls == PERIODIC:
                total += (start * (rows[0] - rows[-1]) ** 2).sum()
            elif self.walls == DIRICHLET:  # each wall is half a cell away
                wall = self.grid.wall_value
                total += 2 * (start * (rows[0] - wall) ** 2 + end * (rows[-1] - wall) ** 2).sum()
        return self.coefficient / 2 * float(total)
