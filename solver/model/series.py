"""Fourier, cosine and sine series through the values along one axis of an array.

The ends of the axis choose the modes. A cosine is flat at its wall, as a field is if it continues beyond the wall as
its own mirror image. A sine is 0 there, as a field is if that image has the opposite sign.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from solver.checks import Array
from solver.kernels import hartley
from solver.kernels.axis import Axis, Ends
from solver.model.grid import Grid

PERIODIC = ("periodic", "periodic")
SINES = ("dirichlet", "dirichlet")
OPPOSITE = {"periodic": "periodic", "neumann": "dirichlet", "dirichlet": "neumann"}

# A coefficient is smooth along an axis if, on this many points, the upper half of its modes holds almost none of it.
# A jump leaves about 1e-2 there, and a corner 1e-5.
TEST_POINTS = 2048
TEST_LINES = 48
SMOOTH = 1e-7


def ends_after(ends: Ends, order: int) -> Ends:
    """The ends of a series' derivative. An odd order turns cosines into sines, and sines into cosines."""
    return (OPPOSITE[ends[0]], OPPOSITE[ends[1]]) if order % 2 else ends


def differentiated(values: Array, along: int, axis: Axis, order: int) -> Array:
    """Return the derivative of the series along the array's axis `along`, which counts from the end."""
    modes = _modes(values, along, axis.ends)
    modes *= _factors(axis, order).reshape(-1, *[1] * (-1 - along))
    if order % 2 and not axis.periodic and axis.ends[0] == axis.ends[1]:
        # Cosines are numbered from the constant, and sines from the next wave. The mode that wraps round is 0.
        modes = np.roll(modes, 1 if axis.ends == SINES else -1, along)
    return _values(modes, along, ends_after(axis.ends, order), axis.n)


@lru_cache(maxsize=4)
def laplacian_on(axis: Axis) -> Callable[[Array], Array]:
    """Return the function that gives the Laplacian of the series on a square, which is an array's last two axes."""
    if not hartley.suits(axis):
        return lambda values: differentiated(values, -1, axis, 2) + differentiated(values, -2, axis, 2)
    plans = (*hartley.plan(axis.n), *hartley.plan(axis.n))
    factors = -(axis.eigenvalues()[:, None] + axis.eigenvalues())

    def laplacian(values: Array) -> Array:
        scratch = hartley.scratch_for(axis.n, axis.n)  # made for each call, since threads share this function
        squares = np.array(values, order="C").reshape(-1, axis.n, axis.n)
        hartley.transform(squares, squares, *scratch, *plans)
        squares *= factors
        hartley.transform(squares, squares, *scratch, *plans)
        return squares.reshape(values.shape)

    return laplacian


def resampled(values: Array, along: int, ends: Ends, n: int, *, isometric: bool = False) -> Array:
    """Return the series at n points. Modes that do not fit are dropped, so nothing is aliased.

    A grid counts a wave that alternates from point to point twice in a sum of squares. `isometric` scales that wave to
    keep the sum, which makes going down the transpose of going up.
    """
    old = values.shape[along]
    if n == old:
        return values.copy()
    fewer = min(old, n)
    modes = np.moveaxis(_modes(values, along, ends), along, 0)[: fewer // 2 + 1 if ends == PERIODIC else fewer]
    if ends == SINES or (ends == PERIODIC and fewer % 2 == 0):
        weight = 0.5 if n > old else 2.0
        modes[-1] *= math.sqrt(weight) if isometric else weight
    return _values(np.moveaxis(modes, 0, along), along, ends, n)


def short_waves(values: Array, along: int, ends: Ends, kept: float) -> float:
    """About the root mean square of what is left when the share `kept` of the modes, the longest, is taken away."""
    modes = _modes(values, along, ends).swapaxes(along, 0)
    short = np.abs(modes[int(kept * len(modes)) :])
    return math.sqrt(2 * np.square(short, out=short).sum() / short[0].size)


def smooth_ends(sample: Callable[[Grid], Array], grid: Grid, index: int) -> set[Ends]:
    """Return the ends of axis `index` with which a function is a smooth series, judged on lines of many points.

    The set is empty if the function jumps or has a corner, inside the domain or where it meets its own continuation.
    """
    counts = [TEST_POINTS if i == index else TEST_LINES for i in range(len(grid.spans))]
    values = sample(Grid(tuple(replace(span, n=n) for span, n in zip(grid.spans, counts, strict=True))))
    if not np.isfinite(values).all():
        return set()
    walls = ("neumann", "dirichlet")
    candidates = [PERIODIC] if grid.spans[index].periodic else list(itertools.product(walls, walls))
    limit = SMOOTH * math.sqrt(np.square(values).mean())
    return {ends for ends in candidates if short_waves(values, -1 - index, ends, 0.5) <= limit}


@lru_cache(maxsize=32)
def _factors(axis: Axis, order: int) -> Any:
    """What a derivative multiplies each mode by."""
    if axis.periodic:
        factors = (2j * np.pi * np.fft.rfftfreq(axis.n, axis.h)) ** order
        return factors if order % 2 else factors.real  # `irfft` ignores the sine of the wave that alternates
    k = axis.phases() / axis.h
    factors = (-(k**2)) ** (order // 2)
    if order % 2:
        factors = factors * (-k if axis.ends[0] == "neumann" else k)
        if axis.ends == SINES:
            factors[-1] = 0.0  # this cosine is 0 at every point
    return factors


def _modes(values: Array, along: int, ends: Ends) -> Any:
    if ends == PERIODIC:
        return np.fft.rfft(values, axis=along, norm="forward")
    import scipy.fft  # slow to import, and periodic runs never need it

    transform = scipy.fft.dct if ends[0] == "neumann" else scipy.fft.dst
    return transform(values, 2 if ends[0] == ends[1] else 4, axis=along, norm="forward")


def _values(modes: Any, along: int, ends: Ends, n: int) -> Array:
    if ends == PERIODIC:
        return np.fft.irfft(modes, n, axis=along, norm="forward")
    import scipy.fft

    transform = scipy.fft.idct if ends[0] == "neumann" else scipy.fft.idst
    return np.asarray(transform(modes, 2 if ends[0] == ends[1] else 4, n, axis=along, norm="forward"))
