"""Arrays that a compiled system reads but does not compute: they depend on position alone, and NumPy works them out.

A `Given` is a recipe for such an array. `Stages.given` turns it into a symbol, which any tree may then use, on the
cells, on the edges of an axis or along a wall. The recipe is asked for its values once for each problem and place.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from sympy import Expr

from solver.checks import Array
from solver.expressions.compiler import constant_value
from solver.expressions.terms import SPACINGS, by_symbol_name
from solver.model.grid import Grid
from solver.shapes.geometry import Geometry


class Given(Hashable, Protocol):
    """A recipe for an array. Equal recipes share one symbol, so a frozen dataclass suits."""

    def values(self, binding: "Binding", place: str) -> Array:
        """Return the array at `place`, in any shape that broadcasts against the `Coordinate` arrays of that place."""


class Binding:
    """What one problem supplies to a compiled system: its grid, its numbers, and the given arrays that those decide."""

    def __init__(self, grid: Grid, parameters: Mapping[str, float], geometry: Geometry | None = None) -> None:
        self.grid = grid
        self.geometry = geometry or Geometry(grid)
        self.spans = dict(zip("xy", grid.spans, strict=False))
        self.extents = {axis: (span.low, span.high) for axis, span in self.spans.items()}
        self.plane_shape = plane_shape(grid)
        self.constants = by_symbol_name(parameters)
        """The value of each parameter and spacing, by the name of its symbol."""
        self.constants |= {SPACINGS[axis].name: span.h for axis, span in self.spans.items()}
        self._arrays: dict[tuple[Given, str], Array] = {}
        self._numbers: dict[Expr, float] = {}

    def number(self, tree: Expr) -> float:
        """Return the value of a tree in the constants."""
        if tree not in self._numbers:
            self._numbers[tree] = constant_value(tree, self.constants)
        return self._numbers[tree]

    def array(self, given: Given, place: str) -> Array:
        """Return the values of `given` at `place`. All workspaces of the problem share them: do not write there."""
        if (given, place) not in self._arrays:
            self._arrays[given, place] = given.values(self, place)
        return self._arrays[given, place]


def plane_shape(grid: Grid) -> tuple[int, ...]:
    """Return (ny, nx), which is how a compiled system lays out an array. A line has one row."""
    return (1, *grid.shape)[-2:]


@dataclass(frozen=True)
class Coordinate:
    """x as a row, or y as a column.

    An edge has the index of the cell above it. So edge 0 lies in the lower wall, or joins the ends of a periodic axis.
    """

    axis: str

    def values(self, binding: Binding, place: str) -> Array:
        span = binding.spans[self.axis]
        points = span.points
        if place == self.axis:
            points = points - span.h / 2
            if span.periodic:
                points[0] += span.high - span.low  # the edge after the last point
        elif place == self.axis + "-":
            points = np.array([span.low])
        elif place == self.axis + "+":
            points = np.array([span.high])
        return points if self.axis == "x" else points[:, None]
