"""The Jacobian J of N, in u_t = −N(u), as a sparse matrix.

An equation only offers products J·v, so the matrix is read off products with well-chosen vectors, called probes. The
columns of points that are more than twice the stencil's reach apart share no row. So a probe that is 1 at many such
points, which are said to have one colour, gives all their columns at once.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array
from solver.kernels.bands import finite_at
from solver.model.grid import Span
from solver.model.problem import Problem
from solver.model.rates import NoStep

Indices = NDArray[np.intp]

BATCH_POINTS = 2**12  # probes are multiplied together, as the levels of one block, while it has no more points


class SparseJacobian:
    """Reads the entries of J at any point. It has its own `Rates`, so it disturbs no solve.

    The entries have the shape (neighbours, column's field, row's field, points). Unknowns are numbered as in a
    flattened solution. A neighbour beyond a wall has the entry 0, and the row's own point as its column.
    """

    def __init__(self, problem: Problem) -> None:
        fields = len(problem.names)
        size = problem.u0.size
        stencil = _grid_stencil(problem.grid.spans, problem.reach)
        colours = int(stencil.colours.max()) + 1
        unknowns = np.arange(size).reshape(fields, -1)
        column_field = np.arange(fields)[:, None, None]
        neighbours = stencil.neighbours[:, None, None, :]

        self.shape = (len(neighbours), fields, *unknowns.shape)
        self.rows: Indices = np.broadcast_to(unknowns, self.shape)
        self.columns: Indices = np.broadcast_to(unknowns[column_field, neighbours], self.shape)

        probes = fields * colours
        self._batches = math.ceil(probes / max(BATCH_POINTS // size, 1))
        levels = math.ceil(probes / self._batches)
        block = (levels, size // problem.shape[-1], problem.shape[-1])
        self._probes = np.zeros((self._batches, *block))
        probe_of_unknown = np.arange(fields)[:, None] * colours + stencil.colours
        self._probes.reshape(-1, size)[probe_of_unknown, unknowns] = 1.0

        # The products lie end to end, followed by one zero for the neighbours that do not exist.
        self._products = np.zeros(self._probes.size + 1)
        self._pairs = list(zip(self._probes, self._products[:-1].reshape(self._probes.shape), strict=True))
        places = probe_of_unknown.ravel()[self.columns] * size + self.rows
        self._places = np.ascontiguousarray(np.where(stencil.exists[:, None, None, :], places, self._probes.size))

        self._rates = problem.rates(levels)
        self._times = np.empty(levels)
        self._point = np.empty(block)
        self._flat_point = self._point.reshape(levels, size)
        self._rate = self._products[:size]
        self._no_step = NoStep.of(block)

    def at(self, u: Array, t: float) -> Array:
        """The entries at the solution `u` and the time `t`."""
        self.begin(t)
        self.rate(u)
        return self.entries()

    def begin(self, t: float) -> None:
        """Begin a solve at the time `t`. An equation without t needs this too: see `Rates.set_times`."""
        self._times.fill(t)
        self._rates.set_times(self._times)

    def rate(self, u: Array) -> Array:
        """Make `u` the point of J, and return N there as a flat array, which lasts until the next call."""
        self._flat_point[...] = u.ravel()
        self._rates.evaluate(self._point, self._pairs[0][1], self._no_step)
        return self._rate

    def entries(self) -> Array:
        """The entries at the point that `rate` was given, as a new array. Those that are not finite become 0."""
        for probes, images in self._pairs:
            self._rates.local_jacobian(probes, images, self._no_step)
        return finite_at(self._products, self._places)


class _Stencil(NamedTuple):
    """The points within reach of each point, itself included, and a colouring in which no two of them are alike."""

    neighbours: Indices
    """It has the shape (neighbours, points)."""
    exists: NDArray[np.bool_]
    """False for each neighbour that would lie beyond a wall."""
    colours: Indices


def _grid_stencil(spans: tuple[Span, ...], reach: int) -> _Stencil:
    """The stencil of a line, or the square stencil of a rectangle."""
    x = _axis_stencil(spans[0], reach)
    if len(spans) == 1:
        return x
    y = _axis_stencil(spans[1], reach)
    # Before they are flattened, the axes are: neighbour in y, neighbour in x, point in y, point in x.
    neighbours = y.neighbours[:, None, :, None] * spans[0].n + x.neighbours[None, :, None, :]
    exists = y.exists[:, None, :, None] & x.exists[None, :, None, :]
    colours = (y.colours[:, None] * (x.colours.max() + 1) + x.colours).ravel()
    return _Stencil(neighbours.reshape(-1, colours.size), exists.reshape(-1, colours.size), colours)


def _axis_stencil(span: Span, reach: int) -> _Stencil:
    points = np.arange(span.n)
    width = 2 * reach + 1
    offsets = np.arange(-reach, reach + 1)
    if span.periodic:
        neighbours = (points + np.unique(offsets % span.n)[:, None]) % span.n
        # The colours start again in each of some nearly equal runs, none of them shorter than the stencil.
        runs = np.array_split(points, max(span.n // width, 1))
        colours = np.concatenate([run - run[0] for run in runs])
        return _Stencil(neighbours, np.full(neighbours.shape, True), colours)
    neighbours = points + offsets[:, None]
    exists = (neighbours >= 0) & (neighbours < span.n)
    return _Stencil(np.where(exists, neighbours, points), exists, points % width)
