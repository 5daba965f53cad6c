"""The parts of the domain that a grid's values stand for, as boxes that a formula can be bounded and integrated over.

Each value on a grid stands for a tile. That of a cell is the cell. That of an edge reaches from one cell's centre to
the next, and that of a wall from the wall to the first centre. Both are as wide as the cell.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sympy import Expr

from solver.checks import Array
from solver.expressions.averaging.quadrature import Boxes, calls_in, values_at
from solver.expressions.calculus import symbols_of
from solver.expressions.given import Binding, Coordinate
from solver.expressions.intervals import Enclosure
from solver.expressions.stages import CELLS
from solver.expressions.terms import COORDINATES
from solver.model.grid import Span
from solver.shapes.level import Indices

GENTLE = 0.05  # a profile is resolved if no call in it covers this share of its range in one tile
_PARABOLA = np.array([-0.9, 0.0, 0.9]), np.array([1, 2.86, 1]) / 4.86  # exact for cubics, and stays inside the tile


class Pieces(NamedTuple):
    """Intervals along one axis. Each is `share` of the tile whose index is `owner`."""

    centre: Array
    half: Array
    owner: Indices
    share: Array

    @classmethod
    def between(cls, ends: Array) -> "Pieces":
        count = ends.size - 1
        return cls((ends[1:] + ends[:-1]) / 2, np.diff(ends) / 2, np.arange(count), np.ones(count))

    @classmethod
    def at(cls, points: Array) -> "Pieces":
        return cls(points, np.zeros(points.size), np.arange(points.size), np.ones(points.size))

    @property
    def tiles(self) -> int:
        return int(self.owner.max()) + 1


class Tiling:
    """The tiles of one place, along those axes that `trees` use. Edges include those in both walls.

    If `on_surface`, the tiles of a wall have no depth.
    """

    def __init__(self, trees: Sequence[Expr], binding: Binding, place: str, on_surface: bool = False) -> None:
        used = frozenset().union(*map(symbols_of, trees))
        self.constants = binding.constants
        self.pieces = [Pieces.at(np.zeros(1))] * 2
        self.points = [np.zeros(1)] * 2
        for index, (axis, span) in enumerate(binding.spans.items()):
            if COORDINATES[axis] in used:
                self.pieces[index] = _pieces(span, place[1:] if place[0] == axis else CELLS, on_surface)
                points = Coordinate(axis).values(binding, place).ravel()
                self.points[index] = np.append(points, span.high)[: self.pieces[index].tiles]
        self.shape = self.pieces[1].tiles, self.pieces[0].tiles

    def boxes(self) -> Boxes:
        return crossed(*self.pieces)

    def point_values(self, tree: Expr) -> Array:
        """Return the values at the grid's own points."""
        return np.asarray(values_at([tree], np.array(np.meshgrid(*self.points)), self.constants)[0])

    def enclosure(self) -> Enclosure:
        """Return what bounds a tree over each pair of pieces."""
        x, y = self.pieces
        intervals = {
            "x": (x.centre - x.half, x.centre + x.half),
            "y": ((y.centre - y.half)[:, None], (y.centre + y.half)[:, None]),
        }
        return Enclosure(intervals, self.constants)

    def is_gentle(self, tree: Expr) -> bool:
        """Whether bounds alone show that `tree` changes little within any tile. This is cheap."""
        enclosure = self.enclosure()
        for call in calls_in(tree):
            low, high = enclosure.of(call)
            whole_range = np.max(high) - np.min(low)
            is_staircase = getattr(call, "ufunc", None) in (np.floor, np.ceil)
            if not np.isfinite(whole_range) or np.max(high - low) > (0 if is_staircase else GENTLE * whole_range):
                return False
        return True

    def parabola_means(self, tree: Expr) -> Array:
        """Return the means that `tree` would have if it were smooth."""
        means = np.zeros(self.shape)
        for chunk in self.boxes().chunks():
            points = chunk.sampled(*_PARABOLA)
            np.add.at(means.ravel(), points.owner, points.share * values_at([tree], points.centre, self.constants)[0])
        return means


def _pieces(span: Span, where: str, on_surface: bool) -> Pieces:
    """Return the tiles along one axis of its cells, of its edges (`where` is ""), or of its wall "-" or "+"."""
    points = span.points
    if where == CELLS and span.periodic:  # the first cell lies half at each end
        pieces = Pieces.between(np.concatenate([[span.low], points + span.h / 2, [span.high]]))
        pieces.owner[-1] = 0
        pieces.share[[0, -1]] = 0.5
        return pieces
    if where == CELLS:
        return Pieces.between(np.linspace(span.low, span.high, span.n + 1))
    if span.periodic:
        pieces = Pieces.between(np.append(points, span.high))
        return pieces._replace(owner=(pieces.owner + 1) % span.n)
    if not where:
        return Pieces.between(np.concatenate([[span.low], points, [span.high]]))
    wall, centre = (span.low, points[0]) if where == "-" else (span.high, points[-1])
    if on_surface:  # just inside, since a formula may jump on the wall itself
        return Pieces.at(np.array([np.nextafter(wall + 1e-12 * (centre - wall), centre)]))
    return Pieces.between(np.sort([wall, centre]))


def crossed(x: Pieces, y: Pieces) -> Boxes:
    """Return a box for each pair of pieces. The owners are numbered row by row."""
    centre, half, owner, share = (np.array(np.meshgrid(*pair)).reshape(2, -1) for pair in zip(x, y, strict=True))
    return Boxes(centre, half, owner[1] * x.tiles + owner[0], share[0] * share[1])
