"""Finds, from the formulas of an equation, how far a time step may go without passing over a pulse or a jump.

From the time at which a step begins, each switch and each curve of the formulas (see `timed_parts`) has an allowance:

- A curve may change by a quarter of its range over the whole run. So no step can cross a peak, however narrow.
- A small exponential may also rise only tenfold, so that a low pulse in a train of tall ones is seen too.
- A switch may not change at all. One that moves in space may change at a third as many points as it has on its
  smaller side, since landing on the jump of every grid point would take very many steps.

The *strain* of a stretch of time is the largest share of an allowance that it uses. Interval arithmetic bounds the
strain, and so clears long stretches at once. Any stretch that it cannot clear is cut up, and searched from its start.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from sympy import Expr

from solver.checks import Array
from solver.expressions.calculus import symbols_of
from solver.expressions.data_calls import TableCall
from solver.expressions.functions import CONSTANTS, FUNCTIONS
from solver.expressions.intervals import Bounds, Enclosure, magnitude
from solver.expressions.terms import T
from solver.expressions.timed_parts import TimedPart, timed_parts
from solver.model.grid import Grid
from solver.model.stops import Stop, margin

CURVE_SHARE = 0.25  # of its range
MODERATE = 3.0  # an exponential below this is measured against 1, if its range is more than that
MOST_RISE = 9.0  # of an exponential, in units of its value
FAINTEST = 1e-9  # below this share of its range, an exponential may rise freely
ROUNDING = 1e-12  # a curve is constant if its range is under this share of its size
CLOSED = 1e-30  # a gate is closed below this share of its largest size, or of 1 if that is less
MOST_STRAIN = 2.0  # a stop is where the strain is between 1 and this. Where it leaps over both, there is a jump
MOST_PIECES = 32  # into which a stretch is cut at once
MOST_VALUES = 8192  # pieces times grid points; larger arrays cost more than the calls that they save
PATIENCE = 200  # after this many searches of a stretch have found nothing, the bounds are too wide to be of use

_EXP = FUNCTIONS["exp"]


class Forcing:
    """The dependence on time of some formulas, on one grid and with given `constants`, in a run that ends at `t_end`.

    Any other symbol, such as a field, counts as 1 inside a curve.
    """

    def __init__(self, trees: Iterable[Expr], constants: Mapping[str, float], grid: Grid, t_end: float) -> None:
        self.t_end = t_end
        parts = timed_parts(trees, {"t", *grid.coords, *constants, *CONSTANTS})
        # A table of t itself needs no search, since it lists its stops.
        tables = [part for part in parts if isinstance(part.tree, TableCall) and part.tree.args == (T,)]
        self._listed = np.unique(np.concatenate([[], *(part.tree.table.points for part in tables)]))
        self._parts = [part for part in parts if part not in tables]
        gates = {gate for part in self._parts for gate in part.gates}
        watched = {part.tree for part in self._parts} | gates
        names = {symbol.name for tree in watched for symbol in symbols_of(tree)}
        self._constants = {**dict.fromkeys(names, 1.0), **CONSTANTS, **constants}

        # Arrays are indexed [time, y, x]. The walls count as points, since their formulas are among the trees.
        self._places: dict[str, Bounds] = {}
        for name, span, shape in zip("xy", grid.spans, [(-1,), (-1, 1)], strict=False):
            if name in names:
                points = np.unique([span.low, *span.points, span.high]).reshape(shape)
                self._places[name] = points, points
        size = math.prod(points.size for points, _ in self._places.values())
        self.pieces = min(max(MOST_VALUES // size, 2), MOST_PIECES)

        edges = np.linspace(0, t_end, self.pieces + 1)
        whole_run = self.over(edges[:-1], edges[1:])
        self._ranges = {tree: _range(whole_run.of(tree)) for tree in watched}
        at_start = self.over(edges[:1], edges[:1])
        curves = {part.tree for part in self._parts if not (part.is_switch or isinstance(part.tree, _EXP))}
        self._unbounded = [c for c in curves if self._ranges[c] == math.inf and np.isfinite(at_start.of(c)[0]).all()]
        self._closed_below = {gate: CLOSED * min(1.0, np.max(magnitude(whole_run.of(gate))[1])) for gate in gates}

    def next_stop(self, t: float) -> Stop:
        """Return the first stop after `t`, which is the end of the run if there is no other."""
        start, end = t + margin(t), self.t_end + margin(self.t_end)
        listed = self._listed[np.searchsorted(self._listed, start + margin(t), side="right") :][:1].tolist()
        stop = Stop(listed[0], jump=True) if listed and listed[0] <= end else None
        if self._parts:
            found = _Search(self, start).first_stop(start, end if stop is None else stop.t)
            if stop is None or (found is not None and found.t < stop.t - 2 * margin(stop.t)):
                stop = found
        if stop is None:
            return Stop(self.t_end)
        if stop.t > self.t_end - 2 * margin(self.t_end):
            return stop._replace(t=self.t_end)
        return stop

    def over(self, starts: Array, ends: Array) -> Enclosure:
        """Return the bounds over some stretches of time, at every grid point."""
        times = starts.reshape(-1, 1, 1), ends.reshape(-1, 1, 1)
        return Enclosure({"t": times, **self._places}, self._constants)

    def ranges_from(self, t: float) -> dict[Expr, float]:
        """Return the range of each curve. A pole before `t`, as in (t > 5)/(t - 4.99), is left out of it."""
        rest = self.over(np.array([t]), np.array([self.t_end]))
        return self._ranges | {curve: _range(rest.of(curve)) for curve in self._unbounded}

    def strains(self, start: Enclosure, ranges: Mapping[Expr, float], starts: Array, ends: Array) -> Array:
        """Bound the strain on each stretch of time, for a step that begins with the values in `start`."""
        later = self.over(starts, ends)
        worst = np.zeros(starts.size)
        with np.errstate(all="ignore"):
            for part in self._parts:
                strain = _strain(part, start.of(part.tree)[0], ranges[part.tree], later.of(part.tree))
                for gate in part.gates:
                    strain = np.where(_greatest(magnitude(later.of(gate))[1]) <= self._closed_below[gate], 0.0, strain)
                worst = np.fmax(worst, strain)
        return worst


class _Search:
    """Looks for the first stop after the time `t`."""

    def __init__(self, forcing: Forcing, t: float) -> None:
        self._forcing = forcing
        self._start = forcing.over(np.array([t]), np.array([t]))
        self._ranges = forcing.ranges_from(t)
        self._fruitless = 0

    def first_stop(self, start: float, end: float) -> Stop | None:
        """Return the first stop in a stretch of time that has none before it."""
        pieces = self._forcing.pieces
        edges = np.linspace(start, end, pieces + 1)
        starts, ends = edges[:-1], edges[1:]
        # The second half is the ends by themselves, whose strains are exact where those of the pieces are bounds.
        stretches = np.concatenate([starts, ends]), np.concatenate([ends, ends])
        strains = self._forcing.strains(self._start, self._ranges, *stretches)
        for i, (low, high) in enumerate(zip(starts.tolist(), ends.tolist(), strict=True)):
            is_cleared = strains[i] <= MOST_STRAIN
            is_spent = strains[pieces + i] > 1
            can_be_cut = high - low > margin(high) / 8
            if not is_cleared and can_be_cut and (is_spent or self._fruitless < PATIENCE):
                stop = self.first_stop(low, high)
                if stop is not None:
                    return stop
                self._fruitless += 1
            if is_spent:
                return Stop(high) if is_cleared else Stop(_roundest(high), jump=True)
        return None


def _strain(part: TimedPart, value: Array, span: float, later: Bounds) -> Any:
    """The strain on one part in each stretch of time, given its first `value` and its range `span`."""
    low, high = later
    if part.is_switch:
        unlike_first = np.count_nonzero(value != value.flat[0])
        smaller_side = min(unlike_first, value.size - unlike_first)
        changed = np.count_nonzero((low < value) | (high > value), axis=(1, 2))
        return changed / (smaller_side // 3 + 0.25)  # where none may change, one leaps over `MOST_STRAIN`
    change = np.fmax(high - value, value - low)
    strain = change / (CURVE_SHARE * span)
    if isinstance(part.tree, _EXP):
        # Its range may be vast where it does not matter, as in (t > 5)*exp(5 - t).
        height = np.minimum(span, np.maximum(value, 1.0))
        rise = (high - value) / np.maximum(MOST_RISE * value, FAINTEST * height)
        strain = np.where(value < MODERATE, np.fmax(change / (CURVE_SHARE * height), rise), strain)
    return _greatest(strain)


def _range(bounds: Bounds) -> float:
    """How much a tree varies in all. It is infinite, which allows any change, for a tree that is constant."""
    low, high = float(np.fmin.reduce(bounds[0], axis=None)), float(np.fmax.reduce(bounds[1], axis=None))
    return high - low if high - low > ROUNDING * abs(high) else math.inf


def _greatest(values: Array) -> Array:
    """The largest value over the grid, for each stretch of time."""
    return np.fmax.reduce(values, axis=(1, 2))


def _roundest(t: float) -> float:
    """The time of a jump as it was probably meant: 0.3, and not 0.30000000000000004."""
    rounded = float(f"{t:.14g}")
    return rounded if abs(rounded - t) <= margin(t) / 4 else t
