"""Fit a field of any shape onto a grid."""

import numpy as np
from numpy.typing import ArrayLike

from solver import checks
from solver.checks import Array
from solver.fields.limits import MAX_SIDE, MAX_VALUES, check_shape


def resample(field: ArrayLike, n: int | tuple[int, ...]) -> Array:
    """Stretch `field` onto n × n cells, or onto the shape `n`, which is (ny, nx) or (nx,).

    An axis that shrinks is averaged over each new cell, which keeps the mean. An axis that grows is interpolated
    linearly. No value leaves the field's range. A rectangle becomes a line by its mean over y, but a line cannot fill a
    rectangle.
    """
    values = np.asarray(field, dtype=np.float64)
    check_shape(values.shape)
    if not np.isfinite(values).all():
        raise ValueError("field must be finite everywhere")
    sides = n if isinstance(n, tuple) else (n, n)
    shape = tuple(checks.integer("n", side, 2, MAX_SIDE if len(sides) > 1 else MAX_VALUES) for side in sides)
    if len(shape) not in (1, 2):
        raise checks.BadArgument("n", f"must be an integer, (ny, nx) or (nx,), got {n!r}")
    if values.ndim < len(shape):
        raise ValueError(f"the field is a line of {values.size} values, but the grid is {shape[0]} × {shape[1]}")
    rows = _stretched(np.atleast_2d(values), shape[0] if len(shape) == 2 else 1)
    resampled = np.ascontiguousarray(_stretched(rows.T, shape[-1]).T).reshape(shape)
    return np.clip(resampled, values.min(), values.max(), out=resampled)


def _stretched(values: Array, new: int) -> Array:
    """Return `new` rows, each of which is the mean of the old rows under a window about its centre.

    A window as wide as an old cell gives linear interpolation, and one as wide as a new cell gives the cell average.
    """
    from scipy.sparse import csr_array  # dense weights would not fit in memory for a long line

    # Positions are measured in old cells. Each row of `edges` has the edges of the old cells near one window.
    old = len(values)
    centres = (np.arange(new)[:, None] + 0.5) * (old / new)
    half_window = max(old / new, 1) / 2
    edges = np.floor(centres - half_window) + np.arange(int(2 * half_window) + 3)
    overlap = np.diff(np.clip(edges.clip(0, old), centres - half_window, centres + half_window), axis=1)
    shares = overlap / overlap.sum(axis=1, keepdims=True)
    cells = edges[:, :-1].clip(0, old - 1).astype(int)
    weights = csr_array((shares.ravel(), cells.ravel(), np.arange(new + 1) * shares.shape[1]), shape=(new, old))
    return np.asarray(weights @ values)
