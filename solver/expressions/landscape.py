"""Examines a potential W(u) numerically, to find where it is defined and where its wells (minima) are.

Sampling and bisection take a fixed time whatever was typed, which symbolic root finding does not. Throughout, `slope`
computes W′ and `bend` computes W″.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array, BadArgument
from solver.expressions.program import Program
from solver.expressions.wells import are_level, bisect, tangent_points, wells_of, within_reach

FAR = 1e9  # a potential that is defined this many times its largest scale out is taken to be defined for ever
PER_DECADE = 222  # sample points for each factor of ten in |u|
LOPSIDED = 1e3  # a phase this many times stiffer than the other is too dilute to precondition for


@dataclass(frozen=True)
class Landscape:
    """What the solver needs to know about the shape of a potential."""

    domain: tuple[float, float]  # the interval round the initial values on which W is defined
    phases: tuple[float, float]  # the two values that u is expected to lie between, usually the outer wells
    curvature: float  # a typical W″ at the phases, for the preconditioner


class _Sizes(NamedTuple):
    """The sizes of u that count as negligible, typical and infinite for one potential."""

    near: float
    unit: float
    far: float


def landscape_of(
    w: Program,
    slope: Program,
    bend: Program,
    denominators: Sequence[Program],
    scales: Sequence[float],
    start: Array,
    conserved: bool,
) -> Landscape:
    """Return the landscape of W round the initial values `start`.

    `denominators` are what W divides by, and `scales` are the sizes of u that matter to W, sorted. `conserved` says
    whether the flow keeps the mean of u. If so, the phases are where a common tangent touches W.
    """
    if not scales:
        scales = [float(np.abs(start).max()) or 1.0]
    sizes = _Sizes(near=scales[0] / FAR, unit=scales[len(scales) // 2], far=scales[-1] * FAR)
    domain, points = _sampled_domain(w, slope, denominators, start, sizes)
    span = np.clip([start.min(), start.max()], points[0], points[-1])
    levels = within_reach(wells_of(slope, points), span)
    if conserved and not are_level(w, levels):  # adding a multiple of u to W does not change such a flow
        touching = tangent_points(w, slope, points, span, domain)
        if touching.size:
            levels = within_reach(touching, span)
            phases = _phases(float(levels[0]), float(levels[-1]), domain, sizes.unit)
            return Landscape(domain, phases, _tangent_curvature(bend(levels)))
    if not levels.size:
        _refuse_runaway(slope, bend, points, domain, sizes.far)
    if levels.size < 2:  # u travels between where it starts and the well, if there is one
        maxima = wells_of(lambda u: -slope(u), points)
        levels = _snapped_to_maxima(np.append(levels, span), maxima)
    bends = bend(levels)
    curvature = float(bends[np.isfinite(bends)].max(initial=0.0))
    return Landscape(domain, _phases(float(levels.min()), float(levels.max()), domain, sizes.unit), curvature)


def _sampled_domain(
    w: Program, slope: Program, denominators: Sequence[Program], start: Array, sizes: _Sizes
) -> tuple[tuple[float, float], Array]:
    """Return the interval round `start` on which W and W′ are finite, and sorted sample points inside it."""

    def defined(u: Array) -> NDArray[np.bool_]:
        return np.isfinite(w(u)) & np.isfinite(slope(u))

    def connected(u: Array, v: Array) -> NDArray[np.bool_]:
        """Return where W is defined at v, with no pole between u and v."""
        poles = [np.sign(denominator(u)) * np.sign(denominator(v)) <= 0 for denominator in denominators]
        return np.logical_and.reduce([defined(v), *np.logical_not(poles)])

    def edge(outward: Array, default: float) -> float:
        """Return the first value at which W stops being defined, along points that lead away from the start."""
        first_break = np.flatnonzero(~connected(outward[:-1], outward[1:]))[:1]
        if not first_break.size:
            return default
        inside, outside = outward[first_break], outward[first_break + 1]
        found = float(bisect(lambda v: connected(inside, v), inside, outside)[0])
        return found if abs(found) > sizes.near / FAR else 0.0  # bisection approaches zero but never reaches it

    points = _sample_points(start, *sizes)
    usable = points[defined(points)]
    if usable.size < 2:
        raise BadArgument("potential", "is not a finite real number for any u")
    anchor = usable[np.abs(usable - np.median(start)).argmin()]
    low = edge(points[points <= anchor][::-1], -math.inf)
    high = edge(points[points >= anchor], math.inf)

    # A well can lie extremely close to an edge, so add points that approach each edge geometrically.
    width = high - low if high - low < sizes.far else sizes.unit
    from_edge = np.geomspace(1e-17, 1, 400) * width
    points = np.unique(np.concatenate([points, low + from_edge, high - from_edge]))
    points = points[(points > low) & (points < high)]
    if points.size < 2:
        raise BadArgument("potential", f"is not a finite real number on either side of u = {anchor:g}")
    return (low, high), points


def _tangent_curvature(bends: Array) -> float:
    """Return the largest W″ among the phases, ignoring any that is over LOPSIDED times a positive smallest."""
    bends = np.sort(np.nan_to_num(bends).clip(0))
    comparable = bends[bends / LOPSIDED <= bends[0]]
    return float(comparable[-1] if comparable[-1] > 0 else bends[-1])


def _sample_points(start: Array, near: float, unit: float, far: float) -> Array:
    """Return sorted values of u: dense near the start and the origin, and evenly spread in log|u| beyond."""
    magnitudes = np.geomspace(near, far, round(PER_DECADE * math.log10(far / near)))
    near_start = np.linspace(start.min(), start.max(), 513)
    about_start = np.median(start) + np.concatenate([magnitudes[::4], -magnitudes[::4]])
    points = np.concatenate([magnitudes, -magnitudes, unit * np.linspace(-4, 4, 4097), near_start, about_start])
    return np.unique(np.where(np.abs(points) < near, 0.0, points))  # any nearer, and rounding makes false wells


def _snapped_to_maxima(levels: Array, maxima: Array) -> Array:
    """Move each level that is very near a maximum of W onto it. A tiny seed of growth, for example, counts as 0."""
    distances = np.abs(maxima[:, None] - levels).min(axis=1)
    for maximum in maxima[distances < 1e-3 * np.ptp(levels)]:
        levels = np.where(np.abs(levels - maximum) < 1e-3 * np.ptp(levels), maximum, levels)
    return levels


def _refuse_runaway(slope: Program, bend: Program, points: Array, domain: tuple[float, float], far: float) -> None:
    """Raise BadArgument if a potential with no well drives u out of its domain, or to infinity in a finite time."""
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
    """Return two distinct values inside the domain, rounded to drop the last digits that bisection leaves to chance."""
    if high - low <= 1e-9 * max(abs(low), 1e-3 * unit):
        reach = max(abs(low), unit)
        low, high = max(low - reach, (low + domain[0]) / 2), min(high + reach, (high + domain[1]) / 2)
    digits = 12 - math.floor(math.log10(high - low))
    tidy = round(low, digits) + 0.0, round(high, digits) + 0.0  # adding 0 turns −0.0 into 0.0
    return tidy if domain[0] < tidy[0] and tidy[1] < domain[1] else (low, high)
