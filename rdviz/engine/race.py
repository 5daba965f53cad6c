"""The Compare tab's background work: several methods solve from one field, and are judged against a reference run.

An entry is a method with its settings. A plain race runs each entry once, and scores it at evenly spaced times. A race
over steps runs each entry at several steps or tolerances, for a work-precision diagram.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from rdviz.engine.jobs import Client, Job, JobSlot
from rdviz.engine.memory import study_bytes, working_bytes
from rdviz.engine.runners import REFERENCE_RTOLS, RaceSetup, Reference
from rdviz.engine.work_precision import POINTS, PrecisionRun, StepSearch, next_attempt
from rdviz.run.measures import front_radius, l1_distance
from rdviz.run.scenario import problem_for
from rdviz.run.total_error import started_from
from rdviz.settings import Settings
from rdviz.settings.limits import largest_n
from solver import Problem, State
from solver.backend.solving import Estimate, Leg, Task
from solver.checks import Array

MAX_LANES = 4
NOT_WITH_NOISE = (
    "A race needs a reference solution, and an equation with white noise has none: each step length draws other noise. "
    "Remove the noise to compare methods."
)
SCORINGS = 50  # the most times at which a race is scored
USELESS = 0.25  # of the distance that the field moves: an error so large that no cost is worth paying for it

STANDINGS = np.dtype([(name, np.float64) for name in ("t", "error", "energy", "seconds", "radius")])


@dataclass(frozen=True, eq=False)
class Lane:
    """The results so far of one entry, or of the reference, in a plain race."""

    settings: Settings
    field: Array
    """The field at the last time that was scored."""
    standings: tuple[tuple[float, ...], ...] = ()
    """A row of `STANDINGS` for each time that was scored, with NaN for what cannot be measured."""
    trouble: str = ""
    """How the run failed, if it did."""


class GridError(NamedTuple):
    size: float
    caveat: str
    """A sentence on why that is unsure, or "" if it is not."""


class Race:
    """Runs one race at a time in the background. The page reads the attributes, which are replaced whole."""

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
        """The reference, and then the entries."""
        self.searches: tuple[StepSearch, ...] = ()
        """In a race over steps, the attempts of each entry."""
        self.reference_rtol = REFERENCE_RTOLS[1]
        self.progress = 0.0
        self.grid_error: GridError | None = None
        """In a race over steps that measures the total error, what is left of that with perfect steps."""

    def start(
        self,
        entries: Sequence[Settings],
        u: Array,
        duration: float,
        *,
        t: float = 0.0,
        over_steps: bool = False,
        total: bool = False,
    ) -> None:
        """Race from the field `u` at time `t`: once, or with `over_steps` at several steps or tolerances.

        With `total`, those are also measured against the equation's own solution.
        """
        if len(entries) < 2:
            raise ValueError("A comparison needs at least two entries.")
        problem = problem_for(entries[0])
        if problem.has_noise:
            raise ValueError(NOT_WITH_NOISE)
        start = State((0.0 if problem.autonomous else t,), (u,))
        self.clear()
        self.lanes = tuple(Lane(settings, u) for settings in (entries[0], *entries))
        if over_steps:
            self.searches = tuple(StepSearch(entry, duration) for entry in entries)
            work = partial(self._race_over_steps, self.searches, total)
        else:
            work = partial(self._race_once, self.lanes)
        self._worker.start(lambda job: work(RaceSetup(problem, start, duration, job.checkpoint), job))

    def _race_once(self, entered: Sequence[Lane], setup: RaceSetup, job: Job) -> None:
        job.reserve(sum(working_bytes(lane.settings) for lane in (entered[0], *entered)))  # the reference is two runs
        lanes = list(entered)
        reference = Reference(setup)
        runners = [setup.runner_for(lane.settings) for lane in lanes[1:]]
        for elapsed in _scoring_times(lanes, setup.duration):
            reference.advance(elapsed)
            for index, runner in enumerate(runners, 1):
                field = runner.field_at(elapsed, reference.bound)
                if field is None:
                    lanes[index] = replace(lanes[index], trouble=runner.trouble)
                else:
                    error = reference.error_of(field) if elapsed else 0.0
                    lanes[index] = _scored(lanes[index], setup, elapsed, field, error, runner.seconds)
            lanes[0] = _scored(lanes[0], setup, elapsed, reference.field, error=0.0, seconds=math.nan)
            job.stop_if_cancelled()
            self.lanes = tuple(lanes)
            self.reference_rtol = reference.rtol
            self.progress = elapsed / setup.duration

    def _race_over_steps(self, entered: Sequence[StepSearch], total: bool, setup: RaceSetup, job: Job) -> None:
        needed = 3 * max(working_bytes(search.entry) for search in entered)  # one entry, and the reference's two
        job.reserve(needed)
        searches = list(entered)
        reference = Reference(setup)
        reference.advance(setup.duration)
        exact = self._exact_field(entered[0].entry, setup, reference, job) if total else None
        job.reserve(needed)
        useless = USELESS * l1_distance(setup.problem, reference.field, setup.start.u)
        while chosen := next_attempt(searches, useless):
            index, level = chosen
            searches[index] = searches[index].including(_attempt(searches[index], level, setup, reference, exact))
            done = sum(len(search.attempts) for search in searches)
            left = 1 + sum(max(POINTS - len(search.points), 0) for search in searches)
            job.stop_if_cancelled()
            self.searches = tuple(searches)
            self.reference_rtol = reference.rtol
            self.progress = done / (done + left)
        job.stop_if_cancelled()
        self.progress = 1.0

    def _exact_field(self, entry: Settings, setup: RaceSetup, reference: Reference, job: Job) -> Array:
        """The equation's own solution at the end, at the grid's points. This also sets `grid_error`."""

        def reserve(problem: Problem, _rtol: float, done: float) -> None:
            if done == 0:
                job.reserve(2 * working_bytes(entry) + study_bytes(entry, problem.u0.size))

        start = Leg(setup.start.t, started_from(setup.problem, setup.start.u))
        task = Task([start], np.array([setup.t_end]), entry.h_max or None, observer=setup.observer, progress=reserve)
        estimate = Estimate(task, reference.field[None], reference.rtol, largest_n(entry.parsed_system)).settle()
        if estimate.study.convergence is None or not np.isfinite(estimate.errors).all():
            raise ValueError(estimate.caveat)
        exact: Array = estimate.study.convergence.best.values[0]
        job.stop_if_cancelled()
        self.grid_error = GridError(l1_distance(setup.problem, reference.field, exact), estimate.caveat)
        return exact


def _scoring_times(lanes: Sequence[Lane], duration: float) -> tuple[float, ...]:
    """Evenly spaced times from 0 to `duration`, a whole number of the longest fixed step apart."""
    longest = max((lane.settings.h_t for lane in lanes if not lane.settings.rtol), default=duration / SCORINGS)
    gap = longest * max(math.ceil(duration / longest / SCORINGS - 1e-6), 1)
    return (0.0, *np.arange(gap, duration - gap / 100, gap), duration)


def _attempt(
    search: StepSearch, level: int, setup: RaceSetup, reference: Reference, exact: Array | None
) -> PrecisionRun:
    """Run an entry over the whole duration, at one level of refinement."""
    value = search.value_at(level)
    runner = setup.runner_for(search.entry.changed(**{search.knob: value}))
    field = runner.field_at(setup.duration, reference.bound)
    error = math.nan if field is None else reference.error_of(field)
    total_error = math.nan if field is None or exact is None else l1_distance(setup.problem, field, exact)
    return PrecisionRun(level, value, runner.seconds, error, runner.trouble, total_error)


def _scored(lane: Lane, setup: RaceSetup, elapsed: float, field: Array, error: float, seconds: float) -> Lane:
    """`lane` with one more row of standings."""
    problem = setup.problem
    energies = problem.energies(field[None], np.array([setup.start.t + elapsed]))
    energy = math.nan if energies is None else float(energies[0])
    radius = front_radius(problem, field) if problem.phases else math.nan
    return replace(lane, field=field, standings=(*lane.standings, (elapsed, error, energy, seconds, radius)))
