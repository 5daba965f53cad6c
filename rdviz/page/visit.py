"""One loading of the page by a user who has a run of their own, and who may present it to a class.

Every visit starts with a fresh session. After a reload, the browser's first action is "resume", which swaps the fresh
session for the one that the tab had before.
"""

import asyncio
import time
from collections.abc import Callable, Mapping
from typing import Any

from tornado.process import task_id

from rdviz.page.classroom.mirror import Patch
from rdviz.page.classroom.presentation import Classroom
from rdviz.page.link_reading import read_link
from rdviz.page.run.gallery import cards_by_subject
from rdviz.page.session_store import KEPT_FOR, SessionStore, StoredSession
from rdviz.page.transport.budget import OWN_RUNS, PRESENTERS, Budget
from rdviz.page.transport.one_at_a_time import PAGE_LOCK, as_loop_callback
from rdviz.page.transport.screen import Screen
from rdviz.settings import links


class Visit:
    """The `Endpoint` of a page with its own run. It handles reloads and classes, and leaves the rest to its session."""

    def __init__(self, store: SessionStore, document: Any, parameters: Mapping[str, str]) -> None:
        self._store = store
        self._document = document
        self._stored = store.open(parameters)
        self._stored.page = self
        self._loop: asyncio.AbstractEventLoop | None = None
        """The event loop, which is known once the browser has connected."""
        self._presenter_screen = Screen(())
        """The elements that followers never get, such as the session's key."""
        self._elements: Patch = {}
        """The present state of every other element, from which a new class starts."""
        self._mirrored_to: Classroom | None = None
        self._actions: dict[str, Callable[..., None]] = {
            "resume": self._resume,
            "present": self._present,
            "class": self._change_class,
            "end_class": self._end_class,
            "gallery": lambda: self._presenter_screen.set("gallery-cards", cards=cards_by_subject()),
        }
        session = self._stored.session
        session.draw_view()
        self.slots = session.screen.slots
        self.first_patch = self._remember(session.screen.take_patch() or {})
        # The run starts just after the page is sent, so that the kernels load while the browser loads its scripts.
        document.add_timeout_callback(as_loop_callback(document, session.configure_run), 100)

    @property
    def closed(self) -> bool:
        """Whether the page has gone, or a later page has taken its session."""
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
        else:  # no browser ever connected, so none will come back
            self._stored.page = None
            self._store.close(self._stored)

    def act(self, action: dict[str, Any]) -> None:
        if action["do"] not in self._actions:
            self._stored.session.act(action)
            return
        try:
            self._actions[action.pop("do")](**action)
        except ValueError as error:
            self._stored.client.tell(str(error), "error")

    def draw(self, urgent: bool) -> dict[str, Any] | None:
        session = self._stored.session
        classroom = self._stored.classroom
        frame = session.draw(urgent) or {}
        patch = self._remember(frame.get("patch", {}))
        if classroom and ("patch" in frame or classroom is not self._mirrored_to):
            news = patch if self._mirrored_to else self._elements
            classroom.mirror.take(self._document, session.screen, news)
            classroom.scene = session.scene()
            classroom.broadcast_soon()
        self._mirrored_to = classroom
        self._draw_class_controls()
        presenter_patch = self._presenter_screen.take_patch()
        if presenter_patch:
            frame["patch"] = patch | presenter_patch
        return frame or None

    def _remember(self, patch: Patch) -> Patch:
        """Add a patch to the state of the elements, and return the patch."""
        for element, properties in patch.items():
            self._elements.setdefault(element, {}).update(properties)
        return patch

    def _draw_class_controls(self) -> None:
        screen = self._presenter_screen
        stored = self._stored
        classroom = self._stored.classroom
        screen.set("presenting", session_key=stored.key, code=classroom.code if classroom else "")
        joinable = bool(stored.came_from) and not classroom and self._store.classroom(stored.came_from) is not None
        screen.set("rejoin", hidden=not joinable, href=f"?join={stored.came_from}")
        screen.set("present", hidden=joinable, text=f"{classroom.attendance} following" if classroom else "Present")
        if classroom:
            screen.set("attendance", text=f"{classroom.attendance} following")
            screen.set("class-link", text=classroom.link.removeprefix("http://"), href=classroom.link)
            screen.set("class-qr", qr=classroom.qr)
            screen.set("class-host", value=classroom.host)
            screen.set("class-local", hidden=not classroom.local)

    def _resume(self, key: str, mine: bool, chapter: str, link: str) -> None:
        """Carry on from the session or handout that has `key`.

        A reloaded tab, which sets `mine`, gets its session back. A duplicate of that tab gets a copy of the run.
        `chapter` and `link` say where the tab is in the browser's history.
        """
        read_link(links.parameters_in(link))  # any `NotCompiled` must come before the changes below
        fresh = self._stored
        found = self._store.find(key)
        handout = self._store.handouts.pop(key, None)
        if found and mine and found is not fresh:
            self._move_to(found)
            found.session.revisit(chapter, link)
            return
        if chapter:
            fresh.session.undo_history.current = chapter
        if handout:
            fresh.came_from = handout.code
            fresh.session.go_on_from(handout.scene)
        elif found:
            fresh.came_from = found.came_from
            fresh.session.go_on_from(found.session.scene(whole=True))
        else:
            if task_id() is None:  # the server is a single process
                cause = "It keeps a run for ten minutes, unless it restarts or needs the memory"
            else:
                cause = "With --num-procs, a reload may reach another process"
            fresh.client.tell(f"The server no longer has your run, so this one starts afresh. {cause}.", "caution")

    def _move_to(self, stored: StoredSession) -> None:
        """Swap the fresh session for an earlier one."""
        fresh = self._stored
        self._stored = stored
        stored.page = self
        stored.left_at = None
        self._mirrored_to = None
        self._store.close(fresh)
        stored.client.heard()
        stored.session.resume(fresh.session.screen)

    def _present(self, address: str) -> None:
        """Start a class. `address` is that of the presenter's page."""
        if self._stored.classroom is None:
            classroom = Classroom(address)
            classroom.scene = self._stored.session.scene()
            self._stored.classroom = classroom
            self._mirrored_to = None

    def _change_class(self, values: dict[str, object]) -> None:
        if self._stored.classroom:
            self._stored.classroom.move_to(str(values["host"]))

    def _end_class(self) -> None:
        classroom = self._stored.classroom
        if classroom:
            classroom.ended = True
            self._stored.classroom = None
            self._stored.client.tell("The class has ended. Its followers keep the last picture, and can go on from it.")


def _tidy(store: SessionStore) -> None:
    with PAGE_LOCK:
        store.tidy()
