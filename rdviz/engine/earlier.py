"""Runs that were replaced, kept for Undo and for the browser's Back and Forward."""

from contextlib import suppress
from dataclasses import dataclass

from rdviz.engine.jobs import Client
from rdviz.engine.memory import Full, stored_bytes
from rdviz.engine.run import Moment

MAX_RUNS = 10
MAX_BYTES = 128_000_000


@dataclass(frozen=True, eq=False)
class Replaced:
    moment: Moment
    chapter: str
    """Names the entries of the browser's history that showed this equation."""
    field: str


class EarlierRuns:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._runs: list[Replaced] = []
        self._undoable: list[Replaced] = []

    @property
    def last(self) -> Replaced | None:
        """The one that Undo brings back."""
        return self._undoable[-1] if self._undoable else None

    def last_of(self, chapter: str) -> Replaced | None:
        return next((run for run in reversed(self._runs) if run.chapter == chapter), None)

    def add(self, run: Replaced, *, undoable: bool = True) -> None:
        self._undoable += [run] * undoable
        self._runs = [*self._runs, run][-MAX_RUNS:]
        self._fit()

    def remove(self, run: Replaced) -> None:
        self._runs.remove(run)
        self._fit()

    def _fit(self) -> None:
        """The oldest go first, until the rest fit both this tab's share and the server."""
        while True:
            self._undoable = [run for run in self._undoable if run in self._runs]
            size = sum(stored_bytes(run.moment.record) for run in self._runs)
            with suppress(Full):
                if size <= MAX_BYTES or len(self._runs) == 1:
                    return self._client.reserve(self, size)
            del self._runs[0]
