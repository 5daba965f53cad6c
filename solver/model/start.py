"""A problem's initial field as a function of position, so that it is the same field on every grid."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

from solver.checks import Array
from solver.kernels.axis import Ends
from solver.model.grid import Grid, PointFunction
from solver.model.interpolation import interpolated_fields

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
        return cls(partial(Grid.sample, function=function), grid.sample(function))

    @classmethod
    def of_values(cls, grid: Grid, u0: Array, walls: Sequence[Sequence[Ends]]) -> Self:
        """Make the start that is the series through values on a grid, in the modes of each field's `walls`."""
        return cls(partial(interpolated_fields, u0, grid, walls=walls), u0)
