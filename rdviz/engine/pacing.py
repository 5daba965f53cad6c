"""Holds a run to the speed that the user has chosen.

With fixed steps, each block waits for its turn. Under error control, where blocks are no measure of time, the record
is up to one step ahead of the picture, and a `Playhead` crosses that step at an even pace. Time lost in
waiting for a slow step is made up over the next ones.
"""

import math
import time
from collections.abc import Callable

from rdviz.engine.jobs import Job
from rdviz.engine.playhead import Playhead
from rdviz.run.record import Record
from solver import Block, Problem

SECONDS_PER_BLOCK = {"iterations": 0.0, "slow": 1.0, "medium": 0.2, "normal": 1 / 30, "full": 0.0}
SECONDS_PER_ITERATION = 0.025  # at the speed "iterations"
SECONDS_A_RUN = {"slow": 600, "medium": 120, "normal": 25}  # under error control
FADING = 0.9  # at each block, of the memory of a slow one; the playhead allows for another as slow
MOST_LAG = 3.0  # seconds; of more lost time than this, the rest is not made up
MOST_SAVED = 1 / 3  # the share of a step's time on show that may go to make up for it
WATCHABLE = 0.15  # seconds; a block quicker than this would only flicker if its residuals were drawn as they come


class Pacer:
    """Times a run's blocks, and makes its job wait. The run's lock must be held to change `speed` or `playhead`."""

    def __init__(self) -> None:
        self.speed = "normal"
        self._block_began = 0.0
        self.reset()

    def reset(self) -> None:
        """Forget the blocks so far, which say nothing about those of another run."""
        self.playhead: Playhead | None = None
        self._last_block_seconds = math.inf
        self._slow_block_seconds = 0.0  # the longest of the recent ones
        self._lag = 0.0  # the seconds that are still to be made up
        self._haste = 1.0  # the playhead's speed over the chosen one

    @property
    def caught_up(self) -> bool:
        """Whether the picture has reached the end of the record."""
        playhead = self.playhead  # read once, since another thread may clear it
        return playhead is None or playhead.arrived

    @property
    def block_seconds(self) -> float:
        """How long the block in progress has taken so far."""
        return time.monotonic() - self._block_began

    @property
    def is_watchable(self) -> bool:
        """Whether the blocks are so slow that their residuals can be drawn as they come."""
        return max(self._last_block_seconds, self.block_seconds) > WATCHABLE

    def note_block(self, seconds: float) -> None:
        """Note that the next block is ready, and took this long."""
        self._last_block_seconds = seconds
        self._slow_block_seconds = max(seconds, FADING * self._slow_block_seconds)
        if self.playhead:
            self.playhead.hurry()

    def playhead_over(self, problem: Problem, block: Block, record: Record, start: float) -> Playhead:
        """A playhead at the time `start`, to cross the block that has just been added to the record."""
        if self.playhead:
            self._lag = min(self._lag + self.playhead.seconds_overdue, MOST_LAG)
        on_show = SECONDS_A_RUN.get(self.speed, 0.0) * (record.latest.t - start) / record.settings.t_end
        saved = min(self._lag, MOST_SAVED * on_show)
        self._lag -= saved
        self._haste = on_show / (on_show - saved) if saved else 1.0
        next_due = 0.0 if record.finished else self._slow_block_seconds
        return Playhead(problem, block, record.latest, start, next_due)

    def move_playhead(self, t_end: float, *, moving: bool) -> None:
        """Give any playhead the speed of a run that ends at `t_end`, or stop it. Some speeds have no use for one."""
        if self.speed not in SECONDS_A_RUN:
            self.playhead = None
        elif self.playhead:
            self.playhead.move_at(self._haste * t_end / SECONDS_A_RUN[self.speed] if moving else 0.0)

    def wait_after_iteration(self, job: Job) -> None:
        if self.speed == "iterations":
            job.wait_until(lambda: self.speed != "iterations", SECONDS_PER_ITERATION)

    def wait_for_turn(self, job: Job, at_once: Callable[[], bool]) -> None:
        """Wait until the speed allows the next block to begin, or until `at_once` returns True."""
        speed = self.speed
        job.wait_until(lambda: self.speed != speed or at_once(), SECONDS_PER_BLOCK[speed] - self.block_seconds)
        self._block_began = time.monotonic()

    def wait_for_playhead(self, job: Job, paused: Callable[[], bool]) -> None:
        """Wait until the picture has crossed the last step. The next is ready by then, so the field never halts."""
        playhead, speed = self.playhead, self.speed
        if playhead:
            job.wait_until(lambda: self.caught_up or self.speed != speed or paused(), playhead.seconds_left or 0.0)
