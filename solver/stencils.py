"""Compiled five-point stencils. Each works a row at a time, so that its several steps share one trip to memory.

Blocks have shape (n_t, n, n). An argument that may be None selects a variant at compile time.
"""

from dataclasses import dataclass, field

import numba
import numpy as np

from solver.checks import Array
from solver.grid import BOUNDARIES, Grid

# "contract" allows fused multiply-adds and nothing that would lose a NaN.
kernel = numba.njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")
summing_kernel = numba.njit(cache=True, nogil=True, fastmath={"contract", "reassoc"})  # so that sums vectorise
inlined = numba.njit(inline="always")

Cubic = tuple[float, float, float, float]
"""Coefficients of 1, u, u² and u³."""

NO_REACTION: Cubic = (0.0, 0.0, 0.0, 0.0)
PERIODIC, DIRICHLET = BOUNDARIES.index("periodic"), BOUNDARIES.index("dirichlet")


@inlined
def _neighbours(i: int, n: int, walls: int) -> tuple[int, int]:
    """At a wall a point is its own neighbour, which makes that flux zero."""
    before = i - 1 if i > 0 else (n - 1 if walls == PERIODIC else 0)
    after = i + 1 if i < n - 1 else (0 if walls == PERIODIC else n - 1)
    return before, after


@kernel
def _diffuse_row(
    x: Array, t: int, i: int, scale: float, sx: Array | None, sy: Array | None, walls: int, wall: float, out: Array
) -> None:
    """Row i of level t of out = scale · Σ over edges of σ·(x − neighbour)."""
    n = x.shape[2]
    up, down = _neighbours(i, n, walls)
    for k in range(n - 2):
        c = x[t, i, k + 1]
        west, east, south, north = c - x[t, i, k], c - x[t, i, k + 2], c - x[t, up, k + 1], c - x[t, down, k + 1]
        if sx is not None and sy is not None:
            west, east = west * sx[i, k + 1], east * sx[i, k + 2]
            south, north = south * sy[i, k + 1], north * sy[i + 1, k + 1]
        out[t, i, k + 1] = scale * ((west + east) + (south + north))
    for j in range(0, n, n - 1):
        left, right = _neighbours(j, n, walls)
        c = x[t, i, j]
        west, east, south, north = c - x[t, i, left], c - x[t, i, right], c - x[t, up, j], c - x[t, down, j]
        if walls == DIRICHLET:  # the wall is half a cell away
            west, east = (2 * (c - wall), east) if j == 0 else (west, 2 * (c - wall))
        if sx is not None and sy is not None:
            west, east, south, north = west * sx[i, j], east * sx[i, j + 1], south * sy[i, j], north * sy[i + 1, j]
        out[t, i, j] = scale * ((west + east) + (south + north))
    if walls == DIRICHLET and (i == 0 or i == n - 1):
        for j in range(n):
            flux = 2 * scale * (x[t, i, j] - wall)
            if sy is not None:
                flux *= sy[0 if i == 0 else n, j]
            out[t, i, j] += flux


@kernel
def _diffuse_and_react(
    x: Array,
    scale: float,
    sx: Array | None,
    sy: Array | None,
    walls: int,
    wall: float,
    cubic: Cubic,
    argument: Array | None,
    linear: bool,
    out: Array,
) -> None:
    c0, c1, c2, c3 = cubic
    for t in range(x.shape[0]):
        for i in range(x.shape[1]):
            _diffuse_row(x, t, i, scale, sx, sy, walls, wall, out)
            if argument is not None:
                for j in range(x.shape[2]):
                    s = argument[t, i, j]
                    reaction = c0 + s * (c1 + s * (c2 + s * c3))
                    out[t, i, j] += reaction * x[t, i, j] if linear else reaction


@inlined
def _magnitude_bits(value: float) -> int:
    """|value| as an integer with the same order, and NaN on top. Unlike a float maximum, this one vectorises."""
    return np.float64(value).view(np.int64) & 0x7FFFFFFFFFFFFFFF  # type: ignore[return-value]


@kernel
def implicit_step(
    x: Array, before: Array | None, h_t: float, force: Array | None, scale: float, walls: int, out: Array
) -> float:
    """out[t] = x[t] − x[t − 1] + h_t·rate[t], with x[−1] = `before` or zero. Returns max|out|.

    The rate is scale·(−h²Δ) force, or what `out` holds already where `force` is None.
    """
    largest = 0
    for t in range(x.shape[0]):
        for i in range(x.shape[1]):
            if force is not None:
                _diffuse_row(force, t, i, scale, None, None, walls, 0.0, out)
            for j in range(x.shape[2]):
                change = x[t, i, j]
                if t > 0:
                    change -= x[t - 1, i, j]
                elif before is not None:
                    change -= before[i, j]
                value = change + h_t * out[t, i, j]
                out[t, i, j] = value
                largest = max(largest, _magnitude_bits(value))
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

    def of_field(self, u: Array, out: Array, cubic: Cubic, argument: Array) -> None:
        """out = (this operator) u + cubic(argument), with the walls' own values."""
        sx, sy = self.sigma or (None, None)
        _diffuse_and_react(u, self.scale, sx, sy, self.walls, float(self.grid.wall_value), cubic, argument, False, out)

    def of_change(self, v: Array, out: Array, cubic: Cubic = NO_REACTION, argument: Array | None = None) -> None:
        """out = (this operator) v + cubic(argument)·v, for a change v that vanishes on fixed-value walls."""
        sx, sy = self.sigma or (None, None)
        _diffuse_and_react(v, self.scale, sx, sy, self.walls, 0.0, cubic, argument, True, out)

    def energy(self, u: Array) -> float:
        """∫ coefficient/2·σ|∇u|² for one field."""
        sx, sy = self.sigma or (None, None)
        return self.coefficient / 2 * _squared_differences(u, sx, sy, self.walls, float(self.grid.wall_value))


@summing_kernel
def _squared_differences(u: Array, sx: Array | None, sy: Array | None, walls: int, wall: float) -> float:
    n = u.shape[0]
    total = 0.0
    for i in range(n):
        for j in range(n - 1):
            total += (u[i, j + 1] - u[i, j]) ** 2 * (1.0 if sx is None else sx[i, j + 1])
    for i in range(n - 1):
        for j in range(n):
            total += (u[i + 1, j] - u[i, j]) ** 2 * (1.0 if sy is None else sy[i + 1, j])
    for k in range(n):
        west, east = (1.0, 1.0) if sx is None else (sx[k, 0], sx[k, n])
        south, north = (1.0, 1.0) if sy is None else (sy[0, k], sy[n, k])
        if walls == PERIODIC:
            total += west * (u[k, 0] - u[k, n - 1]) ** 2 + south * (u[0, k] - u[n - 1, k]) ** 2
        elif walls == DIRICHLET:
            total += 2 * (west * (u[k, 0] - wall) ** 2 + east * (u[k, n - 1] - wall) ** 2)
            total += 2 * (south * (u[0, k] - wall) ** 2 + north * (u[n - 1, k] - wall) ** 2)
    return total
