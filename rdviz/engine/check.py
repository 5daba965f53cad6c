"""Check: estimates a run's total error in the background, and looks for settings that lower it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rdviz.engine.jobs import Client, Job, JobSlot
from rdviz.engine.memory import Full, study_bytes
from rdviz.run.record import Record, Snapshot
from rdviz.run.scenario import checked
from rdviz.run.total_error import Rerun, Stretch, repeatable_stretch, rerun, rounded_down, task_for, tightest_rtol
from rdviz.settings.limits import largest_n
from solver import Problem
from solver.backend.solving import Estimate, Parts, Task, is_worth_going_on, obstacle
from solver.checks import Array

MOST_TIMES = 40  # at which the error is found
FADED = 0.1  # as on the colour scale, a pattern that has faded counts for little
GOALS = (1e-2, 1e-3)  # a cure aims for the first of these that is under half the error
SPARE = 0.8  # the share of its goal that a cure may use, since another method will solve it
HARMLESS_STEPS = 0.2  # of the goal: such steps are left as they are
SIMILAR = 0.1  # after a grid error this small, the steps' error is about the same on a better grid
SAFE_SOLVER = {"method": "pdhg", "auto": True, "preconditioner": "default"}


@dataclass(frozen=True, eq=False)
class CheckResult:
    """The total error at each of some times, as a share of the field's variation, and what to do about it."""

    start: float
    times: Array
    errors: Array
    parts: Parts
    notes: tuple[str, ...]
    """Sentences on what the estimate leaves out, or on why there is no cure."""
    goal: float | None
    """The error that a cure aims for, or None if none is needed."""
    cure: Rerun | None = None


class Check:
    """Checks one run at a time. The page reads the attributes, which are replaced whole."""

    def __init__(self, client: Client) -> None:
        self._worker = JobSlot(client)
        self.clear()

    @property
    def running(self) -> bool:
        return self._worker.running

    def clear(self) -> None:
        self._worker.cancel()
        self.result: CheckResult | None = None
        self.solving: tuple[str, int, float] | None = None
        """The space and the n of the run that is being solved, and the share of it that is done."""

    def start(self, record: Record) -> None:
        """Check a record, which must not change meanwhile."""
        stretch = repeatable_stretch(record)
        if not stretch.later:
            raise ValueError("There is nothing to check yet. Let the run take a few steps.")
        self.clear()
        self._worker.start(partial(self._check, record, stretch))

    def _check(self, record: Record, stretch: Stretch, job: Job) -> None:
        snapshots = _evenly_spaced(stretch)
        reserve = partial(study_bytes, record.settings, times=len(snapshots), legs=len(record.changes))

        def progress(problem: Problem, _rtol: float, done: float) -> None:
            job.stop_if_cancelled()
            if done == 0:
                job.reserve(reserve(problem.u0.size))
            self.solving = (problem.space, max(problem.grid.shape), done)

        job.reserve(reserve(stretch.start.field.size))
        task = task_for(record.changes, stretch.start, np.array([snapshot.t for snapshot in snapshots]))
        task = replace(task, faded=FADED, observer=job.checkpoint, progress=progress)
        values = np.array([snapshot.field for snapshot in snapshots])
        estimate = Estimate(task, values, tightest_rtol(record), largest_n(record.settings.parsed_system))
        try:
            estimate.settle()
        except Full:
            if estimate.study.convergence is None:
                raise
        if estimate.study.convergence is None:
            raise ValueError(estimate.caveat)
        goal = next((goal for goal in GOALS if estimate.errors.max() > 2 * goal), None)
        notes = (stretch.limit, estimate.caveat)
        result = CheckResult(stretch.start.t, task.times, estimate.errors, estimate.parts(), notes, goal)
        job.stop_if_cancelled()
        self.result = result
        # A cure starts again at t = 0, which would be another run if the equation mentions the time.
        if goal is not None and (stretch.start.t == 0 or task.problem.autonomous):
            result = _with_cure(result, goal, estimate, record)
            job.stop_if_cancelled()
            self.result = result


def _evenly_spaced(stretch: Stretch) -> Sequence[Snapshot]:
    """The first snapshot at or after each of some even times."""
    times = [snapshot.t for snapshot in stretch.later]
    even = np.linspace(stretch.start.t, times[-1], MOST_TIMES + 1)[1:]
    return [stretch.later[index] for index in np.unique(np.searchsorted(times, even - 1e-9 * times[-1]))]


def _with_cure(result: CheckResult, goal: float, estimate: Estimate, record: Record) -> CheckResult:
    """Add the settings of a run that has been seen to meet the goal, or else a note on why none does."""
    study, parts = estimate.study, result.parts
    assert study.convergence is not None
    if (parts.grid + study.convergence.uncertainty).max() <= SPARE * goal:
        return replace(result, cure=_runnable(record, study.task, rtol=rounded_down(parts.rtol), adaptive=False))

    aim = (SPARE - HARMLESS_STEPS) * goal
    while (trial := estimate.first_trial_within(aim)) is None:
        if estimate.has_cost_enough:
            reason = f"Even n = {study.trials[-1].n} is not known to cure it, and a finer grid would take long to try."
            return replace(result, notes=(*result.notes, reason))
        try:
            if not (is_worth_going_on(study, aim) and estimate.advance(aim)):
                return replace(result, notes=(*result.notes, f"No setting cures it: {obstacle(study, aim)}"))
        except Full as refusal:
            return replace(result, notes=(*result.notes, f"No cure was found. {refusal}"))
    values: dict[str, object] = {"space": trial.problem.space, "n": max(trial.n, record.settings.n)}
    steps_will_do = parts.steps.max() <= HARMLESS_STEPS * goal and parts.grid.max() <= SIMILAR
    if not (steps_will_do and len(record.changes) == 1 and record.settings.uses("rtol")):
        values |= {"rtol": rounded_down(trial.rtol), "adaptive": False}
    return replace(result, cure=_runnable(record, study.task, **values))


def _runnable(record: Record, task: Task, **values: object) -> Rerun:
    """The run with these settings, and with another method if its own cannot take them."""
    with suppress(ValueError):
        cure = rerun(record, task, **values)
        if checked(cure.settings).uses("rtol"):
            return cure
    return rerun(record, task, **values, **SAFE_SOLVER, n_t=1)
