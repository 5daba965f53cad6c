"""The decorators that compile loops with Numba, and the allocation of arrays on which those loops run fastest."""

import hashlib
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np

from solver.checks import Array

LINE = 8  # float64s in a cache line
PAGE = 512  # float64s in a page of memory
STAGGER = 312  # float64s by which each working array starts further into its page than the one before

# "contract" allows fused multiply-adds and nothing that would lose a NaN.
_OPTIONS = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy"}
_SOURCE_FILES = sorted(Path(__file__).parent.glob("*.py"))
_SOURCE_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCE_FILES)).hexdigest()[:12]

inlined = numba.njit(inline="always")


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function on first use, and cache the result on disk if there is anywhere to write.

    Numba drops a cached kernel only when the kernel's own file changes, though it holds code and constants from other
    files. So the name in the cache carries a digest of this whole folder, and no kernel may live elsewhere.
    """
    function.__qualname__ += f"_{_SOURCE_DIGEST}"
    try:
        return numba.njit(cache=True, **_OPTIONS | options)(function)
    except RuntimeError:  # neither the installation nor the user's home is writable
        return numba.njit(**_OPTIONS | options)(function)


def summing(function: Callable[..., Any]) -> Any:
    """Like `kernel`, but the compiler may reorder additions, so that sums vectorise. On one machine the order is always
    the same.
    """
    return kernel(function, fastmath={"contract", "reassoc"})


def aligned_blocks(count: int, shape: tuple[int, ...]) -> list[Array]:
    """Return `count` zeroed working arrays that start on cache lines, with a gap on each side.

    The compiled loops fall back to scalar code, three times slower, if input and output come within a row or two.
    They also lose up to a third of their speed if the arrays start at about the same place in a page of memory.
    """
    size = math.prod(shape)
    gap = 4 * shape[-1] // LINE * LINE  # about four rows, in whole cache lines
    stride = size + gap + (STAGGER - size - gap) % PAGE
    memory = np.zeros(gap + count * stride + LINE)
    to_next_line = (-memory.ctypes.data // memory.itemsize) % LINE
    start = gap + to_next_line
    return [memory[start + k * stride :][:size].reshape(shape) for k in range(count)]
