"""One level's Jacobian as a sparse matrix, read off its products, for where the transforms precondition poorly."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array
from solver.implicit.system import BlockSystem

MOST_ENTRIES = 2_000_000  # in the plane, where the factors take about twenty times as many


def affordable(system: BlockSystem) -> bool:
    problem = system.problem
    entries = system.u.size * len(problem.names) * (2 * problem.reach + 1) ** 2
    return len(problem.grid.spans) == 1 or entries <= MOST_ENTRIES


def jacobian_matrix(system: BlockSystem, probed: Callable[[], object] = lambda: None) -> Any:
    """Points more than twice the stencil's reach apart share no row, so one product gives all their columns."""
    from scipy.sparse import csc_array  # slow to import

    count, reach, (x, y) = len(system.problem.names), system.problem.reach, system.problem.planes[0]
    index = np.arange(system.u.size).reshape(count, y.n, x.n)
    v, image = np.zeros(system.shape), np.empty(system.shape)
    parts = []
    for field, (ys, near_y), (xs, near_x) in product(range(count), _far_apart(y.n, reach), _far_apart(x.n, reach)):
        columns = index[field][np.ix_(ys, xs)]
        v.flat[columns] = 1.0
        system.jacobian(v, image)
        v.flat[columns] = 0.0
        probed()
        rows = index[:, near_y[:, None, :, None], near_x[None, :, None, :]]
        values = image.reshape(-1)[rows]
        kept = values != 0
        parts.append((values[kept], rows[kept], np.broadcast_to(columns, rows.shape)[kept]))
    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    return csc_array((values, (rows, columns)), shape=(v.size, v.size))


def factorised(system: BlockSystem, probed: Callable[[], object]) -> Callable[[Array, Array], None] | None:
    """A function that sets its second argument to DF⁻¹ of its first, or None if DF is singular."""
    from scipy.sparse.linalg import splu

    matrix = jacobian_matrix(system, probed)
    try:
        factors = splu(matrix) if np.isfinite(matrix.data).all() else None
    except RuntimeError:
        return None
    return factors and (lambda r, out: np.copyto(out, factors.solve(r.ravel()).reshape(out.shape)))


def _far_apart(n: int, reach: int) -> list[tuple[NDArray[np.intp], NDArray[np.intp]]]:
    """Sets of points on a ring, each with the neighbours of its points, shape (neighbours, points)."""
    period = 2 * reach + 1
    whole, offsets = n - n % period, np.unique(np.arange(-reach, reach + 1) % n)
    sets = [np.arange(first, whole, period) for first in range(min(period, whole))]
    return [(points, (points + offsets[:, None]) % n) for points in (*sets, *np.arange(whole, n)[:, None])]
