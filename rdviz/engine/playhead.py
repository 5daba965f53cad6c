"""The time on show. Under error control it moves evenly through each step, however long that is."""

import dataclasses
import time

from rdviz.run.even_times import field_within
from rdviz.run.record import Snapshot
from solver import Block, Problem


class Playhead:
    """Crosses one step, and then waits at its end."""

    def __init__(self, problem: Problem, block: Block, end: Snapshot, t: float) -> None:
        self._problem, self._block, self._end = problem, block, end
        self._t, self._rate, self._since = t, 0.0, time.monotonic()
        self._shown = end

    @property
    def t(self) -> float:
        return min(self._t + self._rate * (time.monotonic() - self._since), self._end.t)

    @property
    def arrived(self) -> bool:
        return self.t == self._end.t

    @property
    def seconds_left(self) -> float | None:
        """None while it stands still."""
        return (self._end.t - self.t) / self._rate if self._rate else None

    @property
    def snapshot(self) -> Snapshot:
        """The same object for as long as the time is the same."""
        if (t := self.t) == self._end.t:
            return self._end
        if t != self._shown.t:
            self._shown = dataclasses.replace(self._end, t=t, field=field_within(self._problem, self._block, t))
        return self._shown

    def move_at(self, rate: float) -> None:
        """In the equation's time for each second."""
        self._t, self._rate, self._since = self.t, rate, time.monotonic()
