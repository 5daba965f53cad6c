"""The conversation with one browser tab: actions come in, and frames go out.

A frame is one message with everything that has changed on the page. The next frame waits until the browser has
acknowledged the last, so a slow browser gets fewer frames and never a backlog.
"""

import json
import logging
import time
from collections import deque
from typing import Any, Protocol

import panel as pn

from rdviz.engine.deferred import Compilations
from rdviz.page.transport.action_queue import ActionQueue
from rdviz.page.transport.budget import HEARTBEAT, Budget
from rdviz.page.transport.internals import Bridge, held_events, send_promptly
from rdviz.page.transport.one_at_a_time import PAGE_LOCK, Timer, as_loop_callback, run_on_loop
from rdviz.page.transport.packing import take_plot_data
from rdviz.run.clock import cpu_seconds

IDLE_INTERVAL = 0.1  # seconds between checks of a page on which nothing is changing
RETRY_FRACTION = 0.3  # of the frame interval; waiting a whole one would halve the rate of a run that just misses it
SHORTEST_WAIT = 0.002  # seconds; a shorter wait is not worth a timer
NOTICEABLE_WAIT = 0.2  # seconds that the server may work on a request before the page says so

# Reading an acknowledgement costs half as much as drawing. Any browser keeps up with frames that are EASY_INTERVAL
# seconds apart, so such frames ask for an acknowledgement only once in ASKING_INTERVAL seconds.
EASY_INTERVAL = 0.1
ASKING_INTERVAL = 0.8

log = logging.getLogger(__name__)


class Endpoint(Protocol):
    """The server's side of one page: a `Visit`, which has a run of its own, or the `Follower` of a class."""

    @property
    def closed(self) -> bool: ...

    @property
    def budget(self) -> Budget: ...

    @property
    def working(self) -> str:
        """What the user is waiting for, in words, or "" if nothing."""

    def heard(self) -> None:
        """Note that the browser has sent a message."""

    def act(self, action: dict[str, Any]) -> None:
        """Carry out an action, or raise `NotCompiled` in a state from which the action can be tried again."""

    def draw(self, urgent: bool, /) -> dict[str, Any] | None:
        """Return a frame, or None if nothing has changed. An urgent frame is the answer to an action."""

    def leave(self) -> None:
        """Note that the page has gone."""


class Connection:
    """Joins an endpoint to the browser of the current document. `compiled` holds the equations of the page's link."""

    def __init__(self, endpoint: Endpoint, compiled: Compilations) -> None:
        self._endpoint = endpoint
        self._document = pn.state.curdoc
        self._inbox: deque[dict[str, Any]] = deque()  # callbacks may overtake each other, and messages must not
        self._actions = ActionQueue(endpoint.act, self._on_compiled, compiled)
        self._actions_answered = 0
        self._unacknowledged = True  # until the browser says that it is ready
        self._last_sent = 0.0
        self._last_asked = 0.0
        self._working_since: float | None = None
        self._working_shown = ""
        self._timer = Timer(self._document, self._on_timer)
        self.bridge = Bridge(width=0, height=0, margin=0)
        self.bridge.on_msg(self._on_message)
        self._document.on_event("connection_lost", self._on_leaving)
        pn.state.on_session_destroyed(self._on_leaving)

    @property
    def _owes_answer(self) -> bool:
        return self._actions.done > self._actions_answered

    def _on_message(self, event: Any) -> None:
        self._inbox.append(json.loads(event.data))
        run_on_loop(self._document, lambda: self._receive(self._inbox.popleft()))

    def _on_compiled(self) -> None:
        if not self._endpoint.closed:
            self._document.add_next_tick_callback(as_loop_callback(self._document, self._act_and_answer))

    def _on_leaving(self, _cause: object) -> None:
        with PAGE_LOCK:
            self._endpoint.leave()

    def _on_timer(self) -> None:
        if not self._unacknowledged and not self._endpoint.closed:
            self._send_frame()

    def _receive(self, message: dict[str, Any]) -> None:
        if self._endpoint.closed:
            return
        if not self._last_sent:
            send_promptly(self._document)
        self._endpoint.heard()
        self._actions.waiting.extend(message.get("actions", ()))
        if message.get("drawn"):
            self._unacknowledged = False
        self._act_and_answer()

    def _act_and_answer(self) -> None:
        if self._endpoint.closed:
            return
        self._actions.run()
        if self._unacknowledged:
            return
        wait = self._last_sent + self._endpoint.budget.interval - time.monotonic()
        if wait < SHORTEST_WAIT or self._owes_answer:
            self._send_frame()
        else:
            self._timer.set(wait)

    def _send_frame(self) -> None:
        """Draw the page, send the frame if there is a reason to, and arrange for the next one."""
        began = cpu_seconds()
        now = time.monotonic()
        budget = self._endpoint.budget
        with pn.io.hold(self._document):  # so that the plots' data and the frame go as one message
            frame = self._draw()
            sent = self._transmit(frame, now)
        if frame:
            budget.charge(self, cpu_seconds() - began)
        self._schedule_next(now, budget.interval, sent=sent)

    def _draw(self) -> dict[str, Any] | None:
        try:
            return self._endpoint.draw(self._owes_answer)
        except Exception:  # frames must go on, or the page would freeze without a word
            log.exception("A frame could not be drawn")
            return {"notices": [("error", "Part of the page could not be drawn. Reset may put it right.")]}

    def _working_text(self, now: float) -> str:
        """What the page should say that it is working on, once the wait has become noticeable."""
        text = "Compiling the equations…" if self._actions.waiting else self._endpoint.working
        if not text or self._owes_answer:  # a dragged slider is a stream of short waits, and not one long one
            self._working_since = None
            return ""
        if self._working_since is None:
            self._working_since = now
        return text if now - self._working_since > NOTICEABLE_WAIT else ""

    def _transmit(self, frame: dict[str, Any] | None, now: float) -> bool:
        """Send a frame if it has news or a heartbeat is due, and return whether it was sent."""
        working = self._working_text(now)
        has_news = frame is not None or self._owes_answer or working != self._working_shown
        if not has_news and now - self._last_sent <= HEARTBEAT:
            return False
        frame = frame or {}
        download = frame.pop("bytes", None)
        plots, arrays = take_plot_data(self._document) or (None, None)
        ask = download is not None or self._needs_acknowledging(now)
        about = {"heard": self._actions.done, "plots": plots, "ask": ask, "working": working}
        self.bridge.send(self._document, frame | about, download, arrays)
        self._unacknowledged = ask
        self._actions_answered = self._actions.done
        self._working_shown = working
        self._last_sent = now
        if ask:
            self._last_asked = now
        return True

    def _needs_acknowledging(self, now: float) -> bool:
        # What Panel itself has to send may be delayed, and the next frame must not overtake it.
        panel_has_changes = held_events(self._document) != []
        overdue = now - self._last_asked > ASKING_INTERVAL
        return self._owes_answer or panel_has_changes or self._endpoint.budget.interval < EASY_INTERVAL or overdue

    def _schedule_next(self, now: float, interval: float, *, sent: bool) -> None:
        if not sent:
            idle = now - self._last_sent > HEARTBEAT / 2
            self._timer.set(max(interval, IDLE_INTERVAL) if idle else RETRY_FRACTION * interval)
        elif not self._unacknowledged:  # otherwise the acknowledgement brings on the next frame
            self._timer.set(max(now + interval - time.monotonic(), 0))
