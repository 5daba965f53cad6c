"""A presenter's page as numbered pieces, each encoded once. A follower gets those that are newer than what it has.

A piece replaces the last one for the same property, so one who is slow or late skips pictures but misses no curve.
"""

import dataclasses
import json
from collections.abc import Iterable
from typing import Any

import bokeh
from bokeh.core.json_encoder import serialize_json
from bokeh.core.serialization import Serializer
from bokeh.document.events import ColumnDataChangedEvent, ColumnsStreamedEvent, ModelChangedEvent
from bokeh.model import DataModel

from rdviz.page.transport.internals import Broadcast, held_events
from rdviz.page.transport.screen import Screen

Patch = dict[str, dict[str, Any]]

MAX_ADDITIONS = 100  # to one curve, before it is encoded whole again
OWN_ELEMENTS = {
    *("undo", "copy-link", "plot-choice", "array-chooser", "array-menu", "array-question"),
    *("display-alone", "display-projector"),
}
OWN_PROPERTIES = {("page", "query"), ("page", "place"), ("page", "projector")}


class Mirror:
    def __init__(self) -> None:
        self.version = 0
        self._elements: dict[tuple[str, str], tuple[int, object]] = {}
        self._plots = (0, "null")
        """All plots as one Bokeh document, which `_changes` brings up to date."""
        self._changes: dict[tuple[str, str], list[tuple[int, str]]] = {}
        self._subject: tuple[object, ...] = ()
        self._models: set[Any] = set()
        self._serializer = Serializer()
        self._told: dict[int, Broadcast] = {}

    def take(self, document: Any, screen: Screen, patch: Patch) -> None:
        """A frame of the presenter's, while its changes to the plots are still held."""
        self.version, self._told = self.version + 1, {}
        for element, properties in patch.items():
            for name, value in properties.items():
                if element not in OWN_ELEMENTS and (element, name) not in OWN_PROPERTIES:
                    self._elements[element, name] = (self.version, value)
        roots = [root for root in document.roots if root.name in screen.slots and root.children]
        subject, events = (screen.look, *(child for root in roots for child in root.children)), held_events(document)
        if subject != self._subject or events is None or not self._take_changes(events):
            self._subject = subject
            self._take_plots(roots, screen)

    def patch_since(self, version: int) -> Patch:
        patch: Patch = {}
        for (element, name), (made, value) in self._elements.items():
            if made > version:
                patch.setdefault(element, {})[name] = value
        return patch

    def since(self, version: int) -> Broadcast:
        """JSON of the new `version`, the elements' `patch`, new `plots` if any, and Bokeh's `events` for the plots."""
        if version not in self._told:
            plots = self._plots[1] if self._plots[0] > version else "null"
            events = ",".join(text for pieces in self._changes.values() for when, text in pieces if when > version)
            patch = json.dumps(self.patch_since(version))
            text = f'{{"version":{self.version},"patch":{patch},"plots":{plots},"events":[{events}]}}'
            self._told[version] = Broadcast(text)
        return self._told[version]

    def _take_plots(self, roots: list[Any], screen: Screen) -> None:
        look, self._serializer = screen.look, Serializer(deferred=False)
        screen.restyle(dataclasses.replace(look, large=False))  # followers have no projector
        self._models = {model for root in roots for model in root.references()}
        kinds = list({type(model) for model in self._models if isinstance(model, DataModel)})  # made by Panel
        defs = Serializer(deferred=False).encode(kinds)
        plots = {"version": bokeh.__version__, "defs": defs, "roots": self._serializer.encode(roots)}
        screen.restyle(look)
        self._plots, self._changes = (self.version, serialize_json(plots, pretty=False)), {}

    def _take_changes(self, events: Iterable[Any]) -> bool:
        """False if one brings a new model, which later pieces could not count on a follower having."""
        whole = set()
        for event in events:
            kinds = ModelChangedEvent | ColumnDataChangedEvent | ColumnsStreamedEvent
            if not isinstance(event, kinds) or event.model not in self._models:
                continue
            if (key := (event.model.id, event.attr)) in whole:
                continue
            if not isinstance(event, ColumnsStreamedEvent) or len(self._changes.get(key, ())) > MAX_ADDITIONS:
                whole.add(key)
                self._changes.pop(key, None)
                if not isinstance(event, ModelChangedEvent):
                    event = ColumnDataChangedEvent(event.document, event.model, event.attr)
            text = serialize_json(self._serializer.encode(event), pretty=False)
            if '"type":"object"' in text:
                return False
            self._changes.setdefault(key, []).append((self.version, text))
        return True
