"""The server's entry point, and the only place in rdviz that changes settings of the whole process."""

import gc
import logging
import sys
from functools import cache
from importlib import import_module
from typing import Any

from bokeh.settings import settings
from threadpoolctl import threadpool_limits
from tornado.websocket import WebSocketClosedError

SWITCH_INTERVAL = 2e-4  # seconds; a solver needs Python's lock between kernels, and by default waits 5 ms for it


def served_page() -> Any:
    """Build the page for one tab. The first call also tunes the process for serving."""
    _prepare_process()
    from rdviz.page.layout import build_page
    from rdviz.page.transport.one_at_a_time import PAGE_LOCK

    with PAGE_LOCK:
        return build_page()


@cache
def _prepare_process() -> None:
    # Importing the libraries makes a great many objects that never die. Hiding them from the garbage collector
    # shortens the start, and also the collection that pauses every tab after one has closed.
    gc.disable()
    try:
        import_module("rdviz.page.layout")
        import_module("pandas")  # which HoloViews would import for the first plot
    finally:
        gc.freeze()
        gc.enable()
    from rdviz.engine.compiling import track_compiler

    track_compiler()
    threadpool_limits(1)  # BLAS's own threads would bypass the scheduler and its count of CPU time
    sys.setswitchinterval(SWITCH_INTERVAL)
    logging.getLogger("asyncio").addFilter(_is_worth_logging)
    if settings.resources(default="server") == "inline":  # Panel would then fetch its stylesheets from the internet
        settings.resources = "server"


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """A tab that closes while a frame is on its way is routine, but would leave a traceback in the server's log."""
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))
