"""One loading of the page by someone who has a run of their own, and may present it."""

import asyncio
import time
from collections.abc import Callable, Mapping
from typing import Any

from tornado.process import task_id

from rdviz.page.classroom.mirror import Patch
from rdviz.page.classroom.presentation import Classroom
from rdviz.page.link_reading import read_link
from rdviz.page.session_store import KEPT_FOR, SessionStore, StoredSession
from rdviz.page.transport.connection import OWN_RUNS, PRESENTERS, Budget
from rdviz.page.transport.one_at_a_time import PAGE_LOCK, as_loop_callback
from rdviz.page.transport.screen import Screen
from rdviz.settings import links


class Visit:
    def __init__(self, store: SessionStore, document: Any, parameters: Mapping[str, str]) -> None:
        self._store, self._document = store, document
        self._stored = store.open(parameters)
        self._stored.page = self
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
        session = self._stored.session
        session.draw_view()
        self.slots = session.screen.slots
        self.first_patch = self._remembered(session.screen.take_patch() or {})
        # Once the page has gone out, so that the kernels load while the browser loads its scripts.
        document.add_timeout_callback(as_loop_callback(document, session.configure_run), 100)

    @property
    def closed(self) -> bool:
        return self._stored.page is not self

    @property
    def budget(self) -> Budget:
        return PRESENTERS if self._stored.classroom else OWN_RUNS

    @property
    def working(self) -> str:
        return self._stored.session.working

    def heard(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._stored.client.heard()
        if self._stored.classroom:
            self._stored.classroom.presenter_heard_at = time.monotonic()

    def leave(self) -> None:
        if self.closed:
            return
        if self._loop:
            self._store.leave(self._stored)
            self._loop.call_soon_threadsafe(self._loop.call_later, KEPT_FOR + 1, _tidy, self._store)
        else:
            self._stored.page = None
            self._store.close(self._stored)

    def act(self, action: dict[str, Any]) -> None:
        if action["do"] not in self._actions:
            return self._stored.session.act(action)
        try:
            self._actions[action.pop("do")](**action)
        except ValueError as error:
            self._stored.client.tell(str(error), "error")

    def draw(self, urgent: bool) -> dict[str, Any] | None:
        session, classroom = self._stored.session, self._stored.classroom
        frame = session.draw(urgent) or {}
        patch = self._remembered(frame.get("patch", {}))
        if classroom and ("patch" in frame or classroom is not self._mirrored):
            classroom.mirror.take(self._document, session.screen, patch if self._mirrored else self._elements)
            classroom.scene = session.scene()
            classroom.broadcast_soon()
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
        own, stored, classroom = self._own, self._stored, self._stored.classroom
        own.set("presenting", desk=stored.key, code=classroom.code if classroom else "")
        joinable = bool(stored.came_from) and not classroom and self._store.classroom(stored.came_from) is not None
        own.set("rejoin", hidden=not joinable, href=f"?join={stored.came_from}")
        own.set("present", hidden=joinable, text=f"{classroom.attendance} following" if classroom else "Present")
        if classroom:
            own.set("attendance", text=f"{classroom.attendance} following")
            own.set("class-link", text=classroom.link.removeprefix("http://"), href=classroom.link)
            own.set("class-qr", qr=classroom.qr)
            own.set("class-host", value=classroom.host)
            own.set("class-local", hidden=not classroom.local)

    def _resume(self, key: str, mine: bool, chapter: str, link: str) -> None:
        """A tab that says the stored is its own gets it back. A duplicate of that tab gets a copy of the run."""
        read_link(links.parameters_in(link))  # any `NotCompiled` must come before the changes below
        fresh = self._stored
        found = self._store.find(key)
        handout = self._store.handouts.pop(key, None)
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

    def _move_to(self, stored: StoredSession) -> None:
        fresh, self._stored = self._stored, stored
        stored.page, stored.left_at, self._mirrored = self, None, None
        self._store.close(fresh)
        stored.client.heard()
        stored.session.resume(fresh.session.screen)

    def _present(self, address: str) -> None:
        if self._stored.classroom is None:
            classroom = Classroom(address)
            classroom.scene = self._stored.session.scene()
            self._stored.classroom, self._mirrored = classroom, None

    def _change_class(self, values: dict[str, object]) -> None:
        if self._stored.classroom:
            self._stored.classroom.move_to(str(values["host"]))

    def _end_class(self) -> None:
        if classroom := self._stored.classroom:
            classroom.ended, self._stored.classroom = True, None
            self._stored.client.tell("The class has ended. Its followers keep the last picture, and can go on from it.")


def _tidy(store: SessionStore) -> None:
    with PAGE_LOCK:
        store.tidy()
