"""Builds vectorised loops of machine code with LLVM. Numba would take far longer, and never free the result.

A loop runs along the rows of some 2-D arrays of float64, WIDTH columns at a time. The caller describes one iteration by
calling the methods of a `LoopBody` and doing arithmetic on the `Value`s that they return. Only operations and numbers
reach this module, never a user's text.
"""

import ctypes
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from llvmlite import binding, ir

from solver.checks import Array
from solver.kernels.batch import Instruction, calling

WIDTH = 16  # columns that one iteration of a loop handles
_ITEM_SIZE = 8  # bytes in a float64
_LANE = ir.IntType(32)
_INDEX = ir.IntType(64)
_POINTER = ir.DoubleType().as_pointer()
_REALS = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(_INDEX, WIDTH)


def _instruction(name: str, *, reflected: bool = False) -> Callable[["Value", "Value | float"], "Value"]:
    """Return an operator method for `Value` that emits the named LLVM instruction, or its floating-point form."""

    def emit(self: "Value", other: "Value | float") -> "Value":
        left, right = self.code, self.like(other)
        if reflected:
            left, right = right, left
        if self.code.type == _REALS:
            return Value(self.builder, getattr(self.builder, "f" + name)(left, right, flags=["contract"]))
        return Value(self.builder, getattr(self.builder, name)(left, right))

    return emit


@dataclass(frozen=True)
class Value:
    """WIDTH floats, or their bits as integers. Arithmetic on it writes the instructions that will compute it."""

    builder: Any
    code: Any

    __add__ = _instruction("add")
    __sub__ = _instruction("sub")
    __mul__ = __rmul__ = _instruction("mul")
    __truediv__ = _instruction("div")
    __rtruediv__ = _instruction("div", reflected=True)
    __lshift__ = _instruction("shl")
    __rshift__ = _instruction("ashr")
    __xor__ = _instruction("xor")

    def like(self, other: "Value | float") -> Any:
        """Return `other` as an LLVM operand. A plain number is repeated to match this value's type."""
        return other.code if isinstance(other, Value) else self.code.type([other] * WIDTH)

    def where(self, comparison: str, bound: float, then: "Value | float", otherwise: "Value | float") -> "Value":
        """Return the equivalent of np.where(self <comparison> bound, then, otherwise).

        Every comparison with NaN is false.
        """
        holds = self.builder.fcmp_ordered(comparison, self.code, self.like(bound))
        return Value(self.builder, self.builder.select(holds, self.like(then), self.like(otherwise)))

    def reinterpreted(self) -> "Value":
        """Return the bits of floats as integers, or the floats that have these bits."""
        return Value(self.builder, self.builder.bitcast(self.code, _BITS if self.code.type == _REALS else _REALS))


@dataclass
class _ArrayUse:
    """What a loop needs of one of its arrays."""

    rows: int = 0
    columns: int = 0  # however few the loop runs over
    written: bool = False


class LoopBody:
    """Emits the instructions of one iteration of a loop. Arrays are named by their position in the loop's call."""

    def __init__(self, builder: Any, arguments: list[Any], column: Any) -> None:
        self._builder = builder
        self._pointers = arguments[0::2]
        self._row_strides = arguments[1::2]
        self._column = column
        self.uses = [_ArrayUse() for _ in self._pointers]

    def constant(self, number: float) -> Value:
        return Value(self._builder, _REALS([number] * WIDTH))

    def load(self, array: int, row: int, shift: int = 0) -> Value:
        """Read the current columns of a row, moved by `shift`. The margin that a shift reads is not checked."""
        return Value(self._builder, self._builder.load(self._address(array, row, shift), align=8, typ=_REALS))

    def uniform(self, array: int, column: int) -> Value:
        """Read array[0, column] into every lane, whichever columns the loop has reached."""
        use = self.uses[array]
        use.rows = max(use.rows, 1)
        use.columns = max(use.columns, column + 1)
        builder = self._builder
        number = builder.load(builder.gep(self._pointers[array], [_INDEX(column)]), align=8)
        lane = builder.insert_element(_REALS(ir.Undefined), number, _LANE(0))
        return Value(builder, builder.shuffle_vector(lane, lane, ir.VectorType(_LANE, WIDTH)([0] * WIDTH)))

    def store(self, array: int, row: int, value: Value) -> None:
        """Write the current columns of a row."""
        self.uses[array].written = True
        self._builder.store(value.code, self._address(array, row), align=8)

    def _address(self, array: int, row: int, shift: int = 0) -> Any:
        self.uses[array].rows = max(self.uses[array].rows, row + 1)
        builder = self._builder
        row_start = builder.mul(self._row_strides[array], _INDEX(row))
        offset = builder.add(row_start, builder.add(self._column, _INDEX(shift)))
        return builder.bitcast(builder.gep(self._pointers[array], [offset]), _REALS.as_pointer())


