"""Runs a list of small array operations in one compiled call.

On a short line, filling a ghost point or running a loop takes far less time than calling it from Python. So each such
action can also be written as a row of integers, with the addresses of its arrays, and one kernel runs a table of rows.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from solver.checks import Array
from solver.kernels.compiled import inlined, kernel

Action = Callable[[], object]

COPY, ADD, COPY_IN, COPY_OUT, CALL = range(5)
COLUMNS = 12  # of a row: the operation, two addresses, a shape of three axes, and three strides for each array
LOOP_ARGUMENTS = 7  # a count, then an address and a stride for each of three arrays
ITEM_SIZE = 8  # bytes in a float64
_ZERO = np.zeros((1, 1, 1))
_NO_BLOCK = np.zeros((0, 0, 0))


class Instruction:
    """An action as a row of the table. It keeps alive the `owners` of the memory and code that the row points to."""

    def __init__(self, row: Sequence[int], owners: object) -> None:
        self.row = [*row, *[0] * (COLUMNS - len(row))]
        self.owners = owners

    def __call__(self) -> None:
        Batch([self])()


def copying(target: Array, source: Array) -> Instruction:
    """The action target[...] = source, for arrays of up to three axes that do not overlap."""
    return _moving(COPY, target, source)


def adding(target: Array, source: Array) -> Instruction:
    """The action target += source, for arrays of up to three axes that do not overlap."""
    return _moving(ADD, target, source)


def zeroing(target: Array) -> Instruction:
    """The action target[...] = 0, for an array of up to three axes."""
    return _moving(COPY, target, _ZERO)


def copying_in(target: Array, shape: tuple[int, int, int], first_row: int) -> Instruction:
    """The action that fills `target` from some rows of the block of this shape that the batch is `given`."""
    return _with_block(COPY_IN, target, shape, first_row)


def copying_out(source: Array, shape: tuple[int, int, int], first_row: int) -> Instruction:
    """The action that copies `source` to some rows of the block of this shape that the batch gets as `out`."""
    return _with_block(COPY_OUT, source, shape, first_row)


def calling(address: int, arguments: Sequence[int], owners: object) -> Instruction:
    """The action that calls a loop from `solver.kernels.native`, with arguments that it has checked."""
    if len(arguments) > LOOP_ARGUMENTS:  # one that takes fewer ignores the rest
        raise ValueError(f"a loop in a batch takes up to {LOOP_ARGUMENTS} arguments, got {len(arguments)}")
    return Instruction([CALL, address, *arguments], owners)


class Batch:
    """Does some actions in turn, with one call for each run of instructions. Overflow is silent.

    If any of them copy in or out, call it with two contiguous blocks of the shape that those were made for.
    """

    def __init__(self, actions: Iterable[Action]) -> None:
        self._actions = list(actions)  # they keep the memory and the code alive
        self._parts: list[Any] = []  # tables, and the actions that are no instructions
        for compiled, group in groupby(self._actions, lambda action: isinstance(action, Instruction)):
            if compiled:
                rows = [instruction.row for instruction in group]  # type: ignore[attr-defined]
                self._parts.append(np.array(rows, np.int64))
            else:
                self._parts += group
        self._one_table = len(self._parts) == 1 and not callable(self._parts[0])

    def __call__(self, given: Array = _NO_BLOCK, out: Array = _NO_BLOCK) -> None:
        if self._one_table:
            _run(self._parts[0], given, out)
        else:
            self._run_parts(given, out)

    @np.errstate(all="ignore")
    def _run_parts(self, given: Array, out: Array) -> None:
        for part in self._parts:
            if callable(part):
                part()
            else:
                _run(part, given, out)


def _with_block(operation: int, array: Array, shape: tuple[int, int, int], first_row: int) -> Instruction:
    """Describe a copy between an array and a block, whose address is an offset until the batch is called."""
    levels, rows, columns = shape
    fits = array.shape[::2] == (levels, columns) and array.ndim == 3 and 0 <= first_row <= rows - array.shape[1]
    if not (fits and array.dtype == np.float64 and array.flags.writeable):
        raise ValueError(f"cannot move an array of shape {array.shape} at row {first_row} of a block of shape {shape}")
    own = (array.ctypes.data, _layout(array)[1])
    block = (first_row * columns, [rows * columns, columns, 1])
    (target, target_strides), (source, source_strides) = (own, block) if operation == COPY_IN else (block, own)
    return Instruction([operation, target, source, *array.shape, *target_strides, *source_strides], array)


def _moving(operation: int, target: Array, source: Array) -> Instruction:
    """Check the arrays of a copy or a sum, since the kernel cannot, and describe it. `source` may broadcast."""
    if not (target.dtype == source.dtype == np.float64 and target.flags.writeable):
        raise ValueError("a batch moves values between arrays of float64, and into a writable one")
    shape, target_strides = _layout(target)
    source_shape, source_strides = _layout(source)
    if source_shape != shape and any(length not in (1, own) for length, own in zip(source_shape, shape, strict=True)):
        raise ValueError(f"cannot move an array of shape {source.shape} into one of shape {target.shape}")
    row = [operation, target.ctypes.data, source.ctypes.data, *shape, *target_strides, *source_strides]
    return Instruction(row, (target, source))


def _layout(array: Array) -> tuple[list[int], list[int]]:
    """The array's shape and its strides in floats, as if it had three axes. An axis of one point has a stride of 0."""
    if array.ndim > 3:
        raise ValueError(f"a batch takes arrays of up to three axes, got shape {array.shape}")
    missing = 3 - array.ndim
    strides = [0 if n == 1 else stride // ITEM_SIZE for n, stride in zip(array.shape, array.strides, strict=True)]
    return [1] * missing + list(array.shape), [0] * missing + strides


@kernel
def _run(table: Any, given: Array, out: Array) -> None:
    for row in table:
        operation, target, source = row[0], row[1], row[2]
        if operation == CALL:
            _call(row[1], (row[2], row[3], row[4], row[5], row[6], row[7], row[8]))
            continue
        if operation == COPY_IN:
            source = _address_in(given, source, row[3] * row[9])
        elif operation == COPY_OUT:
            target = _address_in(out, target, row[3] * row[6])
        for i in range(row[3]):
            for j in range(row[4]):
                into = _floats_at(target + ITEM_SIZE * (i * row[6] + j * row[7]))
                values = _floats_at(source + ITEM_SIZE * (i * row[9] + j * row[10]))
                _move(operation == ADD, row[5], into, row[8], values, row[11])


@inlined
def _address_in(block: Array, offset: int, size: int) -> int:
    if block.size != size or not block.flags.c_contiguous:
        raise ValueError("the block is not contiguous, or not of the size that the batch was made for")
    return np.int64(block.ctypes.data) + ITEM_SIZE * offset  # type: ignore[return-value]


@inlined
def _move(add: bool, count: int, target: Any, target_step: int, source: Any, source_step: int) -> None:
    if add:
        for k in range(count):
            target[k * target_step] += source[k * source_step]
    elif target_step == source_step == 1:  # a loop of its own, which vectorises
        for k in range(count):
            target[k] = source[k]
    else:
        for k in range(count):
            target[k * target_step] = source[k * source_step]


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
