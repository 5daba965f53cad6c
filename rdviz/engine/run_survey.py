"""The whole run as the Tune tab sees it: its spectrum over time, whether some parameters last, and some that do."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise

import numpy as np

from rdviz.engine.bench import barely_moves
from rdviz.engine.jobs import Client, Job, JobSlot
from rdviz.engine.memory import Full, working_bytes
from rdviz.run.record import Record, Snapshot
from rdviz.run.scenario import method_for, problem_for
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

PAST_SAMPLES = 10
NO_ROOM = "the server has no room for it"
SETTLING = 0.2  # seconds for which a slider must rest before any work begins


@dataclass(eq=False)
class Survey:
    """Fills as the work goes on."""

    settings: Settings
    start: State
    """Where new parameters would take effect: the run's present, or its start if it has finished."""
    behind: tuple[Sample, ...] = ()
    """Of stored fields before `start`."""
    ahead: tuple[Sample, ...] = ()
    complete: bool = False
    obstacle: str = ""
    """Why it ends before the run should, as a clause."""
    tuned: bool = False
    """Whether the search for `offer` is over."""
    offer: dict[str, float] = field(default_factory=dict)
    """Parameters that last, if any do."""

    @property
    def samples(self) -> tuple[Sample, ...]:
        return self.behind + self.ahead

    @property
    def hardest(self) -> Sample | None:
        """Among the blocks that move."""
        tol = self.settings.tol
        moving = (one for one in self.samples if not (one.at_rest or barely_moves(one.state.u, one.move, one.h_t, tol)))
        return min(moving, key=lambda sample: sample.s_min / sample.s_max, default=None)

    @property
    def spectrum(self) -> tuple[float, float] | None:
        """The range that holds every block's. Its ends give the rate of the worst."""
        samples = [sample for sample in self.samples if not sample.at_rest] or self.samples
        return (min(one.s_min for one in samples), max(one.s_max for one in samples)) if samples else None

    @property
    def levels(self) -> int:
        """BDF2 solves a block one level at a time."""
        return self.settings.levels if self.settings.order == 1 else 1

    @property
    def course(self) -> Trajectory | ControlledTrajectory:
        settings, problem = self.settings, problem_for(self.settings)
        if settings.controlled:
            return ControlledTrajectory(problem, self.start, settings.rtol, settings.t_end)
        return Trajectory(problem, self.start, settings.h_t, self.levels, settings.t_end)


@dataclass(frozen=True)
class Verdict:
    failure: Failure | None
    """Between the survey's start and its end."""
    earlier: Failure | None = None
    """If there is none: on a block that the run has passed already."""


