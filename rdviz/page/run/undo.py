"""Undo, Back and Forward. A chapter is the time spent on one equation, which the browser's history can return to."""

import secrets
import time

from rdviz.engine.earlier import EarlierRuns, Replaced
from rdviz.engine.jobs import Client
from rdviz.engine.run import Moment, Run
from rdviz.page.transport.screen import Screen
from rdviz.settings import TITLES

ONE_GESTURE = 0.7  # seconds; a dragged slider or a held key restarts the run many times, and is undone as one


class Chapters:
    def __init__(self, client: Client, run: Run) -> None:
        self._run, self._earlier = run, EarlierRuns(client)
        self.current = secrets.token_hex(4)
        self._gesture: tuple[object, float] = (None, 0.0)

    def replaced(self, before: Moment, field: str, cause: object, *, turn: bool) -> None:
        """The run has taken the place of `before`, and with `turn` begins a chapter."""
        (last_cause, when), now = self._gesture, time.monotonic()
        self._gesture = (cause, now)
        if turn or cause != last_cause or now - when > ONE_GESTURE:
            self._earlier.add(Replaced(before, self.current, field))
        if turn:
            self.current = secrets.token_hex(4)

    def undo(self) -> Replaced:
        if (last := self._earlier.last) is None:
            raise ValueError("There is nothing to undo.")
        left = Replaced(self._run.moment(), self.current, "")
        self._restore(last)
        if left.chapter != last.chapter:
            self._earlier.add(left, undoable=False)
        return last

    def go_to(self, chapter: str, field: str) -> Replaced | None:
        """None if its run is no longer kept. The caller then starts one."""
        left, found = Replaced(self._run.moment(), self.current, field), self._earlier.last_of(chapter)
        if found:
            self._restore(found)
        self._earlier.add(left, undoable=False)
        self.current = chapter
        return found

    def draw(self, screen: Screen) -> None:
        if screen.changed("undo", last := self._earlier.last):
            screen.set("undo", hidden=last is None)
            if last:
                record = last.moment.record
                run = f"{TITLES[record.settings.preset]} at t = {record.state.t:.4g}"
                screen.set("undo", tooltip=f"Go back to the run that this one replaced: {run} (Ctrl+Z).")

    def _restore(self, run: Replaced) -> None:
        self._run.go_on_from(run.moment)
        self._earlier.remove(run)
        self.current, self._gesture = run.chapter, (None, 0.0)
