"""Every private name of Panel, Bokeh or Tornado that the page's Python code uses. The scripts' are in internals.js.

`_esm` and `_send_msg` are how Panel's components are written. The rest only add speed, and may go missing.
"""

import asyncio
import json
from contextlib import suppress
from functools import cache, partial
from typing import Any

from bokeh.document import Document
from bokeh.document.events import MessageSentEvent
from bokeh.protocol import Protocol
from panel.custom import JSComponent
from panel.io.state import set_curdoc

from rdviz.resources import read_asset


class Bridge(JSComponent):
    """Carries messages between the page's plain HTML controls and the server."""

    _esm = read_asset("bridge.js")

    def _server_event(self, doc: Any, event: Any) -> None:
        # Panel's method may queue the event, and updates a busy indicator. In a class that is a fifth of all work.
        if not hasattr(self, "_process_event"):
            return super()._server_event(doc, event)
        with set_curdoc(doc):
            return self._process_event(event)

    def send(self, document: Any, frame: dict[str, Any], data: bytes | None, arrays: bytes | None) -> None:
        """Send a frame, with a piece of a download in `data` and the plots' packed data in `arrays`.

        If the document holds changes, the frame goes with them. Otherwise it bypasses Bokeh, which would go through all
        of the page's models for each message.
        """
        content = [json.dumps(frame), data, arrays]  # one string is far quicker to carry than the same nested values
        if held_events(document) == [] and _sockets(document):
            self._sending = asyncio.create_task(Broadcast(content).send(document))
        else:
            self._send_msg(content)


def held_events(document: Any) -> list[Any] | None:
    """The changes that wait to go to the browser, or None if this version of Bokeh keeps them elsewhere."""
    return getattr(document.callbacks, "_held_events", None)


def _sockets(document: Any) -> list[Any]:
    try:
        return [connection._socket for connection in document.session_context.session._subscribed_connections]
    except (AttributeError, TypeError):
        return []


def send_promptly(document: Any) -> None:
    """Turn off Nagle's algorithm. A frame is several small writes, and TCP would delay the last one by 40 ms."""
    for socket in _sockets(document):
        with suppress(AttributeError):
            socket.set_nodelay(True)


class Broadcast:
    """A message that is encoded once, for any number of pages. It reaches their documents with the type "rdviz"."""

    def __init__(self, content: object) -> None:
        self._content = content
        self._message = Protocol().create("PATCH-DOC", [MessageSentEvent(_blank_document(), "rdviz", content)])

    async def send(self, document: Any) -> None:
        """Send to one page, and return once the network has taken the message."""
        sockets = _sockets(document)
        if sockets and hasattr(sockets[0], "send_message"):
            await sockets[0].send_message(self._message)
        else:
            event = MessageSentEvent(document, "rdviz", self._content)
            document.add_next_tick_callback(partial(document.callbacks.trigger_on_change, event))


_blank_document = cache(Document)
