"""A compiled expression: a short list of NumPy calls over reused buffers."""

import threading
from dataclasses import dataclass

import numpy as np

from solver.checks import Array

_CHUNK = 1 << 14  # elements evaluated at a time, so that the temporaries stay in the cache
_per_thread = threading.local()


@dataclass(frozen=True)
class Step:
    """One ufunc call. Operands and target index the row: inputs, result, temporaries, constants."""

    ufunc: np.ufunc
    operands: tuple[int, ...]
    target: int


@dataclass(frozen=True)
class Program:
    """Picklable, and safe to call from several threads at once."""

    steps: tuple[Step, ...]
    temporaries: int
    constants: tuple[float, ...]

    def __call__(self, *inputs: Array, out: Array | None = None) -> Array:
        """The values, for inputs of one shape. Given an `out` apart from them, nothing is allocated.

        Where the expression is undefined the value is NaN or infinite, with no warning.
        """
        if out is None:
            out = np.empty(inputs[0].shape)
        elif not out.flags.c_contiguous:
            raise ValueError("out must be C-contiguous")
        arrays = [array.reshape(-1) for array in (*inputs, out)]
        scratch = _scratch(self.temporaries)
        with np.errstate(all="ignore"):
            for start in range(0, out.size, _CHUNK):
                pieces = [array[start : start + _CHUNK] for array in arrays]
                row = [*pieces, *scratch[: self.temporaries, : pieces[-1].size], *self.constants]
                for step in self.steps:
                    step.ufunc(*[row[i] for i in step.operands], out=row[step.target])
        return out


def _scratch(count: int) -> Array:
    buffers: Array | None = getattr(_per_thread, "buffers", None)
    if buffers is None or len(buffers) < count:
        buffers = _per_thread.buffers = np.empty((count, _CHUNK))
    return buffers
