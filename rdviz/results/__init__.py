"""Finished work as labelled data and HoloViews objects: `rdviz.open` and `rdviz.plot`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

from solver.checks import Array

if TYPE_CHECKING:
    import holoviews as hv

Times = float | Sequence[float] | Array | Literal["all"] | None
"""The `time` of a plot: one time, several, every stored time, or None for the last."""


class Plottable:
    """The base of `SavedRun` and `Simulation`. `rdviz.plot` asks such a run to plot itself."""

    def plot(self, name: str | None = None, *, time: Times = None) -> hv.Element | hv.HoloMap:
        raise NotImplementedError
