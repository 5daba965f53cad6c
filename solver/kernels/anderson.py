"""Anderson acceleration: replaces an iterate by the combination of recent iterates whose corrections cancel best."""

import math

import numpy as np

from solver.checks import Array
from solver.kernels.compiled import kernel, summing

RIDGE = 1e-10  # regularises the least-squares problem, because old differences soon become almost parallel


@kernel
def mix(iteration: int, correction: Array, u: Array, damping: float, memory: Array, gram: Array, out: Array) -> None:
    """Record `correction` and the iterate u − damping·correction in `memory`, and then `mix_recorded`."""
    row = iteration % memory.shape[1]
    _record(correction.ravel(), u.ravel(), damping, memory[0, row], memory[1, row])
    mix_recorded(iteration, memory, gram, out)


@kernel
def mix_recorded(iteration: int, memory: Array, gram: Array, out: Array) -> None:
    """Set `out` to the best mix of the latest iterates.

    The caller keeps `memory` and `gram` between iterations, which count from 0. `memory` has shape (2, depth + 1, size)
    and holds the corrections, then the iterates, each in the row `iteration` % (depth + 1). `gram` has shape
    (depth, depth) and holds the dot products of the changes from one correction to the next, also in a ring.
    """
    depth = len(gram)
    count = min(iteration, depth)
    corrections, iterates, result = memory[0], memory[1], out.reshape(-1)
    slot = (iteration - 1) % depth
    new, old = _rows_of_change(slot, iteration, depth)
    weights = np.empty(count)
    for j in range(count):
        later, earlier = _rows_of_change(j, iteration, depth)
        product, weights[j] = _products(corrections[later], corrections[earlier], corrections[new], corrections[old])
        if j == slot:
            product *= 1 + RIDGE
        gram[slot, j] = gram[j, slot] = product
    _copy(iterates[new], result)
    if solve_definite(gram[:count, :count].copy(), weights):
        for j in range(count):
            later, earlier = _rows_of_change(j, iteration, depth)
            _subtract_change(weights[j], iterates[later], iterates[earlier], result)


@kernel
def _rows_of_change(slot: int, iteration: int, depth: int) -> tuple[int, int]:
    """Return the later and the earlier row of the memory whose difference has this slot in the Gram matrix."""
    later = iteration - (iteration - 1 - slot) % depth
    return later % (depth + 1), (later - 1) % (depth + 1)


@kernel
def _record(correction: Array, u: Array, damping: float, kept: Array, iterate: Array) -> None:
    for k in range(u.size):
        kept[k], iterate[k] = correction[k], -damping * correction[k] + u[k]


@kernel
def _copy(source: Array, target: Array) -> None:
    for k in range(source.size):  # faster than Numba's assignment to a slice
        target[k] = source[k]


@kernel
def _subtract_change(weight: float, later: Array, earlier: Array, out: Array) -> None:
    for k in range(out.size):
        out[k] = -weight * (later[k] - earlier[k]) + out[k]


@summing
def _products(later: Array, earlier: Array, new: Array, old: Array) -> tuple[float, float]:
    """Return the dot products of later − earlier with new − old and with `new`, in one pass."""
    with_change = with_new = 0.0
    for k in range(new.size):
        change = later[k] - earlier[k]
        with_change += change * (new[k] - old[k])
        with_new += change * new[k]
    return with_change, with_new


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
