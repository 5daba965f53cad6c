"""A limit on what all tabs together may ask of the server's memory. Work reserves its most before it allocates."""

import math
import threading
from collections.abc import Callable

from rdviz.run.record import MAX_SNAPSHOTS, SNAPSHOT_BYTES, Record
from rdviz.run.scenario import problem_for
from rdviz.settings import Settings

CURVE_BYTES = 8_000_000
FIELDS_A_SOLVE, FIELDS_A_LEVEL = 24, 14  # above what any method holds on the presets
FOR_A_SYSTEM = 2.2  # its typed rates keep arrays of their own


class Full(ValueError):
    """The server has no room for what was asked."""


class Memory:
    """`make_room` frees something that can be spared, and says whether it found any."""

    def __init__(self, limit: float = math.inf, make_room: Callable[[], bool] = lambda: False) -> None:
        self._limit, self._make_room = limit, make_room
        self._lock = threading.RLock()
        self._reserved: dict[tuple[object, object], int] = {}

    def reserve(self, tab: object, purpose: object, size: int) -> None:
        """In place of what that purpose had. Asking for no more than before always succeeds."""
        with self._lock:
            more = size - self._reserved.get((tab, purpose), 0)
            while more > 0 and sum(self._reserved.values()) + more > self._limit:
                if size > self._limit or not self._make_room():
                    raise Full(
                        f"The server has no room just now for the {size / 1e6:,.0f} MB that this needs. "
                        "Choose a smaller grid or fewer steps a block, or try again when others have finished."
                    )
            self._reserved[tab, purpose] = size
            if not size:
                del self._reserved[tab, purpose]

    def release(self, tab: object) -> None:
        with self._lock:
            self._reserved = {key: size for key, size in self._reserved.items() if key[0] is not tab}


def working_bytes(settings: Settings) -> int:
    """What solving a block takes."""
    fields = (FIELDS_A_SOLVE + FIELDS_A_LEVEL * settings.levels) * (FOR_A_SYSTEM if settings.board else 1)
    return round(fields * problem_for(settings).u0.nbytes)


def run_bytes(settings: Settings) -> int:
    """What a run takes once its history is full."""
    history = min(SNAPSHOT_BYTES, MAX_SNAPSHOTS * problem_for(settings).u0.nbytes)
    return working_bytes(settings) + history + CURVE_BYTES


def stored_bytes(record: Record) -> int:
    fields = (*record.state.fields, *(snapshot.field for snapshot in record.snapshots))
    residuals = sum(snapshot.residuals.nbytes for snapshot in record.snapshots)
    return sum(field.nbytes for field in fields) + residuals + 2 * record.curves.nbytes
