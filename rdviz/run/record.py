"""The record of a run: what has been computed, thinned to a bounded size.

A block is a group of time steps that are solved together. A record holds snapshots of the field after some blocks, the
curves (a row for each step), the changes of settings, and the solver's exact state. The curves are divided into pieces:
a new piece opens wherever paint or a new parameter makes the energy jump.

One thread writes at a time. Each attribute is replaced whole and what it held is never altered, so readers need no
lock, and a `copy.copy` between two writes is a consistent copy of the whole record.
"""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rdviz.run import even_times
from rdviz.run.curves import COLUMNS, Curves, blank, block_rows, opening_row, thinned
from rdviz.run.scenario import fills, fitted, problem_for
from rdviz.settings import PDHG_PARAMETERS, Role, Settings, data_bytes
from rdviz.settings.schedule import ScheduledChange, forgets, without
from solver import Block, Problem, State
from solver.backend.solving import TIME_SLACK, RunWarning, without_warnings
from solver.checks import Array

SNAPSHOT_BYTES = 44_000_000  # for all snapshots together
MAX_SNAPSHOTS = 1000
MAX_ROWS = 100_000  # of the curves; a system's rows are wider, so it gets fewer
MAX_CHANGES = 1000
DATA_BYTES = 70_000_000  # for the named data of all changes together
FIRST_BUFFER_ROWS = 1024
MACHINE_ROUNDING = 1e-14  # the relative difference between initial fields that two machines made from one formula


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The field at one time, with how the solver got there."""

    block: int
    """How many blocks led here. Under error control several snapshots may lie within one block."""
    t: float
    field: Array
    residuals: Array
    """The residual at each iteration of that block. It is empty for the initial field."""
    parameters: Mapping[str, float] = dataclasses.field(default_factory=dict)
    """PDHG's parameters for that block, if Auto picked them."""


@dataclass(frozen=True)
class Change:
    """The settings that are in force from time `t` on."""

    t: float
    settings: Settings


