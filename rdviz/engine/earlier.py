"""Keeps the runs that other runs have replaced, for Undo and for the browser's Back and Forward."""

from contextlib import suppress
from dataclasses import dataclass, replace

from rdviz.engine.jobs import Client
from rdviz.engine.memory import Full, stored_bytes
from rdviz.run.record import Record, Snapshot
from solver import Problem
from solver.checks import Array

MAX_RUNS = 10
MAX_BYTES = 128_000_000  # for each tab, though a single run may be larger


@dataclass(frozen=True, eq=False)
class Moment:
    """A run as it was at the snapshot `shown`. Any number of runs can go on from it."""

    record: Record
    shown: Snapshot
    own_field: Array | None
    playing: bool
    problem: Problem
    """The problem is kept alive, so that going on from here compiles nothing."""

    def continuable_record(self) -> Record:
        """A copy of the record that ends at `shown`, for one run to add to."""
        record = replace(self.record, _room=None)  # or two runs would add rows to one array
        if self.shown is not record.latest:
            record.rewind(self.shown)
        return record


@dataclass(frozen=True, eq=False)
class Replaced:
    """A run as it was when another took its place."""

    moment: Moment
    chapter: str
    """The id that all entries of the browser's history for this run's equation share."""
    field: str
    """The name of the field that was on show."""
    by_paint: bool = False


class EarlierRuns:
    """One tab's replaced runs, oldest first."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._runs: list[Replaced] = []
        self._undoable: list[Replaced] = []

    @property
    def last(self) -> Replaced | None:
        """The run that Undo brings back."""
        return self._undoable[-1] if self._undoable else None

    def last_of(self, chapter: str) -> Replaced | None:
        """The latest run that belongs to an id in the browser's history."""
        return next((run for run in reversed(self._runs) if run.chapter == chapter), None)

    def add(self, run: Replaced, *, undoable: bool = True) -> None:
        """Keep a run. One that is not `undoable` can be reached only by Back and Forward."""
        if undoable:
            self._undoable.append(run)
        self._runs = [*self._runs, run][-MAX_RUNS:]
        self._fit()

    def remove(self, run: Replaced) -> None:
        self._runs.remove(run)
        self._fit()

    def _fit(self) -> None:
        """Drop the oldest runs until the rest fit both this tab's share and the server's memory."""
        while True:
            self._undoable = [run for run in self._undoable if run in self._runs]
            size = stored_bytes(*(run.moment.record for run in self._runs))
            with suppress(Full):
                if size <= MAX_BYTES or len(self._runs) == 1:
                    self._client.reserve(self, size)
                    return
            del self._runs[0]
