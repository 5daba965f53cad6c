"""A region as finite volumes on a grid: the share of each cell that is inside, and the aperture of each face.

Arrays are indexed [y, x]. A line is a rectangle of one row, whose faces along y are joined to each other.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array
from solver.model.grid import Grid, Span
from solver.shapes.level import Flags, LevelFunction, Margin, Points
from solver.shapes.patches import SQUARES, measure_patches

LEAST_SHARE = 1e-3  # a smaller sliver of a cell counts as outside, which bounds the stiffness
TWO_SIDED = 0.9  # an edge that is this many cells longer than its chord passes through the cell twice
FEWEST_THIN_CELLS = 3  # fewer than this are only the tip of a sharp corner

FACES = (("x", -1), ("x", 1), ("y", -1), ("y", 1))
"""The four faces of a cell, each as an axis and the sign of its outward normal."""


@dataclass(frozen=True, eq=False)
class Lattice:
    """The cells of a grid, and how they adjoin."""

    x: Span
    y: Span

    @classmethod
    def of(cls, grid: Grid) -> Self:
        x = grid.spans[0]
        return cls(x, grid.spans[1] if len(grid.spans) > 1 else Span(0.0, x.h, 1, periodic=True))

    @property
    def centres(self) -> Points:
        return self.x.points + 1j * self.y.points[:, None]

    @property
    def spacings(self) -> Array:
        """The distance to the neighbour across each face, shaped to broadcast against (4, ny, nx)."""
        return np.array([self.x.h, self.x.h, self.y.h, self.y.h])[:, None, None]

    @property
    def normals(self) -> Points:
        """The outward normal of each face, in the same shape."""
        return np.array([-1, 1, -1j, 1j])[:, None, None]

    @property
    def has_neighbour(self) -> Flags:
        """Whether each face of each cell adjoins another cell, and not a side of the box."""
        flags = np.ones((4, self.y.n, self.x.n), bool)
        flags[0, :, 0] = flags[1, :, -1] = self.x.periodic
        flags[2, 0] = flags[3, -1] = self.y.periodic
        return flags

    def across(self, values: np.ndarray) -> np.ndarray:
        """Return, for each face of each cell, the neighbour's entry in `values`. At a side of the box it is its own.

        If `values` has an entry for each face, the neighbour's entry for the same face is taken.
        """
        by_face = np.broadcast_to(values, (4, self.y.n, self.x.n))
        others = []
        for face, (axis, sign) in enumerate(FACES):
            others.append(np.roll(by_face[face - sign], -sign, axis=-1 if axis == "x" else -2))
        return np.where(self.has_neighbour, others, by_face)

    def near(self, cells: Flags) -> Flags:
        """Return the cells that are at most two faces away from one of `cells`."""
        for _ in range(2):
            cells = cells | self.across(cells).any(axis=0)
        return cells

    def nodes(self, cells: Flags) -> Points:
        """Return the nodes of the patches of some cells. Two cells get the very same numbers for a face they share."""
        rows, columns = np.nonzero(cells)
        x, y = (_node_coordinates(span, index) for span, index in ((self.x, columns), (self.y, rows)))
        return x[:, None, :] + 1j * y[:, :, None]


@dataclass(frozen=True, eq=False)
class CutCells:
    """What a region leaves of each cell and face."""

    lattice: Lattice
    share: Array
    """The share of each cell that is inside."""
    apertures: Array
    """The share of each face that is open, with shape (4, ny, nx) in the order of `FACES`."""
    edge_length: Array
    """The length of the region's edge in each cell, over the area of a whole cell."""
    thin: Flags
    """The cells in which the region, or a wall through it, is thinner than a cell."""

    @classmethod
    def of_mask(cls, grid: Grid, mask: Flags) -> Self:
        """Make the region that consists of the whole cells where `mask` is true."""
        lattice = Lattice.of(grid)
        inside = np.atleast_2d(mask)
        is_open = inside & lattice.across(inside)
        length = ((inside & ~is_open) / lattice.spacings).sum(axis=0)
        return cls(lattice, inside.astype(float), is_open.astype(float), length, np.zeros_like(inside))

    @classmethod
    def of_level(cls, grid: Grid, level: LevelFunction) -> Self:
        """Make the region where a level function is positive, to second order in the spacing."""
        lattice = Lattice.of(grid)
        signs = [_sure_sign(piece, lattice) for piece in level.pieces]
        sign = level.combine(signs.__getitem__)
        may_be_cut = sign == 0
        patches = measure_patches(level, lattice.nodes(may_be_cut), lattice.x.h, lattice.y.h)

        centre_inside = sign > 0
        centre_inside[may_be_cut] = level.contains(lattice.centres[may_be_cut])
        share = centre_inside.astype(float)
        share[may_be_cut] = patches.share
        apertures = np.repeat(centre_inside[None], 4, axis=0).astype(float)
        apertures[:, may_be_cut] = patches.apertures
        face_nodes = np.full(apertures.shape, 0xFF, np.uint8)
        face_nodes[:, may_be_cut] = patches.face_nodes
        length = np.zeros(share.shape)
        length[may_be_cut] = patches.edge_length / (lattice.x.h * lattice.y.h)

        inside = share >= LEAST_SHARE
        apertures *= inside
        apertures = np.minimum(apertures, lattice.across(apertures)) * (face_nodes & lattice.across(face_nodes) > 0)
        chord = np.abs(net_normal(lattice, apertures))  # longer than `length` where a face has just been closed
        length = np.maximum(length * inside, chord)

        thin = (length - chord) * min(lattice.x.h, lattice.y.h) > TWO_SIDED
        thin[may_be_cut] |= patches.hides_detail
        is_solid = centre_inside & inside
        thin |= (is_solid & lattice.across(is_solid) & lattice.has_neighbour & (apertures == 0)).any(axis=0)
        thin |= inside & ~lattice.near(centre_inside)
        if thin.sum() < FEWEST_THIN_CELLS and centre_inside.any() and lattice.y.n > 1:
            thin[:] = False
        return cls(lattice, share * inside, apertures, length, thin)

    def overruled(self, cells: Flags, inside: Flags) -> Self:
        """Return the region in which each of `cells` is wholly in or wholly out, as `inside` says."""
        lattice = self.lattice
        share = np.where(cells, inside, self.share)
        is_whole = share == 1
        opens = is_whole & lattice.across(is_whole) & (cells | lattice.across(cells))
        apertures = np.where(opens, 1.0, self.apertures) * ((share > 0) & lattice.across(share > 0))
        shut = ((np.where(cells, 1.0, self.apertures) - apertures) / lattice.spacings).sum(axis=0)
        length = np.where(cells, 0.0, self.edge_length) + shut
        length = np.maximum(length * (share > 0), np.abs(net_normal(lattice, apertures)))
        return type(self)(lattice, share, apertures, length, self.thin & ~cells)

    def parts(self) -> NDArray[np.intp]:
        """Number the pieces of the region that are cut off from each other, from 1. Cells outside get 0."""
        from scipy.sparse import coo_array  # slow to import
        from scipy.sparse.csgraph import connected_components

        index = np.arange(self.share.size, dtype=np.int32).reshape(self.share.shape)
        is_open = self.apertures[::2] > 0  # the low faces are enough
        pairs = (np.broadcast_to(index, is_open.shape)[is_open], self.lattice.across(index)[::2][is_open])
        _, labels = connected_components(coo_array((is_open[is_open], pairs), shape=(index.size,) * 2), directed=False)
        labels = np.where(self.share.ravel() > 0, labels + 1, 0)
        return np.searchsorted(np.union1d(labels, 0), labels)


