"""Every private name of Panel, Bokeh or Tornado that the Python code uses. The scripts' are in internals.js.

`_esm` and `_send_msg` are Panel's documented way to write a component. The rest only add speed, and may go missing.
"""

import json
from contextlib import suppress
from typing import Any

from panel.custom import JSComponent
from panel.io.state import set_curdoc

from rdviz.resources import read_asset


class Bridge(JSComponent):
    """Carries messages between the page's plain HTML controls and the server."""

    _esm = read_asset("bridge.js")

    def _process_bokeh_event(self, doc: Any, event: Any) -> None:
        # Panel's own also keeps its busy indicator's books, which for a class is a fifth of the server's work.
        if not hasattr(self, "_process_event"):
            return super()._process_bokeh_event(doc, event)
        with set_curdoc(doc):
            return self._process_event(event)

    def send(self, frame: dict[str, Any], download: bytes | None) -> None:
        # One JSON string is far quicker for Bokeh to carry than the same nested values.
        self._send_msg([json.dumps(frame), download])


class Pulse(JSComponent):
    """Has the browser ask for each frame of a part that is embedded in a notebook or in someone's own app."""

    _esm = read_asset("pulse.js")


def held_events(document: Any) -> list[Any] | None:
    """The changes that are waiting to go to the browser. Panel sends them past the document's own listeners."""
    return getattr(document.callbacks, "_held_events", None)


def send_promptly(document: Any) -> None:
    """A frame is several small writes, and TCP would hold the last of them back for 40 ms."""
    with suppress(AttributeError, TypeError):
        for connection in document.session_context.session._subscribed_connections:
            connection._socket.set_nodelay(True)
