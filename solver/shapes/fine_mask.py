"""Keeps the thin walls of a mask that is finer than the grid, as a picture often is, which centres alone would miss."""

import math
from dataclasses import replace

import numpy as np

from solver.shapes.cut_cells import CutCells
from solver.shapes.mask import Mask


def with_thin_walls(cells: CutCells, mask: Mask) -> CutCells:
    """Close each face across which the line between two centres leaves the mask, and mark what is too thin."""
    lattice = cells.lattice
    ratios = [own.n / span.n for own, span in zip(mask.grid.spans, (lattice.x, lattice.y), strict=False)]
    if max(ratios) <= 1:
        return cells
    blocked = np.zeros(cells.apertures.shape, bool)
    touched = np.zeros(cells.share.shape, bool)  # whether the mask has anything inside, near the cell
    for axis, ratio in enumerate(ratios):
        high_face = 2 * axis + 1
        step = lattice.normals[high_face] * lattice.spacings[high_face]
        for share in np.linspace(0, 1, 2 * math.ceil(ratio) + 1):
            points = lattice.centres + share * step
            is_inside = mask.level(points.real, points.imag) > 0
            blocked[high_face] |= ~is_inside
            touched |= is_inside
    closed = (blocked | lattice.across(blocked)) & lattice.has_neighbour & (cells.apertures > 0)

    # Within a cell or two of a wide wall or a wide passage, it is only the staircase that differs from the mask.
    inside = cells.share > 0
    thin = (closed.any(axis=0) & ~lattice.near(~inside)) | (touched & ~lattice.near(inside))
    return replace(
        cells,
        apertures=np.where(closed, 0.0, cells.apertures),
        edge_length=cells.edge_length + (closed / lattice.spacings).sum(axis=0),
        thin=cells.thin | thin,
    )
