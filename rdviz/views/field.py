"""A field as a picture."""

import math
from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
from bokeh import models
from contourpy import contour_generator

from rdviz.display import run_drawings
from rdviz.display.colours import Scale
from rdviz.display.drawing import Drawing, visible_aspect
from rdviz.display.palette import MAPS
from rdviz.views.chart import EMPTY, Chart, Look, points, tick_labels
from solver.backend.problems import Grid
from solver.checks import Array

# A value travels as a code that fits in a byte, with room for a field that overshoots its scale.
MIDDLE_CODE, CODES_TO_AN_END = 128, 100
MOVING_PIXELS = 512
MAX_CONTOUR_POINTS = 20_000

# With no more digits than the code holds.
_DECODE = """
const last = 10 ** Math.ceil(Math.log10(unit) - 1e-9) / (Number.isInteger(value) ? 1 : 1000)
return String(Number((Math.round((middle + unit * (value - zero)) / last) * last).toPrecision(14)))
"""


def aspect(grid: Grid) -> float:
    """Width over height, for the `aspect` property of the element that holds the picture."""
    sides = [span.high - span.low for span in grid.spans]
    return visible_aspect(sides[0] / sides[-1])


def edges(grid: Grid) -> list[tuple[float, float]]:
    """Where a picture begins and ends along each axis, if each point is at the centre of its pixel."""
    return [(span.points[0] - span.h / 2, span.points[-1] + span.h / 2) for span in grid.spans]


def fix_range(axis: Any, low: float, high: float) -> None:
    """Zooming stays within these, and returns to them."""
    axis.bounds = (low, high)  # first, or the browser clamps the new ends to the old bounds
    axis.update(start=low, end=high, reset_start=low, reset_end=high)


def picture_borders(look: Look, thumbnail: bool) -> dict[str, int]:
    """The stylesheet counts on these to keep a picture's shape."""
    sides = (1, 1, 1, 1) if thumbnail else (72, 76, 10, 60) if look.large else (54, 60, 8, 46)
    return dict(zip(("min_border_left", "min_border_right", "min_border_top", "min_border_bottom"), sides, strict=True))


def outline(x: Array, y: Array, z: Array, level: float) -> dict[str, Any]:
    """The contour of z as one line with gaps."""
    lines: Any = contour_generator(x, y, z, line_type="ChunkCombinedNan").lines(level)
    path = lines[0][0]
    return points(EMPTY, EMPTY) if path is None else dict(zip("xy", path.T.astype(np.float32, order="C"), strict=True))


