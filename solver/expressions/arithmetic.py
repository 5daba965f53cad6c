"""The operations that a program does in registers, where NumPy would make a trip to memory for each."""

import math
from collections.abc import Callable
from enum import Enum, auto

import numpy as np

from solver.kernels.native import Value


class Kind(Enum):
    """Of an operation on the arrays a, b and c and the numbers p and q."""

    LOAD = auto()  # an input where it lies between p and q, and NaN elsewhere
    STORE = auto()  # a, as an output
    FILL = auto()  # q
    UNIFORM = auto()  # the p-th of some numbers that are given at run time
    SHIFT = auto()  # a, from p points further along x and q along y
    AFFINE = auto()
    COMBINE = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    INVERT = auto()
    LOG = auto()
    SINE = auto()
    COMPARE = auto()  # p where a < b, q where a = b, 0 where a > b
    SELECT = auto()  # b where a is not 0, and c where it is


_PI_PARTS = (3.1415926218032837, 3.1786509424591713e-08, 1.2246467991473532e-16)  # short, so multiples are exact
_SINE_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(1, 11))
_LOG_SERIES = tuple(2 / (2 * k + 1) for k in range(10))
_ROUNDER = 1.5 * 2**52  # added to a float, it leaves the nearest integer in the lowest bits
_ROOT_HALF_BITS, _ROUNDER_BITS = np.array([math.sqrt(0.5), _ROUNDER]).view(np.int64).tolist()


def _polynomial(coefficients: tuple[float, ...], s: Value) -> Value:
    """Lowest power first."""
    value = s * coefficients[-1] + coefficients[-2]
    for coefficient in coefficients[-3::-1]:
        value = value * s + coefficient
    return value


def _log(x: Value) -> Value:
    """Within a few units in the last place. NumPy's vectorises only on processors with AVX-512."""
    bits = x.where("<", 1e-300, x * 2.0**100, x).reinterpreted()
    twos = (bits - _ROOT_HALF_BITS) >> 52
    m = (bits - (twos << 52)).reinterpreted()  # x = m·2^twos with √½ ≤ m < √2
    r = (m - 1.0) / (m + 1.0)
    exponent = (twos + _ROUNDER_BITS).reinterpreted() - x.where("<", 1e-300, _ROUNDER + 100, _ROUNDER)
    value = exponent * math.log(2) + r * _polynomial(_LOG_SERIES, r * r)
    return x.where(">", 0.0, x.where("<", math.inf, value, x), x.where("==", 0.0, -math.inf, math.nan))


def _sine(x: Value, shift: float) -> Value:
    """sin(x + shift·π) for a shift of 0 or ½, within 1e-15 for |x| < 1e7. NumPy's does not vectorise in float64."""
    turns = (x * (1 / math.pi) + shift) + _ROUNDER
    back = (turns - _ROUNDER) - shift
    r = ((x - back * _PI_PARTS[0]) - back * _PI_PARTS[1]) - back * _PI_PARTS[2]
    r = (r * r).where(">", 4.0, 0.0, r)  # x is so large that it has no phase left
    value = r + r * (r * r) * _polynomial(_SINE_SERIES, r * r)
    return (value.reinterpreted() ^ (turns.reinterpreted() << 63)).reinterpreted()  # an odd turn flips the sign


FORMULAS: dict[Kind, Callable[..., Value]] = {
    Kind.LOAD: lambda p, q, a: a.where(">", p, a.where("<", q, a, math.nan), math.nan),
    Kind.AFFINE: lambda p, q, a: p * a + q,
    Kind.COMBINE: lambda p, q, a, b: a + p * b,
    Kind.MULTIPLY: lambda p, q, a, b: a * b,
    Kind.DIVIDE: lambda p, q, a, b: a / b,
    Kind.INVERT: lambda p, q, a: p / a,
    Kind.LOG: lambda p, q, a: _log(a),
    Kind.SINE: lambda p, q, a: _sine(a, q),
    # An undefined condition stays undefined, so that no choice can hide that u has left its domain.
    Kind.COMPARE: lambda p, q, a, b: a.where("<", b, p, a.where("==", b, q, a.where(">", b, 0.0, math.nan))),
    Kind.SELECT: lambda p, q, a, b, c: a.where("==", 0.0, c, a.where("!=", 0.0, b, math.nan)),
}
