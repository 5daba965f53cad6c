"""A field as a picture."""

import math
from typing import Any

import holoviews as hv
import numpy as np
from bokeh import models
from contourpy import contour_generator

from rdviz.palette import DIVERGING
from rdviz.views.chart import EMPTY, Chart, Look, points
from solver.checks import Array
from solver.model.grid import Square

# A value travels as a code that fits in a byte, with room for a field that overshoots its phases.
MIDDLE_CODE, CODES_TO_A_PHASE = 128, 100
MOVING_PIXELS = 512
MAX_CONTOUR_POINTS = 20_000


def outline(x: Array, y: Array, z: Array, level: float) -> dict[str, Any]:
    """The contour of z as one line with gaps."""
    lines: Any = contour_generator(x, y, z, line_type="ChunkCombinedNan").lines(level)
    path = lines[0][0]
    return points(EMPTY, EMPTY) if path is None else dict(zip("xy", path.T.astype(np.float32, order="C"), strict=True))


class FieldView(Chart):
    def __init__(self, *, thumbnail: bool = False, zoom_with: "FieldView | None" = None) -> None:
        self._thumbnail = thumbnail
        codes = (MIDDLE_CODE - CODES_TO_A_PHASE, MIDDLE_CODE + CODES_TO_A_PHASE)
        picture = hv.Image(np.full((2, 2), MIDDLE_CODE, np.uint8), bounds=(0, 0, 1, 1))
        axes = {"xaxis": None, "yaxis": None} if thumbnail else {"xticks": 6, "yticks": 6}
        super().__init__(picture, ("wheel_zoom", "pan", "reset"), cmap=list(DIVERGING), clim=codes, **axes)
        self.source.syncable = False
        for axis in ("x_range", "y_range"):
            setattr(self.figure, axis, getattr(zoom_with.figure, axis) if zoom_with else models.Range1d(syncable=False))
        zoom, pan, _ = self.figure.toolbar.tools
        zoom.update(zoom_on_axis=False, visible=False, modifiers={"ctrl": True} if thumbnail else {})
        self.figure.toolbar.update(active_scroll=zoom, active_drag=pan)
        self._scale = models.LinearColorMapper(palette=DIVERGING, low=-1, high=1)
        if not thumbnail:
            ticker = models.BasicTicker(desired_num_ticks=5)
            self.figure.add_layout(
                models.ColorBar(color_mapper=self._scale, width=10, padding=6, ticker=ticker), "right"
            )
        self._contour = self.line("#111111", 1.5)
        self._decoder = models.CustomJSHover()
        self.hover(
            [self.renderer],
            [("x, y", "$x{0.000}, $y{0.000}"), ("value", "@image{custom}")],
            formatters={"@image": self._decoder},
        )

    def borders(self, look: Look) -> dict[str, int]:
        """The stylesheet counts on these to keep the picture square."""
        sides = (1, 1, 1, 1) if self._thumbnail else (72, 76, 10, 60) if look.large else (54, 60, 8, 46)
        return dict(
            zip(("min_border_left", "min_border_right", "min_border_top", "min_border_bottom"), sides, strict=True)
        )

    def set_domain(self, grid: Square) -> None:
        self._grid = grid
        self._start = grid.points[0] - grid.h / 2
        low, high = self._start, self._start + grid.length
        for axis in (self.figure.x_range, self.figure.y_range):
            axis.update(start=low, end=high, reset_start=low, reset_end=high, bounds=(low, high))

    def set_colours(self, low: float, high: float) -> None:
        self._middle, self._unit = (low + high) / 2, (high - low) / 2 / CODES_TO_A_PHASE
        self._scale.update(low=low, high=high)
        self._decoder.update(
            args={"middle": self._middle, "unit": self._unit, "zero": MIDDLE_CODE},
            code="return (middle + unit * (value - zero)).toPrecision(Number.isInteger(value) ? 2 : 5)",
        )

    def show(self, u: Array, *, exact: bool = False, contour: bool = False) -> None:
        """`exact` sends four times the bytes so that hovering reads true values; use it for a field at rest."""
        skip = math.ceil(u.shape[0] / (256 if self._thumbnail else MOVING_PIXELS))
        codes = (u if exact else u[::skip, ::skip]) * (1 / self._unit) + (MIDDLE_CODE - self._middle / self._unit)
        image = codes.astype(np.float32) if exact else np.clip(codes + 0.5, 0, 255).astype(np.uint8)
        start, side = np.array([self._start]), np.array([self._grid.length])
        self.source.data = {"image": [image], "x": start, "y": start, "dw": side, "dh": side}
        if contour:
            self._contour.data = self._outline(u, skip)
        elif len(self._contour.data["x"]):
            self._contour.data = points(EMPTY, EMPTY)

    def _outline(self, u: Array, skip: int) -> dict[str, Any]:
        """Noise crosses the level everywhere, so it is outlined from fewer points."""
        while np.count_nonzero(np.diff(u[::skip, ::skip] > self._middle)) > MAX_CONTOUR_POINTS / 2:
            skip *= 2
        along = self._grid.points[::skip]
        return outline(along, along, u[::skip, ::skip], self._middle)
