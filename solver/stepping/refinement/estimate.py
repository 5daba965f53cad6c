"""The error of a given solution: its distance from that of a study, which goes on until it is the more accurate."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.checks import Array
from solver.model.problem import Problem
from solver.stepping.accuracy.accuracy_warning import AccuracyWarning
from solver.stepping.evolve import TIGHTEST
from solver.stepping.refinement.grids import LOST, SeriesGrids, StencilGrids
from solver.stepping.refinement.progress import progress_bar
from solver.stepping.refinement.study import UNRELATED, Study
from solver.stepping.refinement.trials import Fields, Task, Trial, run_trial, with_constrained_fields

FIRST_RTOL = 1e-4
MARGIN = 0.5  # the study's own error may be this share of the error that it measures
NEGLIGIBLE = 1e-3  # of the largest error: a smaller one may be overstated
LEAST_ERROR = 1e-10  # and so may one below this
TRUSTED_RTOL = 1e-5  # a solution that is unlike a trial this tight is wrong, even if that trial is too
MOST_REFINEMENT = 4  # of a rectangle's n, beyond `AFFORDABLE_N`
AFFORDABLE_N = 600
MOST_EFFORT = 5e7  # sweeps times values, of a trial on the stencil after which no finer one is tried
SERIES_ALLOWANCE = 10  # times that, for a series, whose next trial is a smaller stride
THIRDS_UP_TO = 66  # the largest rectangle whose cells are cut in three, which keeps its points on the finer grids


class Parts(NamedTuple):
    """The errors that the grid and the steps would each cause alone."""

    grid: Array
    steps: Array
    rtol: float
    """Of the run that has only the grid's error."""


