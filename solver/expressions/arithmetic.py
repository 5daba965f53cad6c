"""The operations that a compiled loop does in registers, where NumPy would make a pass over memory for each.

The functions here compute nothing when they are called: arithmetic on a `Value` emits machine instructions.
"""

import math
from collections.abc import Callable
from enum import Enum, auto

import numpy as np

from solver.kernels.native import Value


class Kind(Enum):
    """The kinds of operation. Each acts on up to three arrays a, b and c, and two constants p and q."""

    LOAD = auto()  # an input where it lies between p and q, and NaN elsewhere
    STORE = auto()  # a, as an output
    FILL = auto()  # q
    UNIFORM = auto()  # the p-th of some numbers that are given at run time
    SHIFT = auto()  # a, from p points further along x and q along y
    AFFINE = auto()  # p·a + q
    COMBINE = auto()  # a + p·b
    MULTIPLY = auto()  # a·b
    DIVIDE = auto()  # a/b
    INVERT = auto()  # p/a
    LOG = auto()  # ln a
    SINE = auto()  # sin(a + q·π)
    COMPARE = auto()  # p where a < b, q where a = b, 0 where a > b
    SELECT = auto()  # b where a is not 0, and c where it is


# These add up to π. The leading parts have few bits, so their whole multiples are exact.
_PI_PARTS = (3.1415926218032837, 3.1786509424591713e-08, 1.2246467991473532e-16)
_MANTISSA_BITS = 52
_SIGN_BIT = 63
_TINY = 1e-300  # a smaller number may be subnormal, so it is scaled up before its exponent is read
_TINY_SHIFT = 100  # the power of two that scales it
_SINE_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(1, 11))
_LOG_SERIES = tuple(2 / (2 * k + 1) for k in range(10))
_ROUNDER = 1.5 * 2**52  # added to a float, it leaves the nearest integer in the lowest bits
_ROOT_HALF_BITS, _ROUNDER_BITS = np.array([math.sqrt(0.5), _ROUNDER]).view(np.int64).tolist()


def _polynomial(coefficients: tuple[float, ...], s: Value) -> Value:
    """Evaluate a polynomial by Horner's rule. The coefficients start with the lowest power."""
    value = s * coefficients[-1] + coefficients[-2]
    for coefficient in coefficients[-3::-1]:
        value = value * s + coefficient
    return value


def _log(x: Value) -> Value:
    """Return ln x to a few units in the last place. NumPy's log vectorises only on processors with AVX-512."""
    bits = x.where("<", _TINY, x * 2.0**_TINY_SHIFT, x).reinterpreted()
    twos = (bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS
    m = (bits - (twos << _MANTISSA_BITS)).reinterpreted()  # x = m·2^twos with √½ ≤ m < √2
    r = (m - 1.0) / (m + 1.0)  # ln m = 2·atanh r
    exponent = (twos + _ROUNDER_BITS).reinterpreted() - x.where("<", _TINY, _ROUNDER + _TINY_SHIFT, _ROUNDER)
    value = exponent * math.log(2) + r * _polynomial(_LOG_SERIES, r * r)
    if_positive = x.where("<", math.inf, value, x)
    otherwise = x.where("==", 0.0, -math.inf, math.nan)
    return x.where(">", 0.0, if_positive, otherwise)


def _sine(x: Value, shift: float) -> Value:
    """Return sin(x + shift·π) for a shift of 0 or ½, within 1e-15 for |x| < 1e7. NumPy's does not vectorise."""
    half_periods = (x * (1 / math.pi) + shift) + _ROUNDER  # their nearest whole number is in the lowest bits
    multiple = (half_periods - _ROUNDER) - shift
    r = ((x - multiple * _PI_PARTS[0]) - multiple * _PI_PARTS[1]) - multiple * _PI_PARTS[2]
    r = (r * r).where(">", 4.0, 0.0, r)  # |r| ≤ π/2, unless x is so large that it has no phase left
    value = r + r * (r * r) * _polynomial(_SINE_SERIES, r * r)
    sign = half_periods.reinterpreted() << _SIGN_BIT  # an odd number of half periods flips the sign
    return (value.reinterpreted() ^ sign).reinterpreted()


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
