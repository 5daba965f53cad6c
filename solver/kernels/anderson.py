"""Anderson's mixing: replaces an iterate by the combination of recent ones whose corrections cancel best."""

import math

import numpy as np

from solver.checks import Array
from solver.kernels.compiled import kernel, summing
from solver.kernels.vectors import combine

RIDGE = 1e-10  # old differences soon become almost parallel


@kernel
def mix(iteration: int, correction: Array, u: Array, damping: float, memory: Array, gram: Array, out: Array) -> None:
    """out = u − damping·correction, mixed with the iterates since iteration 0.

    `memory[0]` is for corrections and `memory[1]` for iterates: a ring of their changes, and then the last of them.
    `gram` keeps the products of the corrections' changes.
    """
    depth = len(gram)
    count, slot = min(iteration, depth), max(iteration - 1, 0) % depth
    combine(-damping, correction, u, out)
    _note_change(correction.ravel(), memory[0, depth], memory[0, slot])
    _note_change(out.ravel(), memory[1, depth], memory[1, slot])
    weights = np.empty(count)
    for j in range(count):
        product, weights[j] = _products(memory[0, j], memory[0, slot], memory[0, depth])
        gram[slot, j] = gram[j, slot] = product * (1 + RIDGE) if j == slot else product
    if solve_definite(gram[:count, :count].copy(), weights):
        for j in range(count):
            combine(-weights[j], memory[1, j], out, out)


@kernel
def _note_change(new: Array, last: Array, change: Array) -> None:
    for k in range(new.size):
        change[k], last[k] = new[k] - last[k], new[k]


@summing
def _products(x: Array, y: Array, z: Array) -> tuple[float, float]:
    with_y = with_z = 0.0
    for k in range(x.size):
        with_y += x[k] * y[k]
        with_z += x[k] * z[k]
    return with_y, with_z


@kernel
def solve_definite(matrix: Array, x: Array) -> bool:
    """x ← matrix⁻¹x, which destroys the matrix. False unless that is positive definite and finite."""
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
