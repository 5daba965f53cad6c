"""The page of one who follows a class. It has no run and no handler that reaches the presenter's."""

import time
from collections import deque
from typing import Any

from rdviz.page.classroom import Classroom, Scene
from rdviz.page.connection import FOLLOWERS
from rdviz.page.desks import Desks, Handout, new_key
from rdviz.page.screen import Screen
from rdviz.settings import links


class Follower:
    budget = FOLLOWERS

    def __init__(self, desks: Desks, classroom: Classroom) -> None:
        desks.admit(self)
        self._desks, self._classroom = desks, classroom
        self.closed = False
        self._key, self._version = new_key(), 0
        self._own = Screen(("figures",))  # the one slot that the template embeds for followers too
        self._sent: deque[tuple[int, Scene]] = deque(maxlen=2)
        """The frame in flight, and the one on screen meanwhile."""
        self.slots = self._own.slots
        self.first_patch = classroom.mirror.patch_since(0)

    def heard(self) -> None:
        self._classroom.last_heard[self] = time.monotonic()

    def leave(self) -> None:
        self.closed = True
        self._classroom.last_heard.pop(self, None)
        self._desks.dismiss(self)
        self._sent.clear()

    def act(self, action: dict[str, Any]) -> None:
        if action.get("do") == "try":
            seen = (scene for version, scene in self._sent if version == action.get("version"))
            scene = next(seen, self._classroom.scene)
            tab = "learn" if scene.display.tab == "learn" else "run"
            display = scene.display.changed(tab=tab, projector=False, alone=False)
            self._desks.handouts[self._key] = Handout(
                Scene(scene.moment, display), self._classroom.code, time.monotonic()
            )
            self._own.set("try", handout=(self._key, links.query_for(scene.moment.record.settings, display)))

    def draw(self, _urgent: bool) -> dict[str, Any] | None:
        classroom, mirror = self._classroom, self._classroom.mirror
        state = "ended" if classroom.ended else "away" if classroom.presenter_away else "live"
        words = {"ended": "The class has ended", "away": "Waiting for the presenter", "live": "Following"}
        self._own.set("following", state=state, text=words[state])
        frame: dict[str, Any] = {"patch": own} if (own := self._own.take_patch()) else {}
        if mirror.version > self._version:
            frame |= {"version": mirror.version, "bytes": mirror.since(self._version)}
            self._version = mirror.version
            self._sent.append((mirror.version, classroom.scene))
        return frame or None
