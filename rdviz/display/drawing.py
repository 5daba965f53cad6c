"""What a plot shows, as exact data with no plotting library. Figures and tables are made from this."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from solver.checks import Array

MOST_OBLONG = 12
FIGURE_MARK = "rdviz figure"
"""In a PNG of a drawing, so that its axes are never read as part of a field."""

Style = Literal["line", "dashed", "dotted", "faint", "steps", "joined", "circle", "square", "triangle", "star", "cross"]
"""A kind of line, dots joined by a line, or markers alone."""


@dataclass(frozen=True)
class Axis:
    name: str
    """Short, for a column or a dimension."""
    label: str = ""
    log: bool = False
    limits: tuple[float, float] | None = None

    @property
    def title(self) -> str:
        return self.label or self.name


@dataclass(frozen=True, eq=False)
class Series:
    """NaN in x or y is a gap."""

    name: str
    """For the legend; series of one name share an entry."""
    x: Array
    y: Array
    colour: str = "accent"
    """A colour, or a role of `Look.colour`."""
    style: Style = "line"
    guide: bool = False
    """An aid to the eye, such as a tolerance. It is drawn thin, and is in no table."""
    column: str = ""
    """Its heading in a table, if not its name."""


@dataclass(frozen=True, eq=False)
class Band:
    name: str
    x: Array
    low: Array
    high: Array
    colour: str = "accent"
    guide: bool = False


@dataclass(frozen=True, eq=False)
class Picture:
    """`values` is indexed [y, x], at the centres `x` and `y`. Where it is NaN nothing is drawn."""

    name: str
    x: Array
    y: Array
    values: Array
    colours: Sequence[str]
    limits: tuple[float, float]
    """Of the colour bar, after `shade`."""
    shade: Callable[[Array], Array] | None = None
    """From values to places on the colour bar, if that is not linear."""
    ticks: Mapping[float, str] | None = None
    """Places on the colour bar, with their labels."""
    above: str = ""
    """The colour beyond the upper limit, if not the last."""
    kinds: bool = False
    """Whether the values stand for the names in `ticks`."""


Layer = Series | Band | Picture


@dataclass(frozen=True, eq=False)
class Drawing:
    title: str
    x: Axis
    y: Axis
    layers: Sequence[Layer]
    caption: str = ""
    """The parameters. A plot that gives none gets the run's."""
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
    """A thin rectangle is stretched, or nothing of it would be seen."""
    return min(max(aspect, 1 / MOST_OBLONG), MOST_OBLONG)