class _MachineCode:
    """Compiles an LLVM module, and frees the result when this object is collected.

    Each module gets an LLVM context of its own, because the global context never frees the constants put in it.
    """

    def __init__(self, module: Any) -> None:
        context = binding.create_context()
        self.engine = binding.create_mcjit_compiler(binding.parse_assembly(str(module), context), _this_processor())
        finalizer = weakref.finalize(self, _free, self.engine, context)
        finalizer.atexit = False  # a daemon thread may still be in a loop when Python exits
        self.engine.finalize_object()


def _free(engine: Any, context: Any) -> None:
    """Free the engine before the context that it uses. Left to itself, Python might choose the other order."""
    engine.close()
    context.close()


class Loop:
    """A compiled loop. It releases the GIL while it runs, and keeps its machine code alive."""

    def __init__(self, code: _MachineCode, name: str, uses: Sequence[_ArrayUse]) -> None:
        pointer_and_stride = [ctypes.c_void_p, ctypes.c_int64]
        signature = ctypes.CFUNCTYPE(None, ctypes.c_int64, *pointer_and_stride * len(uses))
        self._code = code
        self._address = code.engine.get_function_address(name)
        self._function = signature(self._address)
        self._uses = uses

    def __call__(self, count: int, *arrays: Array) -> None:
        """Run over the first `count` columns, a positive multiple of WIDTH."""
        self._function(count, *self._checked_arguments(count, arrays))

    def bound(self, count: int, *arrays: Array) -> Instruction:
        """Return the action `self(count, *arrays)`, for up to three arrays, with the arguments checked only once."""
        return calling(self._address, [count, *self._checked_arguments(count, arrays)], owners=(self, *arrays))

    def _checked_arguments(self, count: int, arrays: Sequence[Array]) -> list[int]:
        """Return each array's address and row stride. Raise ValueError if the loop cannot safely run on the arrays."""
        if len(arrays) != len(self._uses):
            raise ValueError(f"the loop takes {len(self._uses)} arrays, got {len(arrays)}")
        if count <= 0 or count % WIDTH:
            raise ValueError(f"cannot run over {count} columns: that is not a positive multiple of {WIDTH}")
        arguments = []
        for array, use in zip(arrays, self._uses, strict=True):
            if array.dtype != float or array.ndim != 2:
                raise ValueError(f"the loop needs 2-D arrays of float64, got a {array.shape} array of {array.dtype}")
            rows, columns = array.shape
            if rows < use.rows or columns < count or columns < use.columns:
                raise ValueError(f"the loop needs at least {(use.rows, max(count, use.columns))}, got {array.shape}")
            row_stride, column_stride = array.strides
            if column_stride != _ITEM_SIZE or row_stride % _ITEM_SIZE:
                raise ValueError(f"the loop needs contiguous rows, whole floats apart, got strides {array.strides}")
            if use.written and not array.flags.writeable:
                raise ValueError("the loop cannot write to a read-only array")
            arguments += [array.ctypes.data, row_stride // _ITEM_SIZE]
        return arguments


def compile_loops(emitters: Sequence[Callable[[LoopBody], None]], arrays: int) -> list[Loop]:
    """Return a loop over `arrays` arrays for each function in `emitters`, which describes that loop's body.

    The loops share one LLVM engine, because an engine takes almost a megabyte.
    """
    module = ir.Module()
    signature = ir.FunctionType(ir.VoidType(), [_INDEX, *[_POINTER, _INDEX] * arrays])
    uses = {}
    for number, emit in enumerate(emitters):
        name = f"loop{number}"
        uses[name] = _build_loop(ir.Function(module, signature, name), emit)
    code = _MachineCode(module)
    return [Loop(code, name, uses[name]) for name in uses]


def _build_loop(function: Any, emit: Callable[[LoopBody], None]) -> list[_ArrayUse]:
    """Fill `function` with `for column in range(0, count, WIDTH): body`, and return how the body uses each array."""
    count, *arguments = function.args
    entry, iteration, end = (function.append_basic_block() for _ in range(3))
    ir.IRBuilder(entry).branch(iteration)
    builder = ir.IRBuilder(iteration)
    column = builder.phi(_INDEX)
    body = LoopBody(builder, arguments, column)
    emit(body)
    next_column = builder.add(column, _INDEX(WIDTH))
    column.add_incoming(_INDEX(0), entry)
    column.add_incoming(next_column, iteration)
    builder.cbranch(builder.icmp_signed("<", next_column, count), iteration, end)
    ir.IRBuilder(end).ret_void()
    return body.uses


def _this_processor() -> Any:
    """Return an LLVM target machine that uses all the instructions of the processor we are running on."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on some systems
        features = ""
    target = binding.Target.from_triple(binding.get_process_triple())
    return target.create_target_machine(binding.get_host_cpu_name(), features, jit=True)
