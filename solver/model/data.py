"""Measured data that formulas may use by name: a `Raster` of values over the domain, or a `Table` of one argument.

Both are immutable, and equal if their numbers are. So they can be part of a cache's key, or of a fingerprint.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solver.checks import Array
from solver.model.grid import Span

MAX_DATA_VALUES = 2**22  # in all the data of one problem: 2048², or four arrays of 1024²
LARGEST = 1e100  # so that products of data stay finite


class Datum:
    """Named data, as read-only `arrays`. `source` names the file that they came from, if any, and is only a label."""

    def __init__(self, arrays: tuple[NDArray[Any], ...], source: str) -> None:
        self.arrays = arrays
        self.source = source
        digest = hashlib.sha256()
        for array in arrays:
            array.flags.writeable = False
            digest.update(repr(array.shape).encode())
            digest.update(array.astype("<f8").tobytes())
        self.digest = digest.hexdigest()[:24]

    @property
    def size(self) -> int:
        return sum(array.size for array in self.arrays)

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.arrays)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Datum) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.digest})"


class Raster(Datum):
    """An array, indexed [y, x] or [x], that is stretched over the whole domain. Each value fills its own cell.

    Booleans are kept as such, since a run may hold many masks.
    """

    def __init__(self, values: ArrayLike, source: str = "") -> None:
        array = _numbers(values, "the array")
        if array.ndim not in (1, 2) or array.size == 0:
            raise ValueError(f"an array needs one axis or two, but this has shape {array.shape}")
        self.values: NDArray[Any] = array
        super().__init__((array,), source)

    def spans_over(self, domain: Sequence[Span]) -> tuple[Span, ...]:
        """Return the axes of `domain`, x first, with a point for each of the array's values along them."""
        if self.values.ndim != len(domain):
            raise ValueError(f"it has {self}, but the domain is {'a line' if len(domain) == 1 else 'a rectangle'}")
        return tuple(replace(span, n=count) for span, count in zip(domain, self.values.shape[::-1], strict=True))

    def __str__(self) -> str:
        return " × ".join(map(str, self.values.shape[::-1])) + " values"


class Table(Datum):
    """A function that is linear between its `points` and constant beyond them. It jumps at a point that comes twice."""

    def __init__(self, points: ArrayLike, values: ArrayLike, source: str = "") -> None:
        self.points: Array = _numbers(points, "the points").astype(float)
        self.values: Array = _numbers(values, "the values").astype(float)
        if self.points.ndim != 1 or self.points.shape != self.values.shape or self.points.size < 2:
            shapes = f"{self.points.shape} and {self.values.shape}"
            raise ValueError(f"a table needs two lists of one length, at least 2, but these have shapes {shapes}")
        gaps = np.diff(self.points)
        if (gaps < 0).any():
            before, after = self.points[np.argmax(gaps < 0) :][:2]
            raise ValueError(f"a table's points must be in rising order, but {after:g} comes after {before:g}")
        if (thrice := self.points[2:][self.points[2:] == self.points[:-2]]).size:
            raise ValueError(f"a point may come twice, for a jump, but {thrice[0]:g} comes more often")
        super().__init__((self.points, self.values), source)

    def __str__(self) -> str:
        return f"{self.points.size} points from {self.points[0]:g} to {self.points[-1]:g}"


def _numbers(given: ArrayLike, what: str) -> NDArray[Any]:
    """Return a contiguous copy, of booleans or of finite floats."""
    if np.ma.is_masked(given):
        raise ValueError(f"{what} must have no masked values; fill them in")
    try:
        array = np.array(given, order="C")
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{what} must hold real numbers")
    if array.size > MAX_DATA_VALUES:
        raise ValueError(f"the limit is {MAX_DATA_VALUES:,} values, as in 2048 × 2048, but this has {array.size:,}")
    if array.dtype.kind == "b":
        return array
    array = array.astype(float, copy=False)
    wrong = ~(np.abs(array) < LARGEST)
    if wrong.any():
        index = np.argwhere(wrong)[0].tolist()
        raise ValueError(f"{what} must be finite, but at {index} there is {array[*index]}")
    return array
