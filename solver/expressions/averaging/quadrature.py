"""Adaptive quadrature of formulas in x and y over many boxes at once, which misses no feature however thin.

Sampling alone can step over a thin feature. So each function call in a formula is bounded over a box by interval
arithmetic, and the box is halved for as long as some call is *steep* there. Gauss's rule then does the rest.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache, reduce
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.polynomial.legendre import leggauss
from sympy import Expr

from solver.checks import Array
from solver.expressions.averaging.separation import uses_position
from solver.expressions.calculus import symbols_of
from solver.expressions.compiler import constant_value
from solver.expressions.conditions import Comparison
from solver.expressions.data_calls import RasterCall, TableCall
from solver.expressions.functions import Shorthand, Where
from solver.expressions.intervals import Enclosure
from solver.expressions.terms import X, Y
from solver.shapes.level import Flags, Indices

STEEP = 0.25  # a call is steep in a box if it covers this share of its whole range there,
LOPSIDED = 0.12  # or if its central value is this near one of its bounds, as at a jump or in a peak's tail
TOLERANCE = 1e-9  # a box is left alone once it can hold only this share of its owner's integral
SLANT_TOLERANCE = 1e-5  # the same along a curve, times the number of owners that it cuts, since their errors cancel
CURVE_BOXES = 3000  # a curve is followed by about this many boxes, and then crossed by lines
MOST_BOXES = 400_000
MOST_HALVINGS = 64
CHUNK = 2**14  # boxes evaluated at a time, which bounds the memory


class Boxes(NamedTuple):
    """Rectangles, some of which may be lines or points. Row 0 of `centre` and `half` is for x, and row 1 for y."""

    centre: Array
    half: Array  # of each side's length
    owner: Indices  # the index of the mean that each box contributes to
    share: Array  # its weight in that mean

    def only(self, chosen: Flags | Indices | slice) -> Self:
        return type(self)(self.centre[:, chosen], self.half[:, chosen], self.owner[chosen], self.share[chosen])

    def chunks(self) -> Iterator[Self]:
        return (self.only(slice(start, start + CHUNK)) for start in range(0, self.owner.size, CHUNK))

    def divided(self, axis: int, chosen: Flags, offsets: Array, shares: Array, shrink: float = 0.0) -> Self:
        """Replace each chosen box by parts, at `offsets` times its half side and `shrink` times as wide on `axis`."""
        if not chosen.any():
            return self
        count = int(chosen.sum())
        parts = self.only(np.tile(np.flatnonzero(chosen), len(offsets)))
        parts.centre[axis] += np.repeat(offsets, count) * parts.half[axis]
        parts.half[axis] *= shrink
        parts.share[:] *= np.repeat(shares, count)
        return type(self)(*(np.concatenate(pair, axis=-1) for pair in zip(self.only(~chosen), parts, strict=True)))

    def cut(self, axis: int, breaks: Array) -> Self:
        """Cut each box at those of the rising `breaks` that lie inside it along `axis`, by more than rounding."""
        centre, half = self.centre[axis], self.half[axis]
        low, high = centre - half, centre + half
        rounding = 8 * np.spacing(np.abs(breaks).max())
        first = np.searchsorted(breaks, low + rounding, side="right")
        cuts = np.maximum(np.searchsorted(breaks, high - rounding) - first, 0)
        whole = np.repeat(np.arange(cuts.size), cuts + 1)  # the box that each part comes from
        rank = np.arange(whole.size) - np.searchsorted(whole, whole)  # and its place in that box
        above = first[whole] + rank
        starts = np.where(rank == 0, low[whole], breaks.take(above - 1, mode="clip"))
        ends = np.where(rank == cuts[whole], high[whole], breaks.take(above, mode="clip"))
        parts = self.only(whole)
        is_cut = cuts[whole] > 0
        parts.centre[axis, is_cut] = ((starts + ends) / 2)[is_cut]
        parts.half[axis, is_cut] = ((ends - starts) / 2)[is_cut]
        parts.share[is_cut] *= parts.half[axis, is_cut] / half[whole[is_cut]]
        return parts

    def sampled(self, offsets: Array, shares: Array) -> Self:
        """Replace each box by the points of a rule on [−1, 1], applied along each side that has a length."""
        lines = self.divided(0, self.half[0] > 0, offsets, shares)
        return lines.divided(1, lines.half[1] > 0, offsets, shares)


def values_at(trees: Sequence[Expr], points: Array, constants: Mapping[str, float]) -> Array:
    """Return a row for each tree, with its value at each column (x, y) of `points`."""
    known: dict[Expr, Any] = {X: points[0], Y: points[1]}

    def value(tree: Expr) -> Any:
        if tree not in known:
            known[tree] = _applied(tree, value) if uses_position(tree) else constant_value(tree, constants)
        return known[tree]

    with np.errstate(all="ignore"):
        values = np.array([np.broadcast_to(value(tree), points[0].shape) for tree in trees], dtype=float)
    known.clear()  # `value` refers to itself, so these arrays would otherwise wait for the garbage collector
    return values


def _applied(tree: Expr, value: Callable[[Expr], Any]) -> Any:
    """Apply a tree's outermost operation with NumPy. For so few points, compiling would cost more than it saves."""
    if isinstance(tree, Shorthand):
        return value(tree.meaning)
    parts = [value(part) for part in tree.args]
    if tree.is_Add or tree.is_Mul:
        return reduce(np.add if tree.is_Add else np.multiply, parts)
    if isinstance(tree, Where):
        return np.where(*parts)
    if isinstance(tree, Comparison):
        below, equal = tree.outcomes
        return np.where(parts[0] < parts[1], float(below), np.where(parts[0] == parts[1], equal, 0.0))
    return parts[0] ** parts[1] if tree.is_Pow else tree.ufunc(*parts)


