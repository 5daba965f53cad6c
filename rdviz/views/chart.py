"""The base classes of the page's plots.

HoloViews builds each Bokeh figure once. From then on its data is updated in place, which is far cheaper than building
it again. Colours are given as roles, such as "accent", so that a plot can follow the light or dark theme.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
from bokeh import models
from bokeh.document import Document

from rdviz.display.drawing import Drawing, Layer, PlotAxis
from rdviz.resources import read_asset

EMPTY = np.empty(0, np.float32)
FONT = "system-ui, sans-serif"

# The colour of each role in the light theme and in the dark one. These match the stylesheet.
ROLE_COLOURS = {
    "ink": ("#1c2430", "#e6eaf0"),
    "muted": ("#5b6675", "#9aa6b5"),
    "grid": ("#e7eaee", "#2b3441"),
    "paper": ("#ffffff", "#1a212b"),
    "accent": ("#0f766e", "#2dd4bf"),
    "danger": ("#c2410c", "#fb923c"),
}


@dataclass(frozen=True)
class Look:
    """The theme of a page: light or dark, and with normal text or with large text for a projector."""

    dark: bool = False
    large: bool = False

    def colour(self, role: str) -> str:
        """The colour of one of `ROLE_COLOURS`. Any other string is taken to be a colour already."""
        if role not in ROLE_COLOURS:
            return role
        light, dark = ROLE_COLOURS[role]
        return dark if self.dark else light

    @property
    def font_size(self) -> str:
        return "17px" if self.large else "12px"


def rendered(element: Any) -> Any:
    """HoloViews' plot of an element, whose `state` is the Bokeh figure."""
    plot = hv.renderer("bokeh").get_plot(element)
    # Left on the browser tab's document, the plot would alter its callbacks while `panel serve --warm` iterates them.
    plot.document = Document()
    return plot


def tick_labels(*, log: bool = False) -> Any:
    """A formatter of short tick labels. Bokeh's own writes 5·10⁻⁴ as 5.000e-4, which runs into its neighbours."""
    return models.CustomJSTickFormatter(code=read_asset("tick_labels.js"), args={"log": log})


def colour_frame(figure: Any, look: Look) -> None:
    """Style everything but the data."""
    muted, size = look.colour("muted"), look.font_size
    ticks = {"major_label_text_color": muted, "major_label_text_font_size": size, "major_label_text_font": FONT}
    figure.update(background_fill_color=None, border_fill_color=None, outline_line_color=None)
    figure.output_backend = "canvas"  # WebGL is slower for plots this small, most of all without a graphics card
    figure.grid.grid_line_color = look.colour("grid")
    for axis in figure.axis:
        axis.update(axis_label_text_color=muted, axis_label_text_font_size=size, axis_label_text_font=FONT, **ticks)
        axis.update(axis_line_color=muted, major_tick_line_color=muted, minor_tick_line_color=None, major_tick_in=0)
    for part in (figure.title, *figure.right, *figure.below):
        if isinstance(part, models.ColorBar):
            part.update(background_fill_color=None, major_tick_line_color=None, **ticks)
        elif isinstance(part, models.Legend):
            part.label_text_color = look.colour("ink")
        elif isinstance(part, models.Title):
            part.text_color = look.colour("ink")


