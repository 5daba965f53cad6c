"""The live run of one tab: its record, and the background job that adds blocks to the record.

Every change to a run cancels the job, and starts another from the record's last state. A `Pacer` holds the job
to the chosen speed.
"""

import copy
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

from rdviz.engine import brush
from rdviz.engine.deferred import require_compiled
from rdviz.engine.earlier import Moment
from rdviz.engine.jobs import Client, Job, JobSlot
from rdviz.engine.memory import run_bytes, stored_bytes
from rdviz.engine.pacing import Pacer
from rdviz.engine.recovery import find_cure, last_sound_snapshot
from rdviz.run.record import Record, Snapshot
from rdviz.run.scenario import blocks_for, checked, fitted, problem_for, state_for
from rdviz.settings import OPTIONS, PDHG_PARAMETERS, Role, Settings, describe
from rdviz.settings.schedule import ScheduledChange
from solver import Block, Problem, State
from solver.backend.solving import RunWarning
from solver.checks import Array

RECENT_BLOCKS = 6  # whose residuals are kept


class LastBlock(NamedTuple):
    """What the solver reported of the last block, beyond what the record keeps."""

    parameters: Mapping[str, float]
    warnings: Sequence[RunWarning]
    """Unlike the record's, these are judged afresh after a change of settings."""
    fallbacks: tuple[str, ...] = ()