@lru_cache(maxsize=512)
def calls_in(tree: Expr) -> tuple[Expr, ...]:
    """Return the parts of `tree` that could make it change suddenly with position: all but sums and low powers."""
    if not uses_position(tree) or tree.is_Symbol:
        return ()
    if isinstance(tree, Shorthand):
        return calls_in(tree.meaning)
    inner = tuple(dict.fromkeys(call for part in tree.args for call in calls_in(part)))
    is_gentle = tree.is_Add or tree.is_Mul or (tree.is_Pow and 0 < tree.exp <= 4) or isinstance(tree, Where)
    return inner if is_gentle else (*inner, tree)


def is_slanted(tree: Expr) -> bool:
    """Whether `tree` could change suddenly across a curve, or across a line that is not parallel to an axis."""
    return any({X, Y} <= symbols_of(call) for call in calls_in(tree))


def _varies_only_by_arrays(tree: Expr) -> bool:
    return isinstance(tree, RasterCall) or (tree not in (X, Y) and all(map(_varies_only_by_arrays, tree.args)))


def _cut_at_data(boxes: Boxes, calls: Sequence[Expr]) -> Boxes:
    """Cut the boxes wherever data in x or y jump or bend, which saves a search for each of those places."""
    for call in calls:
        if isinstance(call, RasterCall | TableCall):
            for index, argument in enumerate(call.args):
                if argument in (X, Y):
                    boxes = boxes.cut((X, Y).index(argument), call.ufunc.breaks(index))
    return boxes


