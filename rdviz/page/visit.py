"""One loading of the page by someone who has a run of their own, and may present it."""

import asyncio
import time
from collections.abc import Callable, Mapping
from typing import Any

from tornado.process import task_id

from rdviz.page.classroom.mirror import Patch
from rdviz.page.classroom.presentation import Classroom
from rdviz.page.session_store import KEPT_FOR, Desk, Desks
from rdviz.page.transport.connection import OWN_RUNS, PRESENTERS, Budget
from rdviz.page.transport.one_at_a_time import PAGES, for_the_loop
from rdviz.page.transport.screen import Screen


class Visit:
    def __init__(self, desks: Desks, document: Any, parameters: Mapping[str, str]) -> None:
        self._desks, self._document = desks, document
        self._desk = desks.open(parameters)
        self._desk.page = self
        self._loop: asyncio.AbstractEventLoop | None = None
        """Known once the browser has connected."""
        self._own = Screen(())
        """What followers never get."""
        self._elements: Patch = {}
        self._mirrored: Classroom | None = None
        self._actions: dict[str, Callable[..., None]] = {
            "resume": self._resume,
            "present": self._present,
            "class": self._change_class,
            "end_class": self._end_class,
        }
        session = self._desk.session
        session.draw_view()
        self.slots = session.screen.slots
        self.first_patch = self._remembered(session.screen.take_patch() or {})
        # Once the page has gone out, so that the kernels load while the browser loads its scripts.
        document.add_timeout_callback(for_the_loop(document, session.configure_run), 100)

    @property
    def closed(self) -> bool:
        return self._desk.page is not self

    @property
    def budget(self) -> Budget:
        return PRESENTERS if self._desk.classroom else OWN_RUNS

    def heard(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._desk.client.heard()
        if self._desk.classroom:
            self._desk.classroom.presenter_heard_at = time.monotonic()

    def leave(self) -> None:
        if self.closed:
            return
        if self._loop:
            self._desks.leave(self._desk)
            self._loop.call_soon_threadsafe(self._loop.call_later, KEPT_FOR + 1, _tidy, self._desks)
        else:
            self._desk.page = None
            self._desks.close(self._desk)

    def act(self, action: dict[str, Any]) -> None:
        if action["do"] not in self._actions:
            return self._desk.session.act(action)
        try:
            self._actions[action.pop("do")](**action)
        except ValueError as error:
            self._desk.client.tell(str(error), "error")

    def draw(self, urgent: bool) -> dict[str, Any] | None:
        session, classroom = self._desk.session, self._desk.classroom
        frame = session.draw(urgent) or {}
        patch = self._remembered(frame.get("patch", {}))
        if classroom and ("patch" in frame or classroom is not self._mirrored):
            classroom.mirror.take(self._document, session.screen, patch if self._mirrored else self._elements)
            classroom.scene = session.scene()
            classroom.go_round_soon()
        self._mirrored = classroom
        self._draw_own()
        if own := self._own.take_patch():
            frame["patch"] = patch | own
        return frame or None

    def _remembered(self, patch: Patch) -> Patch:
        for element, properties in patch.items():
            self._elements.setdefault(element, {}).update(properties)
        return patch

    def _draw_own(self) -> None:
        own, desk, classroom = self._own, self._desk, self._desk.classroom
        own.set("presenting", desk=desk.key, code=classroom.code if classroom else "")
        joinable = bool(desk.came_from) and not classroom and self._desks.classroom(desk.came_from) is not None
        own.set("rejoin", hidden=not joinable, href=f"?join={desk.came_from}")
        own.set("present", hidden=joinable, text=f"{classroom.attendance} following" if classroom else "Present")
        if classroom:
            own.set("attendance", text=f"{classroom.attendance} following")
            own.set("class-link", text=classroom.link.removeprefix("http://"), href=classroom.link)
            own.set("class-qr", qr=classroom.qr)
            own.set("class-host", value=classroom.host)
            own.set("class-local", hidden=not classroom.local)

    def _resume(self, key: str, mine: bool, chapter: str, link: str) -> None:
        """A tab that says the desk is its own gets it back. A duplicate of that tab gets a copy of the run."""
        fresh, found, handout = self._desk, self._desks.find(key), self._desks.handouts.pop(key, None)
        if found and mine and found is not fresh:
            self._move_to(found)
            found.session.revisit(chapter, link)
            return
        fresh.session.undo_history.current = chapter or fresh.session.undo_history.current
        if handout:
            fresh.came_from = handout.code
            fresh.session.go_on_from(handout.scene)
        elif found:
            fresh.came_from = found.came_from
            fresh.session.go_on_from(found.session.scene(whole=True))
        else:
            cause = "It keeps a run for ten minutes, unless it restarts or needs the memory"
            cause = cause if task_id() is None else "With --num-procs, a reload may reach another process"
            fresh.client.tell(f"The server no longer has your run, so this one starts afresh. {cause}.", "caution")

    def _move_to(self, desk: Desk) -> None:
        fresh, self._desk = self._desk, desk
        desk.page, desk.left_at, self._mirrored = self, None, None
        self._desks.close(fresh)
        desk.client.heard()
        desk.session.unshelve(fresh.session.screen)

    def _present(self, address: str) -> None:
        if self._desk.classroom is None:
            classroom = Classroom(address)
            classroom.scene = self._desk.session.scene()
            self._desk.classroom, self._mirrored = classroom, None

    def _change_class(self, values: dict[str, object]) -> None:
        if self._desk.classroom:
            self._desk.classroom.move_to(str(values["host"]))

    def _end_class(self) -> None:
        if classroom := self._desk.classroom:
            classroom.ended, self._desk.classroom = True, None
            self._desk.client.tell("The class has ended. Its followers keep the last picture, and can go on from it.")


def _tidy(desks: Desks) -> None:
    with PAGES:
        desks.tidy()
