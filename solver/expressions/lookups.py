"""Functions that look their values up in data. Compiled programs call them as they would a NumPy ufunc."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from solver.checks import Array
from solver.model.data import Raster, Table
from solver.model.grid import Span

NEAR = 1e-7  # of a cell. A point this near a side of a cell is on it, so that rounding does not decide


class Lookup:
    """A function of one or two arrays, which is smooth between its `breaks`."""

    def __call__(self, *arguments: Any, out: Array | None = None) -> Any:
        with np.errstate(all="ignore"):
            values = self.at(*arguments)
        if out is None:
            return values
        out[...] = values
        return out

    def at(self, *arguments: Any) -> Any:
        raise NotImplementedError

    def bounds(self, *intervals: tuple[Any, Any]) -> tuple[Any, Any]:
        """Return a lower and an upper bound while each argument ranges over its interval."""
        raise NotImplementedError

    def breaks(self, argument: int) -> Array:
        """Return the values of one argument, in rising order, at which the function jumps or bends."""
        raise NotImplementedError


@dataclass(frozen=True)
class RasterValue(Lookup):
    """The value of the cell that holds a point. `spans` has the array's own axes, x first.

    The arguments are the coordinates along `axes`. A point between two cells belongs to the upper one.
    """

    raster: Raster
    spans: tuple[Span, ...]

    @cached_property
    def axes(self) -> list[int]:
        """The indices of the spans along which the values change, and at least one."""
        values = self.raster.values.T
        return [axis for axis in range(values.ndim) if (values != values.take([0], axis)).any()] or [0]

    def at(self, *coordinates: Any) -> Any:
        return self._values([self._cell(axis, at, NEAR) for axis, at in zip(self.axes, coordinates, strict=True)])

    def bounds(self, *intervals: tuple[Any, Any]) -> tuple[Any, Any]:
        """These are exact within one cell, and otherwise those of the whole array."""
        firsts, is_one_cell = [], np.True_
        for axis, (low, high) in zip(self.axes, intervals, strict=True):
            firsts.append(self._cell(axis, low, NEAR))
            is_one_cell = is_one_cell & (self._cell(axis, high, -NEAR) <= firsts[-1])
        value = self._values(firsts)
        least, greatest = self._extremes
        return np.where(is_one_cell, value, least), np.where(is_one_cell, value, greatest)

    def breaks(self, argument: int) -> Array:
        span = self.spans[self.axes[argument]]
        return span.points + span.h / 2

    @cached_property
    def _extremes(self) -> tuple[float, float]:
        return float(self.raster.values.min()), float(self.raster.values.max())

    def _cell(self, axis: int, coordinate: Any, nudge: float) -> Any:
        """Return the index of the cell. On a periodic axis the first cell lies half at each end, as 0 and as n."""
        span = self.spans[axis]
        position = (coordinate - span.low) / span.h + (0.5 if span.periodic else 0.0) + nudge
        return np.fmin(np.fmax(position, 0), span.n if span.periodic else span.n - 1).astype(np.intp)

    def _values(self, cells: list[Any]) -> Any:
        index: list[Any] = [0] * len(self.spans)
        for axis, cell in zip(self.axes, cells, strict=True):
            index[axis] = cell % self.spans[axis].n
        return np.asarray(self.raster.values.T[tuple(index)], dtype=float)


@dataclass(frozen=True)
class _TableLookup(Lookup):
    table: Table

    def breaks(self, argument: int) -> Array:
        return np.unique(self.table.points)

    def _segment(self, argument: Any) -> Any:
        """Return how many of the points are at or below the argument."""
        return np.searchsorted(self.table.points, argument, side="right")


@dataclass(frozen=True)
class TableValue(_TableLookup):
    """Linear between the points, and constant beyond them."""

    def at(self, *arguments: Any) -> Any:
        return np.interp(arguments[0], self.table.points, self.table.values)

    def bounds(self, *intervals: tuple[Any, Any]) -> tuple[Any, Any]:
        ((low, high),) = intervals
        # An interval that ends on a jump, up to rounding, does not reach over it.
        rounding = np.nan_to_num(4 * np.spacing(np.fmax(np.abs(low), np.abs(high))))
        inset = np.fmin(rounding, (high - low) / 2)
        low, high = low + inset, high - inset
        first, last = self.at(low), self.at(high)
        least, greatest = self._ranges.between(self._segment(low), self._segment(high))
        return np.fmin(np.minimum(first, last), least), np.fmax(np.maximum(first, last), greatest)

    @cached_property
    def _ranges(self) -> "_Ranges":
        return _Ranges(self.table.values)


@dataclass(frozen=True)
class TableSlope(_TableLookup):
    """The derivative of a `TableValue`. At one of the points it is that of the segment above."""

    def at(self, *arguments: Any) -> Any:
        return self._slopes[self._segment(arguments[0])]

    def bounds(self, *intervals: tuple[Any, Any]) -> tuple[Any, Any]:
        ((low, high),) = intervals
        return self._ranges.between(self._segment(low), self._segment(high) + 1)

    @cached_property
    def _slopes(self) -> Array:
        gaps = np.diff(self.table.points)
        return np.pad(np.diff(self.table.values) / np.where(gaps > 0, gaps, np.inf), 1)

    @cached_property
    def _ranges(self) -> "_Ranges":
        return _Ranges(self._slopes)


@dataclass(frozen=True)
class TableSegment(_TableLookup):
    """The number of the segment that the argument is in, which changes just where the table bends."""

    def at(self, *arguments: Any) -> Any:
        return np.asarray(self._segment(arguments[0]), dtype=float)

    def bounds(self, *intervals: tuple[Any, Any]) -> tuple[Any, Any]:
        ((low, high),) = intervals
        return self.at(low), self.at(high)


class _Ranges:
    """Finds the extremes of any slices of a list, from those of its blocks of 1, 2, 4… values (a segment tree)."""

    def __init__(self, values: Array) -> None:
        self._levels = [np.array([values, -values])]  # the least of −values gives the greatest
        while (count := self._levels[-1].shape[1] // 2) > 0:
            below = self._levels[-1]
            self._levels.append(np.minimum(below[:, 0 : 2 * count : 2], below[:, 1 : 2 * count : 2]))

    def between(self, start: Any, stop: Any) -> tuple[Any, Any]:
        """Return the least and greatest of values[start:stop], elementwise. They are ∞ and −∞ if it is empty."""
        start, stop = np.broadcast_arrays(start, stop)
        found = np.full((2, *start.shape), np.inf)
        for level in self._levels:
            is_open = start < stop
            if not is_open.any():
                break
            for end, index in ((start, start), (stop, stop - 1)):  # a block at an odd end has no partner in the slice
                block = level.take(index, axis=1, mode="clip")
                found = np.where(is_open & (end % 2 == 1), np.minimum(found, block), found)
            start, stop = (start + 1) // 2, stop // 2
        return found[0], -found[1]