def net_normal(lattice: Lattice, apertures: Array) -> Points:
    """Return the integral of the outward normal over the edge in each cell, over the area of a whole cell.

    A cell's open faces and its piece of the edge make a closed curve, over which that integral is 0.
    """
    return -(apertures * lattice.normals / lattice.spacings).sum(axis=0)


def _sure_sign(margin: Margin, lattice: Lattice) -> Array:
    """Return a margin's sign in each cell, or 0 if it could vanish there, by how it changes towards the neighbours."""
    x, y = (span.points[0] + span.h * np.arange(-1, span.n + 1) for span in (lattice.x, lattice.y))
    padded = margin(x + 1j * y[:, None])
    here = padded[1:-1, 1:-1]
    along_x = np.maximum(np.abs(padded[1:-1, 2:] - here), np.abs(padded[1:-1, :-2] - here))
    along_y = np.maximum(np.abs(padded[2:, 1:-1] - here), np.abs(padded[:-2, 1:-1] - here))
    return np.where(np.abs(here) <= along_x + along_y, 0, np.sign(here)).astype(np.int8)


def _node_coordinates(span: Span, cells: np.ndarray) -> Array:
    steps = SQUARES * cells[:, None] + np.arange(SQUARES + 1)
    first_face = span.points[0] - span.h / 2
    return first_face + steps * (span.h / SQUARES)
