"""Loops over the Fourier (or sine or cosine) modes of a block, which holds the fields at several time levels."""

from typing import Any

from solver.checks import Array
from solver.kernels.compiled import kernel

CHUNK = 256  # modes at a time, so that every field's share stays in the nearest cache
LEAST_PIVOT = 1e-8  # a smaller pivot is replaced by this, which is accurate enough for a preconditioner


@kernel
def dual_step(f_hat: Array, q: Array, tau_p: float, eps: float, omega: float) -> None:
    """Take PDHG's dual step on the modes: q ← (q + tau_p·f_hat)/(1 + eps·tau_p).

    `f_hat` holds the transformed residual, and is overwritten with the extrapolation q + omega·(the change in q).
    """
    values, duals = f_hat.reshape(-1), q.reshape(-1)
    damping = 1 / (1 + eps * tau_p)
    for k in range(duals.size):
        new = (duals[k] + tau_p * values[k]) * damping
        values[k] = new + omega * (new - duals[k])
        duals[k] = new


@kernel
def solve_modes(modes: Any, levels: tuple[int, int, int], inverse: Any, scratch: Any) -> None:
    """Set modes[t] = inverse·(modes[t] + the level solved just before), for each time level t in range(*levels).

    If the range runs backwards, the adjoint of `inverse` is used. `modes` has shape (n_t, fields, count), `inverse`
    (fields, fields, count) and `scratch` (fields, CHUNK). They are all real or all complex.
    """
    first, _, direction = levels
    _, fields, count = modes.shape
    for t in range(*levels):
        for start in range(0, count, CHUNK):
            stop = min(start + CHUNK, count)
            for j in range(fields):
                right_side, entries = scratch[j], modes[t, j, start:stop]
                earlier = modes[t if t == first else t - direction, j, start:stop]
                for k in range(entries.size):
                    right_side[k] = entries[k] if t == first else entries[k] + earlier[k]
                    entries[k] = 0
            for i in range(fields):
                for j in range(fields):
                    right_side, entries = scratch[j], modes[t, i, start:stop]
                    weights = inverse[i, j, start:stop] if direction > 0 else inverse[j, i, start:stop]
                    for k in range(entries.size):
                        entries[k] += (weights[k] if direction > 0 else weights[k].conjugate()) * right_side[k]


@kernel
def invert_modes(terms: Array, waves: Any, inverse: Any, scratch: Any) -> None:
    """Set inverse = (Σ term·wave)⁻¹ on every mode, by Gauss-Jordan elimination in place.

    `terms` has shape (parts, fields, fields), and `waves` (parts, count) holds the eigenvalue of each part's operator
    on each mode. With several fields a tiny pivot is replaced. With one field, a mode on which the sum is 0 gets 0.
    """
    fields, _, count = inverse.shape
    factors = scratch[0]
    for start in range(0, count, CHUNK):
        stop = min(start + CHUNK, count)
        for i in range(fields):
            for j in range(fields):
                entries = inverse[i, j, start:stop]
                entries[:] = 0
                for part in range(len(terms)):
                    if terms[part, i, j] != 0:
                        _add_multiple(terms[part, i, j], waves[part, start:stop], entries)
        if fields == 1:  # the same as below, in a loop that vectorises
            entries = inverse[0, 0, start:stop]
            for k in range(entries.size):
                entries[k] = 1 / entries[k] if entries[k] != 0 else 0
            continue
        for p in range(fields):
            pivots = inverse[p, p, start:stop]
            for k in range(pivots.size):
                pivot = pivots[k] if abs(pivots[k]) >= LEAST_PIVOT else LEAST_PIVOT
                factors[k] = 1 / pivot
                pivots[k] = 1
            for j in range(fields):
                entries = inverse[p, j, start:stop]
                for k in range(entries.size):
                    entries[k] *= factors[k]
            for i in range(fields):
                if i != p:
                    entries = inverse[i, p, start:stop]
                    for k in range(entries.size):
                        factors[k] = entries[k]
                        entries[k] = 0
                    for j in range(fields):
                        entries, pivot_row = inverse[i, j, start:stop], inverse[p, j, start:stop]
                        for k in range(entries.size):
                            entries[k] -= factors[k] * pivot_row[k]


@kernel
def _add_multiple(weight: float, x: Any, total: Any) -> None:
    for k in range(total.size):
        total[k] += weight * x[k]
