"""The server's copy of what a browser shows, so that each frame carries only what has changed.

The page has plain HTML elements, which are known by their ids, and slots, which hold Bokeh plots. A patch gives the
changed properties of elements, as {id: {property: value}}.
"""

from collections.abc import Callable
from dataclasses import replace

import panel as pn

from rdviz.display.drawing import Drawing
from rdviz.run_plots.slots import ChartSlots


class Screen(ChartSlots):
    """The page's charts, and the properties of its plain HTML elements."""

    def __init__(self, slots: tuple[str, ...]) -> None:
        super().__init__(slots)
        self._offered: dict[str, Callable[[], list[Drawing]]] = {}
        self._placed: dict[str, object] = {}
        self._shown: dict[tuple[str, str], object] = {}
        self._patch: dict[str, dict[str, object]] = {}

    def move_to(self, other: "Screen") -> None:
        """Draw on another page from now on. Every view holds this very object, so it takes over the other's state."""
        self.__dict__ = other.__dict__ | {"_offered": self._offered}  # the offers belong to the views

    def set(self, element: str, **properties: object) -> None:
        """Set properties of the element with this id. assets/scripts/elements.js applies them, never as markup."""
        for name, value in properties.items():
            if (element, name) not in self._shown or self._shown[element, name] != value:
                self._shown[element, name] = value
                self._patch.setdefault(element, {})[name] = value

    def place(self, slot: str, content: object) -> None:
        """Put a Panel object in a slot, as part of the next frame."""
        self._placed[slot] = content

    def offer(self, slot: str, drawings: Callable[[], list[Drawing]]) -> None:
        """Say how to get a slot's exact data, where the slot holds no chart or its chart is given rounded data."""
        self._offered[slot] = drawings

    def drawings(self, slot: str) -> list[Drawing]:
        """The exact data of each plot in a slot."""
        if slot in self._offered:
            return self._offered[slot]()
        chart = self._charts.get(slot)
        if chart is None:
            return []
        drawings = chart.drawings()
        if not drawings:
            return []
        first, *others = drawings
        first = replace(first, title=chart.title or first.title, layers=[*first.layers, *chart.added])
        return [replace(drawing, caption=chart.caption or drawing.caption) for drawing in (first, *others)]

    def take_patch(self) -> dict[str, dict[str, object]] | None:
        """The patch since the last call, which is empty if only plots changed, and None if nothing did."""
        if self._placed:
            with pn.state.curdoc.models.freeze():  # one walk over the models, not one for each slot
                for slot, content in self._placed.items():
                    self.slots[slot].objects = [content]
            self._placed = {}
        patch = self._patch if self._patch or self.redraws else None
        self._patch = {}
        self.redraws = 0
        return patch
