"""Detects growth that began as rounding error, as it does far ahead of a front that invades an unstable state.

The domain is cut into patches, and each patch that is at rest at the start is tracked. Rounding can grow there only
as fast as the equation magnifies it, while a true disturbance that arrives from outside rises at least twice as fast.
So each tracked patch has a ceiling: the highest speed that rounding could explain. A patch that passes its ceiling is
dropped. A patch that becomes visible while under its ceiling shows rounding.
"""

import math
from functools import cached_property, reduce
from itertools import product

import numpy as np

from solver.checks import Array
from solver.methods.base import Hints
from solver.model.problem import Problem
from solver.model.series import short_waves
from solver.stepping.accuracy.resolution import LONG_WAVES
from solver.stepping.block import State
from solver.stepping.errors import Estimator

LINE_PATCHES = 12  # along a line
RECTANGLE_PATCHES = 6  # along each axis of a rectangle
FEWEST_POINTS = 4  # along a patch
AT_REST = 1e-14  # a patch is at rest if a step moves it by no more than this share of the field's size
VISIBLE = 1e-4  # a disturbance is visible from this share of the field's size
SPEED_MARGIN = 30.0  # a ceiling is at most this many times the patch's speed
GROWTH_MARGIN = 1.4  # a ceiling grows at this many times the equation's own rate
MAX_E_FOLDINGS = 3.0  # in one step; an implicit step that is longer does not follow the growth
LEAST_E_FOLDINGS = 3.0  # since t = 0; a series' ripples may be visible without having grown
CEILING_HINT = "doubt patch "  # with a patch's number, the key of its ceiling; saved runs hold it, so it must stay
CEILINGS_AT = "doubt patches at"  # the key of the time at which the ceilings were set


class RoundingCheck:
    """Tracks the patches of one run."""

    def __init__(self, problem: Problem, estimator: Estimator) -> None:
        self._problem = problem
        self._estimator = estimator
        shape = problem.grid.shape
        most = LINE_PATCHES if len(shape) == 1 else RECTANGLE_PATCHES
        self._edges = []
        for n in shape:
            even_count = n // FEWEST_POINTS // 2 * 2
            count = max(min(most, even_count), 1)
            self._edges.append(np.linspace(0, n, count + 1).astype(int))
        self._keys = [f"{CEILING_HINT}{patch}" for patch in range(math.prod(edges.size - 1 for edges in self._edges))]

    def visible_since(self, past: State, now: State, hints: Hints, *, first: bool) -> float | None:
        """If rounding has become visible, the time of the last check, when it was not. Otherwise None.

        This updates the ceilings in `hints`, and `first` marks a run's first block. The speeds are those of the last
        block, from `past` to `now`. The blocks before it may have gone unchecked.
        """
        ceilings = {patch: hints.pop(key) for patch, key in enumerate(self._keys) if key in hints}
        if not (ceilings or first):
            return None
        h_t = now.t - past.t
        last_check = hints.get(CEILINGS_AT, past.t)
        hints[CEILINGS_AT] = now.t
        u = self._by_field(now.u)
        sizes = np.abs(u).max(axis=tuple(range(1, u.ndim)), keepdims=True)
        sizes[sizes == 0] = 1.0
        move = (u - self._by_field(past.u)) / sizes
        distances = self._per_patch(np.maximum, np.abs(move))
        is_series = self._problem.discretisation.is_series
        ripples = self._ripples(move) if is_series else 0.0
        at_rest = max(AT_REST, ripples) if first else AT_REST
        growth = None  # costly, so computed only once a tracked patch moves
        shown = False
        for patch, distance in enumerate(distances.tolist()):
            speed = max(distance, AT_REST) / h_t
            if distance <= at_rest and (first or patch in ceilings):
                hints[self._keys[patch]] = SPEED_MARGIN * speed
            elif is_series and SPEED_MARGIN * speed <= ceilings.get(patch, 0.0):
                if distance <= max(VISIBLE, ripples):  # its ripples are fading; otherwise it has truly begun to move
                    hints[self._keys[patch]] = SPEED_MARGIN * speed
            elif patch in ceilings:
                if growth is None:
                    growth = self._growth_rates(now, move, sizes)
                e_foldings = (now.t - last_check) * min(GROWTH_MARGIN * growth[patch], MAX_E_FOLDINGS / h_t)
                if is_series and e_foldings < 0:
                    if distance > ripples:  # it speeds up though it damps its own move, so it is driven from outside
                        continue
                    e_foldings = 0.0  # longer waves outlast the ripples whose decay was measured
                ceiling = ceilings[patch] * math.exp(min(e_foldings, -math.log(AT_REST)))
                if speed <= ceiling:
                    hints[self._keys[patch]] = min(ceiling, SPEED_MARGIN * speed)
                    # A mode's size is its speed over its growth rate.
                    has_grown = growth[patch] * now.t > LEAST_E_FOLDINGS
                    if has_grown and VISIBLE * growth[patch] < speed and distance > VISIBLE**2:
                        shown = True
        return last_check if shown else None

    def _ripples(self, move: Array) -> float:
        """The size of the ripples that a series spreads everywhere from a jump. They act as rounding does."""
        pairs = zip(move, self._problem.walls, strict=True)
        return max(short_waves(u, -1 - axis, ends, LONG_WAVES) for u, walls in pairs for axis, ends in enumerate(walls))

    def _growth_rates(self, now: State, move: Array, sizes: Array) -> list[float]:
        """The rate at which each patch would magnify its own move, if it were cut off from the others."""
        self._estimator.rate(now.u, now.t)
        feedback = np.zeros(move.shape)
        for taper in self._tapers:
            own_move = move * taper
            feedback += own_move * self._estimator.response(own_move * sizes)
        squares = self._per_patch(np.add, (move * sum(self._tapers)) ** 2)
        rates = self._per_patch(np.add, feedback / sizes) / squares
        return [0.0 if math.isnan(rate) else rate for rate in rates.tolist()]

    @cached_property
    def _tapers(self) -> list[Array]:
        """Windows that together cover the grid. Each has a bump on every other patch, so no patch feeds a neighbour."""
        axes = []
        for edges in self._edges:
            widths = np.diff(edges)
            patch = np.repeat(np.arange(widths.size), widths)  # of each point
            bumps = np.sin(np.pi * (np.arange(patch.size) - edges[patch] + 0.5) / widths[patch]) ** 2
            axes.append([np.where(patch % 2 == parity, bumps, 0.0) for parity in (0, 1)])
        return [reduce(np.multiply.outer, factors) for factors in product(*axes)]

    def _per_patch(self, combine: np.ufunc, values: Array) -> Array:
        """Reduce the values of all fields to one number for each patch."""
        for axis, edges in reversed(list(enumerate(self._edges, 1))):
            values = combine.reduceat(values, edges[:-1], axis)
        return combine.reduce(values).ravel()

    def _by_field(self, u: Array) -> Array:
        return u.reshape(-1, *self._problem.grid.shape)
