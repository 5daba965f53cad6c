"""Judges PDHG's parameters over a whole run, for the Tune tab. Values that suit one block may fail on a later one.

A survey samples blocks along the run, and finds each one's spectrum. From the samples come a verdict, which says where
the user's parameters would fail, and an offer of parameters that last to the end.

A BDF2 run is judged on single backward Euler steps of the same length, which are a little harder. An adaptive run is
judged as if h_t were fixed, since its steps depend on the parameters.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rdviz.engine.bench import barely_moves
from rdviz.engine.jobs import Client, Job, JobSlot
from rdviz.engine.memory import Full, working_bytes
from rdviz.run.record import Record, Snapshot
from rdviz.run.scenario import method_for, problem_for, state_for
from rdviz.settings import OPTIONS, Role, Settings
from solver import PDHG, State
from solver.backend.analysis import (
    CROWDING,
    KEPT_BYTES,
    MOST_SAMPLES,
    ControlledTrajectory,
    Failure,
    Sample,
    Trajectory,
    TuningError,
    checked_parameters,
    euler_step,
    failure_on,
    first_failure,
    sample_at,
    stable_parameters,
    survey,
)
from solver.backend.solving import Observer

PAST_SAMPLES = 10  # of the part of the run that has been solved already
NO_ROOM = "the server has no room for it"
SLIDER_REST = 0.2  # seconds for which a slider must rest before any work begins


@dataclass(eq=False)
class Survey:
    """The samples of one run, and what follows from them. A job fills in the attributes as it goes."""

    settings: Settings
    start: State
    """Where new parameters would take effect: the run's present, or its start if it has finished."""
    behind: tuple[Sample, ...] = ()
    """Samples at the stored fields before `start`."""
    ahead: tuple[Sample, ...] = ()
    """Samples from `start` on."""
    complete: bool = False
    obstacle: str = ""
    """Why the survey stops short of the end time, if it does, as a clause for a sentence."""
    tuned: bool = False
    """Whether the search for `offer` is over."""
    offer: dict[str, float] = field(default_factory=dict)
    """Parameters that converge on every block, if any were found."""

    @property
    def samples(self) -> tuple[Sample, ...]:
        return self.behind + self.ahead

    @property
    def hardest(self) -> Sample | None:
        """The worst conditioned of the blocks that move."""
        tol = self.settings.tol
        moving = [
            sample
            for sample in self.samples
            if not (sample.at_rest or barely_moves(sample.state.u, sample.move, sample.h_t, tol))
        ]
        return min(moving, key=lambda sample: sample.s_min / sample.s_max, default=None)

    @property
    def spectrum(self) -> tuple[float, float] | None:
        """The range that holds every block's singular values. Its ends give the rate of the worst block."""
        samples = [sample for sample in self.samples if not sample.at_rest] or self.samples
        if not samples:
            return None
        return min(sample.s_min for sample in samples), max(sample.s_max for sample in samples)

    @property
    def levels(self) -> int:
        """The time levels in one implicit system. BDF2 solves a block one level at a time."""
        return self.settings.levels if self.settings.order == 1 else 1

    @property
    def trajectory(self) -> Trajectory | ControlledTrajectory:
        """The run from `start` to the end time."""
        settings = self.settings
        problem = problem_for(settings)
        preconditioner = settings.pdhg_preconditioner
        if settings.controlled:
            h_max = settings.h_max or None
            return ControlledTrajectory(problem, self.start, settings.rtol, settings.t_end, preconditioner, h_max)
        return Trajectory(problem, self.start, settings.h_t, self.levels, settings.t_end, preconditioner)


@dataclass(frozen=True)
class Verdict:
    """Where some parameters would fail, if anywhere."""

    failure: Failure | None
    """The first failure from the survey's start on."""
    earlier: Failure | None = None
    """If there is no such failure, one on a block that the run has passed already."""


class _Judgement(NamedTuple):
    survey: Survey
    method: PDHG
    verdict: Verdict