class RunSurvey:
    """Call `follow` before anything else. `on_news` is called from a worker when a verdict or an offer is in."""

    survey: Survey

    def __init__(self, client: Client, wanted: Callable[[], bool], on_news: Callable[[], None]) -> None:
        self._client, self._wanted, self._on_news = client, wanted, on_news
        self._surveying, self._judging = JobSlot(client), JobSlot(client)
        self._surveyed: object = None
        self._method: PDHG | None = None
        self._judged: tuple[Survey, PDHG, Verdict] | None = None

    @property
    def verdict(self) -> Verdict | None:
        """On the settings last followed, once it is in."""
        judged = self._judged
        return judged[2] if judged and judged[:2] == (self.survey, self._method) else None

    def follow(self, record: Record, present: Snapshot, settings: Settings) -> None:
        """Look at the run as it would go on under `settings`, which have PDHG at fixed parameters."""
        method = method_for(settings)
        assert isinstance(method, PDHG)
        start = record.snapshots[0] if record.finished and present is record.latest else present
        steps = settings.values(*filter(settings.uses, ("h_t", "n_t", "order", "adaptive", "rtol", "t_end")))
        # The survey holds the field, so its id cannot come round again.
        key = (
            id(start.field),
            settings.problem_arguments,
            steps,
            settings.values("tol", "max_iter", "start"),
            self._client.generation,
        )
        if afresh := key != self._surveyed:
            self._surveyed, self.survey = key, Survey(settings, State((start.t,), (start.field,)))
            past = [
                (State((old.t,), (old.field,)), step_at(record, old.t) if settings.controlled else settings.h_t)
                for old in _some_before(record, start.t)
            ]
            self._surveying.start(partial(self._survey, self.survey, past, method))
        if afresh or method != self._method:
            self._method = method
            self._judging.start(partial(self._judge, self.survey, method))

    def _refuse(self, found: Survey) -> None:
        """Until the next action, which tries again."""
        found.obstacle, self._surveyed = NO_ROOM, None

    def _observer(self, job: Job) -> Observer:
        def observe(_residuals: object) -> None:
            job.wait_until(self._wanted)
            job.checkpoint()

        job.wait_until(lambda: False, SETTLING)
        return observe

    def _survey(self, found: Survey, past: Sequence[tuple[State, float]], like: PDHG, job: Job) -> None:
        course, observer = found.course, self._observer(job)
        try:
            self._client.reserve(self, min(KEPT_BYTES, MOST_SAMPLES * found.start.u.nbytes))
            job.reserve(2 * working_bytes(found.settings))  # the run, and a block of it
            for state, h_t in past:
                with suppress(TuningError):  # the run took other steps then
                    found.behind += (sample_at(course.problem, state, h_t, found.levels, observer),)
            for sample in survey(course, observer) if isinstance(course, Trajectory) else course.survey(observer):
                found.ahead += (sample,)
                self._client.wake()
        except TuningError as error:
            found.obstacle = f"no method gets past t\u00a0=\u00a0{error.t:.4g}"
        except Full:
            self._refuse(found)
        except ValueError:
            found.obstacle = "the Jacobian overflows"
        found.complete = True
        self._client.wake()
        if found.ahead and not found.obstacle:
            found.offer = _lasting(found, like, observer)
        found.tuned = True
        self._on_news()

    def _judge(self, found: Survey, method: PDHG, job: Job) -> None:
        course, observer, samples = found.course, self._observer(job), _as_they_come(found, job)
        try:
            job.reserve(working_bytes(found.settings))
        except Full:
            self._refuse(found)
        if found.obstacle == NO_ROOM:
            verdict = Verdict(None)
        elif isinstance(course, ControlledTrajectory):
            verdict = Verdict(course.first_failure(samples, method, observer))
        elif failure := first_failure(course, samples, method, observer):
            verdict = Verdict(failure)
        else:
            earlier = (failure_on(course.problem, sample, method, observer) for sample in found.behind)
            verdict = Verdict(None, next(filter(None, earlier), None))
        job.stop_if_cancelled()
        self._judged = found, method, verdict
        self._on_news()


def step_at(record: Record, t: float) -> float:
    """The run's step. Under error control, that of the backward Euler system which the step to `t` solved."""
    steps = record.curves[np.isfinite(record.curves["h_t"])]
    if not (record.settings.controlled and steps.size):
        return record.settings.h_t
    step = steps[min(int(np.searchsorted(steps["t"], t)), steps.size - 1)]
    return slider_step(euler_step(float(step["h_t"]), int(step["order"])))


def slider_step(h_t: float) -> float:
    return float(np.clip(float(f"{h_t:.3g}"), *OPTIONS["h_t"].bounds))


def _some_before(record: Record, t: float) -> list[Snapshot]:
    """Stored fields of the present equation, crowded towards the first."""
    changed = [new.t for old, new in pairwise(record.changes) if new.settings.alters(Role.PROBLEM, old.settings)]
    past = [snapshot for snapshot in record.snapshots if max(changed, default=0) <= snapshot.t < t]
    places = {int(len(past) * (index / PAST_SAMPLES) ** CROWDING) for index in range(PAST_SAMPLES)}
    return [past[place] for place in sorted(places)] if past else []


def _as_they_come(found: Survey, job: Job) -> Iterator[Sample]:
    given = 0
    while True:
        job.wait_until(lambda: found.complete or len(found.ahead) > given)  # noqa: B023
        if len(found.ahead) == given:
            return
        yield found.ahead[given]
        given += 1


def _lasting(found: Survey, like: PDHG, observer: Observer) -> dict[str, float]:
    """If they can, they suit the blocks behind too, so that they still do after a reset."""
    if isinstance(course := found.course, ControlledTrajectory):
        stable = stable_parameters(found.samples)
        method = replace(like, **stable)  # type: ignore[arg-type]
        return {} if course.first_failure(found.ahead, method, observer) else stable
    for behind in dict.fromkeys([found.behind, ()]):
        with suppress(TuningError):
            return checked_parameters(course, found.ahead, like, observer, behind).parameters
    return {}
