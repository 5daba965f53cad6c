"""A class: what its presenter shows, and the pages that follow it."""

import asyncio
import secrets
import sys
import time
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol
from urllib.parse import urlsplit

from tornado.process import task_id

from rdviz.engine.run import Moment
from rdviz.page.classroom.mirror import Mirror
from rdviz.page.transport.one_at_a_time import PAGE_LOCK
from rdviz.settings import Display

LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"  # none that is easily read as another
CODE_LENGTH = 6
ATTENTION = 5.0  # seconds for which someone counts as there after their last word
MOST_FRAMES, MOST_IN_ALL = 12, 400  # a second, for one follower and for the class
LOOPBACK = ("localhost", "127.0.0.1", "::1")
QUIET_ZONE = 4  # modules around a QR code
MAX_ADDRESS = 200


@dataclass(frozen=True, eq=False)
class Scene:
    """What a page shows of its run: enough for another to go on from there."""

    moment: Moment
    display: Display


class Listener(Protocol):
    heard_at: float

    def catch_up(self) -> None: ...


class Classroom:
    scene: Scene

    def __init__(self, address: str) -> None:
        """`address` is that of the presenter's page."""
        if task_id() is not None:
            raise ValueError(
                "Presenting needs a server with one process, since a class lives in one and its followers may reach "
                "another. Start the server without --num-procs: one process serves a hundred followers."
            )
        self.code = "".join(secrets.choice(LETTERS) for _ in range(CODE_LENGTH))
        self.mirror = Mirror()
        self.ended, self.presenter_heard_at = False, time.monotonic()
        self.followers: set[Listener] = set()
        self._last_round, self._round_is_due = 0.0, False
        self._page = urlsplit(address)
        self.move_to((self._page.hostname in LOOPBACK and _public_host()) or self._page.netloc)

    @property
    def attendance(self) -> int:
        recently = time.monotonic() - ATTENTION
        return sum(follower.heard_at > recently for follower in self.followers)

    @property
    def presenter_away(self) -> bool:
        return time.monotonic() - self.presenter_heard_at > ATTENTION

    def broadcast_soon(self) -> None:
        """All followers are served together, so that they are at one version and share one encoding."""
        if not self._round_is_due:
            self._round_is_due, loop = True, asyncio.get_running_loop()
            interval = max(1 / MOST_FRAMES, len(self.followers) / MOST_IN_ALL)
            due = max(self._last_round + interval, loop.time())
            loop.call_at(due, self._broadcast, due)

    def _broadcast(self, due: float) -> None:
        self._last_round, self._round_is_due = due, False
        with PAGE_LOCK:
            for follower in self.followers:
                follower.catch_up()

    def move_to(self, host: str) -> None:
        """The server's name and port as followers know them, which the presenter's own address need not show."""
        given = urlsplit(host.strip() if "://" in host else f"{self._page.scheme}://{host.strip()}")
        link = f"{given.scheme}://{given.netloc}{self._page.path}?join={self.code}"
        if given.scheme not in ("http", "https") or not given.hostname or " " in link or len(link) > MAX_ADDRESS:
            raise ValueError("Give the server's name or IP address and its port, such as 192.168.1.20:5006.")
        self.host, self.link, self.local = given.netloc, link, given.hostname in LOOPBACK
        self.qr = _qr_code(link)


def _public_host() -> str:
    """The first that the server was told to admit, other than this machine's own names."""
    words = [part for word in sys.argv for part in word.split("=", 1)]
    hosts = [host for flag, host in pairwise(words) if flag == "--allow-websocket-origin"]
    return next((host for host in hosts if "*" not in host and host.rsplit(":", 1)[0] not in LOOPBACK), "")


def _qr_code(text: str) -> tuple[int, str]:
    """Its side in modules, and an SVG path that fills the dark ones."""
    import segno

    rows = [list(row) for row in segno.make_qr(text, error="m").matrix_iter(border=QUIET_ZONE)]
    return len(rows), "".join(f"M{x} {y}h1v1h-1z" for y, row in enumerate(rows) for x, dark in enumerate(row) if dark)
