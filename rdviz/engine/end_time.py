"""Shortens the run of a typed equation whose end time was only inherited, and comes long after it has settled.

Heat on [0, 1] is over by t = 0.5, so a run to t = 60 would show one colour. A background job solves the whole run
first, because a field that rests early may still move later.
"""

import math
from contextlib import suppress
from functools import partial
from itertools import islice

import numpy as np

from rdviz.engine.jobs import Client, Job, JobSlot
from rdviz.engine.memory import Full, working_bytes
from rdviz.engine.run import Run
from rdviz.run.record import Record
from rdviz.run.scenario import blocks_for, problem_for
from rdviz.settings import Settings
from rdviz.settings.presets import suggested_by
from solver.backend.solving import Observer
from solver.checks import Array

SETTLED = 0.01  # a field has settled once it stays within this share of its greatest distance from where it ends
LEAST_CUT = 5  # an end time is left alone unless it is at least this many times too long
MOST_BLOCKS = 500  # a run that settles early takes few steps, so one that needs more is left alone
POINTS = 997  # of each field that are compared


def settling_time(settings: Settings, observer: Observer | None = None) -> float | None:
    """A round time after which no field changes visibly. It is None if that cannot be found cheaply."""
    problem = problem_for(settings)
    points = np.linspace(0, math.prod(problem.grid.shape) - 1, POINTS).astype(int)

    def sampled(u: Array) -> Array:
        return np.nan_to_num(u.reshape(len(problem.names), -1)[:, points])  # NaN lies outside a region

    times, samples = [0.0], [sampled(problem.u0)]
    for block in islice(blocks_for(settings, None, observer), MOST_BLOCKS):
        if not block.converged:
            return None
        times.append(block.state.t)
        samples.append(sampled(block.state.u))
    distances = np.abs(np.array(samples) - samples[-1]).max(axis=2)  # by time and field
    moving = np.flatnonzero((distances > SETTLED * distances.max(axis=0)).any(axis=1))
    if not (math.isclose(times[-1], settings.t_end) and moving.size):
        return None
    return _round_number_above(times[moving[-1] + 1])


def _round_number_above(value: float) -> float:
    exponent = math.floor(math.log10(value))
    candidates = (float(f"{digit}e{exponent}") for digit in (1, 2, 5, 10))
    return next(number for number in candidates if number >= value)


class EndTimeFitter:
    """Fits the end time to each equation that the user types, unless they have chosen one themselves."""

    def __init__(self, client: Client, run: Run) -> None:
        self._client = client
        self._run = run
        self._search = JobSlot(client)
        self._inherited = 0.0
        self._fitted = 0.0  # what took the place of `_inherited`
        self._found: tuple[Record, float] | None = None  # the run that was examined, and its better end time

    def begin(self, before: Settings) -> None:
        """Examine a run that has just started from a new text. `before` are the replaced run's settings."""
        run = self._run
        if not run.playing or run.record.plan or not run.settings.controlled:  # a saved run opens paused
            return
        if run.settings.t_end == self._fitted:
            run.restart(run.settings.changed(t_end=self._inherited))
        elif run.settings.t_end in (suggested_by(before.preset)["t_end"], suggested_by("system")["t_end"]):
            self._inherited = run.settings.t_end
        else:
            return
        self._search.start(partial(self._examine, run.record, run.settings))

    def _examine(self, record: Record, settings: Settings, job: Job) -> None:
        with suppress(Full):
            job.reserve(working_bytes(settings))
            t_end = settling_time(settings, job.checkpoint)
            if t_end is not None and LEAST_CUT * t_end <= settings.t_end:
                self._found = record, t_end

    def apply(self) -> bool:
        """Restart with the end time that was found, unless the user has changed the run since. Says whether it did."""
        run = self._run
        found, self._found = self._found, None
        if found is None:
            return False
        record, t_end = found
        if record is not run.record or len(record.changes) > 1 or record.painted_at is not None:
            return False
        self._fitted = t_end
        run.restart(run.settings.changed(t_end=t_end), run.own_field)
        run.play()
        self._client.tell(f"This equation settles by t = {t_end:g}, so the run ends there. Play then takes it further.")
        return True
