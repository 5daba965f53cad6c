"""A region as a level function, which is positive inside, and the searches along straight lines that find its edge.

Points are complex numbers, x + iy, so that one array holds both coordinates.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array

Points = NDArray[np.complex128]
Flags = NDArray[np.bool_]
Margin = Callable[[Points], Array]
"""A function that is positive on one side of a curve, and about as large as the distance from that curve."""

BISECTIONS = 24
ZOOMS = 14  # each narrows the search for a thin part four times
_ZOOM_SAMPLES = np.linspace(0, 1, 9)


@dataclass(frozen=True)
class Level:
    """A region that is made of simple pieces by union and intersection."""

    whole: Margin
    pieces: Sequence[Margin]
    """The margin of each comparison in the region's formula. Its edge lies where one of these is zero."""

    def contains(self, points: Points) -> Flags:
        return self.whole(points) > 0

    def share_inside(self, start: Points, end: Points) -> Array:
        """Return how far the region reaches along each line that starts inside it, as a share of the line's length."""
        share = np.zeros(start.shape)
        for halving in range(1, BISECTIONS + 1):
            further = share + 0.5**halving
            share = np.where(self.contains(start + further * (end - start)), further, share)
        return np.where(share > 1 - 1e-5, 1.0, share)  # so that an edge along a grid line is exact

    def interrupted(self, piece: Margin, start: Points, end: Points) -> Flags:
        """Return whether each line crosses the region's edge at the curve of one piece, however briefly.

        The search closes in on the point where that piece's margin is nearest to 0, and so passes both sides of it.
        """
        found = np.zeros(start.shape, bool)
        lines = np.arange(start.size)
        starts_inside = self.contains(start)
        for _ in range(ZOOMS):
            points = start[:, None] + _ZOOM_SAMPLES * (end - start)[:, None]
            margins = piece(points)
            may_vanish = np.abs(margins).min(axis=1) <= np.abs(np.diff(margins)).max(axis=1)
            lines, points, margins = lines[may_vanish], points[may_vanish], margins[may_vanish]
            crosses = (self.contains(points) != starts_inside[lines, None]).any(axis=1)
            found[lines[crosses]] = True
            lines, points, margins = lines[~crosses], points[~crosses], margins[~crosses]
            if lines.size == 0:
                break
            nearest = np.abs(margins).argmin(axis=1).clip(1, _ZOOM_SAMPLES.size - 2)
            rows = np.arange(lines.size)
            start, end = points[rows, nearest - 1], points[rows, nearest + 1]
        return found