@dataclass(eq=False)
class Record:
    """All that is kept of a run. Start one with `begin`, and `add` each block as it is solved."""

    state: State
    """The exact point that the run continues from."""
    changes: tuple[Change, ...]
    """The settings over time. The first entry holds the settings at t = 0."""
    snapshots: tuple[Snapshot, ...]
    """The initial field and the latest. Between them, every `stride`-th block, or even times under error control."""
    curves: Curves
    stride: int = 1
    warnings: tuple[RunWarning, ...] = ()
    """The first warning of each kind."""
    restarts: tuple[float, ...] = ()
    """The times at which the solver dropped its earlier steps, and went on from the field alone."""
    painted_at: float | None = None
    """The time of the first paint after t = 0."""
    forgotten_at: float | None = None
    """The time of the first change that there was no room to keep."""
    plan: tuple[ScheduledChange, ...] = ()
    """The changes that a link has scheduled, and that are still to come."""
    _room: Curves | None = dataclasses.field(default=None, repr=False)
    """The buffer that `curves` is the start of, with spare rows to append to."""

    @classmethod
    def begin(cls, settings: Settings, u0: Array | None = None, plan: Sequence[ScheduledChange] = ()) -> Self:
        """The record of a run at t = 0. `u0` takes the place of the problem's own initial field."""
        problem = problem_for(settings)
        u = problem.u0 if u0 is None else problem.consistent(problem.check_field("the initial field", u0))
        record = cls(
            state=State((0.0,), (u,)),
            changes=(Change(0.0, settings),),
            snapshots=(Snapshot(0, 0.0, u, np.empty(0)),),
            curves=blank(problem, 0),
            plan=tuple(plan),
        )
        record._open_piece()
        return record

    @property
    def settings(self) -> Settings:
        """The settings now in force."""
        return self.changes[-1].settings

    @property
    def latest(self) -> Snapshot:
        return self.snapshots[-1]

    @property
    def finished(self) -> bool:
        """Whether the run has reached its end time."""
        return self.settings.t_end - self.state.t <= self._time_slack

    @property
    def _time_slack(self) -> float:
        """How far short of a time a sum of steps may fall through rounding. Error control ends exactly on time."""
        settings = self.settings
        return 0.0 if settings.controlled else TIME_SLACK * min(settings.h_t, settings.t_end)

    @property
    def has_own_start(self) -> bool:
        """Whether the initial field differs from what the first settings give, as after an upload."""
        own = self.snapshots[0].field
        usual = problem_for(self.changes[0].settings).u0
        return not np.allclose(own, usual, rtol=0, atol=MACHINE_ROUNDING * np.nanmax(np.abs(usual)), equal_nan=True)

    def settings_at(self, t: float) -> Settings:
        return next(change.settings for change in reversed(self.changes) if change.t <= t)

    def snapshots_until(self, last: Snapshot) -> list[Snapshot]:
        """The snapshots before `last`, and then `last` itself, which need not be one that is kept."""
        return [*(snapshot for snapshot in self.snapshots if snapshot.t < last.t), last]

    def problem_at(self, snapshot: Snapshot) -> Problem:
        """A problem that has the snapshot's region. That is the present one, unless the region has changed since."""
        problem = problem_for(self.settings)
        return problem if fills(problem, snapshot.field) else problem_for(self.settings_at(snapshot.t))

    def add(self, block: Block) -> None:
        """Take in a block that converged."""
        self._append_rows(block_rows(problem_for(self.settings), block, self.curves[-1]["piece"]))
        self.warnings = _first_of_each_kind(self.warnings, block.warnings)
        self.state = block.state
        self._add_snapshots(block)

    def follow_plan(self, block: Block) -> bool:
        """After `add`, make the planned changes that have fallen due.

        Returns whether there were any, in which case the solver must be started again from `state`.
        """
        changed = False
        while self.plan and self.plan[0].t <= self.state.t + self._time_slack:
            due = self.plan[0]
            self.plan = self.plan[1:]
            if self.settings.controlled and due.t < self.state.t and len(self.state.times) > 1:
                # Error control has stepped past the change, so go back to it.
                field = even_times.field_within(problem_for(self.settings), block, due.t)
                self.rewind(dataclasses.replace(self.latest, t=due.t, field=field))
            self._apply(self.settings.changed(**due.values))
            if due.afresh:
                self._restart_solver(self.state.t, self.state.u)
            changed = True
        return changed

    def change(self, settings: Settings) -> None:
        """Carry on from the latest field under new settings, which must not call for a new start at t = 0.

        From now on the plan leaves alone every setting that this changes.
        """
        self.plan = without(self.plan, settings.differences(self.settings))
        self._apply(settings)

    def repaint(self, u: Array) -> None:
        """Replace the latest field."""
        if not self.painted_at:
            self.painted_at = self.state.t if self.state.t > 0 else None
        self._replace_latest(u)
        self._open_piece()

    def rewind(self, snapshot: Snapshot) -> None:
        """Forget everything after a snapshot, but keep the present settings."""
        settings, t = self.settings, snapshot.t
        if self.painted_at is not None and self.painted_at > t:
            self.painted_at = None
        if self.forgotten_at is not None and self.forgotten_at > t:
            self.forgotten_at = None
        self._restart_solver(t, snapshot.field)
        self.snapshots = tuple(self.snapshots_until(snapshot))
        self.changes = tuple(change for change in self.changes if change.t <= t)
        self._cut_curves(snapshot)
        self.warnings = tuple(warning for warning in self.warnings if warning.t <= t)
        self._apply(settings)

    def _apply(self, settings: Settings) -> None:
        """Put settings in force from the present time, in place of any change already made at this time."""
        old, t = self.settings, self.state.t
        earlier = [change for change in self.changes if change.t < t]
        while len(earlier) >= MAX_CHANGES or (len(earlier) > 1 and _holds_too_much_data(earlier, settings)):
            self._note_forgotten(earlier[1].t)
            del earlier[1::2]
        previous = earlier[-1].settings if earlier else None
        self.changes = tuple(earlier) if settings == previous else (*earlier, Change(t, settings))

        step_changes = settings.alters(Role.STEP, old)
        # A step setting that is changed and changed back leaves no entry in `changes`, yet loses the adapted step. Only
        # a recorded restart lets a link repeat that.
        step_changes_back = step_changes and previous is not None and not settings.alters(Role.STEP, previous)
        if forgets(old, settings) or (step_changes_back and settings.adaptive):
            self._restart_solver(t, self.state.u)
        elif step_changes:
            self.state = dataclasses.replace(without_warnings(self.state), h_t=None)
        if settings.alters(Role.PROBLEM, old):
            self._follow_region()
            self._open_piece()

    def _follow_region(self) -> None:
        """If the region's edge has moved, fit the latest field to it, just as the solver would before its next step."""
        problem = problem_for(self.settings)
        if not fills(problem, self.state.u):
            self._replace_latest(fitted(problem, self.state.u))

    def _replace_latest(self, u: Array) -> None:
        self.state = State((self.state.t,), (u,), self.state.h_t)
        self.snapshots = (*self.snapshots[:-1], dataclasses.replace(self.latest, field=u))

    def _restart_solver(self, t: float, u: Array) -> None:
        """Have the solver go on from this field alone, with no memory of earlier steps."""
        self.state = State((t,), (u,))
        self.restarts = tuple(earlier for earlier in self.restarts if earlier < t)
        if len(self.restarts) >= MAX_CHANGES:
            self._note_forgotten(t)
        elif t > 0:
            self.restarts += (t,)

    def _note_forgotten(self, t: float) -> None:
        self.forgotten_at = min(t, self.forgotten_at) if self.forgotten_at else t

    def _cut_curves(self, end: Snapshot) -> None:
        """Drop the rows after a snapshot. A snapshot within a step gets a row of its own, with that step's counts."""
        count = np.searchsorted(self.curves["t"], end.t, side="right")
        next_row = self.curves[count : count + 1]
        self._keep_rows(int(count))
        if self.curves[-1]["t"] < end.t and next_row.size and not math.isnan(next_row[0]["h_t"]):
            row = opening_row(problem_for(self.settings), end.t, end.field, next_row[0]["piece"])
            for column in set(COLUMNS) - {"t", "energy"}:
                row[column] = next_row[column]
            self._append_rows(row)

    def _open_piece(self) -> None:
        """Start a new piece of the curves, with a row for the present field."""
        if self.curves.size == 0:
            piece = 0.0
        elif math.isnan(self.curves[-1]["h_t"]):  # the last piece never got a block, so the new one replaces it
            piece = self.curves[-1]["piece"]
            self._keep_rows(self.curves.size - 1)
        else:
            piece = self.curves[-1]["piece"] + 1
        self._append_rows(opening_row(problem_for(self.settings), self.state.t, self.state.u, piece))

    def _keep_rows(self, count: int) -> None:
        self.curves = self.curves[:count]
        self._room = None  # a reader may still hold the dropped rows, so they must not be overwritten

    def _append_rows(self, rows: Curves) -> None:
        """While rows are only added, `curves.base` stays the same array, which tells a view to send only the new."""
        kept = self.curves
        if self._room is None or kept.size + rows.size > self._room.size:
            most = MAX_ROWS * len(COLUMNS) // len(rows.dtype.names or COLUMNS)
            if kept.size + rows.size > most:
                kept = thinned(kept)
            capacity = max(2 * (kept.size + rows.size), FIRST_BUFFER_ROWS)
            self._room = np.empty(min(capacity, most), rows.dtype)
            self._room[: kept.size] = kept
        end = kept.size + rows.size
        self._room[kept.size : end] = rows
        self.curves = self._room[:end]

    def _add_snapshots(self, block: Block) -> None:
        """Make the block's field the latest snapshot. The one before stays only if it is due to be kept."""
        settings, last = self.settings, self.latest
        picks = {}
        if settings.auto and settings.uses("auto"):
            picks = {name: block.parameters[name] for name in PDHG_PARAMETERS if name in block.parameters}
        newest = Snapshot(last.block + 1, block.state.t, block.state.u, block.residuals, picks)
        if settings.controlled:
            older = self._snapshots_at_even_times(block, newest)
        else:
            older = list(self.snapshots if last.block % self.stride == 0 else self.snapshots[:-1])
        self.snapshots = (*self._thinned_to_fit(older, newest), newest)

    def _snapshots_at_even_times(self, block: Block, newest: Snapshot) -> list[Snapshot]:
        """The snapshots before `newest` under error control, with any that fall within its step interpolated."""
        problem, last = problem_for(self.settings), self.latest
        capacity = min(SNAPSHOT_BYTES // newest.field.nbytes, MAX_SNAPSHOTS)
        times = even_times.snapshot_times(self.settings.t_end, capacity)
        older = list(self.snapshots if last.t == 0 or last.t in times else self.snapshots[:-1])
        for t in times[(last.t < times) & (times < newest.t)].tolist():
            older.append(dataclasses.replace(newest, t=t, field=even_times.field_within(problem, block, t)))
        return older

    def _thinned_to_fit(self, older: list[Snapshot], newest: Snapshot) -> list[Snapshot]:
        """Drop older snapshots until there is room for `newest`. This may double `stride`."""
        field_bytes = newest.field.nbytes

        def too_many(kept: list[Snapshot]) -> bool:
            size = field_bytes + sum(field_bytes + snapshot.residuals.nbytes for snapshot in kept)
            return len(kept) >= MAX_SNAPSHOTS or size > SNAPSHOT_BYTES

        while len(older) > 1 and too_many(older):
            if any(change.settings.controlled for change in self.changes):
                del older[even_times.most_crowded([snapshot.t for snapshot in (*older, newest)])]
            else:
                self.stride *= 2
                older = [snapshot for snapshot in older if snapshot.block % self.stride == 0]
        return older


def _holds_too_much_data(changes: Sequence[Change], latest: Settings) -> bool:
    return bool(latest.data) and data_bytes([*(change.settings for change in changes), latest]) > DATA_BYTES


def _first_of_each_kind(known: tuple[RunWarning, ...], new: Sequence[str]) -> tuple[RunWarning, ...]:
    """Add a block's warnings to those known. If nothing changes, the very same tuple is returned.

    A known warning that comes again takes its new wording, whose advice allows for the warnings found since.
    """
    known_by_kind = {warning.kind: warning for warning in known}
    by_kind = dict(known_by_kind)
    for warning in new:
        if isinstance(warning, RunWarning):
            first = known_by_kind.get(warning.kind)
            if first is None or warning.t <= first.t:
                by_kind[warning.kind] = warning
    updated = tuple(by_kind.values())
    return known if updated == known else updated
