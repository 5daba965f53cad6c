"""The run record: what has been computed, thinned to a fixed size.

One thread writes at a time. Each attribute is replaced whole and what it held is never altered, so readers need no
lock, and `copy.copy` between two writes freezes the lot.
"""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from rdviz.run import even_times
from rdviz.run.curves import COLUMNS, Curves, blank, block_rows, opening_row, thinned
from rdviz.run.scenario import problem_for
from rdviz.settings import PDHG_PARAMETERS, Role, Settings
from rdviz.settings.schedule import ScheduledChange, forgets, without
from solver import Block, State
from solver.backend.solving import TIME_SLACK, RunWarning, without_warnings
from solver.checks import Array

SNAPSHOT_BYTES = 44_000_000
MAX_SNAPSHOTS = 1000
MAX_ROWS = 100_000
"""And fewer for a system, whose rows are wider."""
MAX_CHANGES = 1000


@dataclass(frozen=True, eq=False)
class Snapshot:
    block: int
    """How many blocks led here. Under error control several snapshots may lie within one."""
    t: float
    field: Array
    residuals: Array
    """Of the block that ended here; empty at the start."""
    parameters: Mapping[str, float] = dataclasses.field(default_factory=dict)
    """Those of PDHG that Auto picked for that block."""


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
    """The initial field and the latest. Between them, every `stride`-th block, or even times under error control."""
    curves: Curves
    stride: int = 1
    warnings: tuple[RunWarning, ...] = ()
    """The first doubt of each kind."""
    restarts: tuple[float, ...] = ()
    """The times at which the solver forgot its earlier steps."""
    painted_at: float | None = None
    """The time of the first paint after t = 0."""
    forgotten_at: float | None = None
    """The time of the first change that there was no room to keep."""
    plan: tuple[ScheduledChange, ...] = ()
    """Changes still to come, from a link."""
    _room: Curves | None = field(default=None, repr=False)

    @classmethod
    def begin(cls, settings: Settings, u0: Array | None = None, plan: Sequence[ScheduledChange] = ()) -> Self:
        problem = problem_for(settings)
        u = problem.u0 if u0 is None else problem.check_field("the initial field", u0)
        start = Snapshot(0, 0.0, u, np.empty(0))
        record = cls(State((0.0,), (u,)), (Change(0.0, settings),), (start,), blank(problem, 0), plan=tuple(plan))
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
        return self.settings.t_end - self.state.t <= self._slack

    @property
    def _slack(self) -> float:
        settings = self.settings
        return 0.0 if settings.controlled else TIME_SLACK * min(settings.h_t, settings.t_end)

    @property
    def has_own_start(self) -> bool:
        """Whether the initial field is not the one that the first settings give."""
        own, usual = self.snapshots[0].field, problem_for(self.changes[0].settings).u0
        return not np.allclose(own, usual, rtol=0, atol=1e-14 * np.abs(usual).max())  # another machine's rounding

    def settings_at(self, t: float) -> Settings:
        return next(change.settings for change in reversed(self.changes) if change.t <= t)

    def add(self, block: Block) -> None:
        """Take in a block that converged."""
        self._append(block_rows(problem_for(self.settings), block, self.curves[-1]["piece"]))
        self.warnings = _with_new(self.warnings, block.warnings)
        self.state = block.state
        self._keep(block)

    def follow_plan(self, block: Block) -> bool:
        """After `add`, make the changes that have fallen due. If there were any, the solver must start anew."""
        plan = self.plan
        while self.plan and self.plan[0].t <= self.state.t + self._slack:
            turn, self.plan = self.plan[0], self.plan[1:]
            if self.settings.controlled and turn.t < self.state.t and len(self.state.times) > 1:
                within = even_times.field_within(problem_for(self.settings), block, turn.t)
                self.rewind(dataclasses.replace(self.latest, t=turn.t, field=within))
            self._change(self.settings.changed(**turn.values))
            if turn.afresh:
                self._restart(self.state.t, self.state.u)
        return self.plan is not plan

    def change(self, settings: Settings) -> None:
        """Carry on from the latest field under new settings, which must not be ones that restart.

        The plan leaves alone whatever this changes.
        """
        self.plan = without(self.plan, settings.differences(self.settings))
        self._change(settings)

    def _change(self, settings: Settings) -> None:
        old, t = self.settings, self.state.t
        earlier = [change for change in self.changes if change.t < t]
        if len(earlier) >= MAX_CHANGES:
            self._forget(earlier[1].t)
            del earlier[1::2]
        undone = earlier and earlier[-1].settings == settings
        self.changes = tuple(earlier) if undone else (*earlier, Change(t, settings))
        # No change that is kept would account for an adapted step that was lost on the way.
        step_undone = (
            settings.alters(Role.STEP, old) and earlier and not settings.alters(Role.STEP, earlier[-1].settings)
        )
        if forgets(old, settings) or (step_undone and settings.adaptive):
            self._restart(t, self.state.u)
        elif settings.alters(Role.STEP, old):
            self.state = dataclasses.replace(without_warnings(self.state), h_t=None)
        if settings.alters(Role.PROBLEM, old):
            self._open_piece()

    def _restart(self, t: float, u: Array) -> None:
        self.state = State((t,), (u,))
        self.restarts = tuple(earlier for earlier in self.restarts if earlier < t)
        if len(self.restarts) >= MAX_CHANGES:
            self._forget(t)
        elif t > 0:
            self.restarts += (t,)

    def _forget(self, t: float) -> None:
        self.forgotten_at = min(t, self.forgotten_at or t)

    def repaint(self, u: Array) -> None:
        """Replace the latest field."""
        self.painted_at = self.painted_at or self.state.t or None
        self.state = State((self.state.t,), (u,), self.state.h_t)
        self.snapshots = (*self.snapshots[:-1], dataclasses.replace(self.latest, field=u))
        self._open_piece()

    def rewind(self, snapshot: Snapshot) -> None:
        """Forget everything after a snapshot, but keep the present settings."""
        settings = self.settings
        self.painted_at, self.forgotten_at = (
            t if t is not None and t <= snapshot.t else None for t in (self.painted_at, self.forgotten_at)
        )
        self._restart(snapshot.t, snapshot.field)
        self.snapshots = (*(kept for kept in self.snapshots if kept.t < snapshot.t), snapshot)
        self.changes = tuple(change for change in self.changes if change.t <= snapshot.t)
        self._cut_curves(snapshot)
        self.warnings = tuple(doubt for doubt in self.warnings if doubt.t <= snapshot.t)
        self._change(settings)

    def _cut_curves(self, end: Snapshot) -> None:
        """A snapshot within a step gets a row of its own, with that step's counts."""
        count = np.searchsorted(self.curves["t"], end.t, side="right")
        following, self.curves, self._room = self.curves[count : count + 1], self.curves[:count], None
        if self.curves[-1]["t"] < end.t and following.size and not math.isnan(following[0]["h_t"]):
            row = opening_row(problem_for(self.settings), end.t, end.field, following[0]["piece"])
            for column in set(COLUMNS) - {"t", "energy"}:
                row[column] = following[column]
            self._append(row)

    def _open_piece(self) -> None:
        piece = 0.0
        if self.curves.size:
            piece = self.curves[-1]["piece"] + 1
            if math.isnan(self.curves[-1]["h_t"]):  # the last piece never got a block, so this one replaces it
                self.curves, self._room, piece = self.curves[:-1], None, piece - 1
        self._append(opening_row(problem_for(self.settings), self.state.t, self.state.u, piece))

    def _append(self, rows: Curves) -> None:
        """While rows are only added, `curves.base` stays the same array, which tells a view to send only those."""
        kept, most = self.curves, MAX_ROWS * 8 * len(COLUMNS) // rows.itemsize
        if self._room is None or kept.size + rows.size > self._room.size:
            if kept.size + rows.size > most:
                kept = thinned(kept)
            self._room = np.empty(min(max(2 * (kept.size + rows.size), 1024), most), rows.dtype)
            self._room[: kept.size] = kept
        self._room[kept.size : kept.size + rows.size] = rows
        self.curves = self._room[: kept.size + rows.size]

    def _keep(self, block: Block) -> None:
        last, size = self.latest, block.state.u.nbytes
        auto = self.settings.auto and self.settings.uses("auto")
        picks = {name: block.parameters[name] for name in PDHG_PARAMETERS if auto and name in block.parameters}
        newest = Snapshot(last.block + 1, block.state.t, block.state.u, block.residuals, picks)
        if self.settings.controlled:
            problem = problem_for(self.settings)
            times = even_times.snapshot_times(self.settings.t_end, min(SNAPSHOT_BYTES // size, MAX_SNAPSHOTS))
            kept = list(self.snapshots if last.t == 0 or last.t in times else self.snapshots[:-1])
            for t in times[(last.t < times) & (times < newest.t)].tolist():
                kept.append(dataclasses.replace(newest, t=t, field=even_times.field_within(problem, block, t)))
        else:
            kept = list(self.snapshots if last.block % self.stride == 0 else self.snapshots[:-1])
        while len(kept) > 1 and (
            len(kept) >= MAX_SNAPSHOTS or sum((size + old.residuals.nbytes for old in kept), size) > SNAPSHOT_BYTES
        ):
            if any(change.settings.controlled for change in self.changes):
                del kept[even_times.least_missed([snapshot.t for snapshot in (*kept, newest)])]
            else:
                self.stride *= 2
                kept = [old for old in kept if old.block % self.stride == 0]
        self.snapshots = (*kept, newest)


def _with_new(known: tuple[RunWarning, ...], warnings: Sequence[str]) -> tuple[RunWarning, ...]:
    """A doubt that is known takes its latest words, since its advice allows for those found after it."""
    first, doubts = {doubt.kind: doubt for doubt in known}, [one for one in warnings if isinstance(one, RunWarning)]
    first |= {doubt.kind: doubt for doubt in doubts if doubt.t <= first.get(doubt.kind, doubt).t}
    return known if tuple(first.values()) == known else tuple(first.values())
