"""Named places for charts, with a memory of what was drawn so that unchanged data is not sent again."""

from collections.abc import Callable
from typing import TypeVar, cast

import numpy as np
import panel as pn

from rdviz.views.chart import Chart, Look

C = TypeVar("C", bound=Chart)


class ChartSlots:
    """The charts of one display. A slot is a named Panel column that holds one chart or other Panel object."""

    def __init__(self, slots: tuple[str, ...]) -> None:
        self.slots = {name: pn.Column(sizing_mode="stretch_both", margin=0) for name in slots}
        self.look = Look()
        self.redraws = 0
        """How often `changed` has returned True. The owner sets this to 0 after each frame."""
        self._charts: dict[str, Chart] = {}
        self._last_inputs: dict[str, tuple[object, ...]] = {}

    def changed(self, what: str, *inputs: object) -> bool:
        """Return whether `inputs` differ from those of the last call with the same `what`.

        Arrays, tuples and lists are compared by identity, which is cheap. Other values are compared with `==`.
        """
        before = self._last_inputs.get(what)
        self._last_inputs[what] = inputs
        if before is not None and len(before) == len(inputs) and all(map(_same, before, inputs)):
            return False
        self.redraws += 1
        return True

    def place(self, slot: str, content: object) -> None:
        """Put a Panel object in a slot."""
        self.slots[slot].objects = [content]

    def chart(self, slot: str, build: Callable[[], C], variant: object = None) -> C:
        """Return the chart in a slot. `build` makes the chart on first use, and again when `variant` changes."""
        if self.changed(f"chart {slot}", variant):
            chart = build()
            chart.restyle(self.look)
            self._charts[slot] = chart
            self.place(slot, pn.pane.Bokeh(chart.figure, sizing_mode="stretch_both", margin=0))
        return cast(C, self._charts[slot])

    def restyle(self, look: Look) -> None:
        """Apply a theme and a type size to every chart, including those that are built later."""
        if self.changed("look", look):
            self.look = look
            for chart in self._charts.values():
                chart.restyle(look)


def _same(a: object, b: object) -> bool:
    if a is b:
        return True
    if isinstance(a, np.ndarray | tuple | list) or isinstance(b, np.ndarray):
        return False
    return a == b
