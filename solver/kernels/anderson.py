"""Anderson acceleration: replaces an iterate by the combination of recent iterates whose corrections cancel best."""

import math

import numpy as np

from solver.checks import Array
from solver.kernels.compiled import kernel, summing
from solver.kernels.vectors import combine

RIDGE = 1e-10  # regularises the least-squares problem, because old differences soon become almost parallel


@kernel
def mix(iteration: int, correction: Array, u: Array, damping: float, memory: Array, gram: Array, out: Array) -> None:
    """Set out = u − damping·correction, and then mix `out` with the earlier iterates.

    The caller keeps `memory` and `gram` between iterations, which count from 0. `memory` has shape (2, depth + 1, size)
    and holds the corrections, then the iterates: a ring buffer of `depth` changes, followed by the latest value.
    `gram` has shape (depth, depth) and holds the dot products of the changes in the correction.
    """
    depth = len(gram)
    count = min(iteration, depth)
    slot = (iteration - 1) % depth
    combine(-damping, correction, u, out)
    if iteration == 0:
        _copy(correction.ravel(), memory[0, depth])
        _copy(out.ravel(), memory[1, depth])
        return
    _record_change(correction.ravel(), memory[0, depth], memory[0, slot])
    _record_change(out.ravel(), memory[1, depth], memory[1, slot])
    weights = np.empty(count)
    for j in range(count):
        product, weights[j] = _products(memory[0, j], memory[0, slot], memory[0, depth])
        if j == slot:
            product *= 1 + RIDGE
        gram[slot, j] = gram[j, slot] = product
    if solve_definite(gram[:count, :count].copy(), weights):
        for j in range(count):
            combine(-weights[j], memory[1, j], out, out)


@kernel
def _copy(new: Array, last: Array) -> None:
    for k in range(new.size):  # several times faster than Numba's assignment to a slice
        last[k] = new[k]


@kernel
def _record_change(new: Array, last: Array, change: Array) -> None:
    for k in range(new.size):
        change[k], last[k] = new[k] - last[k], new[k]


@summing
def _products(x: Array, y: Array, z: Array) -> tuple[float, float]:
    """Return x·y and x·z, in one pass."""
    with_y = with_z = 0.0
    for k in range(x.size):
        with_y += x[k] * y[k]
        with_z += x[k] * z[k]
    return with_y, with_z


@kernel
def solve_definite(matrix: Array, x: Array) -> bool:
    """Overwrite x with matrix⁻¹x by Gaussian elimination, which destroys the matrix.

    Return False if the matrix is not positive definite and finite.
    """
    for i in range(x.size):
        if not 0 < matrix[i, i] < math.inf:
            return False
        for row in range(i + 1, x.size):
            factor = matrix[row, i] / matrix[i, i]
            x[row] -= factor * x[i]
            for column in range(i + 1, x.size):
                matrix[row, column] -= factor * matrix[i, column]
    for i in range(x.size - 1, -1, -1):
        for column in range(i + 1, x.size):
            x[i] -= matrix[i, column] * x[column]
        x[i] /= matrix[i, i]
    return True