class Chart:
    """A Bokeh figure, made from a HoloViews element, to which more glyphs can be added.

    `figure` goes on the page. `renderer` draws the element itself, from the data in `source`. `options` go to
    HoloViews.
    """

    title = caption = ""
    names: Sequence[str] = ()
    added: Sequence[Layer] = ()
    """Layers that other code has drawn on `figure`, which a saved figure should show too."""

    def __init__(self, element: Any, tools: tuple[str, ...] = ("box_zoom", "pan", "reset"), **options: Any) -> None:
        options = {"responsive": True, "default_tools": [], "tools": list(tools), "active_tools": []} | options
        plot = rendered(element.opts(backend="bokeh", **options))
        self.figure = plot.state
        self.source = plot.handles["source"]
        self.renderer = plot.handles["glyph_renderer"]
        self.figure.update(title=None, toolbar_inner=True)
        self.figure.toolbar.update(logo=None, autohide=True, active_drag=None)
        self.figure.toolbar_location = "above" if tools else None
        self.figure.axis.axis_label_text_font_style = "normal"
        self.figure.axis.formatter = tick_labels()
        self.figure.xaxis.major_label_policy = models.NoOverlap(min_distance=8)
        self.figure.yaxis.major_label_policy = models.NoOverlap(min_distance=4)
        self._styled: list[tuple[Any, str, float]] = []

    def label(self, title: str = "", names: Sequence[str] = (), caption: str = "") -> Self:
        """Record the title, curve names and caption that the page shows around the plot, for saved figures."""
        self.title, self.names, self.caption = title, names, caption
        return self

    def drawings(self) -> list[Drawing]:
        """What the plot shows, with the exact data, however that was thinned or rounded for the browser."""
        return []

    def name_of(self, index: int, otherwise: str) -> str:
        """The name that `label` gave to curve `index`, or `otherwise` if it gave none."""
        return self.names[index] if index < len(self.names) else otherwise

    def add(self, glyph: Any, role: str, width: float = 0, /, *, source: Any = None, **columns: Any) -> Any:
        """Draw one more glyph from `source`, or from new `columns`, styled as by `style`. Returns its renderer."""
        self.style(glyph, role, width)
        return self.figure.add_glyph(source or models.ColumnDataSource(columns, syncable=False), glyph)

    def line(self, role: str, width: float = 2, **options: Any) -> Any:
        """Add a line, and return the source of its x and y."""
        return self.add(models.Line(x="x", y="y", **options), role, width, x=EMPTY, y=EMPTY).data_source

    def style(self, glyph: Any, role: str, width: float) -> None:
        """Have `restyle` set a glyph's colour, unless `role` is empty, and its line width, unless that is 0."""
        self._styled.append((glyph, role, width))

    def hover(self, renderers: list[Any], tooltips: list[tuple[str, str]], **options: Any) -> None:
        self.figure.add_tools(models.HoverTool(renderers=renderers, tooltips=tooltips, visible=False, **options))

    def restyle(self, look: Look) -> None:
        """Apply a theme to the axes and to every glyph that was passed to `style`."""
        colour_frame(self.figure, look)
        self.figure.update(**self.borders(look))  # fixed, so that the plot stays put as its tick labels change
        for glyph, role, width in self._styled:
            if isinstance(glyph, models.Text):
                glyph.update(text_color=look.colour(role), text_font_size=look.font_size, text_font={"value": FONT})
                continue
            if role:
                glyph.line_color = look.colour(role)
            if role and isinstance(glyph, models.Scatter):
                glyph.fill_color = look.colour(role)
            if width:
                glyph.line_width = width * (2 if look.large else 1)

    def borders(self, look: Look) -> dict[str, int]:
        """The margins around the axes in pixels, as properties of the Bokeh figure."""
        return {"min_border_left": 92 if look.large else 68, "min_border_right": 16, "min_border_top": 8}


class LineChart(Chart):
    """A chart of lines, whose axes follow the data. `x` and `y` are the axis labels.

    `y_range` holds options for the vertical axis' `DataRange1d`.
    """

    def __init__(self, x: str, y: str, *, logx: bool = False, logy: bool = False, **y_range: Any) -> None:
        # A log axis that starts empty is clamped for good, hence the seed.
        seed = hv.Curve([(1, 1), (10, 10)], "x", "y")
        super().__init__(seed, xlabel=x, ylabel=y, logx=logx, logy=logy, show_grid=True, xticks=5, yticks=4)
        self.axes = PlotAxis(x, log=logx), PlotAxis(y, log=logy)
        self.source.update(data={"x": EMPTY, "y": EMPTY}, syncable=False)
        self.style(self.renderer.glyph, "accent", 2)
        # These track the data until the user zooms. The browser keeps them to itself.
        self.figure.x_range = models.DataRange1d(range_padding=0.02, syncable=False)
        self.figure.y_range = models.DataRange1d(**{"range_padding": 0.12, "syncable": False} | y_range)
        # An invisible line that counts towards the ranges. Axes with nothing to fit are not drawn at all.
        self.frame = self.add(models.Line(x="x", y="y", line_alpha=0), "", **points([0.1, 1], [0.1, 1]))
        self.figure.toolbar.active_drag = self.figure.toolbar.tools[0]
        for grid in self.figure.grid:
            grid.update(ticker=None, axis=self.figure.axis[grid.dimension])
        for axis, log in ((self.figure.xaxis[0], logx), (self.figure.yaxis[0], logy)):
            if log:
                axis.ticker = models.CustomJSTicker(major_code=read_asset("log_ticks.js"))
                axis.formatter = tick_labels(log=True)

    def restyle(self, look: Look) -> None:
        super().restyle(look)
        if isinstance(ticker := self.figure.xaxis[0].ticker, models.BasicTicker):
            ticker.desired_num_ticks = 3 if look.large else 5

    def hold_axes_if(self, empty: bool) -> None:
        """Give the axes an invisible line to fit while the plot is `empty`, so that they are still drawn."""
        held = len(self.frame.data_source.data["x"]) > 0
        if empty != held:
            self.frame.data_source.data = points([0.1, 1], [0.1, 1]) if empty else points(EMPTY, EMPTY)


def points(x: Any, y: Any) -> dict[str, Any]:
    """The columns of a Bokeh data source for a line."""
    return {"x": np.asarray(x, dtype=np.float64), "y": np.asarray(y, dtype=np.float64)}


def positive(values: Any) -> Any:
    """The values, with NaN in place of any that a log axis cannot show."""
    values = np.asarray(values, dtype=np.float64)
    return np.where(values > 0, values, np.nan)
