"""The loops between the transforms of a sweep on a semilinear equation. `implicit/split.py` has the formula."""

import math

from solver.checks import Array
from solver.kernels.compiled import kernel, summing


@kernel
def take_linear_parts(terms: Array, matrices: Array, u: Array) -> None:
    """Subtract matrix·u from each term. `matrices` has shape (terms, fields, fields)."""
    count, fields, _ = matrices.shape
    parts, values = terms.reshape(count, fields, -1), u.reshape(fields, -1)
    for part in range(count):
        for i in range(fields):
            for j in range(fields):
                weight, entries, field = matrices[part, i, j], parts[part, i], values[j]
                if weight != 0:
                    for k in range(field.size):
                        entries[k] -= weight * field[k]


@kernel
def solve_split(before: Array, terms: Array, waves: Array, h_t: float, inverse: Array, out: Array) -> None:
    """Set out = inverse·(before − h_t·Σ wave·term) on every mode. This destroys `terms`.

    `inverse` has shape (fields, fields, count), and `waves` a row of `count` for each term.
    """
    fields, _, count = inverse.shape
    parts = terms.reshape(len(terms), fields, count)
    results = out.reshape(fields, count)
    right_sides = before.reshape(fields, count)
    for part in range(len(parts)):
        for i in range(fields):
            total, entries, wave = right_sides[i], parts[part, i], waves[part]
            for k in range(count):
                entries[k] = total[k] - h_t * wave[k] * entries[k]
        right_sides = parts[part]
    for i in range(fields):
        for j in range(fields):
            result, weights, right_side = results[i], inverse[i, j], right_sides[j]
            if j == 0:
                for k in range(count):
                    result[k] = weights[k] * right_side[k]
            else:
                for k in range(count):
                    result[k] += weights[k] * right_side[k]


@summing
def weigh_correction(u: Array, swept: Array, allowed: Array, out: Array) -> float:
    """Set out = u − swept, over the error that each field is allowed. Return the largest RMS of a field of `out`."""
    fields = allowed.size
    old, new, results = u.reshape(fields, -1), swept.reshape(fields, -1), out.reshape(fields, -1)
    largest = 0.0
    for i in range(fields):
        weight, before, after, result = 1 / allowed[i], old[i], new[i], results[i]
        total = 0.0
        for k in range(result.size):
            change = weight * (before[k] - after[k])
            result[k] = change
            total += change * change
        largest = max(largest, total / result.size) if math.isfinite(total) else math.inf
    return math.sqrt(largest)
