"""Uniform grids: a line or a rectangle (`Grid`), and the square with one kind of wall (`Square`)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from solver import checks
from solver.checks import Array, BadArgument
from solver.kernels.axis import BOUNDARIES, Axis

MIN_N = 16  # the fewest points along a side of the square
MAX_N = 1024  # the most, also along a side of a rectangle
MIN_POINTS = 4  # the fewest along an axis of a line or a rectangle
MAX_LINE = 16384  # the most on a line

PointFunction = Callable[[Array, Array], Array]
"""A function of x and y, which it is given as arrays of one shape."""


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
    space: str = field(default="stencil", kw_only=True)
    """The name of its discretisation, which is a key of `SPACES`."""
    letters: str = field(default="xy", kw_only=True)
    """What the user calls the axes, for labels. In `coords` they are always x and y."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one field: (ny, nx), or (nx,) on a line."""
        return tuple(span.n for span in reversed(self.spans))

    @property
    def coords(self) -> dict[str, Array]:
        """The coordinates of the points, under the name of each axis."""
        return {name: span.points for name, span in zip("xy", self.spans, strict=False)}

    @property
    def labelled_coords(self) -> dict[str, Array]:
        """The same as `coords`, under the user's own `letters`."""
        return dict(zip(self.letters, self.coords.values(), strict=False))

    @property
    def cell(self) -> float:
        """The length or area that a point stands for."""
        return math.prod(span.h for span in self.spans)

    @property
    def most_n(self) -> int:
        """The most points that a grid with this many axes may have along one."""
        return MAX_LINE if len(self.spans) == 1 else MAX_N

    def sample(self, function: PointFunction) -> Array:
        """Evaluate function(x, y) at every point of a rectangle."""
        return _tabulate(function, *self.coords.values())

    def resized(self, n: Any, space: str) -> Self:
        """Return the grid on this domain that has `n` points along x and y.

        One number is for the axis with the most points, and the other keeps its proportion.
        """
        counts = point_counts(n, len(self.spans))
        if np.ndim(n) == 0:
            counts = [max(round(n * span.n / max(self.shape)), MIN_POINTS) for span in self.spans]
        spans = tuple(replace(span, n=count) for span, count in zip(self.spans, counts, strict=True))
        return replace(self, spans=spans, space=space)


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

    def resized(self, n: Any, space: str) -> Self:
        return replace(self, n=n, space=space)

    def sample_edges(self, function: PointFunction) -> tuple[Array, Array]:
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


def point_counts(n: Any, axes: int) -> list[int]:
    """Check `n`, and return the number of points along each axis."""
    counts = list(n) if isinstance(n, Sequence | np.ndarray) and np.ndim(n) else [n] * axes
    if len(counts) != axes:
        raise BadArgument("n", f"must be an integer, or one for each interval of the domain ({axes}), got {n!r}")
    return [checks.integer("n", count, MIN_POINTS, MAX_LINE if axes == 1 else MAX_N) for count in counts]


def _tabulate(function: PointFunction, x: Array, y: Array) -> Array:
    values = function(*np.meshgrid(x, y))  # a constant function may give a single number
    return np.array(np.broadcast_to(values, (y.size, x.size)), dtype=np.float64, order="C")
