"""A region that is given as a boolean array: a set of whole cells."""

import zlib
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from solver.checks import Array, BadArgument
from solver.model.grid import Grid
from solver.shapes.level import Flags


@dataclass(frozen=True, eq=False)
class Mask:
    """Some cells of one grid. On any other grid it covers the same ground, as nearly as whole cells can."""

    grid: Grid
    inside: Flags
    decided: Flags | None = None
    """If the region also has a formula, the cells in which `inside` overrules it."""

    @classmethod
    def of(cls, grid: Grid, given: Any) -> Self:
        """Check the argument `region`, and keep a copy of it."""
        try:
            array = np.asarray(given)
        except ValueError:
            array = np.asarray(None)
        if array.dtype.kind not in "biuf" or not np.isin(array, (0, 1)).all():
            raise BadArgument("region", "must be a formula such as 'x^2 + y^2 < 1', or an array of True and False")
        if array.shape != grid.shape:
            raise BadArgument("region", f"must have the grid's shape, {grid.shape}, got {array.shape}")
        inside = array.astype(bool, order="C")
        inside.flags.writeable = False
        return cls(grid, inside)

    @property
    def checksum(self) -> int:
        return zlib.crc32(b"".join(flags.tobytes() for flags in (self.inside, self.decided) if flags is not None))

    def decides(self, x: Array, y: Array) -> Flags:
        """Return whether each point lies in a cell for which the mask, and no formula, says what is inside."""
        return np.asarray(True if self.decided is None else self.decided[self._cells_at(x, y)])

    def level(self, x: Array, y: Array) -> Array:
        """Return 1 at the points that lie in one of the region's cells, and −1 elsewhere."""
        return np.where(self.inside[self._cells_at(x, y)], 1.0, -1.0)

    def _cells_at(self, x: Array, y: Array) -> tuple[Any, ...]:
        indices = []
        for span, coordinate in zip(self.grid.spans, np.broadcast_arrays(x, y), strict=False):
            index = np.floor((coordinate - span.points[0]) / span.h + 0.5).astype(int)
            indices.append(index % span.n if span.periodic else index.clip(0, span.n - 1))
        return tuple(reversed(indices))
