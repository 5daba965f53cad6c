"""A browser tab without the browser: it speaks the page's protocol, so that thirty fit on one machine."""

import asyncio
import json
import re
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import websocket_connect


class Refused(Exception):
    """The server sent another page than the dashboard."""


class Student:
    def __init__(self) -> None:
        self.shown: dict[str, dict[str, Any]] = defaultdict(dict)
        """The page's elements, as the server has patched them."""
        self.notices: list[str] = []
        self.frames = self.pictures = self.bytes = 0
        """A picture is a frame with a new field."""
        self.version = 0
        """Of the presenter's page, for a follower."""
        self._arrived = asyncio.Event()

    async def join(self, url: str, query: str = "", *actions: dict[str, object]) -> "Student":
        """`actions` go with the first message."""
        page = (await AsyncHTTPClient().fetch(f"{url}?{query}", request_timeout=120)).body.decode()
        token = re.search(r'"token":"([^"]+)"', page)[1]
        if (first := re.search(r"^begin\((\{.*)\);$", page, re.MULTILINE)) is None:
            raise Refused(re.search(r"<main.*</main>", page, re.DOTALL)[0])
        self._apply(json.loads(first[1]))
        self._socket = await websocket_connect(f"ws{url[4:]}/ws", subprotocols=["bokeh", token])
        self._socket.protocol.set_nodelay(True)  # as browsers do; without it every answer is 40 ms late
        await self._read()
        self._write("PULL-DOC-REQ", {})
        self._bridge = next(
            root["id"] for root in (await self._read())["doc"]["roots"] if "ReactiveESM" in root["name"]
        )
        self._event("document_ready", [])
        self._reader = asyncio.create_task(self._follow())
        self._tell({"drawn": True, "actions": actions})
        return self

    @property
    def block(self) -> int:
        return int(self.shown["block"]["text"].split()[1])

    async def present(self, url: str) -> str:
        """Returns the query of the followers' link."""
        self.act("present", address=url)
        await self.until(lambda: self.shown["presenting"].get("code"))
        return self.shown["class-link"]["href"].partition("?")[2]

    def act(self, do: str, **arguments: object) -> None:
        self._tell({"actions": [{"do": do, **arguments}]})

    async def until(self, ready: Callable[[], object], timeout: float = 60) -> float:
        """Seconds until a frame makes `ready` true."""
        began = time.perf_counter()
        async with asyncio.timeout(timeout):
            while not ready():
                self._arrived.clear()
                await self._arrived.wait()
        return time.perf_counter() - began

    def stop_reading(self) -> None:
        self._reader.cancel()

    def leave(self) -> None:
        self.stop_reading()
        self._socket.close()

    async def _follow(self) -> None:
        while (message := await self._read()) is not None:
            for event in message.get("events", ()):
                if isinstance(content := event.get("msg_data"), str):
                    frame = json.loads(content)
                    self.version, plots = frame["version"], frame["events"]
                elif event["kind"] == "MessageSent":
                    parts = content if isinstance(content, list) else dict(content["values"]["entries"])["data"]
                    frame = json.loads(parts[0])
                    plots = frame["plots"]["events"] if frame["plots"] else []
                    if frame["ask"]:
                        self._tell({"drawn": True})
                else:
                    continue
                self._apply(frame.get("patch", {}))
                self.notices += [text for _, text in frame.get("notices", ())]
                self.frames += 1
                self.pictures += any("image" in dict(plot["data"]["entries"]) for plot in plots if "data" in plot)
                self._arrived.set()

    def _apply(self, patch: dict[str, dict[str, Any]]) -> None:
        for element, properties in patch.items():
            self.shown[element] |= properties

    async def _read(self) -> Any:
        if (header := await self._socket.read_message()) is None:
            return None
        parts = [await self._socket.read_message() for _ in range(2 + 2 * json.loads(header).get("num_buffers", 0))]
        self.bytes += sum(len(part or "") for part in parts)
        return parts[1] and json.loads(parts[1])

    def _tell(self, message: dict[str, Any]) -> None:
        self._event("data_event", [["model", {"id": self._bridge}], ["data", json.dumps(message)]])

    def _event(self, name: str, entries: list[Any]) -> None:
        event = {"type": "event", "name": name, "values": {"type": "map", "entries": entries}}
        self._write("PATCH-DOC", {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}]})

    def _write(self, kind: str, content: dict[str, Any]) -> None:
        for part in ({"msgid": "0", "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))
