"""Evaluates a rate on half as many points again, so that the product of two series is not aliased.

Aliasing moves what a product puts beyond the shortest wave onto longer ones. Where a product is differentiated, as in
u·u_x, that creates energy, and can make a run blow up. On the finer grid a first derivative also sees the wave that
alternates between the points of the coarser one.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from solver.checks import Array
from solver.kernels.axis import Ends
from solver.kernels.stencils import TimeStep, time_step
from solver.model.grid import Grid
from solver.model.rates import NoStep, Rates
from solver.model.series import resampled
from solver.model.symbol import FrozenJacobian


def padded(grid: Grid) -> Grid:
    """Return the grid on which no product of two of this grid's modes is taken for one of them."""
    from scipy.fft import next_fast_len  # slow to import

    counts = [next_fast_len(math.floor(1.5 * span.n) + 1, real=True) for span in grid.spans]
    spans = tuple(replace(span, n=n) for span, n in zip(grid.spans, counts, strict=True))
    return Grid(spans, space=grid.space)


class Dealiased(Rates):
    """Wraps the rates on the `fine` grid as rates on `grid`.

    Going down is the transpose of going up, apart from a factor that cancels. So the transposed Jacobian is exact.
    """

    def __init__(self, rates: Rates, grid: Grid, fine: Grid, walls: Sequence[Sequence[Ends]], n_t: int) -> None:
        self._rates = rates
        self._grid = grid
        self._fine = fine
        self._walls = walls
        shape = (n_t, len(walls) * math.prod(fine.shape[:-1]), fine.shape[-1])
        self._point = np.empty(shape)  # kept apart from `_input`, since the Jacobian is taken at this point
        self._input = np.empty(shape)
        self._result = np.empty(shape)
        self._no_step = NoStep.of(shape)

    def set_times(self, times: Array) -> None:
        self._rates.set_times(times)

    def evaluate(self, u: Array, out: Array, step: TimeStep) -> float:
        return self._on_fine_grid(self._rates.evaluate, u, self._point, out, step)

    def jacobian(self, v: Array, out: Array, step: TimeStep) -> None:
        self._on_fine_grid(self._rates.jacobian, v, self._input, out, step)

    def local_jacobian(self, v: Array, out: Array, step: TimeStep) -> None:
        self._on_fine_grid(self._rates.local_jacobian, v, self._input, out, step)

    def transposed(self, p: Array, out: Array, step: TimeStep) -> None:
        self._on_fine_grid(self._rates.transposed, p, self._input, out, step)

    def frozen(self) -> FrozenJacobian:
        return self._rates.frozen()

    def _on_fine_grid(self, operator: Callable[..., Any], x: Array, fine: Array, out: Array, step: TimeStep) -> float:
        with np.errstate(all="ignore"):
            move_block(x, self._grid, fine, self._fine, self._walls)
            operator(fine, self._result, self._no_step)
            move_block(self._result, self._fine, out, self._grid, self._walls)
        return time_step(out, step)


def move_block(block: Array, source: Grid, out: Array, target: Grid, walls: Sequence[Sequence[Ends]]) -> None:
    """Set `out` to the fields of `block` on another grid. Both are contiguous, with time levels first."""
    fields = block.reshape(len(block), len(walls), *source.shape)
    results = out.reshape(len(out), len(walls), *target.shape)
    for field, field_walls in enumerate(walls):
        values = fields[:, field]
        for index, (span, ends) in enumerate(zip(target.spans, field_walls, strict=True)):
            values = resampled(values, -1 - index, ends, span.n, isometric=True)
        results[:, field] = values
