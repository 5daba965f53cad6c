"""Keeps every tab's session, within the server's limits on tabs, followers and memory.

A session outlives the page that showed it by ten minutes, so that a reload can come back to the same run.
"""

import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass, field

from rdviz.engine.jobs import Client
from rdviz.engine.memory import Full, Memory
from rdviz.engine.scheduler import count_from_environment
from rdviz.page.classroom.presentation import Classroom, Scene
from rdviz.page.session import Session
from rdviz.run.machine import usable_memory

KEPT_FOR = 11 * 60.0  # seconds: ten minutes, and one for coming back
MAX_TABS = 120
MAX_FOLLOWERS = 300
PAGE_BYTES = 4_000_000  # what a page's own objects take; a follower's take a quarter of that
IDLE_MEGABYTES = 500  # what the server takes with no tab open
LEAST_MEGABYTES = IDLE_MEGABYTES + 100
MOST_MEGABYTES = 8000  # unless RDVIZ_MEMORY_MB asks for more


def new_key() -> str:
    return secrets.token_urlsafe(18)


@dataclass(eq=False)
class StoredSession:
    """A session, with what the server needs in order to hand it from one page to the next."""

    client: Client
    session: Session
    key: str = field(default_factory=new_key)
    """The secret with which the tab claims the session after a reload. It appears in no link."""
    page: object = None
    """The only page that may use the session now."""
    left_at: float | None = None
    """When its page went away, or None while it has a page."""
    classroom: Classroom | None = None
    """The class to which the session is being presented."""
    came_from: str = ""
    """The code of the class that this run was taken from."""


@dataclass(frozen=True, eq=False)
class Handout:
    """A presenter's run, on its way to the page of a follower who will try it. `code` is that of the class."""

    scene: Scene
    code: str
    made_at: float


class SessionStore:
    """All the sessions and followers of one server process."""

    def __init__(self, tabs: int, followers: int, megabytes: int) -> None:
        self._most_tabs = tabs
        self._most_followers = followers
        self._memory = Memory((megabytes - IDLE_MEGABYTES) * 1e6, self._drop_oldest)
        self._sessions: dict[str, StoredSession] = {}
        self._followers: set[object] = set()
        self.handouts: dict[str, Handout] = {}

    def open(self, parameters: Mapping[str, str]) -> StoredSession:
        """Start a session from a link's parameters. Raises `Full` if the server has no room."""
        self.tidy()
        if sum(stored.left_at is None for stored in self._all()) >= self._most_tabs:
            raise Full(f"This server runs {self._most_tabs} tabs at once, and all are in use.")
        if len(self._sessions) >= 2 * self._most_tabs:
            self._drop_oldest()
        client = Client(memory=self._memory)
        try:
            client.reserve("page", PAGE_BYTES)
            stored = StoredSession(client, Session(client, parameters))
        except Exception:
            client.close()
            raise
        self._sessions[stored.key] = stored
        return stored

    def find(self, key: str) -> StoredSession | None:
        self.tidy()
        return self._sessions.get(key)

    def classroom(self, code: str) -> Classroom | None:
        for stored in self._all():
            if stored.classroom and stored.classroom.code == code:
                return stored.classroom
        return None

    def leave(self, stored: StoredSession) -> None:
        """Suspend a session whose page has gone, and keep it for a reload."""
        stored.page = None
        stored.left_at = time.monotonic()
        stored.session.suspend()

    def close(self, stored: StoredSession) -> None:
        """End a session for good."""
        self._sessions.pop(stored.key, None)
        stored.client.close()
        if stored.classroom:
            stored.classroom.ended = True

    def admit(self, follower: object) -> None:
        """Count a follower in. Raises `Full` if the server has no room."""
        if len(self._followers) >= self._most_followers:
            raise Full(f"This server takes {self._most_followers} followers at once, and has that many.")
        self._memory.reserve(follower, "page", PAGE_BYTES // 4)
        self._followers.add(follower)

    def dismiss(self, follower: object) -> None:
        self._followers.discard(follower)
        self._memory.release(follower)

    def tidy(self) -> None:
        """Forget the sessions and handouts that nobody came back for."""
        long_ago = time.monotonic() - KEPT_FOR
        for stored in self._all():
            if stored.left_at is not None and stored.left_at <= long_ago:
                self.close(stored)
        recent = [(key, handout) for key, handout in self.handouts.items() if handout.made_at > long_ago]
        self.handouts = dict(recent[-self._most_followers :])

    def _all(self) -> list[StoredSession]:
        return list(self._sessions.values())  # a copy, since a job's thread may drop a session meanwhile

    def _drop_oldest(self) -> bool:
        """Close the session that has been without a page longest, and return whether there was one.

        A session whose class is waiting for its presenter is spared.
        """
        left = [stored for stored in self._all() if stored.left_at is not None and not stored.classroom]
        if left:
            self.close(min(left, key=lambda stored: stored.left_at or 0))
        return bool(left)


def default_megabytes(memory_bytes: int | None) -> int:
    """The server's memory limit on a machine, or in a container, that has `memory_bytes`: usually half of that."""
    if memory_bytes is None:
        return MOST_MEGABYTES // 2
    total = memory_bytes // 1_000_000
    wanted = max(total // 2, 2 * IDLE_MEGABYTES)
    return max(min(wanted, total, MOST_MEGABYTES), LEAST_MEGABYTES)


SESSIONS = SessionStore(
    count_from_environment("RDVIZ_TABS", MAX_TABS),
    count_from_environment("RDVIZ_FOLLOWERS", MAX_FOLLOWERS),
    count_from_environment("RDVIZ_MEMORY_MB", default_megabytes(usable_memory()), least=LEAST_MEGABYTES),
)
