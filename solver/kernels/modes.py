"""Loops over a transformed block."""

from typing import Any

from solver.checks import Array
from solver.kernels.compiled import kernel

CHUNK = 256  # modes at a time, so that every field's share stays in the nearest cache
LEAST_PIVOT = 1e-8


@kernel
def dual_step(f_hat: Array, q: Array, tau_p: float, eps: float, omega: float) -> None:
    """Updates Q, and leaves Q̃ in the place of F̂."""
    values, duals, damping = f_hat.reshape(-1), q.reshape(-1), 1 / (1 + eps * tau_p)
    for k in range(duals.size):
        new = (duals[k] + tau_p * values[k]) * damping
        values[k] = new + omega * (new - duals[k])
        duals[k] = new


@kernel
def solve_modes(modes: Any, levels: tuple[int, int, int], inverse: Any, scratch: Any) -> None:
    """modes[t] ← inverse·(modes[t] + the level before it) for t in range(*levels), or with the adjoint if backwards.

    `modes` is (n_t, fields, count), `inverse` is (fields, fields, count) and `scratch` (fields, CHUNK).
    All are real, or all complex.
    """
    first, _, onward = levels
    _, fields, count = modes.shape
    for t in range(*levels):
        for start in range(0, count, CHUNK):
            stop = min(start + CHUNK, count)
            for j in range(fields):
                given, own = scratch[j], modes[t, j, start:stop]
                earlier = modes[t if t == first else t - onward, j, start:stop]
                for k in range(own.size):
                    given[k] = own[k] if t == first else own[k] + earlier[k]
                    own[k] = 0
            for i in range(fields):
                for j in range(fields):
                    given, own = scratch[j], modes[t, i, start:stop]
                    weights = inverse[i, j, start:stop] if onward > 0 else inverse[j, i, start:stop]
                    for k in range(own.size):
                        own[k] += (weights[k] if onward > 0 else weights[k].conjugate()) * given[k]


@kernel
def invert_modes(terms: Array, waves: Any, inverse: Any, scratch: Any) -> None:
    """inverse = (Σ term·wave)⁻¹ on every mode, by Gauss-Jordan elimination.

    `terms` is (parts, fields, fields) and `waves` (parts, count). A tiny pivot is nudged, which M can afford, and a
    mode of a lone field on which the sum vanishes is dropped.
    """
    fields, _, count = inverse.shape
    for start in range(0, count, CHUNK):
        stop, factors = min(start + CHUNK, count), scratch[0]
        for i in range(fields):
            for j in range(fields):
                own = inverse[i, j, start:stop]
                own[:] = 0
                for part in range(len(terms)):
                    if terms[part, i, j] != 0:
                        _add_multiple(terms[part, i, j], waves[part, start:stop], own)
        for p in range(fields):
            pivots = inverse[p, p, start:stop]
            for k in range(pivots.size):
                pivot = pivots[k] if abs(pivots[k]) >= LEAST_PIVOT * (fields > 1) else LEAST_PIVOT
                factors[k], pivots[k] = 1 / pivot if pivot != 0 else 0, 1
            for j in range(fields):
                own = inverse[p, j, start:stop]
                for k in range(own.size):
                    own[k] *= factors[k]
            for i in range(fields):
                if i != p:
                    own = inverse[i, p, start:stop]
                    for k in range(own.size):
                        factors[k], own[k] = own[k], 0
                    for j in range(fields):
                        own, pivot_row = inverse[i, j, start:stop], inverse[p, j, start:stop]
                        for k in range(own.size):
                            own[k] -= factors[k] * pivot_row[k]


@kernel
def _add_multiple(weight: float, x: Any, total: Any) -> None:
    for k in range(total.size):
        total[k] += weight * x[k]
