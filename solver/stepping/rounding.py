"""Whether what grows in some part of the domain began as rounding, as it does far ahead of a front.

The domain is cut into patches. A patch at rest at the start is watched: rounding can grow only as fast as the equation
magnifies it there, while a true disturbance that arrives from outside rises at least twice as fast.
"""

import math
from functools import cached_property

import numpy as np

from solver.checks import Array
from solver.methods.base import Hints
from solver.model.problem import Problem
from solver.stepping.block import State
from solver.stepping.errors import Estimator

PATCHES, FEWEST_POINTS = (12, 5), 4  # along each axis of a line and of a rectangle; along a patch
AT_REST, VISIBLE = 1e-14, 1e-4  # of a field's size
SLACK, HASTE = 30.0, 1.4  # on the speed that rounding explains, and on its rate of growth
HINT = "doubt patch "


class RoundingWatch:
    def __init__(self, problem: Problem, estimator: Estimator) -> None:
        self._problem, self._estimator = problem, estimator
        shape = problem.grid.shape
        counts = [max(min(PATCHES[len(shape) - 1], n // FEWEST_POINTS), 1) for n in shape]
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
                ceiling = ceilings[patch] * math.exp(min(HASTE * growth[patch] * h_t, 50))
                if speed <= ceiling:
                    hints[f"{HINT}{patch}"] = min(ceiling, SLACK * speed)
                    shown |= 0 < VISIBLE * growth[patch] < speed
        return shown

    def _growth(self, now: State, move: Array, sizes: Array) -> Array:
        """The rate at which each patch would magnify its own move, if cut off from the others."""
        own = move * self._taper
        norms = np.sqrt(self._each(np.add, own * own)).reshape([edges.size - 1 for edges in self._edges])
        for axis, edges in enumerate(self._edges):
            norms = norms.repeat(np.diff(edges), axis)
        own /= np.where(norms > 0, norms, 1.0)  # or a busy patch would feed its quiet neighbour
        response = self._estimator.response(now.u, now.t, (own * sizes).reshape(now.u.shape))
        return self._each(np.add, own * self._by_field(response) / sizes)

    @cached_property
    def _taper(self) -> Array:
        axes = [
            np.concatenate([np.sin(np.pi * (np.arange(n) + 0.5) / n) ** 2 for n in np.diff(e)]) for e in self._edges
        ]
        return axes[0] if len(axes) == 1 else np.outer(*axes)

    def _each(self, combine: np.ufunc, values: Array) -> Array:
        """One number a patch, over all fields."""
        for axis, edges in reversed(list(enumerate(self._edges, 1))):
            values = combine.reduceat(values, edges[:-1], axis)
        return combine.reduce(values).ravel()

    def _by_field(self, u: Array) -> Array:
        return u.reshape(-1, *self._problem.grid.shape)


def _is_patch(name: str) -> bool:
    return name.startswith(HINT) and name[len(HINT) :].isdecimal()
