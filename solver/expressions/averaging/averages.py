"""Decides whether a grid resolves a *profile*, which is a formula in position alone, and averages those it does not.

A profile is averaged over the tile that each of the grid's values stands for. See `Tiling`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from sympy import Expr

from solver.checks import Array
from solver.expressions.averaging.quadrature import Boxes, Quadrature, calls_in, is_slanted, values_at
from solver.expressions.averaging.tiling import Pieces, Tiling, crossed
from solver.expressions.calculus import ONE, symbols_of
from solver.expressions.data_calls import RasterCall
from solver.expressions.given import Binding, Coordinate
from solver.expressions.stages import CELLS
from solver.expressions.terms import COORDINATES, Constants, X, constants_in
from solver.model.grid import Grid

MEAN_PREFIX = "#mean"  # of the name of each symbol that stands for a mean
NOT_SMOOTH = 2e-3  # a profile is unresolved if a parabola misses a tile's mean by this share of the range,
LOST = 0.01  # or if its values at the points miss this share of its integral
NEAR_A_POLE = 4  # tiles. A pole such as 1/x is part of an operator, as along a radius, and is left as it is


@dataclass(frozen=True)
class ResolutionTest:
    """The question whether the points of one place resolve a profile."""

    profile: Expr
    place: str = CELLS
    is_resistance: bool = False
    """A coefficient's reciprocal is steep wherever the coefficient is small, so only its sudden changes count."""

    @classmethod
    def of_coefficient(cls, profile: Expr, place: str) -> list["ResolutionTest"]:
        """Return the tests of a coefficient, in which a thin layer may show only in the reciprocal."""
        return [cls(profile, place), cls(1 / profile, place, is_resistance=True)]

    def is_unresolved(self, binding: Binding) -> bool:
        if self.profile.has(RasterCall):  # it jumps between any two cells
            return True
        tiles = Tiling([self.profile], binding, self.place, on_surface=True)
        with np.errstate(all="ignore"):
            if tiles.is_gentle(self.profile):
                return False
            if self.place == CELLS:
                quadrature = cell_quadrature(self.profile, binding)
            else:
                quadrature = Quadrature([self.profile], tiles.boxes(), binding.constants)
            means = quadrature.means.reshape(tiles.shape)
            away = ~ndimage.maximum_filter(quadrature.diverges.reshape(tiles.shape), 2 * NEAR_A_POLE + 1)
            finite = away & np.isfinite(means)
            misses = np.abs(means - tiles.parabola_means(self.profile))
            if np.isinf(misses[away]).any():  # a layer that does not conduct at all
                return True
            if not finite.any():
                return False
            means, misses, points = means[finite], misses[finite], tiles.point_values(self.profile)[finite]
            if (misses > NOT_SMOOTH * np.ptp(means) + 1e-12 * np.abs(means).max()).any():
                return True
            counts_whole = self.place == CELLS and away.all() and not self.is_resistance
            return bool(counts_whole and abs((means - points).sum()) > LOST * np.abs(means).sum())


class Measure(NamedTuple):
    """What counts as volume: x^radial_power, wherever the condition `region` holds."""

    radial_power: int = 0
    region: Expr = ONE


FLAT = Measure()


@dataclass(frozen=True)
class Mean:
    """The mean of `profile` over each tile, weighted by `weight`. It is a `Given`.

    With the weight 1/profile it is the harmonic mean. The tile of an edge or a wall is a bundle of lines along the
    flux. The weighted mean is taken along each line and the plain mean over the lines, so layers across the flux add
    as resistances in series, and layers along it as resistances in parallel.
    """

    profile: Expr
    weight: Expr = ONE
    on_surface: bool = False
    """Whether to take only the values that touch a wall."""
    measure: Measure = FLAT

    def values(self, binding: Binding, place: str) -> Array:
        means = self.on_all_tiles(binding, place)
        if place in binding.spans:  # arrays leave out the edge in the upper wall
            ny, nx = binding.plane_shape
            return means[:ny, :nx]
        return means

    def on_all_tiles(self, binding: Binding, place: str) -> Array:
        """Return the means with a row for each y and a column for each x, or only one if the profile ignores it."""
        weight = self._weight_at(place)
        tiles = Tiling([self.profile, weight], binding, place, self.on_surface)
        with np.errstate(all="ignore"):
            if place == CELLS and weight == 1:
                quadrature = cell_quadrature(self.profile, binding)
                means = np.where(quadrature.diverges, np.nan, quadrature.means[0]).reshape(tiles.shape)
            elif place == CELLS:
                means = self._weighted(weight, tiles.boxes(), binding.constants).reshape(tiles.shape)
            else:
                means = self._over_lines(weight, tiles, along="xy".index(place[0]))
            return np.where(np.isnan(means), tiles.point_values(self.profile), means)

    def _weight_at(self, place: str) -> Expr:
        power, region = self.measure
        if place == CELLS:
            return self.weight * X**power * region
        return self.weight / X**power if place == "x" else self.weight  # a wider shell resists less

    def _weighted(self, weight: Expr, boxes: Boxes, constants: Mapping[str, float]) -> Array:
        """Return the weighted mean for each owner: NaN at a pole, and the plain mean where the weight is no use."""
        trees = [self.profile] if weight == 1 else [self.profile, weight, self.profile * weight]
        quadrature = Quadrature(trees, boxes, constants)
        means = quadrature.means[0]
        if weight != 1:
            _, weights, products = quadrature.means
            keeps_its_sign = np.abs(weights) >= 0.999 * quadrature.sizes[1]
            means = np.where(keeps_its_sign & np.isfinite(products / weights), products / weights, means)
        return np.where(quadrature.diverges, np.nan, means)

    def _over_lines(self, weight: Expr, tiles: Tiling, along: int) -> Array:
        across = 1 - along
        lines = _lines_across([self.profile, self.weight], tiles, across)
        pieces = [tiles.pieces[along], Pieces.at(lines.centre)]
        boxes = crossed(*(pieces if along == 0 else reversed(pieces)))
        on_lines = self._weighted(weight, boxes, tiles.constants)
        on_lines = on_lines.reshape(lines.centre.size, -1) if along == 0 else on_lines.reshape(-1, lines.centre.size).T
        means = np.zeros((lines.tiles, on_lines.shape[1]))
        np.add.at(means, lines.owner, lines.share[:, None] * on_lines)
        return means if along == 0 else means.T


