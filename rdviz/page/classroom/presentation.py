"""A class: the link by which followers join it, what its presenter shows, and the timing of broadcasts."""

import asyncio
import secrets
import sys
import time
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol
from urllib.parse import urlsplit

from tornado.process import task_id

from rdviz.engine.earlier import Moment
from rdviz.page.classroom.mirror import Mirror
from rdviz.page.transport.one_at_a_time import PAGE_LOCK
from rdviz.settings import Display

CODE_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"  # none that is easily read as another
CODE_LENGTH = 6
ATTENTION = 5.0  # seconds for which someone counts as present after their browser's last message
MOST_FRAMES = 12  # a second, for each follower
MOST_FRAMES_IN_ALL = 400  # a second, for the whole class
LOOPBACK = ("localhost", "127.0.0.1", "::1")
QUIET_ZONE = 4  # modules around a QR code
MAX_ADDRESS = 200


@dataclass(frozen=True, eq=False)
class Scene:
    """A run and how it is displayed, which is enough for another page to go on from there."""

    moment: Moment
    display: Display


class Listener(Protocol):
    """What a class needs of each follower."""

    heard_at: float

    def catch_up(self) -> None: ...


class Classroom:
    """One class. `address` is that of the presenter's page, and `scene` is what that page last showed."""

    scene: Scene

    def __init__(self, address: str) -> None:
        if task_id() is not None:
            raise ValueError(
                "Presenting needs a server with one process, since a class lives in one and its followers may reach "
                "another. Start the server without --num-procs: one process serves a hundred followers."
            )
        self.code = "".join(secrets.choice(CODE_LETTERS) for _ in range(CODE_LENGTH))
        self.mirror = Mirror()
        self.ended = False
        self.presenter_heard_at = time.monotonic()
        self.followers: set[Listener] = set()
        self._last_broadcast = 0.0
        self._broadcast_is_due = False
        self._presenter_address = urlsplit(address)
        host = self._presenter_address.netloc
        if self._presenter_address.hostname in LOOPBACK:  # which no other machine can reach
            host = _public_host() or host
        self.move_to(host)

    @property
    def attendance(self) -> int:
        """How many followers have been heard from lately."""
        recently = time.monotonic() - ATTENTION
        return sum(follower.heard_at > recently for follower in self.followers)

    @property
    def presenter_away(self) -> bool:
        return time.monotonic() - self.presenter_heard_at > ATTENTION

    def broadcast_soon(self) -> None:
        """Schedule a broadcast. All followers are served together, so that they share one version and one encoding."""
        if not self._broadcast_is_due:
            self._broadcast_is_due = True
            loop = asyncio.get_running_loop()
            interval = max(1 / MOST_FRAMES, len(self.followers) / MOST_FRAMES_IN_ALL)
            due = max(self._last_broadcast + interval, loop.time())
            loop.call_at(due, self._broadcast, due)

    def _broadcast(self, due: float) -> None:
        self._last_broadcast = due
        self._broadcast_is_due = False
        with PAGE_LOCK:
            for follower in self.followers:
                follower.catch_up()

    def move_to(self, host: str) -> None:
        """Make the class's link from the server's name and port as followers know them."""
        given = urlsplit(host.strip() if "://" in host else f"{self._presenter_address.scheme}://{host.strip()}")
        link = f"{given.scheme}://{given.netloc}{self._presenter_address.path}?join={self.code}"
        if given.scheme not in ("http", "https") or not given.hostname or " " in link or len(link) > MAX_ADDRESS:
            raise ValueError("Give the server's name or IP address and its port, such as 192.168.1.20:5006.")
        self.host = given.netloc
        self.link = link
        self.local = given.hostname in LOOPBACK
        self.qr = _qr_code(link)


def _public_host() -> str:
    """The first host that --allow-websocket-origin admits, other than this machine's own names, or else ""."""
    words = [part for word in sys.argv for part in word.split("=", 1)]
    hosts = [host for flag, host in pairwise(words) if flag == "--allow-websocket-origin"]
    return next((host for host in hosts if "*" not in host and host.rsplit(":", 1)[0] not in LOOPBACK), "")


def _qr_code(text: str) -> tuple[int, str]:
    """A QR code's side in modules, and an SVG path that fills its dark modules."""
    import segno

    rows = [list(row) for row in segno.make_qr(text, error="m").matrix_iter(border=QUIET_ZONE)]
    squares = []
    for y, row in enumerate(rows):
        squares += [f"M{x} {y}h1v1h-1z" for x, dark in enumerate(row) if dark]
    return len(rows), "".join(squares)
