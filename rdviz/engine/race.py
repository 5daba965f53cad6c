"""The Compare tab's contests: methods race from one field, judged against a run with much shorter steps."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

import solver
from rdviz.engine.jobs import Job, JobSlot, Seat
from rdviz.measures import front_radius, l1_distance
from rdviz.scenario import blocks_for, method_for, problem_for
from rdviz.settings import Settings
from solver.checks import Array
from solver.implicit.monitor import Observer

MAX_LANES = 4
CHECKPOINTS = 50
REFINEMENT = 8  # how much shorter the reference's step is than the shortest in the contest
STEP_FACTORS = (2, 1, 1 / 2, 1 / 4, 1 / 8)

STANDINGS = np.dtype([(name, np.float64) for name in ("t", "error", "energy", "seconds", "radius")])


@dataclass(frozen=True, eq=False)
class Lane:
    settings: Settings
    field: Array
    """At the last checkpoint it reached."""
    standings: tuple[tuple[float, ...], ...] = ()
    """A row of `STANDINGS` for each checkpoint."""
    costs: tuple[tuple[float, float, float], ...] = ()
    """Step, CPU seconds and final error, for each step that worked."""
    trouble: str = ""


class _Runner:
    """Advances one method and times it."""

    def __init__(self, settings: Settings, u: Array, duration: float, observer: Observer) -> None:
        start = solver.State((0.0,), (u,))
        settings = settings.changed(t_end=duration, adaptive=False)
        # One block off the clock, so that loading or compiling kernels is not charged to the method.
        next(blocks_for(settings.changed(max_iter=2), start, observer))
        self._blocks = blocks_for(settings, start, observer)
        # An implicit scheme is stable, and only its iteration can fail.
        self._failing = "diverged" if method_for(settings).iterative else "unstable"
        self._known = [(0.0, u)]
        self.seconds = 0.0
        self.trouble = ""

    def field_at(self, t: float) -> Array | None:
        """Interpolated between steps, so that the method keeps its own. None once it has failed."""
        while self._known[-1][0] < t * (1 - 1e-9) and not self.trouble:
            began = time.thread_time()
            block = next(self._blocks)
            self.seconds += time.thread_time() - began
            if block.status is solver.Status.diverged:
                self.trouble = f"{self._failing} at t = {block.times[-1]:.3g}"
            elif not block.converged:
                self.trouble = f"stalled at t = {block.times[-1]:.3g}"
            self._known = [self._known[-1], *zip(block.times, block.fields, strict=True)]
        if self.trouble:
            return None
        after = min(max(int(np.searchsorted([known for known, _ in self._known], t)), 1), len(self._known) - 1)
        (t0, u0), (t1, u1) = self._known[after - 1 : after + 1]
        return u0 + (t - t0) / (t1 - t0) * (u1 - u0)


class Race:
    def __init__(self, seat: Seat) -> None:
        self._worker = JobSlot(seat)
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
        self.progress = 0.0

    def start(self, entries: Sequence[Settings], u: Array, duration: float, *, over_steps: bool = False) -> None:
        """Race once, or with `over_steps` at several multiples of each entry's step."""
        if len(entries) < 2:
            raise ValueError("A comparison needs at least two entries.")
        self.clear()
        shortest = min(duration, *(entry.h_t for entry in entries)) * (min(STEP_FACTORS) if over_steps else 1)
        reference = entries[0].changed(
            method="pdhg", auto=True, n_t=1, h_t=shortest / REFINEMENT, tol=Settings.tol, max_iter=Settings.max_iter
        )
        self.lanes = tuple(Lane(settings, u) for settings in (reference, *entries))
        self._worker.start(partial(self._over_steps if over_steps else self._once, list(self.lanes), duration))

    def _once(self, lanes: list[Lane], duration: float, job: Job) -> None:
        problem = problem_for(lanes[0].settings)
        runners = [_Runner(lane.settings, lane.field, duration, job.checkpoint) for lane in lanes]
        longest = max(lane.settings.h_t for lane in lanes)
        gap = longest * math.ceil(duration / longest / CHECKPOINTS - 1e-6)
        for t in (0.0, *np.arange(gap, duration - gap / 100, gap), duration):
            for index, (lane, runner) in enumerate(zip(lanes, runners, strict=True)):
                field = runner.field_at(t) if t else lane.field
                if index == 0:
                    truth = _trusted(field, runner)
                if field is None:
                    lanes[index] = replace(lane, trouble=runner.trouble)
                    continue
                row = (
                    t,
                    l1_distance(problem, field, truth),
                    problem.energy(field),
                    runner.seconds,
                    front_radius(problem, field),
                )
                lanes[index] = replace(lane, field=field, standings=(*lane.standings, row))
            self._publish(lanes, t / duration, job)

    def _over_steps(self, lanes: list[Lane], duration: float, job: Job) -> None:
        problem, u = problem_for(lanes[0].settings), lanes[0].field
        reference = _Runner(lanes[0].settings, u, duration, job.checkpoint)
        for share in np.linspace(0, 1, CHECKPOINTS + 1)[1:]:
            truth = _trusted(reference.field_at(share * duration), reference)
            self._publish(lanes, share / 2, job)
        for done, factor in enumerate(STEP_FACTORS):
            for index, lane in enumerate(lanes[1:], 1):
                h_t = lane.settings.h_t * factor
                runner = _Runner(lane.settings.changed(h_t=h_t), u, duration, job.checkpoint)
                if (field := runner.field_at(duration)) is None:
                    lanes[index] = replace(lane, trouble=f"with h_t = {h_t:.3g}, {runner.trouble}")
                else:
                    cost = (h_t, runner.seconds, l1_distance(problem, field, truth))
                    lanes[index] = replace(lane, costs=(*lane.costs, cost))
                self._publish(lanes, (1 + (done + index / (len(lanes) - 1)) / len(STEP_FACTORS)) / 2, job)

    def _publish(self, lanes: list[Lane], progress: float, job: Job) -> None:
        job.stop_if_cancelled()
        self.lanes, self.progress = tuple(lanes), progress


def _trusted(field: Array | None, reference: _Runner) -> Array:
    if field is None:
        raise ValueError(f"The reference run failed ({reference.trouble}). Give one entry a shorter step.")
    return field