class FieldView(Chart):
    """One field on a rectangle. On a line it is a strip or, given a duration, a row for each time."""

    def __init__(self, *, thumbnail: bool = False, zoom_with: "FieldView | None" = None) -> None:
        self._thumbnail = thumbnail
        codes = (MIDDLE_CODE - CODES_TO_AN_END, MIDDLE_CODE + CODES_TO_AN_END)
        picture = hv.Image(np.full((2, 2), MIDDLE_CODE, np.uint8), bounds=(0, 0, 1, 1))
        axes = {"xaxis": None, "yaxis": None} if thumbnail else {"xticks": 6, "yticks": 6}
        super().__init__(picture, ("wheel_zoom", "pan", "reset"), cmap=list(MAPS["blue-red"]), clim=codes, **axes)
        self.source.syncable = False
        for axis in ("x_range", "y_range"):
            setattr(self.figure, axis, getattr(zoom_with.figure, axis) if zoom_with else models.Range1d(syncable=False))
        zoom, pan, _ = self.figure.toolbar.tools
        zoom.update(zoom_on_axis=False, visible=False, modifiers={"ctrl": True} if thumbnail else {})
        self.figure.toolbar.update(active_scroll=zoom, active_drag=pan)
        self.figure.toolbar_location = None  # it would cover a thin rectangle, and a double click zooms out
        self._scale = models.LinearColorMapper(palette=MAPS["blue-red"], low=-1, high=1)
        if not thumbnail:
            ticker = models.BasicTicker(desired_num_ticks=5)
            bar = models.ColorBar(color_mapper=self._scale, width=10, padding=6, ticker=ticker, formatter=tick_labels())
            self.figure.add_layout(bar, "right")
        self._contour = self.line("#111111", 1.5)
        self._palette = "blue-red"
        self._given: Array | None = None
        if not thumbnail:
            dot = models.Scatter(x="x", y="y", size=10, fill_color="#ffffff", line_color="#111111", line_width=2)
            self._dot = self.add(dot, "", x=EMPTY, y=EMPTY).data_source
            self._rule = self.add(models.VSpan(x="x", line_dash="dashed"), "danger", 1.5, x=EMPTY).data_source
        self._decoder = models.CustomJSHover(code=_DECODE, args={"middle": 0, "unit": 1, "zero": MIDDLE_CODE})
        self.hover(
            [self.renderer],
            [("at", "$x{%.4g}, $y{%.4g}"), ("value", "@image{custom}")],
            formatters={"@image": self._decoder, "$x": "printf", "$y": "printf"},
        )

    def borders(self, look: Look) -> dict[str, int]:
        return picture_borders(look, self._thumbnail)

    def set_domain(self, grid: Grid, duration: float = 1.0) -> None:
        self._grid, self._edges = grid, [*edges(grid), (0.0, duration)][:2]
        for axis, ends in zip((self.figure.x_range, self.figure.y_range), self._edges, strict=True):
            fix_range(axis, *ends)
        if not self._thumbnail:
            self.figure.yaxis.axis_label = "y" if len(grid.spans) > 1 else "time t"

    def set_colours(self, low: float, high: float, palette: str = "blue-red") -> None:
        """These hold for what is shown next."""
        self._colours = Scale(low, high, palette)
        self._middle, self._unit = (low + high) / 2, (high - low) / 2 / CODES_TO_AN_END
        self._scale.update(low=low, high=high)
        self._decoder.args = {"middle": self._middle, "unit": self._unit, "zero": MIDDLE_CODE}
        if palette != self._palette:
            self._palette = palette
            self._scale.palette = self.renderer.glyph.color_mapper.palette = MAPS[palette]

    def show(self, u: Array, *, exact: bool = False, contour: bool = False, share: float = 1.0) -> None:
        """`exact` sends four times the bytes so that hovering reads true values; use it for a field at rest.

        The picture fills this `share` of the height.
        """
        self._given = u = np.atleast_2d(u)
        rows, columns = (math.ceil(size / (256 if self._thumbnail else MOVING_PIXELS)) for size in u.shape)
        codes = ((u if exact else u[::rows, ::columns]) - self._middle) * (1 / self._unit) + MIDDLE_CODE
        image = codes.astype(np.float32) if exact else np.clip(codes + 0.5, 0, 255).astype(np.uint8)
        (left, right), (bottom, top) = self._edges
        place = {"x": left, "y": bottom, "dw": right - left, "dh": (top - bottom) * share}
        self.source.data = {"image": [image]} | {name: np.array([value]) for name, value in place.items()}
        if contour and len(self._grid.spans) > 1:
            self._contour.data = self._outline(u, max(rows, columns))
        elif len(self._contour.data["x"]):
            self._contour.data = points(EMPTY, EMPTY)

    def drawings(self) -> list[Drawing]:
        if self._given is None or len(self._grid.spans) == 1:
            return []
        coords = {axis: span.points for axis, span in zip("xy", self._grid.spans, strict=True)}
        return [run_drawings.picture(self.name_of(0, "u"), coords, self._given, self._colours)]

    def mark(self, place: Sequence[float]) -> None:
        """A point (x, y), a line's (x,), or nothing."""
        self._dot.data = points(place[:1], place[1:]) if len(place) == 2 else points(EMPTY, EMPTY)
        self._rule.data = {"x": np.array(place) if len(place) == 1 else EMPTY}

    def _outline(self, u: Array, skip: int) -> dict[str, Any]:
        """Noise crosses the level everywhere, so it is outlined from fewer points."""
        while np.count_nonzero(np.diff(u[::skip, ::skip] > self._middle)) > MAX_CONTOUR_POINTS / 2:
            skip *= 2
        skip = min(skip, min(u.shape) - 1)
        x, y = (span.points[::skip] for span in self._grid.spans)
        return outline(x, y, u[::skip, ::skip], self._middle)
