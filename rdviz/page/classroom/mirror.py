"""A copy of the presenter's page, from which each follower gets what it lacks.

Every frame of the presenter's raises the version by one. Each change is encoded once, and is marked with its version.
A change replaces the last one to the same property, but rows added to a curve pile up. So a follower who is slow or
late skips pictures, and yet misses no part of a curve.
"""

import dataclasses
import json
from collections.abc import Iterable
from itertools import chain
from typing import Any, NamedTuple

import bokeh
from bokeh.core.json_encoder import serialize_json
from bokeh.core.serialization import Serializer
from bokeh.document.events import ColumnDataChangedEvent, ColumnsStreamedEvent, ModelChangedEvent
from bokeh.model import DataModel

from rdviz.page.transport.internals import Broadcast, held_events
from rdviz.page.transport.screen import Screen

Patch = dict[str, dict[str, Any]]

MAX_ADDITIONS = 100  # batches of rows added to one curve, before it is encoded whole again
PRESENTER_ONLY_ELEMENTS = {
    *("undo", "copy-link", "plot-choice", "array-chooser", "array-menu", "array-question"),
    *("display-alone", "display-projector"),
}
PRESENTER_ONLY_PROPERTIES = {("page", "query"), ("page", "place"), ("page", "projector")}


class _Encoded(NamedTuple):
    version: int
    json: str


class Mirror:
    """The elements and plots of a presenter's page, with the version at which each last changed."""

    def __init__(self) -> None:
        self.version = 0
        self._elements: dict[tuple[str, str], tuple[int, object]] = {}
        self._plots = _Encoded(0, "null")
        """All plots as one Bokeh document, which `_changes` brings up to date."""
        self._changes: dict[tuple[str, str], list[_Encoded]] = {}
        """The changes to the plots since then, by the model's id and the property."""
        self._layout: tuple[object, ...] = ()
        self._models: set[Any] = set()
        self._serializer = Serializer()
        self._messages: dict[int, Broadcast] = {}
        """The message that brings a follower up to date, by the version that the follower has."""

    def take(self, document: Any, screen: Screen, patch: Patch) -> None:
        """Take in a frame of the presenter's. Call this while the document still holds its changes to the plots."""
        self.version = self.version + 1
        self._messages = {}
        for element, properties in patch.items():
            for name, value in properties.items():
                if element not in PRESENTER_ONLY_ELEMENTS and (element, name) not in PRESENTER_ONLY_PROPERTIES:
                    self._elements[element, name] = (self.version, value)
        roots = [root for root in document.roots if root.name in screen.slots and root.children]
        layout = (screen.look, *(child for root in roots for child in root.children))
        events = held_events(document)
        if layout != self._layout or events is None or not self._take_changes(events):
            self._layout = layout
            self._take_plots(roots, screen)

    def patch_since(self, version: int) -> Patch:
        """The properties of elements that have changed after `version`."""
        patch: Patch = {}
        for (element, name), (changed_at, value) in self._elements.items():
            if changed_at > version:
                patch.setdefault(element, {})[name] = value
        return patch

    def since(self, version: int) -> Broadcast:
        """The message for a follower who has `version`.

        It is JSON with the new "version", the elements' "patch", any new "plots", and Bokeh's "events" for the plots.
        """
        if version not in self._messages:
            plots = self._plots.json if self._plots.version > version else "null"
            changes = chain.from_iterable(self._changes.values())
            events = ",".join(change.json for change in changes if change.version > version)
            patch = json.dumps(self.patch_since(version))
            text = f'{{"version":{self.version},"patch":{patch},"plots":{plots},"events":[{events}]}}'
            self._messages[version] = Broadcast(text)
        return self._messages[version]

    def _take_plots(self, roots: list[Any], screen: Screen) -> None:
        """Encode all plots afresh."""
        look = screen.look
        self._serializer = Serializer(deferred=False)
        screen.restyle(dataclasses.replace(look, large=False))  # followers have no projector
        self._models = {model for root in roots for model in root.references()}
        kinds = list({type(model) for model in self._models if isinstance(model, DataModel)})  # made by Panel
        defs = Serializer(deferred=False).encode(kinds)
        plots = {"version": bokeh.__version__, "defs": defs, "roots": self._serializer.encode(roots)}
        screen.restyle(look)
        self._plots = _Encoded(self.version, serialize_json(plots, pretty=False))
        self._changes = {}

    def _take_changes(self, events: Iterable[Any]) -> bool:
        """Encode changes to the plots. Returns False if one brings a new model, which needs `_take_plots`."""
        whole = set()  # the properties whose present value has been encoded in full
        for event in events:
            kinds = ModelChangedEvent | ColumnDataChangedEvent | ColumnsStreamedEvent
            if not isinstance(event, kinds) or event.model not in self._models:
                continue
            key = (event.model.id, event.attr)
            if key in whole:
                continue
            if not isinstance(event, ColumnsStreamedEvent) or len(self._changes.get(key, ())) > MAX_ADDITIONS:
                whole.add(key)
                self._changes.pop(key, None)
                if not isinstance(event, ModelChangedEvent):
                    event = ColumnDataChangedEvent(event.document, event.model, event.attr)
            text = serialize_json(self._serializer.encode(event), pretty=False)
            if '"type":"object"' in text:
                return False
            self._changes.setdefault(key, []).append(_Encoded(self.version, text))
        return True
