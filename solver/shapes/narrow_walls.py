"""Finds whether a region comes close to itself across a wall, as a maze does and a ring does not."""

import numpy as np

from solver.shapes.cut_cells import CutCells

NARROW = 0.1  # of the box's side


def has_narrow_walls(cells: CutCells) -> bool:
    """Return whether some of the outside is too narrow to hold a disc of that width, and is more than a corner."""
    from scipy.ndimage import distance_transform_edt  # slow to import

    x, y = cells.lattice.x, cells.lattice.y
    radius = NARROW / 2 * max(x.n, y.n)  # in cells
    margin = int(radius) + 2
    outside = cells.share < 0.6  # a wall that this misses is thin
    for axis, span in enumerate((y, x)):
        widths = [(0, 0), (0, 0)]
        widths[axis] = (margin, margin)
        outside = np.pad(outside, widths, "wrap") if span.periodic else np.pad(outside, widths, constant_values=True)
    is_roomy = distance_transform_edt(outside) > radius
    if is_roomy.any():
        outside &= distance_transform_edt(~is_roomy) > 2 * radius + 1
    return bool(cells.thin.any() or outside[margin:-margin, margin:-margin].any())