class Quadrature:
    """The means of some trees over each owner's boxes. Each of the arrays has a row for each tree."""

    def __init__(
        self, trees: Sequence[Expr], boxes: Boxes, constants: Mapping[str, float], *, keep_points: bool = False
    ) -> None:
        self._trees = trees
        self._constants = constants
        self._calls = list(dict.fromkeys(call for tree in trees for call in calls_in(tree)))
        self._least = np.full(len(self._calls), np.inf)  # of each call, among the values that have been seen
        self._greatest = -self._least
        offsets, weights = leggauss(3 if boxes.half.all(axis=0).any() else 6)
        self._rule = offsets, weights / 2
        self._keep_points = keep_points

        owners = int(boxes.owner.max()) + 1
        self.means = np.zeros((len(trees), owners))
        self.sizes = np.zeros((len(trees), owners))
        """The means of the absolute values."""
        self.diverges = np.zeros(owners, dtype=bool)
        """Where some tree has a pole that cannot be integrated."""
        self.settled = True
        """False if there were too many features to follow, so that the means are only samples."""
        self.points: list[Boxes] = []
        """The points that were used, if they were to be kept."""
        with np.errstate(all="ignore"):
            boxes = _cut_at_data(boxes, self._calls)
            if all(map(_varies_only_by_arrays, trees)):  # so it is constant in each box
                self._add(boxes._replace(half=np.zeros_like(boxes.half)))
            else:
                self._refine(boxes)

    def _refine(self, boxes: Boxes) -> None:
        tolerance = TOLERANCE
        most_boxes = MOST_BOXES + 4 * boxes.owner.size
        follows_curves = any(map(is_slanted, self._trees)) and boxes.half.all(axis=0).any()
        uses = np.array([[axis in symbols_of(call) for call in self._calls] for axis in (X, Y)], dtype=bool)
        for halvings in range(MOST_HALVINGS + 1):
            steep, variation = self._steepness(boxes)
            smooth = np.asarray(~steep.any(axis=0))
            self._add(boxes.only(smooth))
            boxes, steep, variation = boxes.only(~smooth), steep[:, ~smooth], variation[:, ~smooth]
            if follows_curves and halvings == 0:
                tolerance = min(SLANT_TOLERANCE * boxes.owner.size, 0.03)

            matters = self._matters(boxes, variation, tolerance)
            axes = (uses @ steep) & (boxes.half > 4 * np.spacing(np.abs(boxes.centre))) & (halvings < MOST_HALVINGS)
            at_limit = matters & ~axes.any(axis=0)
            self._add(boxes.only(~matters))
            # Those at the limit are left out, so that a gap of one point, as in (x < 1) + (x > 1), counts for nothing.
            self._look_for_poles(boxes.only(at_limit & np.isinf(variation).any(axis=0)))
            going_on = matters & ~at_limit
            if not going_on.any():
                return
            if going_on.sum() > most_boxes:
                self.settled = False
                self._add(boxes.only(going_on))
                return
            boxes = self._halved(boxes.only(going_on), axes[:, going_on], steep[:, going_on])

    def _steepness(self, boxes: Boxes) -> tuple[Flags, Array]:
        """Return whether each call is steep in each box, and by how much each tree may vary there."""
        count = len(self._calls)
        low, middle, high = np.concatenate([self._bounds(chunk) for chunk in boxes.chunks()], axis=-1)
        variation = high - low
        low, middle, high, change = low[:count], middle[:count], high[:count], variation[:count]
        finite = np.isfinite(middle)
        self._least = np.minimum(self._least, middle.min(axis=1, where=finite, initial=np.inf))
        self._greatest = np.maximum(self._greatest, middle.max(axis=1, where=finite, initial=-np.inf))
        wide = change > STEEP * (self._greatest - self._least)[:, None]
        lopsided = np.minimum(middle - low, high - middle) < LOPSIDED * change
        beyond_rounding = np.isinf(change) | (change > 1e-12 * np.abs(middle))
        return (wide | lopsided) & beyond_rounding, variation[count:]

    def _bounds(self, boxes: Boxes) -> Array:
        """Return the lower bounds, the central values and the upper bounds of the calls and then of the trees."""
        (x_low, y_low), (x_high, y_high) = boxes.centre - boxes.half, boxes.centre + boxes.half
        enclosure = Enclosure({"x": (x_low, x_high), "y": (y_low, y_high)}, self._constants)
        trees = [*self._calls, *self._trees]
        result = np.empty((3, len(trees), boxes.owner.size))
        for row, tree in enumerate(trees):
            result[0, row], result[2, row] = enclosure.of(tree)
        result[1] = values_at(trees, boxes.centre, self._constants)
        return result

    def _matters(self, boxes: Boxes, variation: Array, tolerance: float) -> Flags:
        """Whether what is unknown about each box could change a mean by more than `tolerance` of its size."""
        largest = self.sizes.max(axis=1, where=np.isfinite(self.sizes), initial=0.0, keepdims=True)
        sizes = np.maximum(self.sizes[:, boxes.owner], 1e-6 * largest)
        is_line = ~boxes.half.all(axis=0)  # the many lines across a curve may all err the same way
        return np.asarray((boxes.share * variation > np.where(is_line, 0.03, 1) * tolerance * sizes).any(axis=0))

    def _halved(self, boxes: Boxes, axes: Flags, steep: Flags) -> Boxes:
        """Halve each box along the marked `axes`. Where that would give one owner too many, make them lines instead."""
        counts = np.bincount(boxes.owner)
        crowded = counts[boxes.owner] > max(8, CURVE_BOXES / np.count_nonzero(counts))
        crowded &= boxes.half.all(axis=0)
        parts = []
        if crowded.any():
            along_x = self._changes_along_x(boxes.only(crowded), steep[:, crowded])
            for axis, chosen in enumerate((~along_x, along_x)):
                parts.append(boxes.only(crowded).only(chosen).divided(axis, chosen[chosen], *self._rule))
        halving = np.array([-0.5, 0.5]), np.array([0.5, 0.5]), 0.5
        for along_y in (False, True):
            chosen = ~crowded & (axes[1] == along_y)
            part = boxes.only(chosen).divided(0, axes[0, chosen], *halving)
            parts.append(part.divided(1, np.full(part.owner.size, along_y), *halving))
        return Boxes(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)))

    def _changes_along_x(self, boxes: Boxes, steep: Flags) -> Flags:
        """Whether the arguments of the steep calls change more along x than along y, in each box."""
        votes = np.zeros(boxes.owner.size)
        for call, is_steep in zip(self._calls, steep, strict=True):
            central = values_at(call.args, boxes.centre, self._constants)
            changes = []
            for direction in np.eye(2)[:, :, None]:
                nearby = values_at(call.args, boxes.centre + 0.01 * direction * boxes.half, self._constants)
                changes.append(np.abs(nearby - central).sum(axis=0))
            votes += is_steep * np.nan_to_num((changes[0] - changes[1]) / (changes[0] + changes[1]))
        return votes >= 0

    def _add(self, boxes: Boxes) -> None:
        """Add the boxes' contributions, by Gauss's rule."""
        for chunk in boxes.chunks():
            points = chunk.sampled(*self._rule)
            for row, values in enumerate(values_at(self._trees, points.centre, self._constants)):
                np.add.at(self.means[row], points.owner, points.share * values)
                np.add.at(self.sizes[row], points.owner, points.share * np.abs(values))
            if self._keep_points:
                self.points.append(points)

    def _look_for_poles(self, boxes: Boxes) -> None:
        """Mark the integral as divergent where boxes that cannot be halved again still hold a visible part of it."""
        points = boxes.sampled(*self._rule)
        sizes = points.share * np.abs(values_at(self._trees, points.centre, self._constants))
        is_visible = np.isfinite(sizes) & (sizes > 1e-4 * self.sizes[:, points.owner])
        self.diverges[points.owner[is_visible.any(axis=0)]] = True
