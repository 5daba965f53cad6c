"""Pages share store and classes, so their code runs one piece at a time, and frames go from the event loop.

From 3.10 on, Bokeh builds pages and calls plain callbacks on threads. Only coroutines stay on the loop.
"""

import asyncio
import threading
from collections.abc import Callable, Coroutine
from typing import Any

from panel.io.state import set_curdoc

PAGE_LOCK = threading.RLock()


def as_loop_callback(document: Any, work: Callable[[], None]) -> Callable[[], Coroutine[Any, Any, None]]:
    """`work` as a callback of the document."""

    async def callback() -> None:
        with PAGE_LOCK, set_curdoc(document):
            work()

    return callback


def run_on_loop(document: Any, work: Callable[[], None]) -> None:
    """At once if this is the loop, and otherwise as soon as it can."""
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        document.add_next_tick_callback(as_loop_callback(document, work))
    else:
        with PAGE_LOCK:
            work()
