"""A problem's initial field as a function of position, so that it is the same field on every grid."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from solver.checks import Array
from solver.kernels.axis import Ends
from solver.model.grid import Grid, PointFunction
from solver.model.interpolation import interpolated

Sampler = Callable[[Grid], Array]
"""Gives the fields at the points of any grid on the problem's domain. It must be fit to pickle."""


@dataclass(frozen=True, eq=False)
class Start:
    """Where a problem's `u0` came from."""

    sample: Sampler
    u0: Array
    """What came of it on the problem's own grid. This shows whether `dataclasses.replace` has since set another."""

    @classmethod
    def of_formula(cls, grid: Grid, function: PointFunction) -> Self:
        """Make the start that is function(x, y)."""
        return cls(partial(_tabulated, function), grid.sample(function))

    @classmethod
    def of_values(cls, grid: Grid, u0: Array, walls: Sequence[Sequence[Ends]]) -> Self:
        """Make the start that is the series through values on a grid, in the modes of each field's `walls`."""
        return cls(partial(_series, u0, grid, walls), u0)


def _tabulated(function: PointFunction, grid: Grid) -> Array:
    return grid.sample(function)


def _series(u0: Array, source: Grid, walls: Sequence[Sequence[Ends]], target: Grid) -> Array:
    pairs = zip(u0.reshape(-1, *source.shape), walls, strict=True)
    fields = np.array([interpolated(field, source, target, ends) for field, ends in pairs])
    return fields if u0.ndim == fields.ndim else fields[0]
