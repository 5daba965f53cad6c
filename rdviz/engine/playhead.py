"""Animates the field within a time step.

Error control may take very long steps. So that the picture still moves at an even pace, the time on show trails the
solver by up to one step, and the field there is interpolated.
"""

import dataclasses
import math
import time

from rdviz.run.even_times import field_within
from rdviz.run.record import Snapshot
from solver import Block, Problem

LONGEST_STRETCH = 1.0  # seconds


class Playhead:
    """The time on show. It moves from `t` to the snapshot `end`, with which `block` ends, and then waits there.

    The next block is expected in `next_due` seconds. If the solver cannot keep up with the chosen speed, the step is
    stretched over that time, so that the picture does not stop and start.
    """

    def __init__(self, problem: Problem, block: Block, end: Snapshot, t: float, next_due: float = 0.0) -> None:
        self._top_rate = (end.t - t) / min(next_due, LONGEST_STRETCH) if next_due > 0 else math.inf
        self._problem = problem
        self._block = block
        self._end = end
        self._t = t
        self._rate = 0.0
        self._since = time.monotonic()
        self._shown = end

    @property
    def t(self) -> float:
        return min(self._t + min(self._rate, self._top_rate) * (time.monotonic() - self._since), self._end.t)

    @property
    def arrived(self) -> bool:
        return self.t == self._end.t

    @property
    def seconds_left(self) -> float | None:
        """The seconds until the playhead arrives, or None while it stands still."""
        return (self._end.t - self.t) / self._rate if self._rate else None

    @property
    def seconds_overdue(self) -> float:
        """How long ago its speed would have brought the playhead to the end. It is 0 until then, or while stopped."""
        if not self._rate:
            return 0.0
        due = self._since + (self._end.t - self._t) / self._rate
        return max(time.monotonic() - due, 0.0)

    @property
    def snapshot(self) -> Snapshot:
        """The field at the time on show. It is the same object for as long as that time is the same."""
        t = self.t
        if t == self._end.t:
            return self._end
        if t != self._shown.t:
            self._shown = dataclasses.replace(self._end, t=t, field=field_within(self._problem, self._block, t))
        return self._shown

    def hurry(self) -> None:
        """Go to where the chosen speed would have led. The next block is ready, and must not wait for a stretch."""
        self._top_rate = math.inf

    def move_at(self, rate: float) -> None:
        """Set the speed, in units of the equation's time per second."""
        self._t = self.t
        self._rate = rate
        self._since = time.monotonic()
