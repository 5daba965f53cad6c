"""Inverts a polynomial X(−Δ) down the columns of a field whose rows have been transformed.

On one column −Δ is λ_x − d²/dy², so each root of X gives a factor with three diagonals. That factor is the same
recurrence y[i] = z·y[i − 1] + x[i] run once in each direction. A cubic has one real pole z and a pair, which may be
complex. With w as the result of the first, the pair is run on the difference d = y[i] − y[i − 1]:

    w ← z·w + x,    d ← β·d − α·y + w,    y ← y + d,    where α = (1 − z₁)(1 − z₂) and β = z₁z₂.

Unlike a recurrence in y alone, this keeps its digits when the poles are near 1, as they are on a fine grid.

A column is treated as a ring: of n rows if it is periodic, or of 2n rows with its mirror image in the wall. Each
direction takes two laps of the ring. The first lap starts from the state (w, d, y) = 0. Its final state, times a 3 × 3
*closure* matrix, is the state that a lap maps to itself. The second lap starts from there and gives the result.
"""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyroots

from solver.checks import Array
from solver.kernels.axis import Axis
from solver.kernels.compiled import inlined, kernel
from solver.kernels.lanes import WIDTH, load, store, zeros

MIRROR = {"periodic": 0, "neumann": 1, "dirichlet": -1}  # the sign of a column's mirror image, or 0 if it has none
Z, ALPHA, BETA, GAIN, CLOSURE = range(5)  # rows of the table; the closure is a 3 × 3 matrix, so it takes nine
LEAST_DECAY = 0.01  # of a recurrence over one lap; with less, closing the ring would lose digits
ROOT_ERROR = 1e-12  # the relative error allowed when X is rebuilt from its roots


class Recurrence(NamedTuple):
    """The coefficients that `solve_columns` needs. `table` has one column for each column of the field."""

    table: Array
    mirror: int
    roots: tuple[complex, ...]
    """A tuple's length is known when compiling, so a lower order does not pay for the sections that it lacks."""


def design(axis: Axis, x: Array, lam_x: Array) -> Recurrence | None:
    """Return the recurrence for columns along `axis`, or None if the walls or the polynomial do not allow one.

    `x` holds the coefficients of X, lowest power first. `lam_x` holds the eigenvalue of −d²/dx² on each column.
    """
    if axis.n <= 1 or not axis.three_point or axis.ends[0] != axis.ends[1]:
        return None
    roots = _roots(x.tolist())
    if roots is None:
        return None
    table = np.empty((CLOSURE + 9, lam_x.size))
    ring = axis.n if axis.periodic else 2 * axis.n
    if not _tabulate(np.array(roots, complex), x, lam_x, axis.h, ring, table):
        return None
    return Recurrence(table, MIRROR[axis.ends[0]], tuple(roots))


def _roots(x: list[float]) -> list[complex] | None:
    """Return the roots of a polynomial of degree 3 at most, with a real root first, or None if it is unsuitable.

    Every change of step size needs new roots, so degrees 1 and 2 are solved by formula and not by LAPACK.
    """
    while x and x[-1] == 0:
        x.pop()
    if not 0 < len(x) <= 4 or x[0] <= 0 or not all(math.isfinite(c / x[-1]) for c in x):
        return None
    if len(x) == 3:
        constant, half = x[0] / x[2], x[1] / x[2] / 2
        larger = -half - math.copysign(1, half) * cmath.sqrt(half * half - constant)
        return [larger, constant / larger] if larger else None
    roots = [-x[0] / x[1]] if len(x) == 2 else polyroots(x).tolist()
    return sorted(map(complex, roots), key=lambda root: abs(root.imag))


@kernel
def _tabulate(roots: Any, x: Array, lam_x: Array, h: float, ring: int, table: Array) -> bool:
    """Fill the table. Return False unless X is positive, its roots reproduce it, and each recurrence decays."""
    poles = np.zeros(3, np.complex128)  # the single pole, then the pair
    gaps = np.ones(3, np.complex128)  # 1 − pole
    first_pole = 1 if roots.size == 2 else 0  # a quadratic has only the pair
    for j, lam in enumerate(lam_x):
        if j and lam == lam_x[j - 1]:
            for row in range(len(table)):
                table[row, j] = table[row, j - 1]
            continue
        value, factored = 0.0, complex(x[0])
        for coefficient in x[::-1]:
            value = value * lam + coefficient
        for k, root in enumerate(roots):
            s = h / 2 * cmath.sqrt(lam - root)
            growth = s + cmath.sqrt(s * s + 1)  # z = 1/growth², and 1 − z = 2s/growth with no digits lost
            if not (2 * ring * math.log(abs(growth)) >= LEAST_DECAY and root != 0 and cmath.isfinite(growth)):
                return False
            poles[first_pole + k] = (1 / growth) ** 2
            gaps[first_pole + k] = 2 * s / growth
            factored *= 1 - lam / root
        if not abs(factored - value) < ROOT_ERROR * value:
            return False
        z = poles[0].real
        alpha = (gaps[1] * gaps[2]).real
        beta = (poles[1] * poles[2]).real
        table[Z, j], table[ALPHA, j], table[BETA, j] = z, alpha, beta
        table[GAIN, j] = gaps[0].real * alpha / math.sqrt(value)  # after both directions, a constant is divided by X
        for k, entry in enumerate(_closure((z, z, z, beta, -alpha, beta, 1 - alpha), ring)):
            table[CLOSURE + k, j] = entry
    return True


