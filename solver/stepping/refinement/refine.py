"""Chooses the space, the grid and the steps' tolerance at which the total error meets a goal."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.checks import Array
from solver.stepping.evolve import TIGHTEST
from solver.stepping.refinement.grids import JUMP_ORDER, LOST, SeriesGrids, StencilGrids
from solver.stepping.refinement.study import Study
from solver.stepping.refinement.trials import Task, Trial

PROBES = 4  # even times at which the trials are compared too, to see how their errors grow
FIRST_RTOLS = (1e-3, 1e-2)  # the range of the first trial's tolerance; it mostly serves to find the grid
CHAOS_RTOL = 1e-5  # only a trial this tight that loses the solution is evidence of chaos
CHAOTIC_GROWTH = 30  # of an error, in the course of a run


class Refined(NamedTuple):
    trial: Trial
    """The most accurate one."""
    values: Array
    """Its fields at the task's times."""
    obstacle: str
    """Sentences on why its error is more than the goal, or "" if it is not."""
    work: int
    """Of all the trials that were compared."""


def refined(task: Task, t_end: float, goal: float, most_n: int | None = None) -> Refined:
    """Solve ever more finely, until the error is within `goal` at the task's times or is seen to be out of reach."""
    probes = np.linspace(task.legs[0].t, t_end, PROBES + 1)[1:]
    times = np.union1d(task.times, probes)
    asked = np.searchsorted(times, task.times)
    wanted = asked if asked.size else slice(None)
    goals = np.full(times.size, math.inf)
    goals[wanted] = goal

    task = replace(task, times=times)
    most_n = most_n or task.problem.grid.most_n
    series = SeriesGrids(task, most_n, None, float(np.clip(2 * goal, *FIRST_RTOLS)))
    study = Study(task, series, StencilGrids(task, most_n, None, factor=2, below=2))
    error = math.inf
    while error > goal and is_worth_going_on(study, goal) and study.advance(goals):
        error = math.inf if study.convergence is None else float(study.convergence.error[wanted].max())
    last = study.trials[-1]
    why = ""
    if error > goal:
        size = f"about {error:.1g}" if error < LOST else "large or unknown"
        why = f"The total error is {size} at n = {last.n}, and cannot be brought to {goal:g}: {obstacle(study, goal)}"
    return Refined(last, last.fields.values[asked], why, sum(trial.work for trial in study.trials))


def is_worth_going_on(study: Study, goal: float) -> bool:
    """Whether finer trials might yet meet the goal."""
    if study.convergence is None:
        return True
    error = float(study.convergence.error.max())
    if not study.can_improve or (math.isfinite(error) and error > goal * study.grids.most_gain()):
        return False
    lost = study.grids.differences[-1] > LOST
    coarse = study.trials[-2]
    if not (lost[-1] and coarse.rtol <= CHAOS_RTOL and coarse.resolved):
        return True
    # That trial's errors grew from its tolerance to `LOST` in this share of the run. Suppose that they go on so.
    elapsed = study.task.times - study.task.legs[0].t
    share = elapsed[lost.argmax()] / elapsed[-1]
    return bool(goal * (coarse.rtol / LOST) ** (1 / share) > TIGHTEST)


def obstacle(study: Study, goal: float) -> str:
    """Say why a study that has stopped does not meet its goal, in words that follow a colon."""
    if study.convergence is None:
        return "the size limit leaves no room for three grids to compare."
    coarse, last = study.trials[-2:]
    if not last.last.converged:
        return f"finer runs stop at t = {last.last.state.t:.3g}, where the solution may end."
    if not study.can_improve:
        return "rounding errors grow, or diffusion runs backwards, on any grid."
    differences = study.grids.differences[-1]
    is_tight = last.rtol < 100 * TIGHTEST
    has_grown = differences[-1] > CHAOTIC_GROWTH * differences[0]
    is_lost = differences[-1] > LOST and last.resolved
    if (is_lost and (has_grown or coarse.rtol <= CHAOS_RTOL)) or (has_grown and is_tight):
        good = study.task.times[np.maximum.accumulate(study.convergence.error) <= goal]
        advice = f"End the run by t = {good[-1]:.3g}." if good.size else "End the run sooner."
        return f"the equation magnifies every error, as in chaos. {advice}"
    if is_tight:
        return "rounding prevents it."
    if last.resolved and study.grids.order < JUMP_ORDER:
        order = max(study.grids.order, 0)
        return f"the solution has a jump, or a layer as thin as one, so the error falls only at order {order:.1f}."
    return f"it would take a grid beyond the size limit of n = {study.grids.most_n}."
