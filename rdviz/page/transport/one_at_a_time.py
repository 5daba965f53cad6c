"""Runs the code of pages one piece at a time, on the event loop.

Pages share the session store and their classes, so all of their code holds `PAGE_LOCK`. From 3.10 on, Bokeh builds
pages and calls plain callbacks on threads. Only coroutines stay on the event loop, from which frames must be sent.
"""

import asyncio
import threading
import time
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

from panel.io.state import set_curdoc

PAGE_LOCK = threading.RLock()


def as_loop_callback(document: Any, work: Callable[[], None]) -> Callable[[], Coroutine[Any, Any, None]]:
    """Wrap `work` as a callback of the document that runs on the event loop, and holds the lock."""

    async def callback() -> None:
        with PAGE_LOCK, set_curdoc(document):
            work()

    return callback


def run_on_loop(document: Any, work: Callable[[], None]) -> None:
    """Run `work` with the lock held: at once if this is the event loop, and otherwise at the loop's next tick."""
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        document.add_next_tick_callback(as_loop_callback(document, work))
    else:
        with PAGE_LOCK:
            work()


class Timer:
    """Runs `work` for a document after a wait, on the event loop and with the lock held."""

    def __init__(self, document: Any, work: Callable[[], None]) -> None:
        self._document = document
        self._work = work
        self._pending: object = None
        self._due = 0.0

    def set(self, seconds: float) -> None:
        """Run the work after `seconds`, unless the timer is already set for sooner."""
        due = time.monotonic() + seconds
        if self._pending is not None:
            if self._due <= due:
                return
            with suppress(ValueError):  # the timer has fired, and is waiting for the document's lock
                self._document.remove_timeout_callback(self._pending)
        callback = as_loop_callback(self._document, self._fire)
        self._pending = self._document.add_timeout_callback(callback, 1000 * seconds)
        self._due = due

    def _fire(self) -> None:
        self._pending = None
        self._work()
