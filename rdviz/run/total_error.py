"""A run as a task for the solver's convergence study, and the study's choices as a run."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rdviz.run.recipe import changes_of, settings_along
from rdviz.run.record import MACHINE_ROUNDING, Change, Record, Snapshot
from rdviz.run.scenario import problem_for
from rdviz.settings import Role, Settings
from rdviz.settings.schedule import ScheduledChange, without
from solver import Problem
from solver.backend.solving import Leg, Task
from solver.checks import Array


class Stretch(NamedTuple):
    """A part of a run that can be solved again, since nothing but its settings decided it."""

    start: Snapshot
    later: Sequence[Snapshot]
    limit: str
    """A sentence on why this is not the whole run, or "" if it is."""


class Rerun(NamedTuple):
    """The arguments that start a run."""

    settings: Settings
    own_field: Array | None
    plan: tuple[ScheduledChange, ...]


def repeatable_stretch(record: Record) -> Stretch:
    """The whole run if it can be repeated, or else the part since its last edit, or else that before its first."""
    first, *later = record.snapshots
    data = record.changes[0].settings.data_in_use
    new_data_at = next((change.t for change in record.changes if change.settings.data_in_use != data), None)
    causes = (
        (record.painted_at, "The run was painted on"),
        (new_data_at, "The run's walls or data changed"),
        (record.forgotten_at, "The run had more changes than are remembered"),
    )
    edits = [(t, cause) for t, cause in causes if t is not None]
    if not edits:
        return Stretch(first, later, "")
    first_edit, cause = min(edits)
    # Any paint or change of the problem opens a piece of the curves, so the last piece holds neither.
    pieces = record.curves["piece"]
    last_edit = record.curves["t"][np.searchsorted(pieces, pieces[-1])]
    problem = problem_for(record.settings)
    since = [snapshot for snapshot in later if snapshot.t >= last_edit and record.problem_at(snapshot) is problem]
    if len(since) > 1:
        return Stretch(since[0], since[1:], f"{cause}, so the field at t = {since[0].t:.3g} is taken as the start.")
    before = [snapshot for snapshot in later if snapshot.t < first_edit]
    return Stretch(first, before, f"{cause}, so only the time before t = {first_edit:.3g} is checked.")


def task_for(changes: Sequence[Change], start: Snapshot, times: Array) -> Task:
    """The task of going from a snapshot to these times, under settings that change on the way."""
    in_force = [change for change in changes if change.t <= start.t][-1].settings
    legs = [Leg(start.t, started_from(problem_for(in_force), start.field))]
    for change in changes:
        if start.t < change.t < times[-1] and change.settings.problem_arguments != in_force.problem_arguments:
            in_force = change.settings
            legs.append(Leg(change.t, problem_for(in_force)))
    limits = [change.settings.h_max for change in changes if change.settings.controlled and change.settings.h_max]
    return Task(legs, times, min(limits, default=None))


def planned_changes(first: Settings, plan: Sequence[ScheduledChange]) -> list[Change]:
    times = [0.0, *(change.t for change in plan)]
    return [Change(t, settings) for t, settings in zip(times, settings_along(first, plan), strict=True)]


def tightest_rtol(record: Record) -> float | None:
    """The least tolerance that the run's steps have had, or None if they have had none."""
    return min((change.settings.rtol for change in record.changes if change.settings.controlled), default=None)


def started_from(problem: Problem, u: Array) -> Problem:
    """The problem with this start. If that is its own, it keeps the formula for other grids."""
    return problem if _is_same(u, problem.u0) else replace(problem, u0=u)


def rerun(record: Record, task: Task, **values: object) -> Rerun:
    """A run of the record's task with some settings changed. It keeps the equation's changes, and drops all others.

    Noise, paint and uploads give the same field on the new grid. A task that began after t = 0 is moved to 0.
    """
    changing = [name for name in Settings.named(Role.PROBLEM) if name not in Settings.named(Role.RESTARTS)]
    t = task.legs[0].t
    t_end = settings_along(record.settings, record.plan)[-1].t_end - t
    settings = record.settings.changed(**record.settings_at(t).values(*changing), t_end=t_end, **values)
    plan = without(changes_of(record), settings.values().keys() - changing)
    plan = tuple(ScheduledChange(change.t - t, change.values) for change in plan if change.values and change.t > t)
    u0 = task.problem.on_grid(settings.n, settings.space).u0
    if _is_same(u0, problem_for(settings).u0):
        return Rerun(settings, None, plan)
    return Rerun(settings, np.nan_to_num(u0, nan=float(np.nanmean(u0))), plan)  # an upload has no gaps outside a region


def rounded_down(rtol: float) -> float:
    """A tolerance with one digit."""
    exponent = math.floor(math.log10(rtol) + 1e-9)
    return float(f"{math.floor(rtol / 10.0**exponent + 1e-6)}e{exponent}")


def _is_same(u: Array, v: Array) -> bool:
    return bool(np.allclose(u, v, rtol=0, atol=100 * MACHINE_ROUNDING * np.nanmax(np.abs(v)), equal_nan=True))
