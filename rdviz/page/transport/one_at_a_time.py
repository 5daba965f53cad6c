"""Runs the code of pages one piece at a time, on the event loop.

Pages share the session store and their classes, so all of their code holds `PAGE_LOCK`. From 3.10 on, Bokeh builds
pages and calls plain callbacks on threads. Only coroutines stay on the event loop, from which frames must be sent.
"""

import asyncio
import threading
from collections.abc import Callable, Coroutine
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