class RunSurvey:
    """Keeps a survey and a verdict up to date in the background. Call `follow` before anything else.

    Work waits while `wanted` returns False. `on_news` is called from a job's thread when a verdict or an offer is
    ready.
    """

    survey: Survey

    def __init__(self, client: Client, wanted: Callable[[], bool], on_news: Callable[[], None]) -> None:
        self._client = client
        self._wanted = wanted
        self._on_news = on_news
        self._surveying = JobSlot(client)
        self._judging = JobSlot(client)
        self._survey_key: object = None
        self._method: PDHG | None = None
        self._judged: _Judgement | None = None

    @property
    def verdict(self) -> Verdict | None:
        """The verdict on the settings that were last followed, once it is ready."""
        judged = self._judged
        if judged and judged.survey is self.survey and judged.method == self._method:
            return judged.verdict
        return None

    def follow(self, record: Record, present: Snapshot, settings: Settings) -> None:
        """Survey and judge the run as it would go on under `settings`, which must have PDHG at fixed parameters."""
        method = method_for(settings)
        assert isinstance(method, PDHG)
        start = record.snapshots[0] if record.finished and present is record.latest else present
        steps = settings.values(*filter(settings.uses, ("h_t", "n_t", "order", "adaptive", "rtol", "h_max", "t_end")))
        # The survey holds the field, so no other array can get its id.
        key = (
            id(start.field),
            settings.problem_arguments,
            steps,
            settings.values("tol", "max_iter", "start"),
            method.preconditioner,
            self._client.generation,
        )
        afresh = key != self._survey_key
        if afresh:
            self._survey_key = key
            self.survey = Survey(settings, state_for(settings, start.t, start.field))
            past = [
                (
                    state_for(settings, old.t, old.field),
                    step_at(record, old.t) if settings.controlled else settings.h_t,
                )
                for old in _earlier_snapshots(record, start.t)
            ]
            self._surveying.start(partial(self._survey, self.survey, past, method))
        if afresh or method != self._method:
            self._method = method
            self._judging.start(partial(self._judge, self.survey, method))

    def _give_up_for_memory(self, found: Survey) -> None:
        """Mark the survey as refused. The next call of `follow` tries again."""
        found.obstacle = NO_ROOM
        self._survey_key = None

    def _observer(self, job: Job) -> Observer:
        """Wait for the slider to rest, and return an observer that pauses the job while its result is not wanted."""

        def observe(_residuals: object) -> None:
            job.wait_until(self._wanted)
            job.checkpoint()

        job.wait_until(lambda: False, SLIDER_REST)
        return observe

    def _survey(self, found: Survey, past: Sequence[tuple[State, float]], like: PDHG, job: Job) -> None:
        """Take the samples, and then search for an offer. `past` has the state and step of some earlier blocks."""
        trajectory = found.trajectory
        observer = self._observer(job)
        try:
            self._client.reserve(self, min(KEPT_BYTES, MOST_SAMPLES * found.start.u.nbytes))
            job.reserve(2 * working_bytes(found.settings))  # the run, and a block of it
            for state, h_t in past:
                with suppress(TuningError):  # the run took other steps then
                    sample = sample_at(trajectory.problem, state, h_t, found.levels, like.preconditioner, observer)
                    found.behind += (sample,)
            if isinstance(trajectory, Trajectory):
                samples = survey(trajectory, observer)
            else:
                samples = trajectory.survey(observer)
            for sample in samples:
                found.ahead += (sample,)
                self._client.wake()
        except TuningError as error:
            found.obstacle = f"no method gets past t\u00a0=\u00a0{error.t:.4g}"
        except Full:
            self._give_up_for_memory(found)
        except ValueError:
            found.obstacle = "its numbers grow too large"
        found.complete = True
        self._client.wake()
        if found.ahead and not found.obstacle:
            found.offer = _lasting_parameters(found, like, observer)
        found.tuned = True
        self._on_news()

    def _judge(self, found: Survey, method: PDHG, job: Job) -> None:
        """Find where `method` first fails, testing each sample as soon as the survey has it."""
        trajectory = found.trajectory
        observer = self._observer(job)
        samples = _samples_as_they_come(found, job)
        try:
            job.reserve(working_bytes(found.settings))
        except Full:
            self._give_up_for_memory(found)
        if found.obstacle == NO_ROOM:
            verdict = Verdict(None)
        elif isinstance(trajectory, ControlledTrajectory):
            verdict = Verdict(trajectory.first_failure(samples, method, observer))
        elif failure := first_failure(trajectory, samples, method, observer):
            verdict = Verdict(failure)
        else:
            earlier = (failure_on(trajectory.problem, sample, method, observer) for sample in found.behind)
            verdict = Verdict(None, next(filter(None, earlier), None))
        job.stop_if_cancelled()
        self._judged = _Judgement(found, method, verdict)
        self._on_news()


def step_at(record: Record, t: float) -> float:
    """The run's step at `t`. Under error control, it is the backward Euler step that poses the same system."""
    steps = record.curves[np.isfinite(record.curves["h_t"])]
    if not (record.settings.controlled and steps.size):
        return record.settings.h_t
    step = steps[min(int(np.searchsorted(steps["t"], t)), steps.size - 1)]
    return slider_step(euler_step(float(step["h_t"]), int(step["order"])))


def slider_step(h_t: float) -> float:
    """A step rounded to three digits, within the bounds of its setting."""
    shortest, longest = OPTIONS["h_t"].bounds
    return float(np.clip(float(f"{h_t:.3g}"), shortest, longest))


def _earlier_snapshots(record: Record, t: float) -> list[Snapshot]:
    """Some stored fields of the present equation from before `t`, spaced more closely towards the first."""
    changed = [new.t for old, new in pairwise(record.changes) if new.settings.alters(Role.PROBLEM, old.settings)]
    past = [snapshot for snapshot in record.snapshots if max(changed, default=0) <= snapshot.t < t]
    places = {int(len(past) * (index / PAST_SAMPLES) ** CROWDING) for index in range(PAST_SAMPLES)}
    return [past[place] for place in sorted(places)] if past else []


def _samples_as_they_come(found: Survey, job: Job) -> Iterator[Sample]:
    given = 0
    while True:
        job.wait_until(lambda: found.complete or len(found.ahead) > given)  # noqa: B023
        if len(found.ahead) == given:
            return
        yield found.ahead[given]
        given += 1


def _lasting_parameters(found: Survey, like: PDHG, observer: Observer) -> dict[str, float]:
    """Parameters that converge on every block ahead. If possible they suit the earlier blocks too, for a reset."""
    trajectory = found.trajectory
    if isinstance(trajectory, ControlledTrajectory):
        stable = stable_parameters(found.samples)
        method = replace(like, **stable)  # type: ignore[arg-type]
        return {} if trajectory.first_failure(found.ahead, method, observer) else stable
    attempts = [found.behind, ()] if found.behind else [()]
    for behind in attempts:
        with suppress(TuningError):
            return checked_parameters(trajectory, found.ahead, like, observer, behind).parameters
    return {}
