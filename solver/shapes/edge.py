"""Where a region's edge lies in each cell, as its conditions need to know.

A field's values belong to the centres of the cells, even where a centre is outside the region. That suits a given
slope or flux. A held value needs a slope (value − u)/distance, which would be unstable with a negative distance. So
for a held name, the value in such a cell is taken to belong to a point just inside the edge: it is lifted. The cell's
neighbours make up for the lift with more length of edge, so that a field which is linear near the edge is still exact.
A Robin condition is lifted in part, and the more the stiffer it is.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solver.checks import Array
from solver.shapes.cut_cells import CutCells, net_normal
from solver.shapes.level import Flags, Points

LEAST_DISTANCE = 0.01  # from a held edge to the point that a cell's value belongs to, in cells


@dataclass(frozen=True, eq=False)
class Edge:
    """Cut cells with the place of the edge in each. Lengths are over the area of a whole cell."""

    cells: CutCells
    distance: Array
    """From the centre to the edge. It is negative if the centre is outside."""
    normal: Points
    """The outward unit normal."""
    offset: Points
    """From the centre to the point of the edge at which conditions are evaluated."""
    held_length: Array
    held_distance: Array
    """The length and the distance that give the flux of a held name. They are 0 and positive away from the edge."""

    @classmethod
    def of(cls, cells: CutCells, *, holds_all: bool) -> Self:
        """Locate the edge. If it `holds_all` that is differentiated, cells with their centres outside are left out."""
        lattice = cells.lattice
        is_cut = cells.edge_length > 0
        net = net_normal(lattice, cells.apertures)
        # The divergence theorem for the vector from the centre gives the mean distance of the edge.
        distance = _ratio(2 * cells.share - cells.apertures.sum(axis=0) / 2, cells.edge_length)
        half_diagonal = np.hypot(lattice.x.h, lattice.y.h) / 2
        distance = distance.clip(-half_diagonal, half_diagonal)
        mean_normal = _ratio(net, cells.edge_length)

        least = LEAST_DISTANCE * min(lattice.x.h, lattice.y.h)
        left_out = is_cut & (distance <= 0) & holds_all
        lift = np.where(is_cut, np.where(left_out, 0.0, np.maximum(distance, least)) - distance, 0.0)
        conductances = cells.apertures * lattice.has_neighbour / lattice.spacings**2
        added_lengths = conductances * (lattice.across(lift) - lift)
        held_length = np.maximum(cells.edge_length + added_lengths.sum(axis=0), 0.0)

        # A whole cell beside a lifted one takes its view of the edge from there.
        weights = _ratio(added_lengths, held_length)
        normals = lattice.across(mean_normal)
        steps = lattice.spacings * (lattice.normals * normals.conj()).real
        distance = np.where(is_cut, distance, (weights * (lattice.across(distance) + steps)).sum(axis=0))
        mean_normal = np.where(is_cut, mean_normal, (weights * normals).sum(axis=0))

        # Where the edge passes on both sides, any direction serves, and x and y get equal shares.
        normal = np.where(np.abs(mean_normal) > 1e-9, np.exp(1j * np.angle(mean_normal)), np.exp(0.25j * np.pi))
        edge = cls(cells, distance, normal, distance * mean_normal, held_length, np.maximum(distance, least))
        return edge._without(left_out, conductances) if left_out.any() else edge

    @property
    def net_normal(self) -> Points:
        """The integral of the outward normal over the edge in each cell."""
        return net_normal(self.cells.lattice, self.cells.apertures)

    def conductance(self, loss: float) -> Array:
        """Return what leaves each cell for a unit value in it, if the outward slope is −loss·u. Infinity means held."""
        if math.isinf(loss):
            return self.held_length / self.held_distance
        lattice = self.cells.lattice
        lifted = 1 - 1 / (1 + loss**2 * sum(span.h**2 for span in (lattice.x, lattice.y) if span.n > 1))
        length = self.cells.edge_length + lifted * (self.held_length - self.cells.edge_length)
        z = loss * (self.distance + lifted * (self.held_distance - self.distance))
        return length * loss * np.where(z > 0, 1 / (1 + np.abs(z)), 1 - z)

    def stiffness(self, loss: float) -> float:
        """Return the largest diagonal entry of the Laplacian, over that of a whole cell."""
        inverse_squares = self.cells.lattice.spacings**-2.0
        diagonal = (self.cells.apertures * inverse_squares).sum(axis=0) + self.conductance(loss)
        return max(float(_ratio(diagonal, self.cells.share).max() / inverse_squares.sum()), 1.0)

    def _without(self, left_out: Flags, conductances: Array) -> Self:
        """Make some cells part of the edge. Their values are known, so their neighbours need only their volumes."""
        cells, lattice = self.cells, self.cells.lattice
        to_edge = lattice.across(left_out)
        own = self.held_length / self.held_distance
        added = conductances * to_edge
        total = own + added.sum(axis=0)
        offsets = lattice.normals * lattice.spacings + lattice.across(self.offset)
        offset = _ratio(own * self.offset + (added * offsets).sum(axis=0), total)

        share = cells.share
        to_kept = conductances * ~to_edge
        stranded = to_kept.sum(axis=0) == 0  # these pass their volumes on through their neighbours
        for giving, routes in ((left_out & stranded, conductances), (left_out, to_kept)):
            gifts = giving * share * _ratio(routes, routes.sum(axis=0))
            share = share * ~giving + (lattice.across(gifts) * lattice.has_neighbour).sum(axis=0)

        kept = ~left_out
        apertures = cells.apertures * (kept & ~to_edge)
        length = np.maximum(cells.edge_length * kept, np.abs(net_normal(lattice, apertures)))
        cells = replace(cells, share=share * kept, apertures=apertures, edge_length=length)
        return replace(self, cells=cells, offset=offset, held_length=total * self.held_distance * kept)


def _ratio(top: np.ndarray, bottom: Array) -> np.ndarray:
    """Return top/bottom, and 0 where `bottom` is 0."""
    return top / np.where(bottom == 0, np.inf, bottom)
