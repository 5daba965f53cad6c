"""Limits on the size of files and fields, and the checks that every reader shares."""

import math
import zlib

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array

MAX_BYTES = 64 * 2**20  # of a file
MAX_NETCDF_BYTES = 200_000_000  # a saved run holds many fields
MAX_SIDE = 8192  # rows or columns of a field
MAX_VALUES = 25_000_000  # in a field
MAX_TEXT_SIDE = 2048  # rows or columns of a matrix in a text file
MAX_TEXT_POINTS = 1025**2  # in a text file that lists one point on each line


def size_limit(name: str) -> int:
    """The most bytes that a file of this name may have."""
    return MAX_NETCDF_BYTES if name.lower().endswith(".nc") else MAX_BYTES


def check_shape(shape: tuple[int, ...], max_side: int = MAX_SIDE) -> None:
    """Raise ValueError unless `shape` is that of a line or a 2-D field within the limits."""
    if len(shape) == 1:
        if not 2 <= shape[0] <= MAX_VALUES:
            raise ValueError(f"a line has 2 to {MAX_VALUES:,} values, but this has {shape[0]}")
        return
    if len(shape) != 2:
        raise ValueError(f"a field is a 2-D array or a line, but this has shape {shape}")
    size = f"this has {shape[0]} × {shape[1]}"
    if min(shape) < 2:
        raise ValueError(f"a field needs at least 2 rows and 2 columns, but {size}")
    if max(shape) > max_side:
        raise ValueError(f"the limit is {max_side} rows and columns, but {size}")
    if math.prod(shape) > MAX_VALUES:
        raise ValueError(f"the limit is {MAX_VALUES:,} values, but {size}")


def squeezed(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Return `shape` without its axes of length 1."""
    return tuple(side for side in shape if side != 1)


def inflate(packed: bytes | memoryview, most: int) -> bytes:
    """Decompress a complete zlib stream. Raise ValueError if it is damaged or holds more than `most` bytes."""
    stream = zlib.decompressobj()
    try:
        data = stream.decompress(packed, most + 1)
    except zlib.error as error:
        raise ValueError(f"the compressed data is damaged ({error})") from None
    if len(data) > most or not stream.eof:
        raise ValueError("the compressed data is damaged (it is not of the size that the header gives)")
    return data


def finite_field(stored: NDArray[np.generic], gaps: bool = False) -> Array:
    """Convert `stored` to float64. Raise ValueError at the first infinity, or NaN unless there may be `gaps`."""
    with np.errstate(all="ignore"):
        field = stored.astype(np.float64)
    finite = np.isfinite(field)
    if gaps and finite.any():
        finite |= np.isnan(field)
    if not finite.all():
        at = np.unravel_index(finite.argmin(), field.shape)
        axes = ("value",) if field.ndim == 1 else ("field", "row", "column")[-field.ndim :]
        where = ", ".join(f"{axis} {index + 1}" for axis, index in zip(axes, at, strict=True))
        raise ValueError(f"{where}: {'NaN' if np.isnan(field[at]) else 'infinity'} is not a finite number")
    return field
