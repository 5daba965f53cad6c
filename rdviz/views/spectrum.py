"""The range of the singular values of the preconditioned Jacobian M⁻¹DF against time.

PDHG diverges once the largest of them passes a limit that its parameters set, which is drawn as a dashed line.
"""

from collections.abc import Sequence

import numpy as np
from bokeh import models

from rdviz.display.drawing import Band, Drawing, PlotAxis, Series
from rdviz.views.chart import EMPTY, LineChart, Look, points

HEADROOM = 1.2  # the top of the axis, as a multiple of the largest value


class SpectrumView(LineChart):
    def __init__(self) -> None:
        super().__init__("time t", "stiffness", range_padding=0)
        self.figure.toolbar_location = None  # it would cover a third of so low a plot; a drag still zooms
        self.figure.yaxis[0].ticker.desired_num_ticks = 3
        for axis in (self.figure.x_range, self.figure.y_range):
            axis.renderers = [self.frame]
        self._fill = models.VArea(x="x", y1="low", y2="y", fill_alpha=0.18)
        self.source.data = points(EMPTY, EMPTY) | {"low": EMPTY}
        self.figure.add_glyph(self.source, self._fill)
        self.add(models.Line(x="x", y="low"), "accent", 2, source=self.source)
        dots = [self.add(models.Scatter(x="x", y=y, size=5), "accent", source=self.source) for y in ("y", "low")]
        self._over = self.add(models.Scatter(x="x", y="y", size=7), "danger", x=EMPTY, y=EMPTY).data_source
        self._limit = self.line("danger", 1.5, line_dash="dashed")
        label = models.Text(x="x", y="y", text={"value": "diverges above "}, y_offset=-1, text_align="right")
        self._label = self.add(label, "danger", x=EMPTY, y=EMPTY).data_source
        self._cursor = self.add(models.VSpan(x="x"), "ink", 1.5, x=EMPTY).data_source
        tooltips = [("t", "@x{%.4g}"), ("stiffness", "@low{%.3g} to @y{%.3g}")]
        self.hover(dots, tooltips, formatters=dict.fromkeys(("@x", "@low", "@y"), "printf"))

    def restyle(self, look: Look) -> None:
        super().restyle(look)
        self._fill.fill_color = look.colour("accent")

    def show(self, ranges: Sequence[tuple[float, float, float]], t_end: float, limit: float) -> None:
        """Each range is a time, s_min and s_max. `limit` is left out if it is so high that it would flatten them."""
        t, low, high = np.reshape(ranges, (-1, 3)).T.copy()
        self.source.data = points(t, high) | {"low": low}
        self._over.data = points(t[high > limit], high[high > limit])
        largest = high.max(initial=1.0)
        near = bool(limit < 2 * largest)
        top = HEADROOM * max(largest, limit if near else 0)
        self.frame.data_source.data = points([0, t_end], [0, np.ceil(5 * top) / 5])
        self._limit.data = points([0, t_end], [limit, limit]) if near else points(EMPTY, EMPTY)
        self._label.data = points([t_end], [limit]) if near else points(EMPTY, EMPTY)

    def drawings(self) -> list[Drawing]:
        data, limit = self.source.data, self._limit.data
        band = Band("singular values", data["x"], data["low"], data["y"])
        line = Series("diverges above", limit["x"], limit["y"], "danger", "dashed", guide=True)
        axes = PlotAxis("t", "time t"), PlotAxis("s", "stiffness (singular values of M⁻¹DF)")
        return [Drawing("Difficulty over the run", *axes, [band, line])] if len(data["x"]) else []

    def show_cursor(self, t: float) -> None:
        self._cursor.data = {"x": np.array([t])}
