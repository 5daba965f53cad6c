"""The Jacobian DF of one time level as a sparse matrix, for direct solves where iterative ones converge poorly.

The system only offers products DF·v, so the matrix is read off products with well-chosen vectors, called probes.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array
from solver.implicit.system import BlockSystem

if TYPE_CHECKING:  # SciPy's sparse package is slow to import, so each function imports what it needs
    from scipy.sparse import csc_array

MOST_ENTRIES = 2_000_000  # of the matrix in two dimensions, where its LU factors have about twenty times as many


def affordable(system: BlockSystem) -> bool:
    """Whether the Jacobian is small enough to factorise. In one dimension it always is."""
    problem = system.problem
    entries = system.u.size * len(problem.names) * (2 * problem.reach + 1) ** 2
    return len(problem.grid.spans) == 1 or entries <= MOST_ENTRIES


def jacobian_matrix(system: BlockSystem, after_probe: Callable[[], object] = lambda: None) -> csc_array:
    """Build DF at the system's last evaluated point, calling `after_probe` after each product.

    The columns of points that are more than twice the stencil's reach apart share no row. So a probe that is 1 at many
    such points gives all their columns at once.
    """
    from scipy.sparse import csc_array

    problem = system.problem
    fields = len(problem.names)
    x_axis, y_axis = problem.planes[0]
    index = np.arange(system.u.size).reshape(fields, y_axis.n, x_axis.n)
    y_groups = _separated_groups(y_axis.n, problem.reach)
    x_groups = _separated_groups(x_axis.n, problem.reach)
    probe = np.zeros(system.shape)
    image = np.empty(system.shape)
    all_values, all_rows, all_columns = [], [], []
    for field, ys, xs in product(range(fields), y_groups, x_groups):
        columns = index[field][np.ix_(ys.points, xs.points)]
        probe.flat[columns] = 1.0
        system.jacobian(probe, image)
        probe.flat[columns] = 0.0
        after_probe()
        # The axes of `rows` are: field, neighbour in y, neighbour in x, probed point in y, probed point in x.
        rows = index[:, ys.neighbours[:, None, :, None], xs.neighbours[None, :, None, :]]
        values = image.reshape(-1)[rows]
        nonzero = values != 0
        all_values.append(values[nonzero])
        all_rows.append(rows[nonzero])
        all_columns.append(np.broadcast_to(columns, rows.shape)[nonzero])
    positions = (np.concatenate(all_rows), np.concatenate(all_columns))
    return csc_array((np.concatenate(all_values), positions), shape=(probe.size, probe.size))


def factorised(system: BlockSystem, after_probe: Callable[[], object]) -> Callable[[Array, Array], None] | None:
    """Return a function `solve(r, out)` that sets `out` to DF⁻¹r, or None if DF is singular or not finite."""
    from scipy.sparse.linalg import splu

    matrix = jacobian_matrix(system, after_probe)
    if not np.isfinite(matrix.data).all():
        return None
    try:
        factors = splu(matrix)
    except RuntimeError:  # the matrix is singular
        return None

    def solve(r: Array, out: Array) -> None:
        out[:] = factors.solve(r.ravel()).reshape(out.shape)

    return solve


class _ProbeGroup(NamedTuple):
    """Points along one axis whose stencils do not overlap."""

    points: NDArray[np.intp]
    neighbours: NDArray[np.intp]
    """The points within reach of each, itself included, with shape (neighbours, points)."""


def _separated_groups(n: int, reach: int) -> list[_ProbeGroup]:
    """Divide the n points of an axis into groups that can be probed together, even if the axis is periodic."""
    spacing = 2 * reach + 1
    evenly_spaced = n - n % spacing
    groups = [np.arange(first, evenly_spaced, spacing) for first in range(min(spacing, evenly_spaced))]
    # The points left over would come too close to the first ones round a periodic axis, so each is probed alone.
    groups += [np.array([point]) for point in range(evenly_spaced, n)]
    offsets = np.unique(np.arange(-reach, reach + 1) % n)
    return [_ProbeGroup(points, (points + offsets[:, None]) % n) for points in groups]
