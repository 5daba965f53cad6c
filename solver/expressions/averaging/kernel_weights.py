"""Integrates a convolution's kernel over cells, and finds its Fourier transform. A kernel is a tree in x and y.

Those stand for the displacement. Along a periodic axis it is the shortest one, so the kernel ends half a period away.
Between walls it reaches from one wall to the other.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sympy import Expr

from solver.checks import Array
from solver.expressions.averaging.quadrature import Quadrature, values_at
from solver.expressions.averaging.tiling import Pieces, crossed
from solver.expressions.terms import Constants
from solver.model.grid import Span

FINE_CELLS = {1: 8192, 2: 256}  # the fewest along each axis for a transform, by the number of axes
NEGLIGIBLE = 1e-17  # as a share of the greatest weight


class Weights(NamedTuple):
    """The integrals of a kernel over cells, indexed [y, x] even on a line. The middle cell is at no displacement."""

    values: Array
    spans: tuple[Span, ...]

    def transform(self, kx: Array, ky: Array, *, crossing: bool = False) -> NDArray[Any]:
        """Return ∫K·exp(−ik·x) for each pair of wavenumbers, or if `crossing` at every ky (rows) and kx (columns)."""
        matters = np.abs(self.values) >= NEGLIGIBLE * np.abs(self.values).max()
        rows, columns = matters.any(axis=1), matters.any(axis=0)
        along_x = self.values[rows][:, columns] @ _waves(self.spans[0], columns, kx)
        if len(self.spans) == 1:
            return np.asarray(along_x if crossing else along_x[0])
        along_y = _waves(self.spans[1], rows, ky)
        return np.asarray(along_y.T @ along_x if crossing else (along_y * along_x).sum(axis=0))


@lru_cache(maxsize=8)
def cell_weights(kernel: Expr, spans: tuple[Span, ...], constants: Constants) -> Weights:
    """Integrate the kernel over each cell, however thin it is. A weight is NaN if that integral does not exist."""
    ends = [_cell_ends(span) for span in spans]
    pieces = [*map(Pieces.between, ends), Pieces.at(np.zeros(1))]
    quadrature = Quadrature([kernel], crossed(*pieces[:2]), dict(constants))
    means = np.where(quadrature.diverges, np.nan, quadrature.means[0])
    return Weights(means.reshape(-1, ends[0].size - 1) * _sizes(ends), spans)


def sampled_weights(kernel: Expr, spans: tuple[Span, ...], constants: Constants) -> Weights:
    """Like `cell_weights`, but quick and rough: from two points in each cell, which avoid a pole at its centre."""
    ends = [_cell_ends(span) for span in spans]
    total = np.zeros(1)
    for share in (0.25, 0.75):
        points = [*(line[:-1] + share * np.diff(line) for line in ends), np.zeros(1)]
        total = total + values_at([kernel], np.array(np.meshgrid(*points[:2])), dict(constants))[0]
    return Weights(total / 2 * _sizes(ends), spans)


def fine_spans(spans: Sequence[Span]) -> tuple[Span, ...]:
    """Return axes whose cells are so small that their weights give the kernel's own transform."""
    return tuple(Span(s.low, s.high, max(2 * s.n, FINE_CELLS[len(spans)]), s.periodic) for s in spans)


def _cell_ends(span: Span) -> Array:
    farthest = span.n // 2 if span.periodic else span.n - 1
    limit = span.n / 2 if span.periodic else span.n
    return np.clip(np.arange(-farthest - 0.5, farthest + 1), -limit, limit) * span.h


def _sizes(ends: Sequence[Array]) -> Array:
    widths = [np.diff(line) for line in ends]
    return widths[0][None] if len(widths) == 1 else np.outer(widths[1], widths[0])


def _waves(span: Span, cells: NDArray[np.bool_], k: Array) -> NDArray[Any]:
    """Return exp(−ikx) at some cells, divided by what averaging over a cell does to a wave. Shorter waves get 0."""
    x = (np.flatnonzero(cells) - cells.size // 2) * span.h
    cycles = k * span.h / (2 * np.pi)
    gain = np.where(np.abs(cycles) <= 0.5, 1 / np.sinc(np.clip(cycles, -0.5, 0.5)), 0.0)
    return np.asarray(np.exp(-1j * np.outer(x, k)) * gain)
