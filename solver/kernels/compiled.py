"""How the Numba kernels are compiled, and the arrays they work on."""

import hashlib
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np

from solver.checks import Array

LINE, PAGE, STAGGER = 8, 512, 312  # in float64s

# "contract" allows fused multiply-adds and nothing that would lose a NaN.
_OPTIONS = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy"}
_SOURCES = hashlib.sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py"))))).hexdigest()[:12]

inlined = numba.njit(inline="always")


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first use, and keep the result on disk if there is anywhere to write.

    Numba drops a cached kernel only when its own file changes, though it holds code and constants from others. So the
    name that it is filed under carries a digest of this whole folder, and no kernel may live elsewhere.
    """
    function.__qualname__ += f"_{_SOURCES}"
    try:
        return numba.njit(cache=True, **_OPTIONS | options)(function)
    except RuntimeError:  # neither the installation nor the user's home is writable
        return numba.njit(**_OPTIONS | options)(function)


def summing(function: Callable[..., Any]) -> Any:
    """A kernel that may add in any order, which lets a sum vectorise. On one machine the order is always the same."""
    return kernel(function, fastmath={"contract", "reassoc"})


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
