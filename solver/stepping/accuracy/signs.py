"""Finds a field that has turned negative although its equation keeps it positive, and whether the grid is to blame."""

import math
from collections.abc import Mapping

import numpy as np

from solver.checks import Array
from solver.kernels.vectors import extent
from solver.methods.base import Hints
from solver.model.problem import Problem
from solver.stepping.accuracy.run_warning import RunWarning
from solver.stepping.block import State
from solver.stepping.errors import Estimator

VISIBLE_DIP = 0.01  # as a share of the greatest value that the field has had
ROUNDING = 1e-9  # a value below this share of the largest in any field counts as 0
EARLY = 0.1  # in this first share of a run, the dips of a rough start come and go, and do so on any grid

REFINEMENT = 4  # the factor on n that is advised; the dips of a second-order stencil then shrink 16 times

# Keys of the hints. Saved runs hold them, so they must not change.
PEAK = "doubt peak "  # with a field's index: its greatest value so far. Only a field that is being watched has one
DIPPED = "doubt dipped"  # the index of the field that turned negative
FROM_GRID = "doubt dipped by grid"  # 1 if the discretised equation drives it below 0, so shorter steps would not help


class SignCheck:
    """Watches the fields of one run that began without a negative value."""

    def __init__(self, problem: Problem, estimator: Estimator, t_end: float) -> None:
        self._problem = problem
        self._estimator = estimator
        self._t_end = t_end
        self._count = len(problem.names)

    def finds_dip(self, before: State, state: State, since: float, hints: Hints) -> bool:
        """Whether a field is wrongly negative in `state`, which follows `before` in a run that began at `since`."""
        if before.t == since:
            self._choose_fields(before, hints)
        fields = state.u.reshape(self._count, -1)
        watched = [index for index in range(self._count) if f"{PEAK}{index}" in hints]
        dipped = []
        for index in watched:
            _, least, greatest = extent(fields[index])
            peak = hints[f"{PEAK}{index}"] = max(hints[f"{PEAK}{index}"], greatest)
            if least < -VISIBLE_DIP * peak and least < -ROUNDING * self._largest_number(fields, state.t):
                dipped.append(index)
        if not dipped:
            return False

        kept = self._problem.nonnegative_fields(watched, (since, state.t))
        is_early = math.isfinite(self._t_end) and state.t - since < EARLY * (self._t_end - since)
        for index in dipped:
            if index not in kept:
                del hints[f"{PEAK}{index}"]
                continue
            from_grid = self._is_driven_down(state, index, kept)
            if not (from_grid and is_early):
                hints[DIPPED] = float(index)
                hints[FROM_GRID] = float(from_grid)
                return True
        return False

    def _largest_number(self, fields: Array, t: float) -> float:
        return max(float(np.abs(fields).max()), *self._problem.cancelled_sizes(t))

    def _choose_fields(self, start: State, hints: Hints) -> None:
        for index, field in enumerate(start.u.reshape(self._count, -1)):
            _, least, greatest = extent(field)
            if least >= -ROUNDING * greatest:
                hints[f"{PEAK}{index}"] = greatest

    def _is_driven_down(self, state: State, index: int, kept: set[int]) -> bool:
        """Whether the field's lowest point would fall again, were it and all other wrongly negative values set to 0."""
        fields = state.u.reshape(self._count, -1).copy()
        lowest = fields[index].argmin()
        for other in kept:
            np.maximum(fields[other], 0.0, out=fields[other])
        rate = self._estimator.rate(fields.reshape(state.u.shape), state.t).reshape(fields.shape)[index]
        return bool(rate[lowest] < -ROUNDING * np.abs(rate).max())


def sign_warning(problem: Problem, t: float, hints: Mapping[str, float]) -> RunWarning:
    """Make the warning for the dip that `SignCheck` found at time t."""
    names = {float(index): name for index, name in enumerate(problem.names)}
    name = names.get(hints.get(DIPPED, -1.0), "a field")  # the hints may come from a file
    if hints.get(FROM_GRID):
        return RunWarning.of("negative by grid", t, REFINEMENT * max(problem.grid.shape), name=name)
    return RunWarning.of("negative by steps", t, name=name)
