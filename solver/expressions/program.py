"""Runs compiled pointwise expressions on arrays.

A program is a list of steps. Consecutive arithmetic steps are fused into one loop of machine code, and any other step
is a call to NumPy. These *tasks* pass values to each other in the rows of a work array, which each thread reuses.
"""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from itertools import groupby

import numpy as np

from solver.checks import Array
from solver.expressions.arithmetic import FORMULAS, Kind
from solver.expressions.lookups import Lookup
from solver.kernels.compiled import aligned_blocks
from solver.kernels.native import WIDTH, Loop, LoopBody, Value, compile_loops

# Elements evaluated at a time. Rows a power of two apart would compete for the same cache lines.
_CHUNK = 2**14 + 512 + 64
_INPUTS, _OUTPUTS, _WORK = range(3)  # the positions of the arrays in a call to a loop
_per_thread = threading.local()


@dataclass(frozen=True)
class Step:
    """One operation, which reads the rows `operands` and writes the row `target`. `numbers` are its constants p and q.

    The rows belong to the work array, except that a LOAD reads an input and a STORE writes an output.
    """

    operation: Kind | np.ufunc | Lookup
    target: int
    operands: tuple[int, ...]
    numbers: tuple[float, float]


class Program:
    """Computes one or more expressions of the same inputs. It can be pickled, and called from several threads at once.

    Where an expression is undefined its value is NaN or infinite, with no warning.
    """

    def __init__(self, steps: Sequence[Step], rows: int, inputs: int, outputs: int) -> None:
        self._steps = tuple(steps)
        self._rows = rows  # of the work array
        self._inputs = inputs
        self._outputs = outputs

    def __reduce__(self) -> tuple[object, ...]:
        return Program, (self._steps, self._rows, self._inputs, self._outputs)  # machine code stays on its machine

    def __call__(self, *inputs: Array) -> Array:
        """Return the first expression as a new array. The inputs must all have the same shape."""
        stacked = np.array(inputs, dtype=np.float64, order="C")
        outputs = np.empty((self._outputs, stacked[0].size))
        self.fill(stacked.reshape(len(inputs), -1), outputs)
        return outputs[0].reshape(stacked.shape[1:])

    def fill(self, inputs: Array, outputs: Array) -> None:
        """Read one row for each input, and write one row for each expression. No large array is allocated."""
        size = inputs.shape[1]
        if (len(inputs), *outputs.shape) != (self._inputs, self._outputs, size):
            raise ValueError(f"expected {self._inputs} inputs and {self._outputs} outputs of one length")
        whole = size - size % WIDTH
        chunk = _CHUNK if len(self._tasks) > 1 else size + 1
        for start in range(0, whole, chunk):
            stop = min(start + chunk, whole)
            self._run(inputs[:, start:stop], outputs[:, start:stop])
        if whole < size:  # a loop handles WIDTH columns at a time, so the remainder is padded
            rest = np.zeros((self._inputs, WIDTH))
            results = np.empty((self._outputs, WIDTH))
            rest[:, : size - whole] = inputs[:, whole:]
            self._run(rest, results)
            outputs[:, whole:] = results[:, : size - whole]

    @cached_property
    def _tasks(self) -> list[Step | Loop]:
        return _compile(self._steps)

    def _run(self, inputs: Array, outputs: Array) -> None:
        count = inputs.shape[1]
        work = _work(self._rows) if len(self._tasks) > 1 else outputs  # a lone loop never touches it
        for task in self._tasks:
            if isinstance(task, Loop):
                task(count, inputs, outputs, work)
            elif isinstance(task.operation, np.ufunc | Lookup):
                with np.errstate(all="ignore"):
                    task.operation(*(work[row, :count] for row in task.operands), out=work[task.target, :count])


@lru_cache(maxsize=48)
def _compile(steps: tuple[Step, ...]) -> list[Step | Loop]:
    """Return the tasks: a loop for each run of arithmetic steps, with the NumPy steps left between them."""
    runs = [(fused, list(run)) for fused, run in groupby(steps, key=lambda step: isinstance(step.operation, Kind))]
    _, last_run = runs[-1]
    emitters = [partial(_emit, run, run is last_run) for fused, run in runs if fused]
    loops = iter(compile_loops(emitters, arrays=3))
    tasks: list[Step | Loop] = []
    for fused, run in runs:
        if fused:
            tasks.append(next(loops))
        else:
            tasks.extend(run)
    return tasks


def _emit(steps: Sequence[Step], last: bool, body: LoopBody) -> None:
    """Emit a loop's body. Values stay in registers, and are saved to the work array unless this is the last task."""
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
            _, q = step.numbers
            rows[step.target] = body.constant(q)
        else:
            rows[step.target] = FORMULAS[step.operation](*step.numbers, *operands)
    if not last:
        for row, value in rows.items():
            body.store(_WORK, row, value)


def _work(rows: int) -> Array:
    """Return this thread's work array, enlarged if it has fewer than `rows` rows."""
    work: Array | None = getattr(_per_thread, "work", None)
    if work is None or len(work) < rows:
        work = _per_thread.work = aligned_blocks(1, (rows, _CHUNK))[0]
    return work
