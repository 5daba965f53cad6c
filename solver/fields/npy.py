"""NumPy's .npy files, with the header checked first and nothing unpickled."""

import io
import math
import tokenize

import numpy as np
from numpy.lib import format as npy_format

from solver.checks import Array
from solver.fields.limits import check_shape


def read_npy(data: bytes) -> Array:
    file = io.BytesIO(data)
    try:
        if npy_format.read_magic(file) == (1, 0):
            shape, by_column, dtype = npy_format.read_array_header_1_0(file)
        else:
            shape, by_column, dtype = npy_format.read_array_header_2_0(file)
    except (ValueError, TypeError, SyntaxError, IndexError, RecursionError, tokenize.TokenError):
        raise ValueError("the .npy header is damaged") from None
    if dtype.kind not in "biuf":
        raise ValueError(f"a field holds real numbers, but this array holds {dtype.name} values")
    if len(shape) > 2 and math.prod(shape) > 1:
        shape = tuple(side for side in shape if side != 1)
    check_shape(shape)
    count = math.prod(shape)
    if len(data) - file.tell() < count * dtype.itemsize:
        raise ValueError(f"the file is cut short: its header promises {shape[0]} × {shape[1]} values")
    stored = np.frombuffer(data, dtype, count, file.tell())
    with np.errstate(all="ignore"):
        field = stored.reshape(shape, order="F" if by_column else "C").astype(np.float64)
    finite = np.isfinite(field)
    if not finite.all():
        row, column = divmod(int(finite.argmin()), shape[1])
        value = "NaN" if np.isnan(field[row, column]) else "infinity"
        raise ValueError(f"row {row + 1}, column {column + 1}: {value} is not a finite number")
    return field
