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
Indices = NDArray[np.intp]
Margin = Callable[[Points], Array]
"""A function that is positive on one side of a curve, and about as large as the distance from that curve."""
Combine = Callable[[Callable[[int], Array]], Array]
"""Makes a region's margin from those of its pieces, by minima and maxima. It asks for each piece by its index."""

_SAMPLES = np.linspace(0, 1, 9)  # along a line, at each round of a search
CROSSING_ROUNDS = 8  # each narrows the search for a crossing eight times
THIN_ROUNDS = 14  # each narrows the search for a thin part four times


@dataclass(frozen=True)
class LevelFunction:
    """A region that is made of simple pieces by union and intersection."""

    pieces: Sequence[Margin]
    """The margin of each comparison in the region's formula. Its edge lies where one of these is zero."""
    combine: Combine

    def whole(self, points: Points) -> Array:
        return self.combine(lambda index: self.pieces[index](points))

    def contains(self, points: Points) -> Flags:
        return self.whole(points) > 0

    def share_inside(self, start: Points, end: Points) -> Array:
        """Return how far the region reaches along each line that starts inside it, as a share of the line's length."""
        shares = np.ones(start.shape)
        lines = np.flatnonzero(~self.contains(end + 1e-5 * (start - end)))  # so an edge along a grid line is exact
        shares[lines] = 0.0
        for rounds_done in range(CROSSING_ROUNDS if lines.size else 0):
            width = _SAMPLES[1] ** rounds_done
            tried = shares[lines, None] + width * _SAMPLES[1:-1]
            inside = self.contains(start[lines, None] + tried * (end - start)[lines, None])
            shares[lines] += width * _SAMPLES[1] * inside.cumprod(axis=1).sum(axis=1)
        return shares

    def interrupted(self, start: Points, end: Points, suspects: Sequence[Flags]) -> Flags:
        """Return whether each line crosses the region's edge, however briefly.

        `suspects` marks, for each piece, the lines that pass near its curve. The search closes in on the point where
        that piece's margin is nearest to 0, and then looks on both sides of it.
        """
        shape, start, end = start.shape, start.ravel(), end.ravel()
        searches = [
            _closed_in(piece, start, end, np.flatnonzero(suspect))
            for piece, suspect in zip(self.pieces, suspects, strict=True)
        ]
        lines, low, high = (np.concatenate(parts) for parts in zip(*searches, strict=True))
        inside = self.contains(np.array([start[lines], low, high]))
        found = np.zeros(shape, bool)
        found.flat[lines[(inside != inside[0]).any(axis=0)]] = True
        return found


def _closed_in(piece: Margin, start: Points, end: Points, lines: Indices) -> tuple[Indices, Points, Points]:
    """Return those of `lines` on which the margin may vanish, and a point just before that place and one just after."""
    low, high = start[lines], end[lines]
    for _ in range(THIN_ROUNDS):
        if lines.size == 0:
            break
        points = low + _SAMPLES[:, None] * (high - low)  # a column for each line, which NumPy reduces fastest
        margins = piece(points)
        distances, changes_sign = np.abs(margins), np.diff(margins > 0, axis=0)
        # A dip to 0 between two samples shows as a bend.
        may_dip = distances.min(axis=0) <= 4 * np.abs(np.diff(margins, 2, axis=0)).max(axis=0)
        crosses = changes_sign.any(axis=0)
        kept = np.flatnonzero(may_dip | crosses)
        nearest = np.where(crosses, changes_sign.argmax(axis=0), distances.argmin(axis=0))
        nearest = nearest[kept].clip(1, _SAMPLES.size - 2)
        lines, low, high = lines[kept], points[nearest - 1, kept], points[nearest + 1, kept]
    return lines, low, high
