"""Survey a potential numerically: where it is defined, and where its wells are.

Sampling and bisection take a fixed time whatever was typed, which symbolic root finding does not.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array, BadArgument
from solver.expressions.program import Program

FAR = 1e9  # a potential that is defined this far out is taken to be defined for ever
FEW_WELLS = 4

Test = Callable[[Array], NDArray[np.bool_]]


@dataclass(frozen=True)
class Landscape:
    domain: tuple[float, float]
    phases: tuple[float, float]
    curvature: float


def survey(w: Program, slope: Program, bend: Program, denominators: Sequence[Program], start: Array) -> Landscape:
    """The landscape of W, W′ and W″ round the values `start`."""
    points = _sample_points(start)

    def defined(u: Array) -> NDArray[np.bool_]:
        return np.isfinite(w(u)) & np.isfinite(slope(u))

    usable = points[defined(points)]
    if usable.size < 2:
        raise BadArgument("potential", "is not a finite real number for any u")
    anchor = usable[[np.abs(usable - np.median(start)).argmin()]]

    def connected(u: Array) -> NDArray[np.bool_]:
        same_side = [np.sign(below(u)) == np.sign(below(anchor)) for below in denominators]
        return np.logical_and.reduce([defined(u), *same_side])

    outside = points[~connected(points)]
    low = _edge(connected, points, outside[outside < anchor][-1:], inward=1)
    high = _edge(connected, points, outside[outside > anchor][:1], inward=-1)
    closing_in = np.geomspace(1e-16, 1, 400)
    points = np.unique(np.concatenate([points, low + closing_in, high - closing_in]))
    points = points[(points > low) & (points < high)]
    if points.size < 2:
        raise BadArgument("potential", f"is not a finite real number on either side of u = {anchor[0]:g}")

    wells = _wells(slope, points)
    if not wells.size:
        _refuse_runaway(slope, bend, points, (low, high))
    span = np.clip([start.min(), start.max()], points[0], points[-1])
    if wells.size > FEW_WELLS:  # a periodic potential: keep those that u can reach
        first, last = np.searchsorted(wells, span)
        wells = wells[max(first - 1, 0) : last + 1]
    # With fewer than two wells, u travels between where it starts and the well, if there is one.
    levels = wells if wells.size > 1 else np.append(wells, span)
    bends = bend(levels)
    curvature = float(bends[np.isfinite(bends)].max(initial=0.0))
    return Landscape((low, high), _phases(float(levels.min()), float(levels.max()), (low, high)), curvature)


def _sample_points(start: Array) -> Array:
    """Dense near the start and near the origin, and evenly spread over the magnitudes beyond."""
    magnitudes = np.geomspace(1 / FAR, FAR, 4001)
    near_start = np.linspace(start.min(), start.max(), 513)
    about_start = np.median(start) + np.concatenate([magnitudes[::4], -magnitudes[::4]])
    return np.unique(np.concatenate([magnitudes, -magnitudes, np.linspace(-4, 4, 4097), near_start, about_start]))


def _bisect(holds: Test, good: Array, bad: Array) -> Array:
    """For each pair, the point nearest `good` at which `holds` fails."""
    for _ in range(64):
        middle = (good + bad) / 2
        held = holds(middle)
        good, bad = np.where(held, middle, good), np.where(held, bad, middle)
    return bad


def _edge(connected: Test, points: Array, outside: Array, inward: int) -> float:
    if not outside.size:
        return -inward * math.inf
    edge = float(_bisect(connected, points[np.searchsorted(points, outside) + inward], outside)[0])
    return edge if abs(edge) > FAR**-2 else 0.0  # bisection only ever nears zero


def _wells(slope: Program, points: Array) -> Array:
    slopes = slope(points)
    points, falling = points[slopes != 0], slopes[slopes != 0] < 0
    turns = np.flatnonzero(falling[:-1] & ~falling[1:])
    return _bisect(lambda u: slope(u) < 0, points[turns], points[turns + 1])


def _refuse_runaway(slope: Program, bend: Program, points: Array, domain: tuple[float, float]) -> None:
    """With no well u slides for ever. That is fine unless it meets an edge, or infinity in a finite time."""
    for end, outward, edge in ((points[:1], -1, domain[0]), (points[-1:], 1, domain[1])):
        steepness = -outward * float(slope(end)[0])
        far_out = abs(float(end[0])) > FAR / 2
        if far_out and steepness > 0 and float(bend(end)[0]) < min(2 * float(bend(end / 1000)[0]), 0):
            where = f"faster than −u² as u → {'−∞' if outward < 0 else '∞'}, so u would blow up"
        elif not far_out and steepness > 0:
            where = f"all the way to u = {edge:g}, where it stops being finite"
        else:
            continue
        raise BadArgument("potential", f"has no well and falls {where}; check its signs and coefficients")


def _phases(low: float, high: float, domain: tuple[float, float]) -> tuple[float, float]:
    """Two distinct values inside the domain, without the last digits that bisection leaves to chance."""
    if high - low <= 1e-9 * max(abs(low), 1e-3):
        reach = max(abs(low), 1.0)
        low, high = max(low - reach, (low + domain[0]) / 2), min(high + reach, (high + domain[1]) / 2)
    digits = 12 - math.floor(math.log10(high - low))
    tidy = round(low, digits) + 0.0, round(high, digits) + 0.0
    return tidy if domain[0] < tidy[0] and tidy[1] < domain[1] else (low, high)
