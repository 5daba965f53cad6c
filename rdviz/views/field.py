"""A field as a picture.

To keep frames small, each value goes to the browser as a *code*: its place on the colour scale, which fits in a byte.
"""

import math
from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
from bokeh import models
from contourpy import contour_generator

from rdviz.display import run_drawings
from rdviz.display.colours import ColourScale
from rdviz.display.drawing import Drawing, visible_aspect
from rdviz.display.outline import edges
from rdviz.display.palette import MAPS
from rdviz.display.shape import BOX, Shape
from rdviz.views.chart import EMPTY, Chart, Look, points, tick_labels
from rdviz.views.outlines import OutlineCover
from solver.backend.problems import Grid
from solver.checks import Array

MIDDLE_CODE = 128  # the middle of the colour scale
CODES_TO_AN_END = 100  # from the middle to either end, which leaves room for a field that overshoots its scale
OUTSIDE_CODE = 0  # for a point outside the region, where the field is NaN
TRANSPARENT = (0, 0, 0, 0)
MOVING_PIXELS = 512  # the most that are sent along a side while the run plays
THUMBNAIL_PIXELS = 256  # the same, for a thumbnail
MAX_CONTOUR_POINTS = 20_000

# JavaScript that turns a code back into a value for the hover text, with no more digits than the code holds.
_DECODE = f"""
if (value === {OUTSIDE_CODE}) return "outside"
const last = 10 ** Math.ceil(Math.log10(unit) - 1e-9) / (Number.isInteger(value) ? 1 : 1000)
return String(Number((Math.round((middle + unit * (value - zero)) / last) * last).toPrecision(14)))
"""

# JavaScript that lays the plot out again. Bokeh does not when a colour bar's labels grow, and would cut them off.
_MAKE_ROOM = "setTimeout(() => cb_context.index.find_one_by_id(plot_id)?.invalidate_layout())"


def aspect(grid: Grid) -> float:
    """Width over height, for the `aspect` property of the element that holds the picture."""
    sides = [span.high - span.low for span in grid.spans]
    return visible_aspect(sides[0] / sides[-1])


def fix_range(axis: Any, low: float, high: float) -> None:
    """Show a Bokeh range from `low` to `high`. Zooming stays within those, and a reset returns to them."""
    axis.bounds = (low, high)  # first, or the browser clamps the new ends to the old bounds
    axis.update(start=low, end=high, reset_start=low, reset_end=high)


def picture_borders(look: Look, thumbnail: bool) -> dict[str, int]:
    """The margins around a picture, in pixels. The stylesheet assumes these values to keep the picture's shape."""
    if thumbnail:
        left, right, top, bottom = 1, 1, 1, 1
    elif look.large:
        left, right, top, bottom = 72, 76, 10, 60
    else:
        left, right, top, bottom = 54, 60, 8, 46
    return {"min_border_left": left, "min_border_right": right, "min_border_top": top, "min_border_bottom": bottom}


def contour_line(x: Array, y: Array, z: Array, level: float) -> dict[str, Any]:
    """The contour z = `level`, as the columns of one line with gaps."""
    lines: Any = contour_generator(x, y, z, line_type="ChunkCombinedNan").lines(level)
    path = lines[0][0]
    if path is None:
        return points(EMPTY, EMPTY)
    return {"x": path[:, 0].astype(np.float32), "y": path[:, 1].astype(np.float32)}


def _as_bytes(codes: Array) -> Any:
    whole = np.clip(codes + 0.5, OUTSIDE_CODE + 1, 255)
    return np.fmax(whole, OUTSIDE_CODE, out=whole).astype(np.uint8)  # fmax replaces NaN


def _code_colours(palette: str) -> dict[str, Any]:
    """Properties of the mapper from codes to colours. The lowest colour goes on down to just above `OUTSIDE_CODE`."""
    colours = MAPS[palette]
    lowest = MIDDLE_CODE - CODES_TO_AN_END
    codes_per_colour = 2 * CODES_TO_AN_END / len(colours)
    extra = int((lowest - OUTSIDE_CODE - 0.1) / codes_per_colour)
    return {
        "palette": (colours[0],) * extra + colours,
        "low": lowest - extra * codes_per_colour,
        "high": MIDDLE_CODE + CODES_TO_AN_END,
    }


