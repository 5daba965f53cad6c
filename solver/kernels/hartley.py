"""The Hartley transform of a periodic rectangle, computed on many columns at once in vector registers.

It takes real values to real modes, is its own inverse, and diagonalises every derivative of even order. On the small
grids that a series needs it is several times faster than NumPy's FFT, which transforms two lines at a time.

A *strip* is 2·WIDTH neighbouring columns. Its two halves are taken as the real and imaginary parts of WIDTH complex
columns, which are transformed in place by decimation in frequency and then told apart by their symmetry.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from solver.checks import Array
from solver.kernels.axis import Axis
from solver.kernels.compiled import LINE, kernel
from solver.kernels.lanes import TILE, WIDTH, filled, load, store, transpose_tile

RADICES = (4, 2, 3, 5)
STRIP = 2 * WIDTH

SIN_THIRD = math.sin(2 * math.pi / 3)
COS_FIFTH, SIN_FIFTH = math.cos(2 * math.pi / 5), math.sin(2 * math.pi / 5)
COS_TWO_FIFTHS, SIN_TWO_FIFTHS = math.cos(4 * math.pi / 5), math.sin(4 * math.pi / 5)


def radices_of(n: int) -> list[int] | None:
    """Return the `RADICES` whose product is n, or None if it has another prime factor."""
    radices = []
    for radix in RADICES:
        while n % radix == 0:
            radices.append(radix)
            n //= radix
    return radices if n == 1 else None


def suits(*axes: Axis) -> bool:
    """Whether the transform applies to a rectangle with these axes."""
    return all(axis.periodic and axis.n >= STRIP and radices_of(axis.n) for axis in axes)


@lru_cache(maxsize=32)
def plan(n: int) -> tuple[Any, Array]:
    """Return the tables for columns of n points.

    The first has the row where the passes leave each frequency, then the radices. The second has twiddle factors.
    """
    radices = radices_of(n)
    if radices is None:
        raise ValueError(f"{n} has a prime factor above 5")
    positions = np.arange(n).reshape(radices).transpose().ravel()  # a frequency's digits in reverse
    angles = -2 * np.pi * np.arange(n) / n
    return np.append(positions, radices), np.column_stack([np.cos(angles), np.sin(angles)])


def scratch_for(n: int, m: int) -> tuple[Array, Array]:
    """Return the scratch for arrays of n × m points: two strips, and one such array."""
    size = 2 * max(n, m) * STRIP
    memory = np.empty(LINE + size + n * m)
    start = (-memory.ctypes.data // memory.itemsize) % LINE  # of a cache line
    return memory[start : start + size].reshape(2, -1, STRIP), memory[start + size :][: n * m]


@kernel
def transform(
    source: Array, target: Array, strips: Array, between: Array,
    order: Any, twiddles: Array, next_order: Any, next_twiddles: Array,
) -> None:  # fmt: skip
    """Set `target` to the orthonormal transform of each n × m array in `source`, where n and m are at least STRIP.

    The last four arguments are plan(n) and plan(m). The results are m × n, so swap the plans to transform them back.
    """
    n, m = len(twiddles), len(next_twiddles)
    if source.size != target.size or min(n, m) < STRIP or strips.shape[1] < max(n, m):
        raise ValueError("the arrays do not fit the plans")
    sources, targets, transposed = source.reshape(-1, n, m), target.reshape(-1, m, n), between.reshape(m, n)
    strip, result = strips[0], strips[1]
    for index in range(len(sources)):
        values, modes = sources[index], targets[index]
        for start in range(0, m, STRIP):
            first = min(start, m - STRIP)  # the last strip overlaps the one before
            _transform_strip(values, first, strip, order, twiddles, result, 0)
            for row in range(0, n, TILE):
                top = min(row, n - TILE)  # and so does the last tile
                for j in range((start - first) // TILE * TILE, STRIP, TILE):
                    transpose_tile(result, top * STRIP + j, STRIP, transposed, (first + j) * n + top, n)
        for start in range(0, n, STRIP):
            first = min(start, n - STRIP)
            _transform_strip(transposed, first, strip, next_order, next_twiddles, modes, first)


@kernel
def _transform_strip(
    array: Array, first: int, strip: Array, order: Any, twiddles: Array, out: Array, out_first: int
) -> None:
    """Transform the strip of `array` that begins at column `first`, into the strip of `out` at `out_first`."""
    n = len(array)
    _pass(array, first, strip, order[n], n, twiddles)
    length = n // order[n]
    for radix in order[n + 1 :]:
        _pass(strip, 0, strip, radix, length, twiddles)
        length //= radix
    scale = filled(0.5 / math.sqrt(n))
    for k in range(n):
        real, imaginary = _get(strip, order[k] * STRIP)
        mirror_real, mirror_imaginary = _get(strip, order[n - k if k else 0] * STRIP)
        left = (real + mirror_real) - (imaginary - mirror_imaginary)
        right = (imaginary + mirror_imaginary) + (real - mirror_real)
        _put(out, k * out.shape[1] + out_first, (scale * left, scale * right))


@kernel
def _pass(source: Array, first: int, strip: Array, radix: int, length: int, twiddles: Array) -> None:
    """Split each Fourier transform of `length` rows into `radix` shorter ones.

    The rows are read from `source`, from the column `first` on, and written to `strip`, which may be the same array.
    """
    n = len(twiddles)
    shorter, transforms = length // radix, n // length
    step, stride = shorter * STRIP, shorter * source.shape[1]
    for j in range(shorter):
        turn = j * transforms
        for index in range(transforms):
            row = index * length + j
            start, at = row * STRIP, row * source.shape[1] + first
            x0, x1 = _get(source, at), _get(source, at + stride)
            if radix == 2:
                y0, y1 = _sum_and_difference(x0, x1)
            elif radix == 3:
                total, gap = _sum_and_difference(x1, _get(source, at + 2 * stride))
                y0 = _plus(x0, 1.0, total)
                y1, y2 = _minus_and_plus_i(_plus(x0, -0.5, total), _times(SIN_THIRD, gap))
                _put(strip, start + 2 * step, _turned(y2, twiddles, 2 * turn))
            elif radix == 4:
                even_total, even_gap = _sum_and_difference(x0, _get(source, at + 2 * stride))
                odd_total, odd_gap = _sum_and_difference(x1, _get(source, at + 3 * stride))
                y0, y2 = _sum_and_difference(even_total, odd_total)
                y1, y3 = _minus_and_plus_i(even_gap, odd_gap)
                _put(strip, start + 2 * step, _turned(y2, twiddles, 2 * turn))
                _put(strip, start + 3 * step, _turned(y3, twiddles, 3 * turn))
            else:
                outer, outer_gap = _sum_and_difference(x1, _get(source, at + 4 * stride))
                inner, inner_gap = _sum_and_difference(_get(source, at + 2 * stride), _get(source, at + 3 * stride))
                y0 = _plus(_plus(x0, 1.0, outer), 1.0, inner)
                cosines = _plus(_plus(x0, COS_FIFTH, outer), COS_TWO_FIFTHS, inner)
                y1, y4 = _minus_and_plus_i(cosines, _plus(_times(SIN_FIFTH, outer_gap), SIN_TWO_FIFTHS, inner_gap))
                cosines = _plus(_plus(x0, COS_TWO_FIFTHS, outer), COS_FIFTH, inner)
                y2, y3 = _minus_and_plus_i(cosines, _plus(_times(SIN_TWO_FIFTHS, outer_gap), -SIN_FIFTH, inner_gap))
                _put(strip, start + 2 * step, _turned(y2, twiddles, 2 * turn))
                _put(strip, start + 3 * step, _turned(y3, twiddles, 3 * turn))
                _put(strip, start + 4 * step, _turned(y4, twiddles, 4 * turn))
            _put(strip, start, y0)
            _put(strip, start + step, _turned(y1, twiddles, turn))


# Arithmetic on WIDTH complex numbers, held as a pair of lanes.


@kernel
def _get(array: Array, start: int) -> Any:
    return load(array, start), load(array, start + WIDTH)


@kernel
def _put(array: Array, start: int, z: Any) -> None:
    store(array, start, z[0])
    store(array, start + WIDTH, z[1])


@kernel
def _times(weight: float, z: Any) -> Any:
    return filled(weight) * z[0], filled(weight) * z[1]


@kernel
def _plus(a: Any, weight: float, b: Any) -> Any:
    """a + weight·b."""
    return a[0] + filled(weight) * b[0], a[1] + filled(weight) * b[1]


@kernel
def _sum_and_difference(a: Any, b: Any) -> Any:
    return (a[0] + b[0], a[1] + b[1]), (a[0] - b[0], a[1] - b[1])


@kernel
def _minus_and_plus_i(a: Any, b: Any) -> Any:
    """a − ib and a + ib."""
    return (a[0] + b[1], a[1] - b[0]), (a[0] - b[1], a[1] + b[0])


@kernel
def _turned(z: Any, twiddles: Array, index: int) -> Any:
    """z times a twiddle factor."""
    cosine, sine = filled(twiddles[index, 0]), filled(twiddles[index, 1])
    return cosine * z[0] - sine * z[1], cosine * z[1] + sine * z[0]
