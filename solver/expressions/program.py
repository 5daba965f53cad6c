"""Compiled expressions: loops of arithmetic, with NumPy's functions between them, over reused buffers."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from itertools import groupby

import numpy as np

from solver.checks import Array
from solver.expressions.arithmetic import FORMULAS, Kind
from solver.kernels.compiled import aligned_blocks
from solver.kernels.native import WIDTH, Loop, LoopBody, Value, compile_loops

# Elements evaluated at a time. Rows a power of two apart would compete for the same cache lines.
_CHUNK = 2**14 + 512 + 64
_INPUTS, _OUTPUTS, _WORK = range(3)
_per_thread = threading.local()


@dataclass(frozen=True)
class Step:
    """An operation with its two numbers, or a NumPy function, on rows of the work array."""

    operation: Kind | np.ufunc
    target: int
    operands: tuple[int, ...]
    numbers: tuple[float, float]


class Program:
    """Gives one or more expressions of the same inputs. Picklable, and safe to call from several threads at once.

    Where an expression is undefined its value is NaN or infinite, with no warning.
    """

    def __init__(self, steps: Sequence[Step], rows: int, inputs: int, outputs: int) -> None:
        self._steps, self._rows, self._inputs, self._outputs = tuple(steps), rows, inputs, outputs

    def __reduce__(self) -> tuple[object, ...]:
        return Program, (self._steps, self._rows, self._inputs, self._outputs)  # machine code stays on its machine

    def __call__(self, *inputs: Array) -> Array:
        """The first expression, as a new array, for inputs of one shape."""
        stacked = np.array(inputs, dtype=np.float64, order="C")
        outputs = np.empty((self._outputs, stacked[0].size))
        self.fill(stacked.reshape(len(inputs), -1), outputs)
        return outputs[0].reshape(stacked.shape[1:])

    def fill(self, inputs: Array, outputs: Array) -> None:
        """From a row for each input, write a row for each expression. Allocates nothing that grows with the size."""
        size = inputs.shape[1]
        if (len(inputs), *outputs.shape) != (self._inputs, self._outputs, size):
            raise ValueError(f"expected {self._inputs} inputs and {self._outputs} outputs of one length")
        whole = size - size % WIDTH
        chunk = _CHUNK if len(self._stages) > 1 else size + 1
        for start in range(0, whole, chunk):
            stop = min(start + chunk, whole)
            self._run(inputs[:, start:stop], outputs[:, start:stop])
        if whole < size:
            rest, results = np.zeros((self._inputs, WIDTH)), np.empty((self._outputs, WIDTH))
            rest[:, : size - whole] = inputs[:, whole:]
            self._run(rest, results)
            outputs[:, whole:] = results[:, : size - whole]

    @cached_property
    def _stages(self) -> list[Step | Loop]:
        return _compile(self._steps)

    def _run(self, inputs: Array, outputs: Array) -> None:
        count = inputs.shape[1]
        work = _work(self._rows) if len(self._stages) > 1 else outputs  # a lone loop never touches it
        for stage in self._stages:
            if isinstance(stage, Loop):
                stage(count, inputs, outputs, work)
            elif isinstance(stage.operation, np.ufunc):
                with np.errstate(all="ignore"):
                    stage.operation(*(work[row, :count] for row in stage.operands), out=work[stage.target, :count])


@lru_cache(maxsize=48)
def _compile(steps: tuple[Step, ...]) -> list[Step | Loop]:
    """Each run of arithmetic becomes one loop."""
    runs = [(own, list(run)) for own, run in groupby(steps, key=lambda step: isinstance(step.operation, Kind))]
    bodies = [partial(_emit, run, run is runs[-1][1]) for own, run in runs if own]
    loops = iter(compile_loops(bodies, arrays=3))
    return [stage for own, run in runs for stage in ([next(loops)] if own else run)]


def _emit(steps: Sequence[Step], last: bool, body: LoopBody) -> None:
    """Rows stay in registers, and go back to the work array only if a later stage may want them."""
    rows: dict[int, Value] = {}
    for step in steps:
        assert isinstance(step.operation, Kind)
        if step.operation is Kind.LOAD:
            operands = [body.load(_INPUTS, *step.operands)]
        else:
            operands = [rows[row] if row in rows else body.load(_WORK, row) for row in step.operands]
        if step.operation is Kind.STORE:
            body.store(_OUTPUTS, step.target, operands[0])
        elif step.operation is Kind.FILL:
            rows[step.target] = body.constant(step.numbers[1])
        else:
            rows[step.target] = FORMULAS[step.operation](*step.numbers, *operands)
    for row in () if last else rows:
        body.store(_WORK, row, rows[row])


def _work(rows: int) -> Array:
    work: Array | None = getattr(_per_thread, "work", None)
    if work is None or len(work) < rows:
        work = _per_thread.work = aligned_blocks(1, (rows, _CHUNK))[0]
    return work
