"""The page of someone who follows a class. It has no run, and no action of its own can reach the presenter's."""

import asyncio
import time
from collections import deque
from typing import Any

from rdviz.page.classroom.presentation import MOST_FRAMES, Classroom, Scene
from rdviz.page.session_store import Handout, SessionStore, new_key
from rdviz.page.transport.budget import FOLLOWERS
from rdviz.page.transport.screen import Screen
from rdviz.settings import links

# A follower gets frames for this many seconds after its last message, which bounds any backlog.
SENDING_WINDOW = FOLLOWERS.interval + 1


class Follower:
    """The `Endpoint` of a follower's page.

    Its own frames are only a heartbeat. The presenter's frames come between them, and are not acknowledged one by one.
    """

    budget = FOLLOWERS
    working = ""

    def __init__(self, store: SessionStore, classroom: Classroom, document: Any) -> None:
        store.admit(self)
        self._store = store
        self._classroom = classroom
        self._document = document
        self.closed = False
        self.heard_at = 0.0
        self._key = new_key()
        self._version = 0
        self._screen = Screen(("figures",))  # the one slot that the template embeds for followers too
        self._sending: asyncio.Task[None] | None = None
        self._sent: deque[tuple[int, Scene]] = deque(maxlen=round(SENDING_WINDOW * MOST_FRAMES) + 1)
        """The version and scene of each recent frame. One of them is on the follower's screen."""
        self.slots = self._screen.slots
        self.first_patch = classroom.mirror.patch_since(0)

    def heard(self) -> None:
        self.heard_at = time.monotonic()
        self._classroom.followers.add(self)
        self._classroom.broadcast_soon()

    def catch_up(self) -> None:
        """Send what the presenter has changed, unless the last message is still on its way or the page is silent."""
        mirror = self._classroom.mirror
        ready = self._sending is None or self._sending.done()
        if mirror.version > self._version and ready and time.monotonic() - self.heard_at < SENDING_WINDOW:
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
            self._hand_out(action.get("version"))

    def _hand_out(self, version: object) -> None:
        """Set aside the run that the follower saw at `version`. Its browser then opens a page that resumes from it."""
        seen = (scene for sent_version, scene in self._sent if sent_version == version)
        scene = next(seen, self._classroom.scene)
        tab = "learn" if scene.display.tab == "learn" else "run"
        display = scene.display.changed(tab=tab, projector=False, alone=False)
        self._store.handouts[self._key] = Handout(Scene(scene.moment, display), self._classroom.code, time.monotonic())
        self._screen.set("try", handout=(self._key, links.query_for(scene.moment.record.settings, display)))

    def draw(self, _urgent: bool) -> dict[str, Any]:
        if self._classroom.ended:
            self._screen.set("following", state="ended", text="The class has ended")
        elif self._classroom.presenter_away:
            self._screen.set("following", state="away", text="Waiting for the presenter")
        else:
            self._screen.set("following", state="live", text="Following")
        return {"patch": self._screen.take_patch() or {}}
