"""Whether what grows in some part of the domain began as rounding, as it does far ahead of a front.

The domain is cut into patches. A patch at rest at the start is watched: rounding can grow only as fast as the equation
magnifies it there, while a true disturbance that arrives from outside rises at least twice as fast.
"""

import math
from functools import cached_property, reduce
from itertools import product

import numpy as np

from solver.checks import Array
from solver.methods.base import Hints
from solver.model.problem import Problem
from solver.stepping.block import State
from solver.stepping.errors import Estimator

PATCHES, FEWEST_POINTS = (12, 6), 4  # along each axis of a line and of a rectangle; along a patch
AT_REST, VISIBLE = 1e-14, 1e-4  # of a field's size
SLACK, HASTE = 30.0, 1.4  # on the speed that rounding explains, and on its rate of growth
MOST_A_STEP = 3.0  # e-foldings; an implicit step that is longer does not follow the growth
HINT = "doubt patch "


class RoundingWatch:
    def __init__(self, problem: Problem, estimator: Estimator) -> None:
        self._problem, self._estimator = problem, estimator
        shape = problem.grid.shape
        counts = [max(min(PATCHES[len(shape) - 1], n // FEWEST_POINTS // 2 * 2), 1) for n in shape]
        self._edges = [np.linspace(0, n, count + 1).astype(int) for n, count in zip(shape, counts, strict=True)]

    def shows(self, past: State, now: State, hints: Hints, *, first: bool) -> bool:
        """Keeps in `hints` the highest speed that rounding explains, for each patch that is still watched."""
        ceilings = {int(name[len(HINT) :]): hints.pop(name) for name in list(hints) if _is_patch(name)}
        if not (ceilings or first):
            return False
        h_t, before, u = now.t - past.t, self._by_field(past.u), self._by_field(now.u)
        sizes = np.abs(u).max(axis=tuple(range(1, u.ndim)), keepdims=True)
        sizes[sizes == 0] = 1.0
        move = (u - before) / sizes
        moved, growth, shown = self._each(np.maximum, np.abs(move)), None, False
        for patch, distance in enumerate(moved.tolist()):
            speed = max(distance, AT_REST) / h_t
            if distance <= AT_REST and (first or patch in ceilings):
                hints[f"{HINT}{patch}"] = SLACK * speed
            elif patch in ceilings:
                growth = self._growth(now, move, sizes) if growth is None else growth
                ceiling = ceilings[patch] * math.exp(min(HASTE * growth[patch] * h_t, MOST_A_STEP))
                if speed <= ceiling:
                    hints[f"{HINT}{patch}"] = min(ceiling, SLACK * speed)
                    shown |= 0 < VISIBLE * growth[patch] < speed and distance > VISIBLE**2
        return shown

    def _growth(self, now: State, move: Array, sizes: Array) -> Array:
        """The rate at which each patch would magnify its own move, if cut off from the others."""
        fed = np.zeros_like(move)
        for taper in self._tapers:
            own = move * taper
            fed += own * self._by_field(self._estimator.response(now.u, now.t, (own * sizes).reshape(now.u.shape)))
        return np.nan_to_num(self._each(np.add, fed / sizes) / self._each(np.add, (move * sum(self._tapers)) ** 2))

    @cached_property
    def _tapers(self) -> list[Array]:
        """Each has a bump on every other patch along an axis, so that no patch feeds its neighbour."""
        axes = []
        for edges in self._edges:
            bumps = [np.sin(np.pi * (np.arange(n) + 0.5) / n) ** 2 for n in np.diff(edges)]
            axes.append([np.concatenate([bump * (i % 2 == odd) for i, bump in enumerate(bumps)]) for odd in (0, 1)])
        return [reduce(np.multiply.outer, factors) for factors in product(*axes)]

    def _each(self, combine: np.ufunc, values: Array) -> Array:
        """One number a patch, over all fields."""
        for axis, edges in reversed(list(enumerate(self._edges, 1))):
            values = combine.reduceat(values, edges[:-1], axis)
        return combine.reduce(values).ravel()

    def _by_field(self, u: Array) -> Array:
        return u.reshape(-1, *self._problem.grid.shape)


def _is_patch(name: str) -> bool:
    return name.startswith(HINT) and name[len(HINT) :].isdecimal()
