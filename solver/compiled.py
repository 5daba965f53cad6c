"""How the Numba kernels are compiled, and the arrays they work on."""

import math

import numba
import numpy as np

from solver.checks import Array

# "contract" allows fused multiply-adds and nothing that would lose a NaN.
kernel = numba.njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")
inlined = numba.njit(inline="always")

LINE, PAGE, STAGGER = 8, 512, 312  # in float64s


def aligned_blocks(count: int, shape: tuple[int, ...]) -> list[Array]:
    """Zeroed working arrays that start on cache lines, with a gap on each side.

    The compiled loops fall back to scalar code, three times slower, if input and output come within a row or two.
    They also lose up to a third of their speed if the arrays start at about the same place in a page of memory.
    """
    size, gap = math.prod(shape), 4 * shape[-1] // LINE * LINE
    stride = size + gap + (STAGGER - size - gap) % PAGE
    slab = np.zeros(gap + count * stride + LINE)
    start = gap + -slab.ctypes.data // 8 % LINE
    return [slab[start + k * stride :][:size].reshape(shape) for k in range(count)]
