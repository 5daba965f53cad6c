"""One compiled loop that does any program's arithmetic, a tile at a time so that it stays in the fastest cache.

NumPy would make a trip to slower memory for each operation. The loop is the same for every expression, so nothing is
compiled when a user types.
"""

import math

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array
from solver.compiled import inlined, kernel

# A row of code is (operation, target, a, b), which are rows of `work`; its row of `numbers` is (p, q).
LOAD = 0  # inputs[a] where it lies between p and q, and NaN elsewhere
STORE = 1  # a, into outputs[target]
FILL = 2  # q
AFFINE = 3  # p·a + q
COMBINE = 4  # a + p·b
MULTIPLY = 5  # a·b
DIVIDE = 6  # a/b
INVERT = 7  # p/a
LOG = 8  # log a
SINE = 9  # sin(a + qπ), where q is 0 or ½

_TILE = 512
_PI_PARTS = (3.1415926218032837, 3.1786509424591713e-08, 1.2246467991473532e-16)  # short, so multiples are exact
_SINE_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(10, 0, -1))
_LOG_SERIES = tuple(2 / (2 * k + 1) for k in range(9, -1, -1))
_ROOT_HALF_BITS = int(np.sqrt(0.5).view(np.int64))


@inlined
def _polynomial(c: tuple[float, ...], s: float) -> float:
    """Ten coefficients, highest power first."""
    head = c[4] + s * (c[3] + s * (c[2] + s * (c[1] + s * c[0])))
    return c[9] + s * (c[8] + s * (c[7] + s * (c[6] + s * (c[5] + s * head))))


@inlined
def _log(x: float) -> float:
    """Within a few units in the last place. NumPy's vectorises only on processors with AVX-512."""
    tiny = x < 1e-300
    bits = np.float64(x * 2.0**100 if tiny else x).view(np.int64)
    twos = (bits - _ROOT_HALF_BITS) >> 52
    m = np.int64(bits - (twos << 52)).view(np.float64)  # x = m·2^twos with √½ ≤ m < √2
    r = (m - 1) / (m + 1)
    value = (np.int32(twos) - (100.0 if tiny else 0.0)) * math.log(2) + r * _polynomial(_LOG_SERIES, r * r)
    return float(value) if (x > 0) & (x < np.inf) else (-np.inf if x == 0 else (x if x > 0 else np.nan))


@inlined
def _sine(x: float, shift: float) -> float:
    """Within 1e-15 for |x| < 1e7. NumPy's does not vectorise in float64."""
    turns = np.rint(x / np.pi + shift)
    back = turns - shift
    r = ((x - back * _PI_PARTS[0]) - back * _PI_PARTS[1]) - back * _PI_PARTS[2]
    r = 0.0 if abs(r) > 2 else r  # x is so large that it has no phase left
    value = r + r * r * r * _polynomial(_SINE_SERIES, r * r)
    return value if np.rint(turns / 2) == turns / 2 else -value


@kernel
def run(code: NDArray[np.uint64], numbers: Array, inputs: Array, outputs: Array, start: int, work: Array) -> None:
    """Run `code` on as many columns from `start` as `work` has. A target is never one of its own operands."""
    count, offset = min(work.shape[1], inputs.shape[1] - start), np.uint64(start)
    for tile in range(0, count, _TILE):
        first, last = np.uint64(tile), np.uint64(min(tile + _TILE, count))  # unsigned indices let the loops vectorise
        for row in range(code.shape[0]):
            operation, target, a, b = code[row, 0], code[row, 1], code[row, 2], code[row, 3]
            p, q = numbers[row, 0], numbers[row, 1]
            if operation == LOAD:
                for i in range(first, last):
                    value = inputs[a, offset + i]
                    work[target, i] = value if (value > p) & (value < q) else np.nan
            elif operation == STORE:
                for i in range(first, last):
                    outputs[target, offset + i] = work[a, i]
            elif operation == FILL:
                for i in range(first, last):
                    work[target, i] = q
            elif operation == AFFINE:
                for i in range(first, last):
                    work[target, i] = p * work[a, i] + q
            elif operation == COMBINE:
                for i in range(first, last):
                    work[target, i] = work[a, i] + p * work[b, i]
            elif operation == MULTIPLY:
                for i in range(first, last):
                    work[target, i] = work[a, i] * work[b, i]
            elif operation == DIVIDE:
                for i in range(first, last):
                    work[target, i] = work[a, i] / work[b, i]
            elif operation == INVERT:
                for i in range(first, last):
                    work[target, i] = p / work[a, i]
            elif operation == LOG:
                for i in range(first, last):
                    work[target, i] = _log(work[a, i])
            else:
                for i in range(first, last):
                    work[target, i] = _sine(work[a, i], q)
