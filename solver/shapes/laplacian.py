"""The five-point −Δ as a sparse matrix, in a region or a radial geometry, and in a flat box."""

from typing import Any

import numpy as np

from solver.checks import Array
from solver.kernels.axis import Ends
from solver.model.grid import Grid
from solver.shapes.cut_cells import Lattice
from solver.shapes.edge import Edge


def true_and_box_laplacians(
    grid: Grid, edge: Edge | None, of_cells: Array, of_faces: Array, sides: tuple[Ends, ...], loss: float
) -> tuple[Any, Any]:
    """Return both matrices, with these kinds of wall on the box's sides. The rows of points outside are 0 in the first.

    `of_cells` and `of_faces` are the areas of a radial geometry's surfaces along x. On the region's edge the outward
    slope is −loss·u, so `loss` is 0 if it is closed and infinite if it is held.
    """
    lattice = Lattice.of(grid)
    whole = np.ones((4, lattice.y.n, lattice.x.n))
    apertures = whole.copy()
    apertures[0] *= of_faces[:-1] / of_cells
    apertures[1] *= of_faces[1:] / of_cells
    through_edge: Array | float = 0.0
    if edge is not None:
        share = np.where(edge.cells.share > 0, edge.cells.share, np.inf)
        apertures *= edge.cells.apertures / share
        through_edge = edge.conductance(loss) / share
    return _matrix(lattice, sides, apertures, through_edge), _matrix(lattice, sides, whole, 0.0)


def _matrix(lattice: Lattice, sides: tuple[Ends, ...], apertures: Array, through_edge: Array | float) -> Any:
    from scipy.sparse import csr_array  # slow to import

    size = lattice.x.n * lattice.y.n
    index = np.arange(size, dtype=np.int32).reshape(lattice.y.n, lattice.x.n)
    conductances = apertures / lattice.spacings**2
    between_cells = conductances * lattice.has_neighbour
    diagonal = between_cells.sum(axis=0) + through_edge
    for face, kind in enumerate(kind for ends in sides for kind in ends):
        if kind == "dirichlet":  # the side is half a cell away
            diagonal += 2 * (conductances[face] - between_cells[face])
    if lattice.y.n == 1:  # a line's faces along y lead nowhere
        diagonal -= between_cells[2:].sum(axis=0)
        between_cells[2:] = 0.0
    values = np.stack([diagonal, *-between_cells], axis=-1).ravel()
    columns = np.stack([index, *lattice.across(index)], axis=-1).ravel()
    matrix = csr_array((values, columns, np.arange(0, 5 * size + 1, 5, dtype=np.int32)), shape=(size, size))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix
