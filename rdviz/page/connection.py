"""The frame loop. One frame is in flight at most, so a slow browser gets fewer frames and never a backlog."""

import json
import logging
import time
from collections.abc import Callable
from typing import Any

import panel as pn
from panel.io.state import set_curdoc

from rdviz.engine.jobs import Seat
from rdviz.page.internals import Bridge, send_promptly

FASTEST = 1 / 40  # seconds between frames
IDLE = 0.1
HEARTBEAT = 1.0
DRAWING_SHARE = 0.2  # of the server's time; drawing holds Python's lock, which the solvers need too

log = logging.getLogger(__name__)


class _Budget:
    """Slows every tab's frames alike when many are drawing."""

    def __init__(self) -> None:
        self._cost = 0.0
        self._last_drawn: dict[int, float] = {}

    def spent(self, tab: object, seconds: float) -> None:
        now = time.monotonic()
        self._cost += (min(seconds, 0.02) - self._cost) / 20  # building a plot is rare, and no guide
        self._last_drawn = {key: when for key, when in self._last_drawn.items() if now - when < 2 * HEARTBEAT} | {
            id(tab): now
        }

    @property
    def interval(self) -> float:
        return min(max(len(self._last_drawn) * self._cost / DRAWING_SHARE, FASTEST), HEARTBEAT)


_BUDGET = _Budget()


class Connection:
    """`act(action)` takes one message from the browser. `draw(urgent)` gives a frame, or None if nothing changed."""

    def __init__(
        self, seat: Seat, act: Callable[[dict[str, Any]], None], draw: Callable[[bool], dict[str, Any] | None]
    ) -> None:
        self._seat, self._act, self._draw = seat, act, draw
        self._document = pn.state.curdoc
        self._in_flight = True  # until the browser says that it is ready
        self._heard = self._answered = 0
        self._last_sent = 0.0
        self._timer: object = None
        self._due = 0.0
        self.bridge = Bridge(width=0, height=0, margin=0)
        self.bridge.on_msg(lambda event: self._receive(json.loads(event.data)))

    def _receive(self, message: dict[str, Any]) -> None:
        if not self._last_sent:
            send_promptly(self._document)
        self._seat.heard()
        for action in message.get("actions", ()):
            self._heard += 1
            self._act(action)
        if message.get("drawn"):
            self._in_flight = False
        if not self._in_flight:
            wait = self._last_sent + _BUDGET.interval - time.monotonic()
            if wait < 0.002 or self._heard > self._answered:
                self._send_frame()
            else:
                self._look_again(wait)

    def _look_again(self, seconds: float) -> None:
        due = time.monotonic() + seconds
        if self._timer is None or due < self._due:
            if self._timer is not None:
                self._document.remove_timeout_callback(self._timer)
            self._timer, self._due = self._document.add_timeout_callback(self._on_timer, 1000 * seconds), due

    def _on_timer(self) -> None:
        self._timer = None
        if not self._in_flight and not self._seat.closed:
            with set_curdoc(self._document):
                self._send_frame()

    def _send_frame(self) -> None:
        began, now = time.thread_time(), time.monotonic()
        urgent = self._heard > self._answered
        with pn.io.hold(self._document):  # the plots' data and the frame go as one message
            try:
                frame = self._draw(urgent)
            except Exception:  # the loop must go on, or the page would freeze without a word
                log.exception("A frame could not be drawn")
                frame = {"notices": [("error", "Part of the page could not be drawn. Reload it to start afresh.")]}
            if frame is not None or urgent or now - self._last_sent > HEARTBEAT:
                frame = frame or {}
                download = frame.pop("bytes", None)
                self.bridge.send(frame | {"heard": self._heard}, download)
                self._in_flight, self._answered, self._last_sent = True, self._heard, now
        if not self._in_flight:
            self._look_again(max(_BUDGET.interval, IDLE if now - self._last_sent > HEARTBEAT / 2 else 0))
        elif frame:
            _BUDGET.spent(self, time.thread_time() - began)