class FieldView(Chart):
    """A picture of one field. In 1D it is a strip, or has a row for each time.

    A `thumbnail` has no axes or colour bar. `zoom_with` is a view to share the zoom with. Call `set_domain` and
    `set_colours` before `show`.
    """

    def __init__(self, *, thumbnail: bool = False, zoom_with: "FieldView | None" = None) -> None:
        self._thumbnail = thumbnail
        picture = hv.Image(np.full((2, 2), MIDDLE_CODE, np.uint8), bounds=(0, 0, 1, 1))
        axes = {"xaxis": None, "yaxis": None} if thumbnail else {"xticks": 6, "yticks": 6}
        super().__init__(picture, ("wheel_zoom", "pan", "reset"), cmap=list(MAPS["blue-red"]), **axes)
        self.source.syncable = False
        self.figure.x_range = zoom_with.figure.x_range if zoom_with else models.Range1d(syncable=False)
        self.figure.y_range = zoom_with.figure.y_range if zoom_with else models.Range1d(syncable=False)
        zoom, pan, _ = self.figure.toolbar.tools
        zoom.update(zoom_on_axis=False, visible=False, modifiers={"ctrl": True} if thumbnail else {})
        self.figure.toolbar.update(active_scroll=zoom, active_drag=pan)
        self.figure.toolbar_location = None  # it would cover a thin rectangle, and a double click zooms out
        self._scale = models.LinearColorMapper(palette=MAPS["blue-red"], low=-1, high=1)
        if not thumbnail:
            ticker = models.BasicTicker(desired_num_ticks=5)
            bar = models.ColorBar(color_mapper=self._scale, width=10, padding=6, ticker=ticker, formatter=tick_labels())
            self.figure.add_layout(bar, "right")
            make_room = models.CustomJS(code=_MAKE_ROOM, args={"plot_id": self.figure.id})
            self._scale.js_on_change("change", make_room)
        self._mapper = self.renderer.glyph.color_mapper
        self._mapper.update(nan_color=TRANSPARENT, **_code_colours("blue-red"))
        self._contour = self.line("#111111", 1.5)
        self._shape = BOX
        self._is_plane = False
        self._marked: Sequence[float] = ()
        self._cover = OutlineCover(self)
        self._palette = "blue-red"
        self._given: Array | None = None
        if not thumbnail:
            dot = models.Scatter(x="x", y="y", size=10, fill_color="#ffffff", line_color="#111111", line_width=2)
            self._dot = self.add(dot, "", x=EMPTY, y=EMPTY).data_source
            self._rule = self.add(models.VSpan(x="x", line_dash="dashed"), "danger", 1.5, x=EMPTY).data_source
        self._hover_decoder = models.CustomJSHover(code=_DECODE, args={"middle": 0, "unit": 1, "zero": MIDDLE_CODE})
        self.hover(
            [self.renderer],
            [("at", "$x{%.4g}, $y{%.4g}"), ("value", "@image{custom}")],
            formatters={"@image": self._hover_decoder, "$x": "printf", "$y": "printf"},
        )

    def borders(self, look: Look) -> dict[str, int]:
        return picture_borders(look, self._thumbnail)

    def set_domain(self, grid: Grid, duration: float = 1.0) -> None:
        """Fit the axes to the grid. In 1D the vertical axis is time, from 0 to `duration`."""
        self._grid = grid
        self._is_plane = len(grid.spans) == 2
        self._edges = list(edges(grid))
        if len(grid.spans) == 1:
            self._edges.append((0.0, duration))
        for axis, ends in zip((self.figure.x_range, self.figure.y_range), self._edges, strict=True):
            fix_range(axis, *ends)
        if not self._thumbnail:
            self.figure.xaxis.axis_label = grid.letters[0]
            self.figure.yaxis.axis_label = grid.letters[1] if len(grid.spans) > 1 else "time t"
            self.mark(self._marked)

    def set_shape(self, shape: Shape) -> None:
        """Cut the picture off at the shape's outline, if it has one. Call this before `show`."""
        if shape is not self._shape:
            self._shape = shape
            self._cover.show(shape.outline)

    def restyle(self, look: Look) -> None:
        super().restyle(look)
        self._cover.restyle(look)

    def set_colours(self, low: float, high: float, palette: str = "blue-red") -> None:
        """Set the colour scale for the next `show`."""
        self._colours = ColourScale(low, high, palette)
        self._middle = (low + high) / 2
        self._unit = (high - low) / 2 / CODES_TO_AN_END  # the difference in value between two neighbouring codes
        self._scale.update(low=low, high=high)
        self._hover_decoder.args = {"middle": self._middle, "unit": self._unit, "zero": MIDDLE_CODE}
        if palette != self._palette:
            self._palette = palette
            self._scale.palette = MAPS[palette]
            self._mapper.update(**_code_colours(palette))

    def show(self, u: Array, *, exact: bool = False, contour: bool = False, share: float = 1.0) -> None:
        """Show `u` in the lowest `share` of the plot's height. `contour` outlines the middle of the colour scale.

        `exact` sends every point as a float, so that hovering reads true values. It is for a field at rest, as it takes
        at least four times the bytes.
        """
        self._given = u = np.atleast_2d(u)
        most = THUMBNAIL_PIXELS if self._thumbnail else MOVING_PIXELS
        row_stride, column_stride = (math.ceil(size / most) for size in u.shape)
        if self._shape.outline is not None:
            u = self._shape.outline.continued(u, 1.5 * max(row_stride, column_stride))
        sent = u if exact else u[::row_stride, ::column_stride]
        codes = (sent - self._middle) * (1 / self._unit) + MIDDLE_CODE
        has_values_that_low = exact and bool((codes <= OUTSIDE_CODE + 1).any())  # floats are not clipped
        if has_values_that_low != (self._mapper.low_color is None):  # Bokeh is slow to check a colour
            self._mapper.low_color = None if has_values_that_low else TRANSPARENT
        if exact and self._shape.outline is not None:
            codes = np.nan_to_num(codes, nan=OUTSIDE_CODE)  # Bokeh's hover text would say "NaN"
        image = codes.astype(np.float32) if exact else _as_bytes(codes)
        (left, right), (bottom, top) = self._edges
        place = {"x": left, "y": bottom, "dw": right - left, "dh": (top - bottom) * share}
        self.source.data = {"image": [image]} | {name: np.array([value]) for name, value in place.items()}
        if contour and len(self._grid.spans) > 1:
            self._contour.data = self._contour_of(u, max(row_stride, column_stride))
        elif len(self._contour.data["x"]):
            self._contour.data = points(EMPTY, EMPTY)

    def drawings(self) -> list[Drawing]:
        if self._given is None or len(self._grid.spans) == 1:
            return []
        coords = self._grid.labelled_coords
        return [run_drawings.picture(self.name_of(0, "u"), coords, self._given, self._colours, self._shape)]

    def mark(self, place: Sequence[float]) -> None:
        """Mark a place: (x, y) with a dot, (x,) with an upright line, or () with nothing."""
        self._marked = place
        if len(place) == 1 and self._is_plane:  # a radius, on its disc
            place = (*place, 0.0)
        self._dot.data = points(place[:1], place[1:]) if len(place) == 2 else points(EMPTY, EMPTY)
        self._rule.data = {"x": np.array(place) if len(place) == 1 else EMPTY}

    def _contour_of(self, u: Array, skip: int) -> dict[str, Any]:
        """The contour from every `skip`th point, or from fewer for noise, which crosses the level everywhere."""
        while np.count_nonzero(np.diff(u[::skip, ::skip] > self._middle)) > MAX_CONTOUR_POINTS / 2:
            skip *= 2
        skip = min(skip, min(u.shape) - 1)
        x, y = (span.points[::skip] for span in self._grid.spans)
        return contour_line(x, y, u[::skip, ::skip], self._middle)