@kernel
def _closure(step: Any, ring: int) -> Any:
    """Return the nine entries of (I − step^ring)⁻¹, row by row. The power is found by repeated squaring.

    `step` advances the state by one row. It is [[z, 0, 0], [p, a, b], [q, c, d]], given as (z, p, q, a, b, c, d).
    """
    lap = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1.0)
    while ring:
        if ring & 1:
            lap = _product(lap, step)
        step, ring = _product(step, step), ring >> 1
    z, p, q, a, b, c, d = lap
    first, scale = 1 / (1 - z), 1 / ((1 - a) * (1 - d) - b * c)
    a, b, c, d = scale * (1 - d), scale * b, scale * c, scale * (1 - a)
    return first, 0.0, 0.0, first * (a * p + b * q), a, b, first * (c * p + d * q), c, d


@kernel
def _product(left: Any, right: Any) -> Any:
    """Multiply two matrices that are stored as `_closure` describes."""
    (z, p, q, a, b, c, d), (y, r, s, e, f, g, h) = left, right
    return (
        z * y,
        p * y + a * r + b * s,
        q * y + c * r + d * s,
        a * e + b * g,
        a * f + b * h,
        c * e + d * g,
        c * f + d * h,
    )


@kernel
def solve_columns(modes: Array, levels: tuple[int, int, int], recurrence: Recurrence, image: Array) -> None:
    """Set modes[t] = X⁻¹(modes[t] + the level solved just before), for each time level t in range(*levels).

    `image` is scratch space of shape (n, WIDTH) for the mirror image of the columns.
    """
    _, n, m = modes.shape
    first, _, direction = levels
    for t in range(*levels):
        if t != first:
            for at in range(t * n * m, (t + 1) * n * m, WIDTH):
                store(modes, at, load(modes, at) + load(modes, at - direction * n * m))
        for j in range(0, m, WIDTH):
            _solve_strip(modes, t * n * m + j, recurrence, j, image)


@inlined
def _solve_strip(modes: Array, top: int, recurrence: Recurrence, j: int, image: Array) -> None:
    """Solve the WIDTH columns from column j onwards, whose first row is at the flat index `top` of `modes`."""
    _, n, m = modes.shape
    table, mirror, roots = recurrence
    z, alpha, beta = load(table, Z * m + j), load(table, ALPHA * m + j), load(table, BETA * m + j)
    gain = load(table, GAIN * m + j)
    image_rows = n if mirror else 0

    def run(state: Any, array: Array, start: int, step: int, count: int, keep: bool) -> Any:
        """Advance the state over `count` rows that are `step` apart, and overwrite them if `keep` is set."""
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
        """Return one row of the closure matrix times the state."""
        at = (CLOSURE + 3 * row) * m + j
        return load(table, at) * state[0] + load(table, at + m) * state[1] + load(table, at + 2 * m) * state[2]

    for i in range(image_rows):
        x = load(modes, top + i * m)
        store(image, i * WIDTH, x if mirror > 0 else zeros() - x)
    rest = (zeros(), zeros(), zeros())
    bottom = top + (n - 1) * m
    image_bottom = (n - 1) * WIDTH
    # Two laps down the columns and back up their image, then two the other way round.
    end = run(run(rest, modes, top, m, n, False), image, image_bottom, -WIDTH, image_rows, False)
    start = closed(end, 0), closed(end, 1), closed(end, 2)
    run(run(start, modes, top, m, n, True), image, image_bottom, -WIDTH, image_rows, True)
    end = run(run(rest, modes, bottom, -m, n, False), image, 0, WIDTH, image_rows, False)
    start = closed(end, 0), closed(end, 1), closed(end, 2)
    run(start, modes, bottom, -m, n, True)
