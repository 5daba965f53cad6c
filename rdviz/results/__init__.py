"""Finished work as labelled data and HoloViews objects: `rdviz.open` and `rdviz.plot`."""

from typing import Any


class Plottable:
    """A run that `rdviz.plot` asks to draw itself."""

    def plot(self, name: str | None = None, *, time: Any = None) -> Any:
        raise NotImplementedError
