"""What a plot shows, as exact data with no plotting library.

A `Drawing` is a pair of axes and a list of layers: curves, bands and pictures. Saved figures, CSV tables and the
HoloViews objects of `rdviz.plot` are all made from drawings.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rdviz.display.shape import BOX, Shape
from solver.checks import Array

MOST_OBLONG = 12  # the largest ratio of sides at which a picture is shown
FIGURE_MARK = "rdviz figure"
"""Written into the metadata of a saved figure, so that an upload of it is not mistaken for a bare field."""

Style = Literal["line", "dashed", "dotted", "faint", "steps", "joined", "circle", "square", "triangle", "star", "cross"]
"""A kind of line, dots joined by a line, or markers alone."""


@dataclass(frozen=True)
class PlotAxis:
    name: str
    """A short name, for a table's column or a HoloViews dimension."""
    label: str = ""
    """What is written along the axis, if not the name."""
    log: bool = False
    limits: tuple[float, float] | None = None

    @property
    def title(self) -> str:
        return self.label or self.name


@dataclass(frozen=True, eq=False)
class Series:
    """A curve or a set of points. NaN in x or y makes a gap."""

    name: str
    """For the legend; series of one name share an entry."""
    x: Array
    y: Array
    colour: str = "accent"
    """A CSS colour, or the name of one of the theme's colours, such as "accent", "muted" or "ink"."""
    style: Style = "line"
    guide: bool = False
    """Whether this is only an aid to the eye, such as a tolerance. A guide is drawn thin, and is in no table."""
    column: str = ""
    """Its heading in a table, if not its name."""


@dataclass(frozen=True, eq=False)
class Band:
    """A shaded area between the curves `low` and `high`."""

    name: str
    x: Array
    low: Array
    high: Array
    colour: str = "accent"
    guide: bool = False


@dataclass(frozen=True, eq=False)
class Picture:
    """Values shown as colours. `values` is indexed [y, x], at the cell centres `x` and `y`. NaN is left blank."""

    name: str
    x: Array
    y: Array
    values: Array
    colours: Sequence[str]
    limits: tuple[float, float]
    """The ends of the colour bar, in the units that `shade` returns."""
    shade: Callable[[Array], Array] | None = None
    """Maps values to places on the colour bar, where the scale is not linear."""
    ticks: Mapping[float, str] | None = None
    """Places on the colour bar, with their labels."""
    above: str = ""
    """The colour beyond the upper limit, if not the last."""
    kinds: bool = False
    """Whether the values are categories, which `ticks` names. A legend then takes the colour bar's place."""
    shape: Shape = BOX
    """For a field: the outline at which it is cut off, and the volumes that weigh its mean."""


Layer = Series | Band | Picture


@dataclass(frozen=True, eq=False)
class Drawing:
    """One plot. Later layers are drawn over earlier ones."""

    title: str
    x: PlotAxis
    y: PlotAxis
    layers: Sequence[Layer]
    caption: str = ""
    """The parameters behind the plot. Where this is empty, a saved figure is captioned with the run's."""
    marks: Sequence[float] = ()
    """Places along x where the settings changed."""
    aspect: float | None = None
    """Width over height, where the axes have a shape to keep."""
    table: Mapping[str, Array] | None = None
    """The columns to save, where the plot shows part of a wider table."""
    typed_names: Collection[str] = ()
    """The user's names for fields and parameters, which are shown as typed and never given subscripts."""

    @property
    def data(self) -> list[Layer]:
        """The layers that hold values and are not guides."""
        return [layer for layer in self.layers if np.size(layer.x) and (isinstance(layer, Picture) or not layer.guide)]


def visible_aspect(aspect: float) -> float:
    """The width over height at which to show a rectangle. A very thin one is stretched, so that it can be seen."""
    return min(max(aspect, 1 / MOST_OBLONG), MOST_OBLONG)
