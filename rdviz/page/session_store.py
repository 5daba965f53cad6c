"""Who is on this server, within its limits. A tab's work outlives its page, so that a reload can come back to it."""

import os
import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass, field

from rdviz.engine.jobs import Client
from rdviz.engine.memory import Full, Memory
from rdviz.engine.scheduler import count_from
from rdviz.page.classroom.presentation import Classroom, Scene
from rdviz.page.session import Session

KEPT_FOR = 11 * 60.0  # seconds: ten minutes, and one for coming back
MAX_TABS, MAX_FOLLOWERS = 120, 300
MOST_MEGABYTES, IDLE_MEGABYTES = 8000, 500
PAGE_BYTES = 4_000_000


def new_key() -> str:
    return secrets.token_urlsafe(18)


@dataclass(eq=False)
class Desk:
    client: Client
    session: Session
    key: str = field(default_factory=new_key)
    """Only the tab knows it. It is in no link."""
    page: object = None
    """The one that may use the desk."""
    left_at: float | None = None
    classroom: Classroom | None = None
    came_from: str = ""
    """The code of the class that this run was taken from."""


@dataclass(frozen=True, eq=False)
class Handout:
    """A presenter's run, on its way to the page of a follower who will try it."""

    scene: Scene
    code: str
    made_at: float


class Desks:
    def __init__(self, tabs: int, followers: int, megabytes: int) -> None:
        self._most_tabs, self._most_followers = tabs, followers
        self._memory = Memory((megabytes - IDLE_MEGABYTES) * 1e6, self._drop_oldest)
        self._desks: dict[str, Desk] = {}
        self._followers: set[object] = set()
        self.handouts: dict[str, Handout] = {}

    def open(self, parameters: Mapping[str, str]) -> Desk:
        """Raises `Full`."""
        self.tidy()
        if sum(desk.left_at is None for desk in self._all()) >= self._most_tabs:
            raise Full(f"This server runs {self._most_tabs} tabs at once, and all are in use.")
        if len(self._desks) >= 2 * self._most_tabs:
            self._drop_oldest()
        client = Client(memory=self._memory)
        try:
            client.reserve("page", PAGE_BYTES)
            desk = Desk(client, Session(client, parameters))
        except Exception:
            client.close()
            raise
        self._desks[desk.key] = desk
        return desk

    def find(self, key: str) -> Desk | None:
        self.tidy()
        return self._desks.get(key)

    def classroom(self, code: str) -> Classroom | None:
        return next((desk.classroom for desk in self._all() if desk.classroom and desk.classroom.code == code), None)

    def leave(self, desk: Desk) -> None:
        desk.page, desk.left_at = None, time.monotonic()
        desk.session.shelve()

    def close(self, desk: Desk) -> None:
        self._desks.pop(desk.key, None)
        desk.client.close()
        if desk.classroom:
            desk.classroom.ended = True

    def admit(self, follower: object) -> None:
        """Raises `Full`."""
        if len(self._followers) >= self._most_followers:
            raise Full(f"This server takes {self._most_followers} followers at once, and has that many.")
        self._memory.reserve(follower, "page", PAGE_BYTES // 4)
        self._followers.add(follower)

    def dismiss(self, follower: object) -> None:
        self._followers.discard(follower)
        self._memory.release(follower)

    def tidy(self) -> None:
        """Forget what nobody came back for."""
        long_ago = time.monotonic() - KEPT_FOR
        for desk in self._all():
            if desk.left_at is not None and desk.left_at <= long_ago:
                self.close(desk)
        recent = [(key, handout) for key, handout in self.handouts.items() if handout.made_at > long_ago]
        self.handouts = dict(recent[-self._most_followers :])

    def _all(self) -> list[Desk]:
        return list(self._desks.values())  # a job's thread may drop one meanwhile

    def _drop_oldest(self) -> bool:
        """Of the desks that were left. A class that waits for its presenter stays."""
        left = [desk for desk in self._all() if desk.left_at is not None and not desk.classroom]
        if left:
            self.close(min(left, key=lambda desk: desk.left_at or 0))
        return bool(left)


def _megabytes() -> int:
    try:
        half = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 2_000_000
    except (AttributeError, ValueError):  # as on Windows
        half = MOST_MEGABYTES // 2
    return min(max(half, 2 * IDLE_MEGABYTES), MOST_MEGABYTES)


DESKS = Desks(
    count_from("RDVIZ_TABS", MAX_TABS),
    count_from("RDVIZ_FOLLOWERS", MAX_FOLLOWERS),
    count_from("RDVIZ_MEMORY_MB", _megabytes(), least=IDLE_MEGABYTES + 100),
)
