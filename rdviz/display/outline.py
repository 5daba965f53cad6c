"""The outline of a region: the smooth curves at which a picture of its field is cut off.

A field is NaN outside its region, which alone would draw as a staircase. So a picture continues the field to every
cell that the outline touches, and then hides all that lies beyond the outline.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from solver.backend.problems import Grid
from solver.checks import Array

SAMPLES = 384  # of the level function along the longer side, at least
OVERHANG = 4  # cells by which the loops reach beyond the picture, so that its sides get no line
SMOOTHING = 1.3  # cells; the width of the average along an edge that is made of whole cells
FURTHEST_MOVE = 0.4  # cells; less than a half, so that a wall or a channel of one cell stays in sight
LEAST_TURN = math.radians(3)  # a loop keeps a point whenever it has turned by this much
LONGEST_SKIP = 16  # points

Extent = tuple[tuple[float, float], ...]


def edges(grid: Grid) -> Extent:
    """Where a picture begins and ends along each axis, if each point is at the centre of its pixel."""
    return tuple((span.points[0] - span.h / 2, span.points[-1] + span.h / 2) for span in grid.spans)


@dataclass(frozen=True, eq=False)
class Outline:
    """The edge of a region on a rectangle."""

    grid: Grid
    inside: NDArray[np.bool_]
    """The cells in which a field has values."""
    loops: tuple[Array, ...]
    """Closed curves, as rows of (x, y), with the region on their left. So a hole's loop runs clockwise."""

    @classmethod
    def of(cls, grid: Grid, inside: NDArray[np.bool_], level: Callable[[Array, Array], Array]) -> Self:
        """Trace where `level` changes sign. It is positive inside, and ±1 where the region is made of whole cells."""
        from contourpy import contour_generator  # not at the start of every command

        per_cell = math.ceil(SAMPLES / max(grid.shape))
        corner = np.array([low for low, _ in edges(grid)])
        spacing = np.array([span.h for span in grid.spans]) / per_cell
        x, y = (
            low + (np.arange(span.n * per_cell) + 0.5) * h
            for low, span, h in zip(corner, grid.spans, spacing, strict=True)
        )
        samples = np.pad(level(*np.meshgrid(x, y)), OVERHANG * per_cell, mode="edge")
        is_stepped = np.pad(np.abs(samples) == 1, 1)
        samples = np.pad(samples, 1, constant_values=-1e300)  # which closes every loop
        loops = []
        for loop in contour_generator(z=samples, line_type="Separate").lines(0.0):
            points = np.asarray(loop)[:-1]  # in samples; each lies between two of them
            below, above = (rounded(points).astype(int).T[::-1] for rounded in (np.floor, np.ceil))
            points = _smoothed(points, is_stepped[*below] | is_stepped[*above], per_cell)
            if len(points) > 2:
                loops.append(corner + (_thinned(points) - OVERHANG * per_cell - 0.5) * spacing)
        return cls(grid, inside, tuple(loops))

    @property
    def blank_rings(self) -> list[Array]:
        """A frame around the picture, and the loops. Filled by the even-odd rule, they cover what is outside."""
        (left, right), (bottom, top) = ((2 * low - high, 2 * high - low) for low, high in edges(self.grid))
        return [np.array([[left, bottom], [right, bottom], [right, top], [left, top]]), *self.loops]

    def continued(self, field: Array, cells: float = 1.5) -> Array:
        """The field with the nearest value from inside at each point that is within so many cells of the region."""
        distance, nearest = self._nearest_inside
        return np.where(distance <= cells, field.take(nearest), np.nan)

    def coverage(self, shape: tuple[int, ...], samples: int = 1) -> Array:
        """The share inside of each pixel of a picture of this shape, top row first, from `samples`² points in each."""
        from PIL import Image, ImageDraw

        rows, columns = shape
        canvas = Image.new("L", (columns * samples, rows * samples))
        pen = ImageDraw.Draw(canvas)
        for loop in sorted(self.loops, key=lambda loop: -abs(_area(loop))):  # a hole after what surrounds it
            pen.polygon(self.in_pixels(loop, canvas.size), fill=255 if _area(loop) > 0 else 0)
        return np.asarray(canvas.reduce(samples)) / 255

    def in_pixels(self, loop: Array, size: tuple[int, int]) -> list[float]:
        """A loop as Pillow takes it, for a picture of this width and height."""
        (left, right), (bottom, top) = edges(self.grid)
        pixels = (loop - (left, top)) / (right - left, bottom - top) * size
        return list(np.floor(pixels).ravel().tolist())

    @cached_property
    def _nearest_inside(self) -> tuple[Array, NDArray[np.intp]]:
        """For each cell, how many cells away the nearest one inside is, and the flat index of that one."""
        from scipy.ndimage import distance_transform_edt  # slow to import

        distance, nearest = distance_transform_edt(~self.inside, return_indices=True)
        return distance, np.ravel_multi_index(tuple(nearest), self.inside.shape)


def _smoothed(points: Array, is_stepped: NDArray[np.bool_], per_cell: int) -> Array:
    """Round off the steps of a loop, where it follows the sides of whole cells."""
    if not is_stepped.any():
        return points
    from scipy.ndimage import gaussian_filter1d

    moves = gaussian_filter1d(points, SMOOTHING * per_cell, axis=0, mode="wrap") - points
    furthest = FURTHEST_MOVE * per_cell
    moves *= furthest / np.maximum(np.abs(moves).max(axis=1, keepdims=True), furthest)
    return np.asarray(points + moves * is_stepped[:, None])


def _thinned(points: Array) -> Array:
    """Drop the points at which a loop hardly turns, since a browser draws it in every frame. The result is closed."""
    steps = np.diff(points @ (1, 1j), append=points[0] @ (1, 1j))
    turns = np.abs(np.angle(steps * np.roll(steps, 1).conj()))
    is_kept = np.diff(np.cumsum(turns) // LEAST_TURN, prepend=-1) > 0
    is_kept[::LONGEST_SKIP] = True
    return np.vstack([points[is_kept], points[0]])


def _area(loop: Array) -> float:
    """The area within a loop, which is negative if it runs clockwise."""
    x, y = (loop - loop[0]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2
