"""A Numba type for WIDTH neighbouring values of a row, which add, subtract and multiply in vector registers.

The compiler vectorises only along an innermost loop. A recurrence down the columns has to run across it instead, and
written with arrays it would keep its state in memory. For use inside kernels only, and with no check of bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 16
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _Lanes(types.Type):
    pass


_LANES = _Lanes(f"float64x{WIDTH}")
register_model(_Lanes)(lambda manager, lanes: models.PrimitiveModel(manager, lanes, _VECTOR))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = signature.args[0]
    if (array.layout, array.dtype) != ("C", types.float64):
        raise TypeError(f"lanes need a contiguous array of float64, got {array}")
    data = context.make_array(array)(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """array.ravel()[start : start + WIDTH], for a contiguous array of float64."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8, typ=_VECTOR)

    return _LANES(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, start: Any, values: Any) -> Any:
    """The reverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, _LANES), generate


@intrinsic
def zeros(_: Any) -> Any:
    return _LANES(), lambda *_: _VECTOR([0.0] * WIDTH)


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    @intrinsic
    def compute(_: Any, x: Any, y: Any) -> Any:
        return _LANES(x, y), lambda _, builder, __, pair: getattr(builder, instruction)(*pair, flags=["contract"])

    overload(operation)(lambda x, y: (lambda x, y: compute(x, y)) if x == y == _LANES else None)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
