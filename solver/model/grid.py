"""Uniform grids: a line or a rectangle (`Grid`), and the square with one kind of wall (`Square`)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from solver import checks
from solver.checks import Array
from solver.kernels.axis import BOUNDARIES, Axis

MIN_N = 16  # the fewest points along a side of the square
MAX_N = 1024  # the most


@dataclass(frozen=True)
class Span:
    """One axis, with n points from `low` to `high`: at low + j·h if periodic, and otherwise at the centres of cells."""

    low: float
    high: float
    n: int
    periodic: bool

    @property
    def h(self) -> float:
        """The spacing of the points."""
        return (self.high - self.low) / self.n

    @property
    def points(self) -> Array:
        offset = 0.0 if self.periodic else 0.5
        return self.low + (np.arange(self.n) + offset) * self.h


@dataclass(frozen=True)
class Grid:
    """A line or a rectangle of evenly spaced points."""

    spans: tuple[Span, ...]
    """The x axis, and then the y axis unless this is a line. Arrays are indexed the other way round, as [y, x]."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one field: (ny, nx), or (nx,) on a line."""
        return tuple(span.n for span in reversed(self.spans))

    @property
    def coords(self) -> dict[str, Array]:
        """The coordinates of the points, under the name of each axis."""
        return {name: span.points for name, span in zip("xy", self.spans, strict=False)}

    @property
    def cell(self) -> float:
        """The length or area that a point stands for."""
        return math.prod(span.h for span in self.spans)


@dataclass(frozen=True)
class Square(Grid):
    """n × n points on [0, length]², indexed [y, x].

    Periodic points are at j·h. With walls they are cell centres (j + ½)·h, and each wall is half a cell away:
    "neumann" lets nothing through it, "dirichlet" holds u at `wall_value` on it.
    """

    spans: tuple[Span, ...] = field(init=False, repr=False)
    n: int
    length: float
    boundary: str = "periodic"
    wall_value: float = -1.0

    def __post_init__(self) -> None:
        checks.integer("n", self.n, MIN_N, MAX_N)
        checks.number("length", self.length)
        checks.choice("boundary", self.boundary, BOUNDARIES)
        checks.number("wall_value", self.wall_value, -np.inf)
        object.__setattr__(self, "spans", (Span(0.0, self.length, self.n, self.periodic),) * 2)

    @property
    def h(self) -> float:
        """The spacing of the points."""
        return self.length / self.n

    @property
    def periodic(self) -> bool:
        return self.boundary == "periodic"

    @property
    def points(self) -> Array:
        """Coordinates along either axis."""
        return self.spans[0].points

    def sample(self, function: Callable[[Array, Array], Array]) -> Array:
        """Evaluate function(x, y) at every point."""
        return _tabulate(function, self.points, self.points)

    def sample_edges(self, function: Callable[[Array, Array], Array]) -> tuple[Array, Array]:
        """Evaluate function(x, y) midway between neighbours: along x, shape (n, n + 1), and along y, (n + 1, n)."""
        edges = np.append(self.points - self.h / 2, self.points[-1] + self.h / 2)
        if self.periodic:
            edges[0] = edges[-1]  # one edge, seen from both sides
        return _tabulate(function, edges, self.points), _tabulate(function, self.points, edges)

    def axis_eigenvalues(self) -> Array:
        """Eigenvalues of the three-point −d²/dx², in the order of the wall type's transform."""
        return Axis(self.n, self.h, (self.boundary, self.boundary)).eigenvalues()

    def eigenvalues(self) -> Array:
        """Eigenvalues λ ≥ 0 of the five-point −Δ, shape (n, n)."""
        along = self.axis_eigenvalues()
        return along[:, None] + along[None, :]


def _tabulate(function: Callable[[Array, Array], Array], x: Array, y: Array) -> Array:
    values = function(*np.meshgrid(x, y))  # a constant function may give a single number
    return np.array(np.broadcast_to(values, (y.size, x.size)), dtype=np.float64, order="C")
