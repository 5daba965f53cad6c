"""Finds the wells (minima) of a potential W, and the points where a common tangent touches W.

Throughout, `slope` computes W′, `points` are sorted sample values of u, and `span` holds the least and greatest initial
values. A *spinodal* is an interval on which W is concave.
"""

from collections.abc import Callable

import numpy as np
import scipy
from numpy.typing import NDArray

from solver.checks import Array

FEW_WELLS = 4  # a potential with more is treated as periodic

Function = Callable[[Array], Array]
Test = Callable[[Array], NDArray[np.bool_]]


def bisect(holds: Test, good: Array, bad: Array) -> Array:
    """Bisect between each `good` value, where `holds` is true, and its `bad` value. Return where it turns false."""
    for _ in range(64):
        middle = (good + bad) / 2
        held = holds(middle)
        good, bad = np.where(held, middle, good), np.where(held, bad, middle)
    return bad


def wells_of(slope: Function, points: Array, tilt: float = 0.0) -> Array:
    """Return the minima of W − tilt·u, in order."""
    slopes = slope(points)
    not_flat = slopes != tilt
    points = points[not_flat]
    falling = slopes[not_flat] < tilt
    last_falling = np.flatnonzero(falling[:-1] & ~falling[1:])
    return bisect(lambda u: slope(u) < tilt, points[last_falling], points[last_falling + 1])


def within_reach(wells: Array, span: Array) -> Array:
    """Return all the wells if they are few, and otherwise only those inside `span` or next to it."""
    if wells.size <= FEW_WELLS:
        return wells
    first, last = np.searchsorted(wells, span)
    return wells[max(first - 1, 0) : last + 1]


def are_level(w: Function, wells: Array) -> bool:
    """Return whether the outer wells are equally deep, in which case a common tangent already touches them."""
    if wells.size < 2:
        return False
    heights = w(np.linspace(wells[0], wells[-1], 33))
    return bool(abs(heights[-1] - heights[0]) <= 1e-14 * np.abs(heights).max())


def tangent_points(w: Function, slope: Function, points: Array, span: Array, domain: tuple[float, float]) -> Array:
    """Return where the straight parts of W's convex hull touch W. There are none if W is convex or has no hull."""
    points = points[np.abs(slope(points)) < 1e150]  # so that their sums stay finite
    slopes = slope(points)
    window = _convex_ended(points, slopes, span)
    points, slopes = points[window], slopes[window]
    if points.size < 3:
        return np.empty(0)
    # The hull's slope is the rising function nearest to W′, which pools each spinodal by Maxwell's equal areas.
    hull = scipy.optimize.isotonic_regression((slopes[:-1] + slopes[1:]) / 2, weights=np.diff(points))
    first, last = hull.blocks[:-1], hull.blocks[1:]
    pooled = (last - first > 1) & _distinct(points[first], points[last])
    touching = [np.empty(0)]
    for i, j in zip(first[pooled], last[pooled], strict=True):
        endless = (i == 0 and np.isinf(domain[0])) or (j == points.size - 1 and np.isinf(domain[1]))
        if not endless and _distinct(slopes[i : j + 1].min(), slopes[i : j + 1].max()):
            touching.append(_touching(w, slope, points, points[[i, j]], hull.x[i]))
    found = np.sort(np.concatenate(touching))
    return found[np.diff(found, prepend=-np.inf) > 1e-9 * np.ptp(found)] if found.size else found


def _distinct(low: Array, high: Array) -> NDArray[np.bool_]:
    """Return where `high` exceeds `low` by more than rounding can explain."""
    return high - low > 1e-9 * np.maximum(abs(low), abs(high))


def _convex_ended(points: Array, slopes: Array, span: Array) -> slice:
    """Return a slice of the points that begins and ends where W is convex.

    That leaves out a spinodal that never ends. For a periodic potential, only the periods near `span` are kept.
    """
    moving = np.flatnonzero(_distinct(np.minimum(slopes[:-1], slopes[1:]), np.maximum(slopes[:-1], slopes[1:])))
    rising = slopes[moving + 1] > slopes[moving]
    starts = moving[rising & ~np.append(False, rising[:-1])]
    stops = moving[rising & ~np.append(rising[1:], False)] + 2
    if not starts.size:
        return slice(0)
    first, last = np.searchsorted(points[starts], span) if starts.size > FEW_WELLS else (0, starts.size)
    return slice(starts[max(first - FEW_WELLS, 0)], stops[min(last + FEW_WELLS, stops.size) - 1])


def _touching(w: Function, slope: Function, points: Array, ends: Array, tilt: float) -> Array:
    """Refine a common tangent by Newton's method, from guesses at its slope `tilt` and its two `ends`.

    Return the points that it touches and any wells between them, or nothing if the tangent is lost.
    """
    for _ in range(6):
        # A phase can lie nearer to an edge of the domain than floating point resolves.
        edges = points[[0, -1]]
        falls_outward = (slope(edges) - tilt) * [1, -1] > 0
        edge_wells = edges[falls_outward]
        wells = np.union1d(wells_of(slope, points, tilt), edge_wells)
        if wells.size == edge_wells.size:
            return np.empty(0)
        ends = wells[np.abs(wells[:, None] - ends).argmin(axis=0)]  # the well nearest to each end
        if np.ptp(ends) == 0:
            return np.empty(0)
        tilt = float(np.diff(w(ends))[0] / np.ptp(ends))
    return np.asarray(wells[(wells >= ends[0]) & (wells <= ends[1])])
