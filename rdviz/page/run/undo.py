"""Undo, and the browser's Back and Forward, which all bring back a run that was replaced.

Undo goes back one restart or one stroke of a brush at a time. Back and Forward move between chapters. A chapter is the
time that the user spends on one equation, and has a random id that is stored in the browser's history entries.
"""

import secrets
import time

from rdviz.engine.earlier import EarlierRuns, Moment, Replaced
from rdviz.engine.jobs import Client
from rdviz.engine.run import Run
from rdviz.page.transport.screen import Screen
from rdviz.settings import TITLES

ONE_GESTURE = 0.7  # seconds; a dragged slider or a held key restarts the run many times, and is undone as one


class UndoHistory:
    """Keeps the runs that were replaced, and restores them."""

    def __init__(self, client: Client, run: Run) -> None:
        self._run = run
        self._earlier = EarlierRuns(client)
        self.current = secrets.token_hex(4)
        """The id of the present chapter."""
        self._last_cause: object = None
        self._last_replaced_at = 0.0

    def replaced(self, before: Moment, field: str, cause: object, *, new_chapter: bool) -> None:
        """Note that a new run has replaced `before`, of which the field named `field` was shown.

        `cause` identifies the user's action, so that its quick repeats count as one.
        """
        now = time.monotonic()
        same_gesture = cause == self._last_cause and now - self._last_replaced_at <= ONE_GESTURE
        self._last_cause = cause
        self._last_replaced_at = now
        if new_chapter or not same_gesture:
            self._earlier.add(Replaced(before, self.current, field))
        if new_chapter:
            self.current = secrets.token_hex(4)

    def painted(self, before: Moment, field: str, stroke: float) -> None:
        """Note that `before` has been painted on, unless that was by the same stroke as the last time."""
        if self._last_cause != ("paint", stroke):
            self._last_cause = ("paint", stroke)
            self._earlier.add(Replaced(before, self.current, field, by_paint=True))

    def undo(self) -> Replaced:
        """Restore the run that was replaced last, and return it."""
        last = self._earlier.last
        if last is None:
            raise ValueError("There is nothing to undo.")
        leaving = Replaced(self._run.moment(), self.current, "")
        self._restore(last)
        if leaving.chapter != last.chapter:  # the browser's history can still return to the chapter that is left
            self._earlier.add(leaving, undoable=False)
        return last

    def go_to(self, chapter: str, field: str) -> Replaced | None:
        """Restore a chapter's last run and return it. If that is no longer kept, return None: the caller starts one."""
        leaving = Replaced(self._run.moment(), self.current, field)
        found = self._earlier.last_of(chapter)
        if found:
            self._restore(found)
        self._earlier.add(leaving, undoable=False)
        self.current = chapter
        return found

    def draw(self, screen: Screen) -> None:
        last = self._earlier.last
        if not screen.changed("undo", last):
            return
        screen.set("undo", hidden=last is None)
        if last:
            record = last.moment.record
            run = f"{TITLES[record.settings.preset]} at t = {record.state.t:.4g}"
            back_to = "just before the last stroke of the brush" if last.by_paint else "the run that this one replaced"
            screen.set("undo", tooltip=f"Go back to {back_to}: {run} (Ctrl+Z).")

    def _restore(self, run: Replaced) -> None:
        self._run.go_on_from(run.moment)
        self._earlier.remove(run)
        self.current = run.chapter
        self._last_cause = None
