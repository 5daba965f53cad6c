"""Inverts a polynomial X(−Δ) down the columns of a field whose rows have been transformed.

On one column −Δ is λ_x − d²/dy², so each root of X gives a factor with three diagonals. That factor is the same
recurrence y[i] = z·y[i − 1] + x[i] run once in each direction. A cubic has one real pole z and a pair, which may be
complex. With w as the result of the first, the pair is run on the difference d = y[i] − y[i − 1]:

    w ← z·w + x,    d ← β·d − α·y + w,    y ← y + d,    where α = (1 − z₁)(1 − z₂) and β = z₁z₂.

Unlike a recurrence in y alone, this keeps its digits when the poles are near 1, as they are on a fine grid.

A column is a ring: of n rows if periodic, or of 2n with its mirror image in the wall. So each direction takes two
laps. The first starts at rest, and where it ends gives the state to which the second will return.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyroots, polyval

from solver.checks import Array
from solver.kernels.axis import Axis
from solver.kernels.compiled import inlined, kernel
from solver.kernels.lanes import WIDTH, load, store, zeros

MIRROR = {"periodic": 0, "neumann": 1, "dirichlet": -1}
Z, ALPHA, BETA, GAIN, CLOSURE = range(5)  # rows of the table; the closure is a 3 × 3 matrix, so it takes nine
LEAST_DECAY = 0.01  # of a recurrence over one lap; with less, closing the ring would lose digits
ROOT_ERROR = 1e-12


class Recurrence(NamedTuple):
    table: Array
    mirror: int
    roots: tuple[complex, ...]
    """A tuple's length is known when compiling, so a lower order does not pay for the sections that it lacks."""


def design(axis: Axis, x: Array, lam_x: Array) -> Recurrence | None:
    """For columns along `axis` on which −d²/dx² is `lam_x`, or None if the walls or X's coefficients do not suit."""
    roots = _roots(x, lam_x) if axis.n > 1 and axis.ends[0] == axis.ends[1] else None
    if roots is None:
        return None
    ring = axis.n if axis.periodic else 2 * axis.n
    decay = 2 * np.arcsinh(axis.h / 2 * np.sqrt(lam_x - roots[:, None]))  # z = exp(−decay)
    if not (ring * decay.real >= LEAST_DECAY).all():
        return None
    poles, gaps = np.zeros((3, lam_x.size), complex), np.ones((3, lam_x.size), complex)
    used = slice(1, 3) if roots.size == 2 else slice(roots.size)
    poles[used], gaps[used] = np.exp(-decay), -np.expm1(-decay)
    z, alpha, beta, zero = poles[0].real, (gaps[1] * gaps[2]).real, (poles[1] * poles[2]).real, np.zeros(lam_x.size)
    step = np.array([[z, zero, zero], [z, beta, -alpha], [z, beta, 1 - alpha]]).transpose(2, 0, 1)
    closure = np.linalg.inv(np.eye(3) - np.linalg.matrix_power(step, ring))
    gain = gaps[0].real * alpha / np.sqrt(polyval(lam_x, x))  # after both directions, a constant is divided by X(λ_x)
    table = np.array([z, alpha, beta, gain, *closure.reshape(-1, 9).T])
    return Recurrence(table, MIRROR[axis.ends[0]], tuple(roots.tolist()))


def _roots(x: Array, lam: Array) -> Array | None:
    """Those of a cubic at most, a real one first, if they reproduce it at `lam` and it is positive there."""
    x, values = np.trim_zeros(x, "b"), polyval(lam, x)
    if not 0 < x.size <= 4 or not np.isfinite(x / x[-1]).all() or not (values > 0).all() or x[0] <= 0:
        return None
    roots = polyroots(x).astype(complex)
    roots = roots[np.abs(roots.imag).argsort()]
    error = np.abs(x[0] * (1 - lam / roots[:, None]).prod(axis=0) / values - 1)
    return roots if error.max() < ROOT_ERROR else None


@kernel
def solve_columns(modes: Array, levels: tuple[int, int, int], recurrence: Recurrence, image: Array) -> None:
    """modes[t] ← X⁻¹(modes[t] + the level before it), for t in range(*levels). `image` is scratch of n × WIDTH."""
    _, n, m = modes.shape
    first, _, onward = levels
    for t in range(*levels):
        if t != first:
            for at in range(t * n * m, (t + 1) * n * m, WIDTH):
                store(modes, at, load(modes, at) + load(modes, at - onward * n * m))
        for j in range(0, m, WIDTH):
            _solve_strip(modes, t * n * m + j, recurrence, j, image)


@inlined
def _solve_strip(modes: Array, top: int, recurrence: Recurrence, j: int, image: Array) -> None:
    """The WIDTH columns from column j, which start at the flat index `top`."""
    _, n, m = modes.shape
    table, mirror, roots = recurrence
    z, alpha, beta = load(table, Z * m + j), load(table, ALPHA * m + j), load(table, BETA * m + j)
    gain, beyond = load(table, GAIN * m + j), n if mirror else 0

    def run(state: Any, array: Array, start: int, step: int, count: int, keep: bool) -> Any:
        w, d, y = state
        for i in range(count):
            x = load(array, start + i * step)
            w = x if len(roots) == 2 else z * w + x
            d = (beta * d + w) - alpha * y
            y = w if len(roots) < 2 else y + d
            if keep:
                store(array, start + i * step, gain * y)
        return w, d, y

    def closed(state: Any, row: int) -> Any:
        at = (CLOSURE + 3 * row) * m + j
        return load(table, at) * state[0] + load(table, at + m) * state[1] + load(table, at + 2 * m) * state[2]

    for i in range(beyond):
        x = load(modes, top + i * m)
        store(image, i * WIDTH, x if mirror > 0 else zeros() - x)
    rest, bottom, last = (zeros(), zeros(), zeros()), top + (n - 1) * m, (n - 1) * WIDTH
    # Two laps down the columns and back up their image, then two the other way round.
    end = run(run(rest, modes, top, m, n, False), image, last, -WIDTH, beyond, False)
    start = closed(end, 0), closed(end, 1), closed(end, 2)
    run(run(start, modes, top, m, n, True), image, last, -WIDTH, beyond, True)
    end = run(run(rest, modes, bottom, -m, n, False), image, 0, WIDTH, beyond, False)
    start = closed(end, 0), closed(end, 1), closed(end, 2)
    run(start, modes, bottom, -m, n, True)
