"""The volumes of a grid's cells and the apertures of their faces, for a region, for a radial geometry, or for both."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from solver.checks import Array
from solver.kernels.axis import Ends
from solver.model.cells import Cells, Region
from solver.model.grid import Grid
from solver.shapes.cut_cells import FACES
from solver.shapes.edge import Edge
from solver.shapes.laplacian import true_and_box_laplacians
from solver.shapes.level import Flags
from solver.shapes.narrow_walls import has_narrow_walls

# For each geometry, the area of the surface at radius x is factor·x^power.
SURFACES = {"flat": (1.0, 0), "cylinder": (2 * math.pi, 1), "sphere": (4 * math.pi, 2)}


@dataclass(frozen=True, eq=False)
class Geometry:
    """Measures are relative to those of a whole flat cell or face, and are indexed [y, x] even on a line.

    A place is "cells", the faces along "x" or "y" (each has the index of the cell above it), or a side such as "x-".
    """

    grid: Grid
    kind: str = "flat"
    edge: Edge | None = None
    """The region's cut cells and edge, or None if the region is the whole box."""
    level: Callable[[Array, Array], Array] | None = None
    losses: tuple[float, ...] = ()
    """For each field, the k for which the edge's condition is most like ∂u/∂n = −k·u. It is infinite if held."""

    def share(self, place: str) -> Array:
        """Return the share of each cell or face that is inside the region."""
        if self.edge is None:
            return np.ones((1, 1))
        if place == "cells":
            return self.edge.cells.share
        faces = self.edge.cells.apertures[FACES.index((place[0], 1 if place[-1] == "+" else -1))]
        return faces if len(place) == 1 else _layer(faces, place, 0)

    def widening(self, place: str) -> Array:
        """Return the area of the curved surface at each face, or its mean over each cell. It is 1 if flat."""
        span = self.grid.spans[0]
        radii = {"x": span.points - span.h / 2, "x-": np.array([span.low]), "x+": np.array([span.high])}
        if place in radii:
            return self.surface(radii[place])
        offset = span.h / math.sqrt(12)  # Gauss's two points give the exact mean
        return (self.surface(span.points - offset) + self.surface(span.points + offset)) / 2

    def surface(self, radius: Array) -> Array:
        factor, power = SURFACES[self.kind]
        return np.asarray(factor * radius**power)

    def is_deep(self, side: str) -> Array:
        """Return 1 where the three cells nearest to a side are joined to each other, and 0 elsewhere."""
        assert self.edge is not None
        inward = self.edge.cells.apertures[FACES.index((side[0], -1 if side[1] == "+" else 1))]
        return (_layer(inward, side, 0) * _layer(inward, side, 1) > 0).astype(float)

    @property
    def centres_inside(self) -> Flags:
        """Whether the centre of each cell is in the region, with the grid's shape."""
        if self.edge is None or self.level is None:
            return np.broadcast_to(True, self.grid.shape)
        centres = self.edge.cells.lattice.centres
        return self.cells.inside & (self.level(centres.real, centres.imag) > 0).reshape(self.grid.shape)

    @cached_property
    def cells(self) -> Cells:
        volumes = self.share("cells") * self.widening("cells") * self.grid.cell
        volumes = np.broadcast_to(volumes if len(self.grid.spans) > 1 else volumes[0], self.grid.shape)
        if self.edge is None and self.kind == "flat":
            return Cells(volumes)
        widenings = (self.widening("cells"), np.append(self.widening("x"), self.widening("x+")))
        by_loss = cache(partial(true_and_box_laplacians, self.grid, self.edge, *widenings))
        laplacians = partial(_of_field, by_loss, self.losses)
        if self.edge is None or self.level is None:
            return Cells(volumes, None, laplacians)
        cut = self.edge.cells
        thin = cut.lattice.centres[cut.thin]
        thin_at = None
        if thin.size:
            thin_at = (float(thin[thin.size // 2].real), float(thin[thin.size // 2].imag))[: len(self.grid.spans)]
        joined = (cut.apertures[2, 1:] > 0, cut.apertures[0, :, 1:] > 0)
        parts = cut.parts()
        region = Region(
            level=self.level,
            shares=cut.share.reshape(self.grid.shape),
            joined=joined if len(self.grid.spans) > 1 else (joined[1][0],),
            parts=parts if parts.max() > 1 else None,
            has_narrow_walls=parts.max() > 1 or has_narrow_walls(cut),
            thin_at=thin_at,
            stiffness=self.edge.stiffness(max(self.losses)),
        )
        return Cells(volumes, region, laplacians)


def _of_field(laplacians: Callable[..., Any], losses: tuple[float, ...], field: int, sides: tuple[Ends, ...]) -> Any:
    return laplacians(sides, losses[field])


def _layer(values: Array, side: str, depth: int) -> Array:
    """Return the row or column of cells that is `depth` cells in from a side."""
    return values.take([depth if side[1] == "-" else -1 - depth], axis=1 if side[0] == "x" else 0)