class Estimate:
    """The error of the solution `values` at the task's times. `rtol` is the tolerance of its steps, if they had one."""

    def __init__(self, task: Task, values: Array, rtol: float | None = None, most_n: int | None = None) -> None:
        self._task = task
        self._fields = Fields.along(task.legs, task.times, values)
        self._rtol = rtol
        problem = task.problem
        self._n = n = max(problem.grid.shape)
        is_line = len(problem.grid.spans) == 1
        most_n = min(most_n or problem.grid.most_n, problem.grid.most_n)
        if not is_line:
            most_n = min(most_n, max(MOST_REFINEMENT * n, AFFORDABLE_N))
        has_walls = not all(span.periodic for span in problem.grid.spans)
        factor = 3 if is_line or (has_walls and n <= THIRDS_UP_TO) else 2
        series = SeriesGrids(task, most_n, task.legs, FIRST_RTOL)
        self.study = Study(task, series, StencilGrids(task, most_n, task.legs, factor, below=1))
        self.errors = np.full(task.times.size, math.inf)
        """At each time. Where it is not `certain`, it includes what the study may be off by."""
        self.certain = np.zeros(task.times.size, bool)
        self._goal: Array | float = FIRST_RTOL

    def settle(self) -> Estimate:
        """Carry the study on until every error is certain, or until it can go no further."""
        while not self.certain.all() and not self.has_cost_enough:
            if not self.advance(self._goal):
                break
        return self

    def advance(self, goal: Array | float) -> bool:
        """Add a trial that aims for the error `goal`. Returns False if there is none."""
        if not (self.study.can_improve and self.study.advance(goal)):
            return False
        if self.study.convergence is not None:
            uncertainty = self.study.convergence.uncertainty
            distance = self.distance_from_best(self._fields)
            largest = distance[np.isfinite(distance)].max(initial=0.0)
            goals = MARGIN * np.maximum(distance, max(NEGLIGIBLE * min(largest, 1.0), LEAST_ERROR))
            if self._is_better(self.study.trials[-1]):
                goals[distance > LOST] = math.inf
            self._goal = goals
            self.certain = (uncertainty <= goals) & np.isfinite(distance)
            self.errors = np.hypot(distance, np.minimum(uncertainty, np.where(np.isinf(goals), 0.0, UNRELATED)))
        return True

    def distance_from_best(self, fields: Fields) -> Array:
        """How far some fields, at the points of the task, are from the study's best solution."""
        assert self.study.convergence is not None
        best = self.study.convergence.best
        return fields.distance(best, self._task.scales(best))

    def first_trial_within(self, error: float) -> Trial | None:
        """The coarsest trial that is known to be this accurate at every time, and has no warning, if there is one."""
        if self.study.convergence is not None:
            for trial in self.study.trials:
                most = (self.distance_from_best(trial.fields) + self.study.convergence.uncertainty).max()
                if most <= error and not trial.warnings:
                    return trial
        return None

    def parts(self) -> Parts:
        """Tell the grid's error from that of the steps, by solving once more on the same grid."""
        assert self.study.convergence is not None
        rtol = max(min(self.study.trials[-1].rtol, (self._rtol or math.inf) / 10, TRUSTED_RTOL), TIGHTEST)
        same_grid = run_trial(self._task, self._task.legs, rtol).fields
        scales = self._task.scales(self.study.convergence.best)
        return Parts(self.distance_from_best(same_grid), self._fields.distance(same_grid, scales), rtol)

    @property
    def caveat(self) -> str:
        """A sentence on where the estimate is unsure, or "" if it is sure everywhere."""
        if self.certain.all():
            return ""
        if self.study.convergence is None:
            return "The error is not known: the size limit leaves no room for enough finer runs."
        last = self.study.trials[-1]
        if not last.last.converged:
            return f"A finer run stops at t = {last.last.state.t:.3g}, so the solution may end there."
        t = self._task.times[self.certain.argmin()]
        return f"At t = {t:.3g} the finer runs, up to n = {last.n}, still disagree, so the estimate is rough."

    @property
    def has_cost_enough(self) -> bool:
        """Whether there is an answer, and a surer one would take minutes."""
        if self.study.convergence is None:
            return False
        last = self.study.trials[-1]
        return last.work * last.problem.u0.size > MOST_EFFORT * (1 if self.study.is_on_stencil else SERIES_ALLOWANCE)

    def _is_better(self, trial: Trial) -> bool:
        """Whether a trial is surely closer to the truth than the solution in question."""
        in_better_space = trial.problem.discretisation.is_series and not self._task.problem.discretisation.is_series
        finer = trial.n > self._n or in_better_space
        return finer and trial.resolved and trial.rtol <= min(TRUSTED_RTOL, (self._rtol or math.inf) / 10)


def estimated_errors(task: Task, values: Array, rtol: float | None) -> Array:
    """The error of `values` at each of the task's times, which here may include its start.

    This shows its progress, and warns if the estimate is unsure.
    """
    errors = np.empty(task.times.size)
    later = task.times > task.legs[0].t
    finest = task.problem
    if later.any():
        with progress_bar() as progress:
            estimate = Estimate(replace(task, times=task.times[later], progress=progress), values[later], rtol).settle()
        errors[later] = estimate.errors
        finest = estimate.study.trials[-1].problem
        if estimate.caveat:
            warnings.warn(estimate.caveat, AccuracyWarning, stacklevel=3)
    if not later.all():
        errors[~later] = _start_error(task, values[0], finest)
    return errors


def _start_error(task: Task, u0: Array, finest: Problem) -> float:
    """A constrained field is already a solution on some grid at the start, so it is compared with a finer one."""
    problem = task.problem
    if problem.mass is None:
        return task.start_error(u0)
    if finest is problem:
        finest = problem.on_grid(min(3 * max(problem.grid.shape), problem.grid.most_n))
    solved = finest.carry(finest.u0, problem, pointwise=True)
    exact = Fields(with_constrained_fields(task.exact_start, solved, problem)[None], [problem])
    return float(exact.distance(Fields(u0[None], [problem]), task.scales(exact))[0])
