"""The fields of a 1D problem, as curves over x."""

import holoviews as hv
import numpy as np
from bokeh import models

from rdviz.display import run_drawings
from rdviz.display.drawing import Drawing
from rdviz.display.outline import edges
from rdviz.display.palette import FIELD_COLOURS
from rdviz.views.chart import EMPTY, Chart, Look, points
from rdviz.views.field import FieldView, fix_range, picture_borders
from solver.backend.problems import Grid
from solver.checks import Array

MARGIN = 0.06  # of the range, above and below


class ProfileView(Chart):
    """A curve for each field. It has the methods of a `FieldView`, and the same margins, so the two line up."""

    def __init__(self, *, thumbnail: bool = False, zoom_with: "FieldView | ProfileView | None" = None) -> None:
        self._thumbnail = thumbnail
        axes = {"xaxis": None, "yaxis": None} if thumbnail else {"xticks": 6, "yticks": 4, "ylabel": "value"}
        super().__init__(hv.Curve([(0, 0), (1, 1)], "x", "y"), ("reset",), show_grid=True, **axes)
        self.source.update(data=points(EMPTY, EMPTY), syncable=False)
        self.style(self.renderer.glyph, FIELD_COLOURS[0], 2)
        self.figure.toolbar_location = None
        self.figure.x_range = zoom_with.figure.x_range if zoom_with else models.Range1d(syncable=False)
        self.figure.y_range = models.Range1d(syncable=False)
        others = [self.add(models.Line(x="x", y="y"), colour, 2, x=EMPTY, y=EMPTY) for colour in FIELD_COLOURS[1:]]
        self._lines = [self.renderer, *others]
        self._given: Array | None = None
        tooltips = [("at", "@x{%.4g}"), ("value", "@y{%.5g}")]
        self.hover(self._lines, tooltips, mode="vline", formatters={"@x": "printf", "@y": "printf"})

    def borders(self, look: Look) -> dict[str, int]:
        return picture_borders(look, self._thumbnail)

    def set_domain(self, grid: Grid) -> None:
        self._x, self._letter = grid.spans[0].points, grid.letters[0]
        if not self._thumbnail:
            self.figure.xaxis.axis_label = self._letter
        fix_range(self.figure.x_range, *edges(grid)[0])

    def set_colours(self, low: float, high: float, _palette: str = "") -> None:
        """Use the range of a picture's colour scale as the range of the vertical axis."""
        fix_range(self.figure.y_range, low - MARGIN * (high - low), high + MARGIN * (high - low))

    def show(self, u: Array) -> None:
        """`u` is one field, or has a row for each field."""
        self._given = fields = np.atleast_2d(u)
        for index, line in enumerate(self._lines):
            if index < len(fields):
                line.data_source.data = points(self._x, fields[index])
            elif len(line.data_source.data["x"]):
                line.data_source.data = points(EMPTY, EMPTY)

    def drawings(self) -> list[Drawing]:
        if self._given is None:
            return []
        names = [self.name_of(index, f"field {index + 1}") for index in range(len(self._given))]
        return [run_drawings.lines(names, self._x, self._given, self._letter)]
