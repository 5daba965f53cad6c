"""Fit a field of any shape onto the square grid."""

import numpy as np
from numpy.typing import ArrayLike

from solver import checks
from solver.checks import Array
from solver.fields.limits import MAX_SIDE, check_shape


def resample(field: ArrayLike, n: int) -> Array:
    """`field` stretched onto n × n cells, with no value outside its own range.

    An axis that shrinks is averaged over each new cell, which keeps the mean. One that grows is
    interpolated linearly.
    """
    values = np.asarray(field, dtype=np.float64)
    check_shape(values.shape)
    if not np.isfinite(values).all():
        raise ValueError("field must be finite everywhere")
    n = checks.integer("n", n, 2, MAX_SIDE)
    resampled = _weights(values.shape[0], n) @ values @ _weights(values.shape[1], n).T
    return np.clip(resampled, values.min(), values.max(), out=resampled)


def _weights(old: int, new: int) -> Array:
    """The (new, old) shares of each old cell under a window about each new cell's centre.

    A window one old cell wide gives linear interpolation; one new cell wide, the cell average.
    """
    centres = (np.arange(new)[:, None] + 0.5) * (old / new)
    reach = max(old / new, 1) / 2
    edges = np.arange(old + 1)
    overlap = np.diff(np.clip(edges, centres - reach, centres + reach), axis=1)
    return np.asarray(overlap / overlap.sum(axis=1, keepdims=True))
