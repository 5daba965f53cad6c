"""Builds a loop of machine code with LLVM. Numba would take far longer, and never free the result.

Only operations and numbers come this far. No typed text does.
"""

import ctypes
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from llvmlite import binding, ir

from solver.checks import Array

WIDTH = 16  # values a turn of the loop
_LANE, _INDEX, _POINTER = ir.IntType(32), ir.IntType(64), ir.DoubleType().as_pointer()
_REALS, _BITS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(_INDEX, WIDTH)


def _instruction(name: str, *, reflected: bool = False) -> Callable[["Value", "Value | float"], "Value"]:
    def emit(self: "Value", other: "Value | float") -> "Value":
        operands = (self.like(other), self.code) if reflected else (self.code, self.like(other))
        real = self.code.type == _REALS
        instruction = getattr(self.builder, "f" + name if real else name)
        return Value(self.builder, instruction(*operands, flags=["contract"]) if real else instruction(*operands))

    return emit


@dataclass(frozen=True)
class Value:
    """WIDTH floats, or their bits as integers. Arithmetic on it writes the instructions that will compute it."""

    builder: Any
    code: Any

    __add__, __sub__ = _instruction("add"), _instruction("sub")
    __mul__ = __rmul__ = _instruction("mul")
    __truediv__, __rtruediv__ = _instruction("div"), _instruction("div", reflected=True)
    __lshift__, __rshift__, __xor__ = _instruction("shl"), _instruction("ashr"), _instruction("xor")

    def like(self, other: "Value | float") -> Any:
        return other.code if isinstance(other, Value) else self.code.type([other] * WIDTH)

    def where(self, comparison: str, bound: float, then: "Value | float", otherwise: "Value | float") -> "Value":
        """`then` where this value compares so with `bound`. NaN compares with nothing."""
        holds = self.builder.fcmp_ordered(comparison, self.code, self.like(bound))
        return Value(self.builder, self.builder.select(holds, self.like(then), self.like(otherwise)))

    def reinterpreted(self) -> "Value":
        """Floats as their bits, or the reverse."""
        return Value(self.builder, self.builder.bitcast(self.code, _BITS if self.code.type == _REALS else _REALS))


class Turn:
    """One turn of a loop along the rows of some 2-D arrays, which are known by their position in the call."""

    def __init__(self, builder: Any, arguments: list[Any], column: Any) -> None:
        self._builder, self._arguments, self._column = builder, arguments, column

    def constant(self, number: float) -> Value:
        return Value(self._builder, _REALS([number] * WIDTH))

    def load(self, array: int, row: int, shift: int = 0) -> Value:
        """From `shift` columns further on, for which the caller must have left a margin."""
        return Value(self._builder, self._builder.load(self._address(array, row, shift), align=8, typ=_REALS))

    def uniform(self, array: int, column: int) -> Value:
        """One number from the first row, on every turn."""
        builder = self._builder
        number = builder.load(builder.gep(self._arguments[2 * array], [_INDEX(column)]), align=8)
        lane = builder.insert_element(_REALS(ir.Undefined), number, _LANE(0))
        return Value(builder, builder.shuffle_vector(lane, lane, ir.VectorType(_LANE, WIDTH)([0] * WIDTH)))

    def store(self, array: int, row: int, value: Value) -> None:
        self._builder.store(value.code, self._address(array, row), align=8)

    def _address(self, array: int, row: int, shift: int = 0) -> Any:
        builder, (data, stride) = self._builder, self._arguments[2 * array : 2 * array + 2]
        offset = builder.add(builder.mul(stride, _INDEX(row)), builder.add(self._column, _INDEX(shift)))
        return builder.bitcast(builder.gep(data, [offset]), _REALS.as_pointer())


class Loop:
    """Machine code, which releases the GIL and lives as long as this does."""

    def __init__(self, engine: Any, name: str, arrays: int) -> None:
        signature = ctypes.CFUNCTYPE(None, ctypes.c_int64, *[ctypes.c_void_p, ctypes.c_int64] * arrays)
        self._engine, self._function = engine, signature(engine.get_function_address(name))

    def __call__(self, count: int, *arrays: Array) -> None:
        """Run over the first `count` columns, a positive multiple of WIDTH."""
        self.bound(count, *arrays)()

    def bound(self, count: int, *arrays: Array) -> Callable[[], None]:
        """That call, checked once for many uses. The caller keeps this loop and the arrays alive."""
        arguments = []
        for array in arrays:
            if array.dtype != float or array.strides[1] != 8 or not 0 < count <= array.shape[1] or count % WIDTH:
                raise ValueError(f"cannot run over {count} columns of a {array.shape} array of {array.dtype}")
            arguments += [array.ctypes.data, array.strides[0] // 8]
        return partial(self._function, count, *arguments)


def compile_loops(bodies: Sequence[Callable[[Turn], None]], arrays: int) -> list[Loop]:
    """A loop for each body, over this many arrays. They share one engine, which takes almost a megabyte."""
    module = ir.Module()
    signature = ir.FunctionType(ir.VoidType(), [_INDEX, *[_POINTER, _INDEX] * arrays])
    functions = [ir.Function(module, signature, f"loop{number}") for number in range(len(bodies))]
    for function, body in zip(functions, bodies, strict=True):
        count, *arguments = function.args
        entry, turn, end = (function.append_basic_block() for _ in range(3))
        ir.IRBuilder(entry).branch(turn)
        builder = ir.IRBuilder(turn)
        column = builder.phi(_INDEX)
        body(Turn(builder, arguments, column))
        following = builder.add(column, _INDEX(WIDTH))
        column.add_incoming(_INDEX(0), entry)
        column.add_incoming(following, turn)
        builder.cbranch(builder.icmp_signed("<", following, count), turn, end)
        ir.IRBuilder(end).ret_void()
    engine = binding.create_mcjit_compiler(binding.parse_assembly(str(module)), _this_processor())
    engine.finalize_object()
    return [Loop(engine, function.name, arrays) for function in functions]


def _this_processor() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on some systems
        features = ""
    target = binding.Target.from_triple(binding.get_process_triple())
    return target.create_target_machine(binding.get_host_cpu_name(), features, jit=True)
