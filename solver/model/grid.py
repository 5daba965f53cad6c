"""The square grid and its walls."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver import checks
from solver.checks import Array

BOUNDARIES = ("periodic", "neumann", "dirichlet")
MIN_N, MAX_N = 16, 1024


@dataclass(frozen=True)
class Grid:
    """n × n points on [0, length]², indexed [y, x].

    Periodic points are at j·h. With walls they are cell centres (j + ½)·h, and each wall is half a cell away:
    "neumann" lets nothing through it, "dirichlet" holds u at `wall_value` on it.
    """

    n: int
    length: float
    boundary: str = "periodic"
    wall_value: float = -1.0

    def __post_init__(self) -> None:
        checks.integer("n", self.n, MIN_N, MAX_N)
        checks.number("length", self.length)
        checks.choice("boundary", self.boundary, BOUNDARIES)
        checks.number("wall_value", self.wall_value, -np.inf)

    @property
    def h(self) -> float:
        return self.length / self.n

    @property
    def periodic(self) -> bool:
        return self.boundary == "periodic"

    @property
    def points(self) -> Array:
        """Coordinates along either axis."""
        return (np.arange(self.n) + (0.0 if self.periodic else 0.5)) * self.h

    def sample(self, function: Callable[[Array, Array], Array]) -> Array:
        """function(x, y) at every point."""
        return _tabulate(function, self.points, self.points)

    def sample_edges(self, function: Callable[[Array, Array], Array]) -> tuple[Array, Array]:
        """function(x, y) midway between neighbours along x, shape (n, n + 1), and along y, shape (n + 1, n)."""
        edges = np.append(self.points - self.h / 2, self.points[-1] + self.h / 2)
        if self.periodic:
            edges[0] = edges[-1]  # one edge, seen from both sides
        return _tabulate(function, edges, self.points), _tabulate(function, self.points, edges)

    def axis_eigenvalues(self) -> Array:
        """Eigenvalues of the three-point −d²/dx², in the order of the wall type's transform."""
        modes = np.arange(self.n) + (self.boundary == "dirichlet")
        angle = np.pi * modes / (self.n if self.periodic else 2 * self.n)
        return (2 * np.sin(angle) / self.h) ** 2

    def eigenvalues(self) -> Array:
        """Eigenvalues λ ≥ 0 of the five-point −Δ, shape (n, n)."""
        along = self.axis_eigenvalues()
        return along[:, None] + along[None, :]


def _tabulate(function: Callable[[Array, Array], Array], x: Array, y: Array) -> Array:
    return np.array(np.broadcast_to(function(*np.meshgrid(x, y)), (y.size, x.size)), dtype=np.float64, order="C")