@dataclass(frozen=True)
class Beside:
    """A `Given`: a profile's value in the middle of the lower (`side` is −1) or upper half of each edge's tile."""

    profile: Expr
    side: int

    def values(self, binding: Binding, place: str) -> Array:
        coordinates = {axis: Coordinate(axis).values(binding, place) for axis in binding.spans}
        if place in binding.spans:
            span = binding.spans[place]
            moved = coordinates[place] + self.side * span.h / 4
            coordinates[place] = span.low + (moved - span.low) % (span.high - span.low) if span.periodic else moved
        points = np.broadcast_arrays(np.atleast_2d(coordinates["x"]), coordinates.get("y", 0.0))
        return np.asarray(values_at([self.profile], np.array(points), binding.constants)[0])


@dataclass(frozen=True)
class Crosses:
    """A `Given` that is 0 on the edges and walls whose flux runs along none of `axes`, and 1 everywhere else."""

    axes: str

    def values(self, binding: Binding, place: str) -> Array:
        return np.array(float(place == CELLS or place[0] in self.axes))


def binding_of(grid: Grid, constants: Mapping[str, float]) -> Binding:
    """Return a binding whose constants are keyed by their symbols' names, as they stand."""
    binding = Binding(grid, {})
    binding.constants |= constants
    return binding


def cell_quadrature(profile: Expr, binding: Binding) -> Quadrature:
    """Integrate a profile over the cells. Recent results are kept, since most parameters do not move a profile."""
    return _cell_quadrature(profile, Grid(binding.grid.spans), constants_in(profile, binding.constants))


@lru_cache(maxsize=6)
def _cell_quadrature(profile: Expr, grid: Grid, constants: Constants) -> Quadrature:
    binding = binding_of(grid, dict(constants))
    return Quadrature([profile], Tiling([profile], binding, CELLS).boxes(), binding.constants)


class SamplingErrors(NamedTuple):
    """How a profile's values at the centres of the cells differ from its means over them, summed over the cells."""

    of_total: float = 0.0
    local: float = 0.0  # here errors of opposite signs do not cancel
    size: float = 0.0  # of the means' departure from their median, to compare the errors with


def sampling_errors(profile: Expr, binding: Binding) -> SamplingErrors:
    """Return the errors of the profile's point values. A profile that is smooth, or has a pole, has none."""
    if not ResolutionTest(profile).is_unresolved(binding):
        return SamplingErrors()
    means = binding.array(Mean(profile), CELLS)
    with np.errstate(all="ignore"):
        errors = Tiling([profile], binding, CELLS).point_values(profile) - means
        sums = np.array([abs(errors.sum()), np.abs(errors).sum(), np.abs(means - np.median(means)).sum()])
    return SamplingErrors(*sums.tolist()) if np.isfinite(sums).all() else SamplingErrors()


def hides_a_slanted_conductor(profile: Expr, binding: Binding) -> bool:
    """Whether a coefficient is large along a thin slanted layer. No five-point stencil can follow such a layer."""
    if not is_slanted(profile):
        return False
    nearby = ndimage.maximum_filter(np.abs(Tiling([profile], binding, CELLS).point_values(profile)), 3)
    return bool(np.count_nonzero(np.abs(binding.array(Mean(profile), CELLS)) > 1.1 * nearby) > 4)


def _lines_across(trees: Sequence[Expr], tiles: Tiling, across: int) -> Pieces:
    """Return the positions and shares of the lines that make up each tile, along the axis `across`.

    Only what depends on that coordinate alone is followed. A slanted layer is crossed by the central line and no
    other: then no path leads round it, and the longer way through it makes up for the staircase's greater length.
    """
    parts = [part for tree in trees for part in _parts_in(tree, COORDINATES["xy"[across]])]
    pieces = tiles.pieces[across]
    only = [Pieces.at(np.zeros(1))] * 2
    only[across] = pieces
    centres = tiles.points[across]
    if not parts:
        return Pieces.at(centres)
    found = Quadrature(parts, crossed(*only), tiles.constants, keep_points=True).points
    points = Boxes(*(np.concatenate(arrays, axis=-1) for arrays in zip(*found, strict=True)))
    # Lines in the same material of one tile are alike, so the most central of them stands for all.
    points = points.only(np.argsort(np.abs(points.centre[across] - centres[points.owner]), kind="stable"))
    materials = np.vstack([points.owner, values_at(parts, points.centre, tiles.constants)])
    _, first, group = np.unique(materials, axis=1, return_index=True, return_inverse=True)
    shares = np.bincount(group.ravel(), points.share).astype(float)
    return Pieces(points.centre[across, first], np.zeros(first.size), points.owner[first], shares)


def _parts_in(tree: Expr, coordinate: Expr) -> list[Expr]:
    """Return the largest parts of `tree` that depend on this coordinate and no other, and could change suddenly."""
    if not calls_in(tree) or coordinate not in symbols_of(tree):
        return []
    if symbols_of(tree) & set(COORDINATES.values()) == {coordinate}:
        return [tree]
    return list(dict.fromkeys(inner for part in tree.args for inner in _parts_in(part, coordinate)))
