"""The Compare tab's contests: methods race from one field, judged against an error-controlled run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rdviz.engine.jobs import Client, Job, JobSlot
from rdviz.engine.memory import working_bytes
from rdviz.engine.runners import REFERENCE_RTOLS, RaceSetup, Reference
from rdviz.engine.work_precision import POINTS, Attempt, StepSearch, next_attempt
from rdviz.run.measures import front_radius, l1_distance
from rdviz.run.scenario import problem_for
from rdviz.settings import Settings
from solver import Problem, State
from solver.checks import Array

MAX_LANES = 4
CHECKPOINTS = 50
USELESS = 0.25  # of the distance that the field moves: an error so large that no cost is worth paying for it

STANDINGS = np.dtype([(name, np.float64) for name in ("t", "error", "energy", "seconds", "radius")])


@dataclass(frozen=True, eq=False)
class Lane:
    settings: Settings
    field: Array
    """At the last checkpoint it reached."""
    standings: tuple[tuple[float, ...], ...] = ()
    """A row of `STANDINGS` for each checkpoint, with NaN for what cannot be measured."""
    trouble: str = ""


class Race:
    def __init__(self, client: Client) -> None:
        self._worker = JobSlot(client)
        self.clear()

    @property
    def running(self) -> bool:
        return self._worker.running

    def stop(self) -> None:
        self._worker.cancel()

    def clear(self) -> None:
        self.stop()
        self.lanes: tuple[Lane, ...] = ()
        """The reference, then the contestants."""
        self.ladders: tuple[StepSearch, ...] = ()
        """One for each contestant, in a contest over steps."""
        self.reference_rtol = REFERENCE_RTOLS[1]
        self.progress = 0.0

    def start(
        self, entries: Sequence[Settings], u: Array, duration: float, *, t: float = 0.0, over_steps: bool = False
    ) -> None:
        """Race once from the field `u` at time `t`, or with `over_steps` at several steps or accuracies."""
        if len(entries) < 2:
            raise ValueError("A comparison needs at least two entries.")
        problem = problem_for(entries[0])
        start = State((0.0 if problem.autonomous else t,), (u,))
        self.clear()
        self.lanes = tuple(Lane(settings, u) for settings in (entries[0], *entries))
        self.ladders = tuple(StepSearch(entry, duration) for entry in entries) if over_steps else ()
        work = partial(self._over_steps, self.ladders) if over_steps else partial(self._once, self.lanes)
        self._worker.start(lambda job: work(RaceSetup(problem, start, duration, job.checkpoint), job))

    def _once(self, entered: Sequence[Lane], course: RaceSetup, job: Job) -> None:
        job.reserve(sum(working_bytes(lane.settings) for lane in (entered[0], *entered)))  # the reference is two runs
        lanes, duration, reference = list(entered), course.duration, Reference(course)
        runners = [course.entered(lane.settings) for lane in lanes[1:]]
        longest = max((lane.settings.h_t for lane in lanes if not lane.settings.rtol), default=duration / CHECKPOINTS)
        gap = longest * max(math.ceil(duration / longest / CHECKPOINTS - 1e-6), 1)
        for elapsed in (0.0, *np.arange(gap, duration - gap / 100, gap), duration):
            scored = partial(_scored, course.problem, course.start.t, elapsed)
            reference.advance(elapsed)
            for index, runner in enumerate(runners, 1):
                if (field := runner.field_at(elapsed, reference.bound)) is None:
                    lanes[index] = replace(lanes[index], trouble=runner.trouble)
                else:
                    error = reference.error_of(field) if elapsed else 0.0
                    lanes[index] = scored(lanes[index], field, error, runner.seconds)
            lanes[0] = scored(lanes[0], reference.field, 0.0, math.nan)
            job.stop_if_cancelled()
            self.lanes, self.reference_rtol, self.progress = tuple(lanes), reference.rtol, elapsed / duration

    def _over_steps(self, entered: Sequence[StepSearch], course: RaceSetup, job: Job) -> None:
        job.reserve(3 * max(working_bytes(ladder.entry) for ladder in entered))  # one entry, and the reference's two
        ladders, reference = list(entered), Reference(course)
        reference.advance(course.duration)
        useless = USELESS * l1_distance(course.problem, reference.field, course.start.u)
        while move := next_attempt(ladders, useless):
            index, rung = move
            ladder, value = ladders[index], ladders[index].value_at(rung)
            runner = course.entered(ladder.entry.changed(**{ladder.knob: value}))
            field = runner.field_at(course.duration, reference.bound)
            error = math.nan if field is None else reference.error_of(field)
            ladders[index] = ladder.including(Attempt(rung, value, runner.seconds, error, runner.trouble))
            done = sum(len(ladder.attempts) for ladder in ladders)
            left = 1 + sum(max(POINTS - len(ladder.points), 0) for ladder in ladders)
            job.stop_if_cancelled()
            self.ladders, self.reference_rtol, self.progress = tuple(ladders), reference.rtol, done / (done + left)
        job.stop_if_cancelled()
        self.progress = 1.0


def _scored(
    problem: Problem, began: float, elapsed: float, lane: Lane, field: Array, error: float, seconds: float
) -> Lane:
    energies = problem.energies(field[None], np.array([began + elapsed]))
    radius = front_radius(problem, field) if problem.phases else math.nan
    row = (elapsed, error, math.nan if energies is None else float(energies[0]), seconds, radius)
    return replace(lane, field=field, standings=(*lane.standings, row))
