"""What each point of a grid stands for, and which points are inside a problem's region.

Fields have two forms. Users get the public form, which is NaN outside. The solver's working form is 0 there, and so is
its rate, so sums and products need no special care. `evolve` converts between them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array
from solver.kernels.axis import Ends
from solver.kernels.vectors import dot, gap_in_mean, steepest

CONTINUED_LAYERS = 6  # so that a spline through a continued field is still smooth at the region's edge


@dataclass(frozen=True, eq=False)
class Region:
    """What the solver needs to know of a region, besides its volumes."""

    level: Callable[[Array, Array], Array]
    """A function of x and y that is positive inside, and whose contour at 0 is the edge."""
    shares: Array
    """The share of each cell that is inside."""
    joined: tuple[NDArray[np.bool_], ...]
    """For each axis of an array, whether each cell but the first is open to the one before it."""
    parts: NDArray[np.intp] | None
    """If the region is in several pieces, the number of each point's piece as a flat array, and 0 outside."""
    has_narrow_walls: bool
    """Whether it is in several pieces, or comes close to itself across a wall."""
    thin_at: tuple[float, ...] | None
    """A point where the region, or a wall through it, is thinner than a cell, if there is any."""
    stiffness: float
    """How many times more the Laplacian can amplify an error in a cut cell than in a whole one."""


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of a problem. Each method takes any array that holds a whole number of fields."""

    volumes: Array
    """The length, area or volume of each cell, with the grid's shape. It is 0 outside the region."""
    region: Region | None = None
    laplacians: Callable[[int, tuple[Ends, ...]], tuple[Any, Any]] | None = None
    """Gives the true −Δ and that of a flat box as sparse matrices, for a field's index and its walls on the box's
    sides. None if they are the same."""

    @property
    def level(self) -> Callable[[Array, Array], Array] | None:
        """The region's level function, or None for a box."""
        return None if self.region is None else self.region.level

    @cached_property
    def inside(self) -> NDArray[np.bool_]:
        return np.broadcast_to(True, self.volumes.shape) if self.level is None else self.volumes > 0

    @cached_property
    def share_inside(self) -> float:
        """The share of the grid's points that are inside."""
        return 1.0 if self.level is None else float(self.inside.mean())

    @cached_property
    def weights(self) -> Array | None:
        """The volumes as a flat array with a mean of 1, or None if they are all equal."""
        if not any(self.volumes.strides) or self.volumes.min() == self.volumes.max():
            return None
        return np.ravel(self.volumes / self.volumes.mean())

    def blanked(self, u: Array) -> Array:
        """Return the public form of `u`. If every point is inside, that is `u` itself."""
        return self._with_outside(u, np.nan)

    def zeroed(self, u: Array) -> Array:
        """Return the working form of `u`. If every point is inside, that is `u` itself."""
        return self._with_outside(u, 0.0)

    def values_inside(self, u: Array) -> Array:
        """Return the values at the points inside, with a row for each field."""
        rows = u.reshape(-1, self.volumes.size)
        return rows if self.share_inside == 1 else rows.take(self._indices, axis=1)

    def means(self, u: Array) -> Array:
        """Return the mean of each field, by volume."""
        weights = None if self.weights is None else self.values_inside(self.weights)[0]
        return np.average(self.values_inside(u), axis=1, weights=weights)

    def restore_total(self, field: Array, like: Array) -> None:
        """Shift a flat field in place, so that it has the total of another in each piece of the region."""
        if self.region is not None and self.region.parts is not None:
            parts, volumes = self.region.parts, self.volumes.ravel()
            sizes = np.bincount(parts, volumes)
            field += (np.bincount(parts, (like - field) * volumes) / np.where(sizes > 0, sizes, np.inf))[parts]
        elif self.weights is not None:
            field += dot(like - field, self.weights) / field.size * self.inside.ravel()
        else:
            field += gap_in_mean(like, field)

    def largest_jump(self, field: Array) -> float:
        """Return the largest difference in one field between two cells that are open to each other."""
        if self.region is None:
            return steepest(field.reshape(-1, field.shape[-1]))
        jumps = (np.abs(np.diff(field, axis=axis)) * joined for axis, joined in enumerate(self.region.joined))
        return max(float(along_axis.max()) for along_axis in jumps)

    def _with_outside(self, u: Array, value: float) -> Array:
        if self.share_inside == 1:
            return u
        return np.where(self.inside.ravel(), u.reshape(-1, self.volumes.size), value).reshape(u.shape)

    @cached_property
    def _indices(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.inside)


def continued_outward(fields: Array, cells: Cells) -> Array:
    """Return fields that go on beyond their region: in straight lines for a few cells, and then as constants."""
    if cells.share_inside == 1:
        return fields
    fields = cells.blanked(fields)
    for _ in range(CONTINUED_LAYERS):
        total, count = np.zeros(fields.shape), np.zeros(fields.shape)
        for axis in range(1, fields.ndim):
            for direction in (1, -1):
                values, sums, counts = (np.moveaxis(array, axis, 0)[::direction] for array in (fields, total, count))
                line = 2 * values[1:-1] - values[:-2]
                sums[2:] += np.nan_to_num(line)
                counts[2:] += ~np.isnan(line)
        fields = np.where(np.isnan(fields) & (count > 0), total / np.maximum(count, 1), fields)
    return without_gaps(fields, cells.volumes.shape)


def without_gaps(u: Array, shape: tuple[int, ...]) -> Array:
    """Return fields on a grid of this shape, with each NaN replaced by the nearest value of its field that is not."""
    if not np.isnan(u).any():
        return u
    from scipy.ndimage import distance_transform_edt  # slow to import

    fields = u.reshape(-1, *shape).copy()
    for field in fields:
        nearest = distance_transform_edt(np.isnan(field), return_distances=False, return_indices=True)
        field[...] = field[tuple(nearest)]
    return fields.reshape(u.shape)
