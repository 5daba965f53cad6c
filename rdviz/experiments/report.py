"""An experiment's result as plots, as a standalone HTML page and as CSV. HoloViews is loaded on first use."""

import csv as csv_format
import io
import re
from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np

from rdviz.display.drawing import Drawing, Series
from rdviz.display.symbols import subscripted
from rdviz.display.xml_text import xml_safe
from rdviz.experiments.lab import Experiment
from rdviz.experiments.results import Result, ResultTable, TableValue
from solver.checks import Array

WIDTH, HEIGHT = 380, 230  # of a chart's axes, in pixels
PICTURE_SIDE = 180  # pixels
FONTS = {"title": "11pt", "labels": "10pt", "ticks": "9pt", "legend": "9pt"}
LETTER_WIDTH = 6  # pixels
LEGEND_LETTERS = 62  # that fit on a row of a legend
SWATCH_LETTERS = 7  # the room that a legend entry's sample of the line takes

STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1f2933; max-width: 1000px; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.7rem; line-height: 1.2 }
h2 { font-size: 1.15rem; margin: 2rem 0 .5rem } sub { line-height: 0; font-size: 70% }
.claim { border-left: 4px solid #0072b2; background: #f2f7fb; padding: .6rem 1rem } .quiet { color: #52606d }
.figures { display: flex; flex-wrap: wrap; gap: 1.2rem } .scroll { overflow-x: auto }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .7rem; text-align: right; border-bottom: 1px solid #dde3e9 } .text { text-align: left }
th { vertical-align: bottom; border-bottom: 2px solid #9aa5b1 }
td.text { white-space: nowrap } footer { margin-top: 2.5rem; font-size: .85rem }
"""
CREDIT = (
    "Made by rdviz. The paper is Liu, Zuo, Osher and Li, “Numerical analysis of a first-order computational "
    "algorithm for reaction-diffusion equations via the primal-dual hybrid gradient method”."
)


def plots(result: Result) -> list[Any]:
    """A HoloViews object for each figure, styled for Bokeh."""
    from rdviz.views.elements import element

    return [_styled(element(drawing), drawing) for drawing in result.figures]


def _styled(plot: Any, drawing: Drawing) -> Any:
    import holoviews as hv

    if not drawing.aspect:
        plot = hv.Overlay([plot])  # a lone Curve would refuse the legend's options
    return plot.opts(**_SHARED | _layout(drawing))


def _layout(drawing: Drawing) -> dict[str, Any]:
    """HoloViews options for the size, axes and legend of a picture, which has an aspect, or of a chart."""
    if drawing.aspect:
        bar = {"width": 8, "padding": 4, "background_fill_alpha": 0}
        return {"frame_width": PICTURE_SIDE, "frame_height": PICTURE_SIDE, "colorbar_opts": bar, "toolbar": None}
    lines = [layer for layer in drawing.data if isinstance(layer, Series)]
    options: dict[str, Any] = {"frame_width": WIDTH, "frame_height": HEIGHT, "padding": 0.05}
    options |= {"title": subscripted(drawing.title), "show_legend": len(drawing.layers) > 1}
    options |= _axis("x", [line.x for line in lines if drawing.x.log])
    options |= _axis("y", [line.y for line in lines if drawing.y.log])
    if len(lines) > 1:
        letters = max(len(line.name) for line in lines)
        bare = {"border_line_alpha": 0, "background_fill_alpha": 0, "padding": 8, "margin": 0, "spacing": 0}
        options |= {"legend_position": "bottom", "legend_cols": max(LEGEND_LETTERS // (letters + SWATCH_LETTERS), 1)}
        options["legend_opts"] = bare | {"label_width": LETTER_WIDTH * (letters + 2)}
    return options


def _axis(axis: str, curves: list[Array]) -> dict[str, Any]:
    """Options for a logarithmic axis over the values in `curves`, or for a linear axis if none is positive.

    The limits are set here because HoloViews' own would pad a lone value to below zero.
    """
    values = np.concatenate([[], *curves])
    values = values[np.isfinite(values) & (values > 0)]
    if not values.size:
        return {f"{axis}formatter": "%.6g"}
    margin = max((values.max() / values.min()) ** 0.05, 1.1)
    low, high = values.min() / margin, values.max() * margin
    options = {f"log{axis}": True, f"{axis}lim": (low, high)}
    if 10 < high / low < 100:  # here Bokeh would space ticks linearly, and leave the lower decade bare
        ticks = np.outer(10.0 ** (np.floor(np.log10(low)) + np.arange(3)), (1, 2, 5)).ravel()
        options |= {f"{axis}ticks": ticks.tolist(), f"{axis}formatter": "%.6g"}
    return options


def _tidy(plot: Any, _: Any) -> None:
    """A HoloViews hook that sets what its options cannot."""
    figure = plot.state
    figure.toolbar.logo, figure.toolbar.autohide = None, True
    figure.sizing_mode = None
    figure.axis.minor_tick_line_color = None
    figure.axis.axis_label_text_font_style = "normal"


_SHARED = {
    "backend": "bokeh",
    "hooks": [_tidy],
    "shared_axes": False,
    "active_tools": ["pan"],
    "toolbar": "right",
    "fontsize": FONTS,
}


def markup(text: str) -> str:
    """Text as HTML, with real subscripts."""
    return re.sub(r"(?<=[hNτ])_(t|U|P|max)\b", r"<sub>\1</sub>", escape(xml_safe(text)).replace(" = ", "&nbsp;=&nbsp;"))


def table_html(table: ResultTable) -> str:
    is_text = [all(isinstance(cell, str) for cell in table.column(name)) for name in table.columns]

    def line(tag: str, cells: Iterable[TableValue]) -> str:
        row = "<tr>"
        for cell, text in zip(cells, is_text, strict=True):
            opening = f'<{tag} class="text">' if text else f"<{tag}>"
            row += f"{opening}{markup(cell_text(cell))}</{tag}>"
        return row

    return f"<table>{line('th', table.columns)}{''.join(line('td', row) for row in table.rows)}</table>"


def cell_text(cell: TableValue) -> str:
    if not isinstance(cell, float):
        return str(cell)
    return f"{cell:.2e}" if 0 < abs(cell) < 1e-4 else f"{cell:.4g}"


def html(experiment: Experiment, result: Result) -> str:
    """A page that needs no other file and no network."""
    import holoviews as hv
    from bokeh.embed import components
    from bokeh.settings import settings

    # Not Bokeh's inline resources: once HoloViews is loaded, they link to Panel's files.
    library = (settings.bokehjs_path() / "js" / "bokeh.min.js").read_text(encoding="utf-8")
    script, divs = components([hv.render(plot, backend="bokeh") for plot in plots(result)])
    findings = "".join(f"<li>{markup(finding)}</li>" for finding in result.findings)
    tables = "".join(f'<h2>{markup(t.title)}</h2><div class="scroll">{table_html(t)}</div>' for t in result.tables)
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(xml_safe(subscripted(experiment.title)))}</title><link rel="icon" href="data:,"><style>{STYLE}</style>
<script>{library}</script></head>
<body><h1>{markup(experiment.title)}</h1>
<p class="claim"><strong>The paper says:</strong> {markup(experiment.claim)}</p>
<h2>What this run found</h2><p class="quiet">{markup(result.size)}</p><ul>{findings}</ul>
<div class="figures">{"".join(divs)}</div>{tables}
<footer class="quiet">{CREDIT}</footer>{script}</body></html>
"""


def csv(result: Result) -> str:
    """Every table cell and chart point, one value a line, at full precision. Pictures are left out."""
    text = io.StringIO()
    writer = csv_format.writer(text, lineterminator="\n")
    writer.writerow(("title", "series", "row", "column", "value"))
    parts = [(table.title, "", table.columns, table.rows) for table in result.tables]
    for figure in result.figures:
        for layer in figure.layers:
            if isinstance(layer, Series):
                points = np.column_stack([layer.x, layer.y]).tolist()
                parts.append((figure.title, layer.name, (figure.x.name, figure.y.name), points))
    for title, series, columns, rows in parts:
        for number, row in enumerate(rows, 1):
            writer.writerows((title, series, number, *entry) for entry in zip(columns, row, strict=True))
    return text.getvalue()
