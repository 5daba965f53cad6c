"""Moves a field between two grids on the same domain, one axis at a time."""

import math
from collections.abc import Sequence

import numpy as np

from solver.checks import Array
from solver.kernels.axis import Ends
from solver.model.grid import Grid, Span
from solver.model.series import resampled

SPLINE_DEGREE = 5


def interpolated(
    field: Array, source: Grid, target: Grid, walls: Sequence[Ends | None], *, pointwise: bool = False
) -> Array:
    """Return one field of `source` at the points of `target`, as a new array.

    `walls` names the modes of x and then y. Modes that the target cannot hold are dropped, so nothing is aliased and
    the mean of a Fourier or cosine series is kept. An axis with None gets a spline, which assumes nothing of the walls.
    With `pointwise` no mode is dropped.
    """
    for index, (old, new, ends) in enumerate(zip(source.spans, target.spans, walls, strict=True)):
        if old.n != new.n:
            rows = np.moveaxis(field, -1 - index, -1)
            moved = _by_spline(rows, old, new) if ends is None else _by_series(rows, ends, new, pointwise)
            if ends is None or "dirichlet" not in ends:
                # Rounding must not disturb what is constant along this axis, since that may be an unstable state.
                is_constant = (rows == rows[..., :1]).all(axis=-1, keepdims=True)
                moved = np.where(is_constant, rows[..., :1], moved)
            field = np.moveaxis(moved, -1, -1 - index)
    return np.array(field, order="C")


def interpolated_fields(
    u: Array, source: Grid, target: Grid, walls: Sequence[Sequence[Ends | None]], *, pointwise: bool = False
) -> Array:
    """Like `interpolated`, for all the fields at one time, each with its own `walls`. One field needs no axis."""
    pairs = zip(u.reshape(-1, *source.shape), walls, strict=True)
    fields = np.array([interpolated(field, source, target, ends, pointwise=pointwise) for field, ends in pairs])
    return fields if u.ndim == fields.ndim else fields[0]


def _by_series(rows: Array, ends: Ends, new: Span, pointwise: bool) -> Array:
    """For `pointwise` values, the series is summed on a grid that holds all its modes and includes the new points."""
    stride = math.ceil(rows.shape[-1] / new.n) if pointwise else 1
    if new.periodic:
        return resampled(rows, -1, ends, stride * new.n)[..., ::stride]
    stride |= 1  # only an odd number of parts keeps the centre of a cell
    return resampled(rows, -1, ends, stride * new.n)[..., stride // 2 :: stride]


def _by_spline(rows: Array, old: Span, new: Span) -> Array:
    from scipy.interpolate import make_interp_spline  # slow to import

    degree = SPLINE_DEGREE if old.n > SPLINE_DEGREE else 3
    return np.asarray(make_interp_spline(old.points, rows, degree, axis=-1)(new.points))
