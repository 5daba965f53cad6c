"""A Numba type for WIDTH neighbouring values of a row (SIMD lanes), with +, − and × in vector registers.

The compiler vectorises only along an innermost loop. A recurrence down the columns must be vectorised across its loop
instead, and if it were written with arrays it would keep its state in memory. These functions work only inside kernels,
and do not check bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 16
TILE = 8  # the side of the squares that `transpose_tile` moves
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _Lanes(types.Type):
    """The Numba type of WIDTH float64s in vector registers."""


_LANES = _Lanes(f"float64x{WIDTH}")
register_model(_Lanes)(lambda manager, lanes: models.PrimitiveModel(manager, lanes, _VECTOR))


def _address(context: Any, builder: Any, kind: Any, array: Any, start: Any, vector: Any = _VECTOR) -> Any:
    """Emit the address of a vector at array.ravel()[start]. `kind` is the array's Numba type."""
    if (kind.layout, kind.dtype) != ("C", types.float64):
        raise TypeError(f"lanes need a contiguous array of float64, got {kind}")
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [start]), vector.as_pointer())


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """Return array.ravel()[start : start + WIDTH], for a contiguous array of float64."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments[:2]), align=8, typ=_VECTOR)

    return _LANES(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, start: Any, values: Any) -> Any:
    """Set array.ravel()[start : start + WIDTH] = values."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=8)

    return types.void(array, types.intp, _LANES), generate


@intrinsic
def zeros(_: Any) -> Any:
    """Return WIDTH zeros."""
    return _LANES(), lambda *_: _VECTOR([0.0] * WIDTH)


@intrinsic
def filled(_: Any, value: Any) -> Any:
    """Return WIDTH copies of a number."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR([0.0] * WIDTH), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)([0] * WIDTH))

    return _LANES(types.float64), generate


@intrinsic
def transpose_tile(_: Any, source: Any, start: Any, pitch: Any, target: Any, to_start: Any, to_pitch: Any) -> Any:
    """Copy a TILE × TILE square, transposed. Each array comes with the flat index of the square and its row length."""
    row_type = ir.VectorType(ir.DoubleType(), TILE)
    zipped = [index for pair in zip(range(TILE), range(TILE, 2 * TILE), strict=True) for index in pair]
    halves = [ir.VectorType(ir.IntType(32), TILE)(half) for half in (zipped[:TILE], zipped[TILE:])]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def row_addresses(kind: Any, array: Any, first: Any, step: Any) -> list[Any]:
            starts = [builder.add(first, builder.mul(step, step.type(row))) for row in range(TILE)]
            return [_address(context, builder, kind, array, start, row_type) for start in starts]

        rows = [builder.load(at, align=8, typ=row_type) for at in row_addresses(source, *arguments[:3])]
        for _ in range(TILE.bit_length() - 1):  # each round zips the upper rows with the lower
            pairs = zip(rows[: TILE // 2], rows[TILE // 2 :], strict=True)
            rows = [builder.shuffle_vector(upper, lower, half) for upper, lower in pairs for half in halves]
        for row, at in zip(rows, row_addresses(target, *arguments[3:]), strict=True):
            builder.store(row, at, align=8)

    return types.void(source, types.intp, types.intp, target, types.intp, types.intp), generate


def _define_operator(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    """Make Numba compile a Python operator on two sets of lanes to the named LLVM instruction."""

    @intrinsic
    def compute(_: Any, x: Any, y: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=["contract"])

        return _LANES(x, y), generate

    @overload(operation)
    def implementation(x, y):  # type: ignore[no-untyped-def]  # Numba wants the same signature as the lambda's
        if x == y == _LANES:
            return lambda x, y: compute(x, y)
        return None


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
