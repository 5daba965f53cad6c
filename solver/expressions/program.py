"""Compiled expressions: runs of arithmetic, with NumPy's functions between them, over reused buffers."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from solver.checks import Array
from solver.expressions import arithmetic

# Elements evaluated at a time. Rows a power of two apart would compete for the same cache lines.
_CHUNK = 2**14 + 512 + 64
_per_thread = threading.local()


@dataclass(frozen=True)
class Step:
    """An operation of `arithmetic` with its two numbers, or a NumPy function, on rows of the work array."""

    operation: int | np.ufunc
    target: int
    operands: tuple[int, ...]
    numbers: tuple[float, float]


class Program:
    """Gives one or more expressions of the same inputs. Picklable, and safe to call from several threads at once.

    Where an expression is undefined its value is NaN or infinite, with no warning.
    """

    def __init__(self, steps: Sequence[Step], rows: int, outputs: int) -> None:
        self._rows, self._outputs = rows, outputs
        self._stages: list[Step | tuple[np.ndarray, Array]] = []
        for in_numpy, group in groupby(steps, key=lambda step: isinstance(step.operation, np.ufunc)):
            run = list(group)
            if in_numpy:
                self._stages += run
            else:
                code = [(step.operation, step.target, *step.operands, 0, 0)[:4] for step in run]
                self._stages.append((np.array(code, np.uint64), np.array([step.numbers for step in run], float)))

    def __call__(self, *inputs: Array) -> Array:
        """The first expression, as a new array, for inputs of one shape."""
        stacked = np.array(inputs, dtype=np.float64)
        outputs = np.empty((self._outputs, stacked[0].size))
        self.fill(stacked.reshape(len(inputs), -1), outputs)
        return outputs[0].reshape(stacked.shape[1:])

    def fill(self, inputs: Array, outputs: Array) -> None:
        """From a row for each input, write a row for each expression. Allocates no array."""
        work, size = _work(self._rows), inputs.shape[1]
        if outputs.shape != (self._outputs, size):
            raise ValueError(f"outputs must have shape {(self._outputs, size)}, got {outputs.shape}")
        with np.errstate(all="ignore"):
            for start in range(0, size, _CHUNK):
                for stage in self._stages:
                    if isinstance(stage, tuple):
                        arithmetic.run(*stage, inputs, outputs, start, work)
                    elif isinstance(stage.operation, np.ufunc):
                        operands = [work[row, : size - start] for row in stage.operands]
                        stage.operation(*operands, out=work[stage.target, : size - start])


def _work(rows: int) -> Array:
    work: Array | None = getattr(_per_thread, "work", None)
    if work is None or len(work) < rows:
        spare = np.empty(rows * _CHUNK + 8)
        skip = -spare.ctypes.data % 64 // 8  # start on a cache line, or every vector would straddle two
        work = _per_thread.work = spare[skip : skip + rows * _CHUNK].reshape(rows, _CHUNK)
    return work
