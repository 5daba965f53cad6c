"""Cuts a picture off at the outline of its region, in Bokeh and in Matplotlib."""

from typing import Any

import numpy as np
from bokeh import models

from rdviz.display.outline import Outline, edges
from rdviz.views.chart import EMPTY, Chart, Look

LINE_WIDTH = 1.2  # pixels


def _blank_columns(outline: Outline | None) -> dict[str, Any]:
    """The columns of a `MultiPolygons` glyph that covers what is outside. Its line is the outline."""
    if outline is None:
        return {"xs": [], "ys": []}
    rings = outline.blank_rings
    return {name: [[[ring[:, axis].tolist() for ring in rings]]] for axis, name in enumerate(("xs", "ys"))}


class OutlineCover:
    """Hides what a chart has drawn so far outside a region, under the page's own colour."""

    def __init__(self, chart: Chart) -> None:
        self._glyph = models.MultiPolygons(xs="xs", ys="ys", line_join="round")
        self._source = chart.add(self._glyph, "muted", LINE_WIDTH, **_blank_columns(None)).data_source
        # Bokeh clips glyphs halfway through the frame's last pixel, where the picture would show through the cover.
        seam = chart.add(models.VSpan(x="x"), "paper", x=EMPTY)
        seam.level = "annotation"  # which is not clipped
        self._seam = seam.data_source

    def show(self, outline: Outline | None) -> None:
        self._source.data = _blank_columns(outline)
        self._seam.data = {"x": EMPTY if outline is None else np.array([edges(outline.grid)[0][1]])}

    def restyle(self, look: Look) -> None:
        self._glyph.fill_color = look.colour("paper")


def cut_off_in_bokeh(outline: Outline, plot: Any, element: Any) -> None:
    """A HoloViews hook for an Image. It is called again for each frame of a HoloMap."""
    source = plot.handles["source"]
    source.data["image"] = [outline.continued(element.dimension_values(2, flat=False))]
    if "outline" not in plot.handles:
        look = Look()
        colours = {"fill_color": look.colour("paper"), "line_color": look.colour("muted")}
        glyph = models.MultiPolygons(xs="xs", ys="ys", line_width=LINE_WIDTH, **colours)
        plot.handles["outline"] = plot.state.add_glyph(models.ColumnDataSource(), glyph)
    plot.handles["outline"].data_source.data = _blank_columns(outline)


def cut_off_in_matplotlib(outline: Outline, plot: Any, element: Any) -> None:
    """The same for Matplotlib, which can clip."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    axes, image = plot.handles["axis"], plot.handles["artist"]
    values = outline.continued(element.dimension_values(2, flat=False), np.inf)
    image.set_data(values[::-1] if image.origin == "upper" else values)
    if "outline" in plot.handles:
        plot.handles["outline"].remove()
    path = Path.make_compound_path(*(Path(loop, closed=True) for loop in outline.loops))
    edge = PathPatch(path, fill=False, edgecolor=Look().colour("muted"), linewidth=0.6, zorder=image.zorder + 0.5)
    plot.handles["outline"] = axes.add_artist(edge)
    image.set_clip_path(path, axes.transData)
