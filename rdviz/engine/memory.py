"""Limits the memory of all tabs together. Work estimates its peak, and reserves that much before it allocates."""

import math
import threading
from collections.abc import Callable

from rdviz.run.record import MAX_SNAPSHOTS, SNAPSHOT_BYTES, Record
from rdviz.run.scenario import problem_for
from rdviz.settings import Settings, data_bytes
from solver.backend.solving import solve_bytes

CURVE_BYTES = 8_000_000  # the curves of a long run
SOLUTIONS_PER_STUDY = 14  # each trial's, and the copies that comparing them takes


class Full(ValueError):
    """The server has no room for what was asked."""


class Memory:
    """The bytes that each tab has reserved, for each of its purposes.

    When a request would pass `limit`, `make_room` is called. It frees something that can be spared, and returns whether
    it found anything.
    """

    def __init__(self, limit: float = math.inf, make_room: Callable[[], bool] = lambda: False) -> None:
        self._limit = limit
        self._make_room = make_room
        self._lock = threading.RLock()
        self._reserved: dict[tuple[object, object], int] = {}

    def reserve(self, tab: object, purpose: object, size: int) -> None:
        """Reserve `size` bytes in place of what `purpose` had. Asking for no more than before always succeeds."""
        with self._lock:
            more = size - self._reserved.get((tab, purpose), 0)
            while more > 0 and sum(self._reserved.values()) + more > self._limit:
                if size > self._limit or not self._make_room():
                    raise Full(
                        f"The server has no room just now for the {size / 1e6:,.0f} MB that this needs. "
                        "Choose a smaller grid or fewer steps at once, or try again when others have finished."
                    )
            self._reserved[tab, purpose] = size
            if not size:
                del self._reserved[tab, purpose]

    def release(self, tab: object) -> None:
        """Give back all that a tab has reserved."""
        with self._lock:
            self._reserved = {key: size for key, size in self._reserved.items() if key[0] is not tab}


def working_bytes(settings: Settings) -> int:
    """The memory that solving one block takes."""
    return solve_bytes(problem_for(settings), settings.levels)


def run_bytes(settings: Settings) -> int:
    """The memory that a run takes once its stored history is full."""
    history = min(SNAPSHOT_BYTES, MAX_SNAPSHOTS * problem_for(settings).u0.nbytes)
    return working_bytes(settings) + history + CURVE_BYTES + data_bytes([settings])


def study_bytes(settings: Settings, values: int, times: int = 1, legs: int = 1) -> int:
    """The memory that a study of a run's total error takes, while it solves for this many values at each time."""
    own = problem_for(settings).u0
    solving = working_bytes(settings.changed(n_t=1)) * max(values / own.size, 1)
    starts = legs * (own.nbytes + 2 * own.itemsize * values)  # each change of the equation holds a problem's start
    return round(solving + starts + SOLUTIONS_PER_STUDY * times * own.nbytes)


def stored_bytes(*records: Record) -> int:
    """The memory that some records take now. Those of one run at several times share their snapshots and data."""
    snapshots = {snapshot for record in records for snapshot in record.snapshots}
    size = sum(snapshot.field.nbytes + snapshot.residuals.nbytes for snapshot in snapshots)
    size += data_bytes(change.settings for record in records for change in record.changes)
    return size + sum(2 * record.curves.nbytes + sum(u.nbytes for u in record.state.fields) for record in records)
