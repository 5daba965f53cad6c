"""Pages share desks and classes, so their code runs one piece at a time, and frames go from the event loop.

From 3.10 on, Bokeh builds pages and calls plain callbacks on threads. Only coroutines stay on the loop.
"""

import asyncio
import threading
from collections.abc import Callable, Coroutine
from typing import Any

from panel.io.state import set_curdoc

PAGES = threading.RLock()


def for_the_loop(document: Any, work: Callable[[], None]) -> Callable[[], Coroutine[Any, Any, None]]:
    """`work` as a callback of the document."""

    async def callback() -> None:
        with PAGES, set_curdoc(document):
            work()

    return callback


def on_the_loop(document: Any, work: Callable[[], None]) -> None:
    """At once if this is the loop, and otherwise as soon as it can."""
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        document.add_next_tick_callback(for_the_loop(document, work))
    else:
        with PAGES:
            work()
