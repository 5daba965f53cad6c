"""What a picture must know of the space that its field fills, and a radial line as the disc that it stands for."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from rdviz.display.outline import Outline
from solver import Problem
from solver.backend.problems import Cells, Grid, Span
from solver.checks import Array

DISC_POINTS = 256  # along each side


@dataclass(frozen=True, eq=False)
class Shape:
    outline: Outline | None = None
    """The edge of a region on a rectangle."""
    volumes: Array | None = None
    """What each point stands for, unless that is the same for all."""

    def mean(self, values: Array) -> float:
        """The mean by volume of the values that are not NaN."""
        known = np.isfinite(values)
        if self.volumes is None:
            return float(values.mean() if known.all() else values.mean(where=known))  # a mask takes much longer
        weights = self.volumes * known
        return float((values * weights).sum(where=known) / weights.sum())


BOX = Shape()
_SHAPES: WeakKeyDictionary[Cells, Shape] = WeakKeyDictionary()


def shape_of(problem: Problem) -> Shape:
    """The shape of a problem. Tracing an outline is slow, so it is kept for as long as the problem's cells are."""
    cells, grid = problem.cells, problem.grid
    if cells.level is None and cells.weights is None:
        return BOX
    if cells not in _SHAPES:
        outline = None
        if cells.level is not None and len(grid.spans) > 1:
            outline = Outline.of(grid, cells.inside, cells.level)
        _SHAPES[cells] = Shape(outline, cells.volumes)
    return _SHAPES[cells]


def is_radial_line(problem: Problem) -> bool:
    """Whether the problem is on the radius of a cylinder or a sphere, along which the cells' volumes grow."""
    cells = problem.cells
    if len(problem.grid.spans) > 1 or cells.weights is None:
        return False
    return cells.region is None or not np.allclose(cells.volumes / problem.grid.cell, cells.region.shares)


@dataclass(frozen=True, eq=False)
class Disc:
    """The section through the centre of a cylinder or a sphere, whose radius is the line `radii`."""

    radii: Span
    cells: Cells

    @cached_property
    def grid(self) -> Grid:
        reach = 1.01 * self.radii.high  # leaves room for the outline
        return Grid((Span(-reach, reach, DISC_POINTS, periodic=False),) * 2)

    @cached_property
    def shape(self) -> Shape:
        inside = self._is_inside
        # A ring has pixels in proportion to its radius, and they share its volume.
        volumes = np.interp(self._distances, self.radii.points, self.cells.volumes / self.radii.points)
        return Shape(Outline.of(self.grid, inside, self._level), volumes * inside)

    def spread(self, line: Array) -> Array:
        """A field on the radius as a picture on `grid`, which is NaN outside."""
        known = ~np.isnan(line)
        values = np.interp(self._distances, self.radii.points[known], line[known])
        return np.where(self._is_inside, values, np.nan)

    @cached_property
    def _distances(self) -> Array:
        return self.grid.sample(np.hypot)

    @cached_property
    def _is_inside(self) -> NDArray[np.bool_]:
        return self.grid.sample(self._level) > 0

    def _level(self, x: Array, y: Array) -> Array:
        radius = np.hypot(x, y)
        level = self.radii.high - radius
        if self.radii.low > 0:
            level = np.minimum(level, radius - self.radii.low)
        return level if self.cells.level is None else np.minimum(level, self.cells.level(radius, 0 * radius))


_disc = lru_cache(maxsize=8)(Disc)


def disc_of(problem: Problem) -> Disc:
    """The disc that a radial line stands for."""
    return _disc(problem.grid.spans[0], problem.cells)
