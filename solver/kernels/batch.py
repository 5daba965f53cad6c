"""Runs a list of small array operations in one compiled call.

On a short line, filling a ghost point or running a loop takes far less time than calling it from Python. So each such
action can also be written as a row of integers, with the addresses of its arrays, and one kernel runs a table of rows.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from solver.checks import Array
from solver.kernels.compiled import kernel

Action = Callable[[], object]

COPY, ADD, CALL = range(3)
COLUMNS = 12  # of a row: the operation, two addresses, a shape of three axes, and three strides for each array
LOOP_ARGUMENTS = 7  # a count, then an address and a stride for each of three arrays
_ZERO = np.zeros((1, 1, 1))


class Instruction:
    """An action as a row of the table. It keeps alive the `owners` of the memory and code that the row points to."""

    def __init__(self, row: Sequence[int], owners: object) -> None:
        self.row = [*row, *[0] * (COLUMNS - len(row))]
        self.owners = owners

    def __call__(self) -> None:
        _run(np.array([self.row], np.int64))


def copying(target: Array, source: Array) -> Instruction:
    """The action target[...] = source, for arrays of up to three axes that do not overlap."""
    return _moving(COPY, target, source)


def adding(target: Array, source: Array) -> Instruction:
    """The action target += source, for arrays of up to three axes that do not overlap."""
    return _moving(ADD, target, source)


def zeroing(target: Array) -> Instruction:
    """The action target[...] = 0, for an array of up to three axes."""
    return _moving(COPY, target, _ZERO)


def calling(address: int, arguments: Sequence[int], owners: object) -> Instruction:
    """The action that calls a loop from `solver.kernels.native`, with arguments that it has checked."""
    if len(arguments) > LOOP_ARGUMENTS:  # one that takes fewer ignores the rest
        raise ValueError(f"a loop in a batch takes up to {LOOP_ARGUMENTS} arguments, got {len(arguments)}")
    return Instruction([CALL, address, *arguments], owners)


def batched(actions: Iterable[Action]) -> Action:
    """Return one action that does these in turn, with one call for each run of instructions. Overflow is silent."""
    calls: list[Action] = []
    needs_numpy = False
    for compiled, group in groupby(actions, lambda action: isinstance(action, Instruction)):
        if compiled:
            calls.append(_Batch(list(group)))  # type: ignore[arg-type]
        else:
            calls += group
            needs_numpy = True
    if needs_numpy:
        return partial(_silently, calls)
    return calls[0] if calls else _nothing


class _Batch:
    """Runs some instructions, and keeps them alive."""

    def __init__(self, instructions: Sequence[Instruction]) -> None:
        self._instructions = instructions
        self._table = np.array([instruction.row for instruction in instructions], np.int64)

    def __call__(self) -> None:
        _run(self._table)


def _silently(actions: Sequence[Action]) -> None:
    with np.errstate(all="ignore"):
        for action in actions:
            action()


def _nothing() -> None:
    pass


def _moving(operation: int, target: Array, source: Array) -> Instruction:
    """Check the arrays of a copy or a sum, since the kernel cannot, and describe it. `source` may broadcast."""
    if not (target.dtype == source.dtype == np.float64 and target.flags.writeable):
        raise ValueError("a batch moves values between arrays of float64, and into a writable one")
    shape, target_strides = _layout(target)
    source_shape, source_strides = _layout(source)
    for length, source_length in zip(shape, source_shape, strict=True):
        if source_length not in (1, length):
            raise ValueError(f"cannot move an array of shape {source.shape} into one of shape {target.shape}")
    row = [operation, target.ctypes.data, source.ctypes.data, *shape, *target_strides, *source_strides]
    return Instruction(row, (target, source))


def _layout(array: Array) -> tuple[list[int], list[int]]:
    """The array's shape and its strides in floats, as if it had three axes. An axis of one point has a stride of 0."""
    if array.ndim > 3:
        raise ValueError(f"a batch takes arrays of up to three axes, got shape {array.shape}")
    shape, strides = [1, 1, 1], [0, 0, 0]
    for axis in range(-array.ndim, 0):
        if array.shape[axis] != 1:
            shape[axis] = array.shape[axis]
            strides[axis] = array.strides[axis] // array.itemsize
    return shape, strides


@kernel
def _run(table: Any) -> None:
    for row in table:
        if row[0] == CALL:
            _call(row[1], (row[2], row[3], row[4], row[5], row[6], row[7], row[8]))
            continue
        target, source = _floats_at(row[1]), _floats_at(row[2])
        for i in range(row[3]):
            for j in range(row[4]):
                for k in range(row[5]):
                    into = i * row[6] + j * row[7] + k * row[8]
                    value = source[i * row[9] + j * row[10] + k * row[11]]
                    target[into] = target[into] + value if row[0] == ADD else value


@intrinsic
def _floats_at(_: Any, address: Any) -> Any:
    """Return a pointer to the float64s at an address."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(address), emit


@intrinsic
def _call(_: Any, address: Any, integers: Any) -> Any:
    """Call the function at an address with a tuple of 64-bit integers, which may stand for pointers."""

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        values = [builder.extract_value(arguments[1], index) for index in range(len(integers))]
        function = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(arguments[0], function.as_pointer()), values)
        return context.get_dummy_value()

    return types.void(address, integers), emit
