"""Survey a potential numerically: where it is defined, and where its wells are.

Sampling and bisection take a fixed time whatever was typed, which symbolic root finding does not.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array, BadArgument
from solver.expressions.program import Program
from solver.expressions.wells import are_level, bisect, tangent_points, wells_of, within_reach

FAR = 1e9  # a potential that is defined this many times its largest scale out is taken to be defined for ever
PER_DECADE = 222  # sample points
LOPSIDED = 1e3  # a phase this many times stiffer than the other is too dilute to precondition for


@dataclass(frozen=True)
class Landscape:
    domain: tuple[float, float]
    phases: tuple[float, float]
    curvature: float


def survey(
    w: Program,
    slope: Program,
    bend: Program,
    denominators: Sequence[Program],
    scales: Sequence[float],
    start: Array,
    conserved: bool,
) -> Landscape:
    """The landscape of W, W′ and W″ round the values `start`. `scales` are the sizes of u that matter to W, sorted."""
    scales = scales or [float(np.abs(start).max()) or 1.0]
    near, unit, far = scales[0] / FAR, scales[len(scales) // 2], scales[-1] * FAR
    points = _sample_points(start, near, unit, far)

    def defined(u: Array) -> NDArray[np.bool_]:
        return np.isfinite(w(u)) & np.isfinite(slope(u))

    def connected(u: Array, v: Array) -> NDArray[np.bool_]:
        poles = [np.sign(below(u)) * np.sign(below(v)) <= 0 for below in denominators]
        return np.logical_and.reduce([defined(v), *np.logical_not(poles)])

    def edge(outward: Array, beyond: float) -> float:
        breaks = np.flatnonzero(~connected(outward[:-1], outward[1:]))[:1]
        if not breaks.size:
            return beyond
        found = float(bisect(lambda v: connected(outward[breaks], v), outward[breaks], outward[breaks + 1])[0])
        return found if abs(found) > near / FAR else 0.0  # bisection only ever nears zero

    usable = points[defined(points)]
    if usable.size < 2:
        raise BadArgument("potential", "is not a finite real number for any u")
    anchor = usable[np.abs(usable - np.median(start)).argmin()]
    domain = low, high = edge(points[points <= anchor][::-1], -math.inf), edge(points[points >= anchor], math.inf)
    closing_in = np.geomspace(1e-17, 1, 400) * (high - low if high - low < far else unit)
    points = np.unique(np.concatenate([points, low + closing_in, high - closing_in]))
    points = points[(points > low) & (points < high)]
    if points.size < 2:
        raise BadArgument("potential", f"is not a finite real number on either side of u = {anchor:g}")

    span = np.clip([start.min(), start.max()], points[0], points[-1])
    levels = within_reach(wells_of(slope, points), span)
    if conserved and not are_level(w, levels):  # adding a multiple of u to W does not change such a flow
        touching = tangent_points(w, slope, points, span, domain)
        if touching.size:
            levels = within_reach(touching, span)
            bends = np.sort(np.nan_to_num(bend(levels)).clip(0))
            curvature = bends[bends / LOPSIDED <= bends[0]][-1] or bends[-1]
            return Landscape(domain, _phases(float(levels[0]), float(levels[-1]), domain, unit), float(curvature))
    if not levels.size:
        _refuse_runaway(slope, bend, points, domain, far)
    if levels.size < 2:  # u travels between where it starts and the well, if there is one
        levels = _from_humps(np.append(levels, span), wells_of(lambda u: -slope(u), points))
    bends = bend(levels)
    curvature = float(bends[np.isfinite(bends)].max(initial=0.0))
    return Landscape(domain, _phases(float(levels.min()), float(levels.max()), domain, unit), curvature)


def _sample_points(start: Array, near: float, unit: float, far: float) -> Array:
    """Dense near the start and near the origin, and evenly spread over the magnitudes beyond."""
    magnitudes = np.geomspace(near, far, round(PER_DECADE * math.log10(far / near)))
    near_start = np.linspace(start.min(), start.max(), 513)
    about_start = np.median(start) + np.concatenate([magnitudes[::4], -magnitudes[::4]])
    points = np.concatenate([magnitudes, -magnitudes, unit * np.linspace(-4, 4, 4097), near_start, about_start])
    return np.unique(np.where(np.abs(points) < near, 0.0, points))  # any nearer, and rounding makes false wells


def _from_humps(levels: Array, humps: Array) -> Array:
    """A start that is all but on a hump, as a tiny seed of growth is, stands for the hump."""
    for hump in humps[np.abs(humps[:, None] - levels).min(axis=1) < 1e-3 * np.ptp(levels)]:
        levels = np.where(np.abs(levels - hump) < 1e-3 * np.ptp(levels), hump, levels)
    return levels


def _refuse_runaway(slope: Program, bend: Program, points: Array, domain: tuple[float, float], far: float) -> None:
    """With no well u slides for ever. That is fine unless it meets an edge, or infinity in a finite time."""
    for end, outward, edge in ((points[:1], -1, domain[0]), (points[-1:], 1, domain[1])):
        steepness = -outward * float(slope(end)[0])
        far_out = abs(float(end[0])) > far / 2
        if far_out and steepness > 0 and float(bend(end)[0]) < min(2 * float(bend(end / 1000)[0]), 0):
            where = f"faster than −u² as u → {'−∞' if outward < 0 else '∞'}, so u would blow up"
        elif not far_out and steepness > 0:
            where = f"all the way to u = {edge:g}, where it stops being finite"
        else:
            continue
        raise BadArgument("potential", f"has no well and falls {where}; check its signs and coefficients")


def _phases(low: float, high: float, domain: tuple[float, float], unit: float) -> tuple[float, float]:
    """Two distinct values inside the domain, without the last digits that bisection leaves to chance."""
    if high - low <= 1e-9 * max(abs(low), 1e-3 * unit):
        reach = max(abs(low), unit)
        low, high = max(low - reach, (low + domain[0]) / 2), min(high + reach, (high + domain[1]) / 2)
    digits = 12 - math.floor(math.log10(high - low))
    tidy = round(low, digits) + 0.0, round(high, digits) + 0.0
    return tidy if domain[0] < tidy[0] and tidy[1] < domain[1] else (low, high)