class Run:
    """A run that advances in the background. Any change to it drops the block in progress.

    The page and `Simulation` call the methods and read the attributes. What Play, Pause and Step do is decided here
    alone.
    """

    problem: Problem

    def __init__(self, client: Client, settings: Settings, plan: Sequence[ScheduledChange] = ()) -> None:
        self._client = client
        self._worker = JobSlot(client)
        self._lock = threading.RLock()
        self.playing = True
        self._pacer = Pacer()
        self.held = True
        """Whether the run waits because nobody can see it: before the page loads, and while it shows another tab."""
        self.recovering = False
        self.own_field: Array | None = None
        """An uploaded initial field, before it was resampled to the grid."""
        self._stop_after_block = False
        self._warmed_up_for: str | None = None  # the text of a system
        self.adopt(Record.begin(settings, None, plan))

    @property
    def settings(self) -> Settings:
        return self.record.settings

    @property
    def present(self) -> Snapshot:
        """The field to show. Under error control it lies within the record's last step."""
        with self._lock:
            return self._pacer.playhead.snapshot if self._pacer.playhead else self.record.latest

    @property
    def finished(self) -> bool:
        """Whether both the record and the picture have reached the end time."""
        with self._lock:
            return self.record.finished and self._pacer.caught_up

    @property
    def active(self) -> bool:
        """Whether the run is playing, and has neither failed nor finished."""
        return self.playing and self.failure is None and not self.finished

    @property
    def growing(self) -> Sequence[float]:
        """The residuals of the block in progress, if it is slow enough to watch."""
        return self._residuals if self._pacer.is_watchable and self.failure is None else ()

    @property
    def parameters_in_use(self) -> Mapping[str, float]:
        """PDHG's four parameters: the sliders' values, or those that Auto picked last."""
        settings = self.settings
        sliders: dict[str, Any] = settings.values(*PDHG_PARAMETERS)
        if not settings.auto:
            return sliders
        return {name: self.last_block.parameters.get(name, value) for name, value in sliders.items()}

    def play(self) -> None:
        """Play up to the end time, and try a failed block again. A finished run stays finished."""
        self._play(stop_after_block=False)

    def play_on(self) -> None:
        """Play, for a user who asks for more of the run. If it has finished, its end time is doubled."""
        self._play(stop_after_block=False, extend=True)

    def toggle(self, *, shown_finished: bool) -> None:
        """Do what a Play/Pause button does. `shown_finished` says whether the user could see that the run had ended.

        Play gives a finished run more time. If the run ended only after it was last drawn, the user meant Pause.
        """
        with self._lock:
            pause = self.active or (self.finished and not shown_finished)
        if pause:
            self.pause()
        else:
            self.play_on()

    def step(self) -> None:
        """Go to the end of the step on show, or else solve one more block, and pause. A finished run gets more time."""
        with self._lock:
            if self._pacer.caught_up:
                self._play(stop_after_block=True, extend=True)
            else:
                self.playing = False
                self._pacer.playhead = None

    def pause(self) -> None:
        with self._lock:
            self.playing = False
            self._set_playhead_speed()

    def configure(self, *, speed: str, held: bool) -> None:
        with self._lock:
            self._pacer.speed = speed
            self.held = held
            self._set_playhead_speed()
        self._client.wake()

    def reset(self) -> None:
        self.restart(self.settings, self.own_field)

    def restart(self, settings: Settings, own_field: Array | None = None, plan: Sequence[ScheduledChange] = ()) -> None:
        """Start from t = 0. `plan` lists the changes of settings to make on the way."""
        self._require_compiled(settings)
        u0 = None if own_field is None else fitted(problem_for(settings), own_field)
        self.adopt(Record.begin(checked(settings), u0, plan), own_field)

    def adopt(self, record: Record, own_field: Array | None = None) -> None:
        """Replace the record, and carry on from its last state."""
        self._client.reserve(self, run_bytes(record.settings))
        with self._interrupted():
            self.record = record
            self.own_field = own_field
            self._reset_block_details()

    def update(self, settings: Settings) -> None:
        """Carry on under new settings from the field on show, or restart if they need that, as a new grid does."""
        if settings.restarts(self.settings):
            self.restart(settings, None if settings.alters(Role.FIELD, self.settings) else self.own_field)
        elif settings != self.settings:
            self._require_compiled(settings)
            self._client.reserve(self, run_bytes(checked(settings)))
            with self._interrupted():
                self._stop_at_present()
                self.record.change(settings)

    def paint(self, path: Sequence[tuple[float, float]], value: float, index: int = 0) -> None:
        problem = self.problem
        if problem.mass is not None and index >= problem.mass.evolving:
            raise ValueError(f"{problem.names[index]} follows from the other fields. Choose one of those to paint on.")
        with self._interrupted():
            self._stop_at_present()
            state = self.record.state
            painted = brush.painted(self.problem, state.u, path, value, index)
            self.record.repaint(self.problem.consistent(painted, state.t))

    def rewind(self, snapshot: Snapshot) -> None:
        """Forget everything after a stored snapshot, and carry on from there."""
        with self._interrupted():
            self.record.rewind(snapshot)
            self._reset_block_details()

    def recover(self) -> None:
        """After a failure, search in the background for settings that get the run going again."""
        with self._lock:
            if self.failure is not None and not self.recovering:
                self.recovering = True
                self._worker.start(partial(self._search_for_cure, self.failure))

    def frozen(self) -> Record:
        """A copy of the record as it is now, which is safe to read while the run goes on."""
        with self._lock:
            return copy.copy(self.record)

    def moment(self, shown: Snapshot | None = None) -> Moment:
        """The run up to the snapshot `shown`, or all of it."""
        with self._lock:
            return Moment(self.frozen(), shown or self.record.latest, self.own_field, self.playing, self.problem)

    def go_on_from(self, moment: Moment) -> None:
        """Become a copy of the run that `moment` holds."""
        with self._lock:
            self.adopt(moment.continuable_record(), moment.own_field)
            self.playing = moment.playing
            self._stop_after_block = False

    def suspend(self) -> None:
        """Give back the thread, and all memory but the record's, until `resume`."""
        with self._lock:
            self._worker.cancel()
            self.configure(speed=self._pacer.speed, held=True)
            self.recovering = False
            self._client.reserve(self, min(stored_bytes(self.record), run_bytes(self.settings)))

    def resume(self) -> None:
        self._client.reserve(self, run_bytes(self.settings))
        if self.failure is None and not self._worker.running:
            self._start_again()

    def _play(self, stop_after_block: bool, extend: bool = False) -> None:
        self._client.reserve(self, run_bytes(self.settings))
        with self._lock:
            self.playing = True
            self._stop_after_block = stop_after_block
            self._set_playhead_speed()
            if extend and self.finished:
                self._double_end_time()
            elif self.failure is not None and not self.recovering:
                self._start_again()  # tries the failed block again
            elif not self._worker.running and not self.record.finished:
                self._start_again()
        self._client.wake()

    def _double_end_time(self) -> None:
        t_end = min(2 * self.record.state.t, OPTIONS["t_end"].bounds[1])
        self.update(self.settings.changed(t_end=t_end))
        self._client.tell(f"The run had reached its end time, which is now {t_end:.4g}. Reset starts it again.")

    def _require_compiled(self, settings: Settings) -> None:
        if settings.problem_arguments != self.settings.problem_arguments:
            require_compiled(settings)

    def _set_playhead_speed(self) -> None:
        self._pacer.move_playhead(self.settings.t_end, moving=self._may_advance())

    def _stop_at_present(self) -> None:
        """Cut the last step short at the field on show, since that is the field that the user means to act on."""
        present = self.present
        if present is not self.record.latest:
            self.record.rewind(present)
        self._pacer.playhead = None

    def _reset_block_details(self) -> None:
        latest = self.record.latest
        self._pacer.reset()
        self.recent: tuple[Array, ...] = (latest.residuals,) if latest.residuals.size else ()
        """The residuals of the last few blocks, newest last."""
        self.last_block = LastBlock(latest.parameters, self.record.warnings)

    @contextmanager
    def _interrupted(self) -> Iterator[None]:
        """Stop the job, let the caller alter the record, and start a new job from the record's last state."""
        with self._lock:
            self._worker.cancel()
            try:
                yield
            finally:
                self.problem = problem_for(self.settings)
                self.failure: Block | None = None
                self.recovering = False
                self._residuals: Sequence[float] = ()
                self._worker.start(partial(self._solve, self.settings, self.record.state))

    def _start_again(self) -> None:
        with self._interrupted():
            pass

    def _may_advance(self) -> bool:
        return self.playing and not self.held

    def _solve(self, settings: Settings, state: State, job: Job) -> None:
        """The job's work: solve and record blocks from `state`, until the run ends or fails."""

        def observe(residuals: Sequence[float]) -> None:
            job.checkpoint()
            job.wait_until(self._may_advance)
            with self._lock:
                job.stop_if_cancelled()
                self._residuals = residuals
            self._pacer.wait_after_iteration(job)

        def at_once() -> bool:
            return settings.controlled or self._stop_after_block

        job.wait_until(self._may_advance)
        self._warm_up(settings, state, job)
        self._pacer.wait_for_turn(job, at_once)
        for block in blocks_for(settings, state, observe):
            took = self._pacer.block_seconds
            while not self._accept(block, took, job):
                job.wait_until(self._may_advance)
                self._pacer.wait_for_playhead(job, paused=lambda: not self._may_advance())
            if block.converged:
                self._pacer.wait_for_turn(job, at_once)

    def _warm_up(self, settings: Settings, state: State, job: Job) -> None:
        """Have a new system's loops compiled by two throwaway iterations, while other tabs use this job's slot."""
        if settings.system_text not in (None, self._warmed_up_for):
            with job.outside_slot(), suppress(ValueError):  # the run itself reports any error
                next(blocks_for(settings.changed(max_iter=2, n_t=1, rtol=0, adaptive=False), state), None)
            self._warmed_up_for = settings.system_text
            job.stop_if_cancelled()

    def _accept(self, block: Block, took: float, job: Job) -> bool:
        """Take in a block that took `took` seconds. Returns False if it must wait, for Play or for the playhead."""
        with self._lock:
            job.stop_if_cancelled()
            if not self._may_advance():
                return False
            self._residuals = ()
            self._pacer.note_block(took)
            if not self._pacer.caught_up:
                return False
            warnings = block.warnings if block.converged else self.last_block.warnings
            self.last_block = LastBlock(block.parameters, warnings, block.fallbacks)
            if block.converged:
                self._add_block(block)
            else:
                self.failure = block
            return True

    def _add_block(self, block: Block) -> None:
        """Record a block that converged, and make any planned changes of settings that have fallen due."""
        start = self.record.state.t
        animate = self.settings.controlled and not self._stop_after_block
        self.record.add(block)
        settings_changed = self.record.follow_plan(block)
        self._pacer.playhead = self._pacer.playhead_over(self.problem, block, self.record, start) if animate else None
        self._set_playhead_speed()
        self.recent = (*self.recent, block.residuals)[-RECENT_BLOCKS:]
        if self._stop_after_block:
            self.playing = False
        if settings_changed:
            was_playing = self.playing
            self.playing = False  # the run stays paused if the next line raises `Full`
            self._client.reserve(self, run_bytes(self.settings))
            self.playing = was_playing
            self._start_again()

    def _search_for_cure(self, failure: Block, job: Job) -> None:
        settings = self.settings
        sound = last_sound_snapshot(self.record)
        cure = find_cure(settings, state_for(settings, sound.t, sound.field), failure.status, job.checkpoint)
        with self._lock:
            job.stop_if_cancelled()
            self.recovering = False
            if cure is None:
                raise ValueError("No setting that was tried gets past this field. Go back on the timeline, or reset.")
            self._client.tell(f"Recovered from t = {sound.t:.4g} with {describe(cure.differences(settings))}.")
            self.playing = True
            self._stop_after_block = False
            if sound is not self.record.latest:
                self.rewind(sound)
            self.update(cure)
