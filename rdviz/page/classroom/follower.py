"""The page of one who follows a class. It has no run and no handler that reaches the presenter's."""

import asyncio
import time
from collections import deque
from typing import Any

from rdviz.page.classroom.presentation import MOST_FRAMES, Classroom, Scene
from rdviz.page.session_store import Handout, SessionStore, new_key
from rdviz.page.transport.connection import FOLLOWERS
from rdviz.page.transport.screen import Screen
from rdviz.settings import links

TRUST = FOLLOWERS.interval + 1  # seconds of frames that a follower gets after its last word, which bounds any backlog


class Follower:
    """Its own frames are only a heartbeat. The presenter's come between them, and are not acknowledged one by one."""

    budget = FOLLOWERS
    working = ""

    def __init__(self, store: SessionStore, classroom: Classroom, document: Any) -> None:
        store.admit(self)
        self._store, self._classroom, self._document = store, classroom, document
        self.closed, self.heard_at = False, 0.0
        self._key, self._version = new_key(), 0
        self._own = Screen(("figures",))  # the one slot that the template embeds for followers too
        self._sending: asyncio.Task[None] | None = None
        self._sent: deque[tuple[int, Scene]] = deque(maxlen=round(TRUST * MOST_FRAMES) + 1)
        """One of these is on its screen."""
        self.slots = self._own.slots
        self.first_patch = classroom.mirror.patch_since(0)

    def heard(self) -> None:
        self.heard_at = time.monotonic()
        self._classroom.followers.add(self)
        self._classroom.broadcast_soon()

    def catch_up(self) -> None:
        mirror, ready = self._classroom.mirror, self._sending is None or self._sending.done()
        if mirror.version > self._version and ready and time.monotonic() - self.heard_at < TRUST:
            self._sending = asyncio.create_task(mirror.since(self._version).send(self._document))
            self._version = mirror.version
            self._sent.append((mirror.version, self._classroom.scene))

    def leave(self) -> None:
        self.closed = True
        self._classroom.followers.discard(self)
        self._store.dismiss(self)
        self._sent.clear()

    def act(self, action: dict[str, Any]) -> None:
        if action.get("do") == "try":
            seen = (scene for version, scene in self._sent if version == action.get("version"))
            scene = next(seen, self._classroom.scene)
            tab = "learn" if scene.display.tab == "learn" else "run"
            display = scene.display.changed(tab=tab, projector=False, alone=False)
            self._store.handouts[self._key] = Handout(
                Scene(scene.moment, display), self._classroom.code, time.monotonic()
            )
            self._own.set("try", handout=(self._key, links.query_for(scene.moment.record.settings, display)))

    def draw(self, _urgent: bool) -> dict[str, Any]:
        classroom = self._classroom
        state = "ended" if classroom.ended else "away" if classroom.presenter_away else "live"
        words = {"ended": "The class has ended", "away": "Waiting for the presenter", "live": "Following"}
        self._own.set("following", state=state, text=words[state])
        return {"patch": self._own.take_patch() or {}}
