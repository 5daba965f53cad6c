"""The frame loop. It waits for the browser's answers, so a slow browser gets fewer frames and never a backlog."""

import json
import logging
import time
from collections import deque
from contextlib import suppress
from typing import Any, Protocol

import panel as pn

from rdviz.page.transport.internals import Bridge, held_events, send_promptly
from rdviz.page.transport.one_at_a_time import PAGES, for_the_loop, on_the_loop
from rdviz.page.transport.packing import take_plot_data

IDLE = 0.1
HEARTBEAT = 1.0
SOON = 0.3  # of the interval; a whole one would halve the rate of a run that is just too slow for it
DRAWING_SHARE = 0.2  # of the server's time; drawing holds Python's lock, which the solvers need too
# Seconds between frames, and the share that drawing may take to stay below that. Sending the frames and reading
# the answers cost half as much again, so a larger share would leave the solvers nothing.
JERKY, LARGEST_SHARE = 0.2, 0.45
# Reading an answer costs half as much as drawing. Any browser keeps up with frames this far apart, so of those only
# one in each stretch of this length asks for an answer.
EASY_INTERVAL, UNANSWERED = 0.1, 0.8

log = logging.getLogger(__name__)


class Budget:
    """Slows a group of pages alike when many are drawing."""

    def __init__(self, most_frames: float) -> None:
        self._fastest = 1 / most_frames
        self._cost = self._counted_at = 0.0
        self._drawn: set[int] = set()
        self._drawn_before = 0

    def spent(self, page: object, seconds: float) -> None:
        self._cost += (min(seconds, 0.02) - self._cost) / 20  # building a plot is rare, and no guide
        if (now := time.monotonic()) - self._counted_at > 2 * HEARTBEAT:
            self._counted_at, self._drawn_before, self._drawn = now, len(self._drawn), set()
        self._drawn.add(id(page))

    @property
    def interval(self) -> float:
        one_each = max(len(self._drawn), self._drawn_before) * self._cost
        affordable = max(min(one_each / DRAWING_SHARE, JERKY), one_each / LARGEST_SHARE)
        return max(min(affordable, HEARTBEAT), self._fastest)


OWN_RUNS, PRESENTERS = Budget(40), Budget(40)
FOLLOWERS = Budget(0.5)  # only their heartbeats, a hundred of which cost more than the presenter's frames


class Party(Protocol):
    """The server's side of one page."""

    @property
    def closed(self) -> bool: ...

    @property
    def budget(self) -> Budget: ...

    def heard(self) -> None: ...

    def act(self, action: dict[str, Any]) -> None: ...

    def draw(self, urgent: bool, /) -> dict[str, Any] | None:
        """A frame, or None if nothing changed."""

    def leave(self) -> None: ...


class Connection:
    def __init__(self, party: Party) -> None:
        self._party, self._document = party, pn.state.curdoc
        self._in_flight = True  # until the browser says that it is ready
        self._heard = self._answered = 0
        self._last_sent = self._last_asked = 0.0
        self._timer: object = None
        self._due = 0.0
        self.bridge = Bridge(width=0, height=0, margin=0)
        self._inbox: deque[dict[str, Any]] = deque()  # callbacks may overtake each other, and messages must not
        self.bridge.on_msg(self._on_message)
        self._document.on_event("connection_lost", self._on_leaving)
        pn.state.on_session_destroyed(self._on_leaving)

    def _on_message(self, event: Any) -> None:
        self._inbox.append(json.loads(event.data))
        on_the_loop(self._document, lambda: self._receive(self._inbox.popleft()))

    def _on_leaving(self, _cause: object) -> None:
        with PAGES:
            self._party.leave()

    def _receive(self, message: dict[str, Any]) -> None:
        if self._party.closed:
            return
        if not self._last_sent:
            send_promptly(self._document)
        self._party.heard()
        for action in message.get("actions", ()):
            self._heard += 1
            self._party.act(action)
        if message.get("drawn"):
            self._in_flight = False
        if not self._in_flight:
            wait = self._last_sent + self._party.budget.interval - time.monotonic()
            if wait < 0.002 or self._heard > self._answered:
                self._send_frame()
            else:
                self._look_again(wait)

    def _look_again(self, seconds: float) -> None:
        due = time.monotonic() + seconds
        if self._timer is None or due < self._due:
            if self._timer is not None:
                with suppress(ValueError):  # it has fired, and waits for the document
                    self._document.remove_timeout_callback(self._timer)
            callback = for_the_loop(self._document, self._on_timer)
            self._timer, self._due = self._document.add_timeout_callback(callback, 1000 * seconds), due

    def _on_timer(self) -> None:
        self._timer = None
        if not self._in_flight and not self._party.closed:
            self._send_frame()

    def _send_frame(self) -> None:
        began, now, budget = time.thread_time(), time.monotonic(), self._party.budget
        urgent, sent = self._heard > self._answered, False
        with pn.io.hold(self._document):  # the plots' data and the frame go as one message
            try:
                frame = self._party.draw(urgent)
            except Exception:  # the loop must go on, or the page would freeze without a word
                log.exception("A frame could not be drawn")
                frame = {"notices": [("error", "Part of the page could not be drawn. Reset may put it right.")]}
            if frame is not None or urgent or now - self._last_sent > HEARTBEAT:
                frame = frame or {}
                data, (plots, arrays) = frame.pop("bytes", None), take_plot_data(self._document) or (None, None)
                # What Panel itself has to send may be delayed, and the next frame must not overtake it.
                plain = not urgent and data is None and held_events(self._document) == []
                if ask := not plain or budget.interval < EASY_INTERVAL or now - self._last_asked > UNANSWERED:
                    self._last_asked = now
                about = {"heard": self._heard, "plots": plots, "ask": ask}
                self.bridge.send(self._document, frame | about, data, arrays)
                self._in_flight, self._answered, self._last_sent, sent = ask, self._heard, now, True
        if frame:
            budget.spent(self, time.thread_time() - began)
        if not sent:
            idle = now - self._last_sent > HEARTBEAT / 2
            self._look_again(max(budget.interval, IDLE) if idle else SOON * budget.interval)
        elif not self._in_flight:
            self._look_again(max(now + budget.interval - time.monotonic(), 0))
