"""The run record: what has been computed, thinned to a fixed size.

One thread writes at a time. Each attribute is replaced whole and what it held is never altered, so readers need no
lock, and `copy.copy` between two writes freezes the lot.
"""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rdviz.scenario import problem_for
from rdviz.settings import Role, Settings
from solver import Block, State
from solver.checks import Array
from solver.stepping.march import TIME_SLACK

SNAPSHOT_BYTES = 44_000_000
MAX_SNAPSHOTS = 1000
MAX_ROWS = 100_000
MAX_CHANGES = 1000

CURVES = np.dtype([(name, np.float64) for name in ("t", "energy", "iterations", "work", "residual", "h_t", "piece")])
"""One row a time level, with the counts of the block it belongs to.

`piece` goes up wherever the energy jumps for a reason other than the equation: a new ε₀, or paint. A piece opens
with a row for its first field, where the block columns are NaN.
"""


@dataclass(frozen=True, eq=False)
class Snapshot:
    block: int
    """How many blocks led here."""
    t: float
    field: Array
    residuals: Array
    """Of the block that ended here; empty at the start."""


@dataclass(frozen=True)
class Change:
    t: float
    settings: Settings
    """In force from t on."""


@dataclass(eq=False)
class Record:
    state: State
    """The exact point that the run continues from."""
    changes: tuple[Change, ...]
    """The first holds the settings at t = 0."""
    snapshots: tuple[Snapshot, ...]
    """The initial field, every `stride`-th block, and the latest."""
    curves: NDArray[np.void]
    stride: int = 1
    _room: NDArray[np.void] | None = field(default=None, repr=False)

    @classmethod
    def begin(cls, settings: Settings, u0: Array | None = None) -> Self:
        problem = problem_for(settings)
        u = problem.u0 if u0 is None else problem.check_field("the initial field", u0)
        start = Snapshot(0, 0.0, u, np.empty(0))
        record = cls(State((0.0,), (u,)), (Change(0.0, settings),), (start,), np.empty(0, CURVES))
        record._open_piece()
        return record

    @property
    def settings(self) -> Settings:
        return self.changes[-1].settings

    @property
    def latest(self) -> Snapshot:
        return self.snapshots[-1]

    @property
    def finished(self) -> bool:
        return self.settings.t_end - self.state.t <= TIME_SLACK * min(self.settings.h_t, self.settings.t_end)

    def add(self, block: Block) -> None:
        """Take in a block that converged."""
        rows = np.empty(block.times.size, CURVES)
        rows["t"], rows["energy"], rows["piece"] = block.times, block.energies, self.curves[-1]["piece"]
        rows["iterations"], rows["work"] = block.iterations, block.work
        rows["residual"], rows["h_t"] = block.residuals[-1], block.h_t
        self._append(rows)
        self.state = block.state
        self._keep(Snapshot(self.latest.block + 1, block.state.t, block.state.u, block.residuals))

    def change(self, settings: Settings) -> None:
        """Carry on from the latest field under new settings, which must not be ones that restart."""
        old, t = self.settings, self.state.t
        earlier = [change for change in self.changes if change.t < t]
        if len(earlier) >= MAX_CHANGES:
            del earlier[1::2]
        undone = earlier and earlier[-1].settings == settings
        self.changes = tuple(earlier) if undone else (*earlier, Change(t, settings))
        if settings.alters(Role.STEP, old):
            self.state = dataclasses.replace(self.state, h_t=None)
        if settings.alters(Role.PROBLEM, old):
            self._open_piece()

    def repaint(self, u: Array) -> None:
        """Replace the latest field."""
        self.state = State((self.state.t,), (u,), self.state.h_t)
        self.snapshots = (*self.snapshots[:-1], dataclasses.replace(self.latest, field=u))
        self._open_piece()

    def rewind(self, snapshot: Snapshot) -> None:
        """Forget everything after a snapshot, but keep the present settings."""
        settings = self.settings
        self.state = State((snapshot.t,), (snapshot.field,))
        self.snapshots = (*(kept for kept in self.snapshots if kept.block < snapshot.block), snapshot)
        self.changes = tuple(change for change in self.changes if change.t <= snapshot.t)
        self.curves, self._room = self.curves[self.curves["t"] <= snapshot.t], None
        self.change(settings)

    def _open_piece(self) -> None:
        piece = 0.0
        if self.curves.size:
            piece = self.curves[-1]["piece"] + 1
            if math.isnan(self.curves[-1]["h_t"]):  # the last piece never got a block, so this one replaces it
                self.curves, self._room, piece = self.curves[:-1], None, piece - 1
        energy = problem_for(self.settings).energy(self.state.u)
        self._append(np.array([(self.state.t, energy, math.nan, math.nan, math.nan, math.nan, piece)], CURVES))

    def _append(self, rows: NDArray[np.void]) -> None:
        """While rows are only added, `curves.base` stays the same array, which tells a view to send only those."""
        kept = self.curves
        if self._room is None or kept.size + rows.size > self._room.size:
            if kept.size + rows.size > MAX_ROWS:
                kept = _thinned(kept)
            self._room = np.empty(min(max(2 * (kept.size + rows.size), 1024), MAX_ROWS), CURVES)
            self._room[: kept.size] = kept
        self._room[kept.size : kept.size + rows.size] = rows
        self.curves = self._room[: kept.size + rows.size]

    def _keep(self, snapshot: Snapshot) -> None:
        kept = list(self.snapshots if self.latest.block % self.stride == 0 else self.snapshots[:-1])
        size = snapshot.field.nbytes
        while len(kept) > 1 and (
            len(kept) >= MAX_SNAPSHOTS or sum((size + old.residuals.nbytes for old in kept), size) > SNAPSHOT_BYTES
        ):
            self.stride *= 2
            kept = [old for old in kept if old.block % self.stride == 0]
        self.snapshots = (*kept, snapshot)


def _thinned(curves: NDArray[np.void]) -> NDArray[np.void]:
    """At most half the rows, dropped where they are densest in time, so that the start of a long run survives."""
    slots = np.floor(curves["t"] / curves["t"][-1] * (curves.size // 2 - 1))
    return curves[np.unique(slots, return_index=True)[1]]
