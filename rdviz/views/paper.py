"""A `Drawing` as a figure for a paper, in SVG, PDF or PNG. Importing this loads Matplotlib, which takes a second."""

import io
import re
import textwrap
from dataclasses import replace
from typing import Any

import holoviews as hv
import holoviews.plotting.mpl
import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, ScalarFormatter, StrMethodFormatter

from rdviz.display.drawing import FIGURE_MARK, Band, Drawing, Layer, Picture
from rdviz.display.symbols import SUBSCRIPTS
from rdviz.display.xml_text import xml_safe
from rdviz.views.chart import Look
from rdviz.views.elements import element, proportions

WIDTH, HEIGHT = 3.9, 3.0  # the most that the axes take, in inches
DPI = 300
CAPTION_LETTERS = 88  # on a line
LEGEND_LETTERS = 72  # on a row
SWATCH_LETTERS = 7  # the room that a legend entry's sample of the line takes
STYLE = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-4, 5),
    "legend.fontsize": 8,
    "legend.frameon": False,
    "image.interpolation": "none",  # so that SVG and PDF hold a pixel for each point
    "pdf.fonttype": 42,  # journals refuse Type 3
    "svg.hashsalt": "rdviz",
    "text.usetex": False,
}
MATHS = {"h_t": "h_t", "N_t": "N_t", "N_max": r"N_{\max}", "τ_U": r"\tau_U", "τ_P": r"\tau_P"}


def figure_file(drawing: Drawing, kind: str) -> bytes:
    """The bytes of an "svg", "pdf" or "png" file. Only one thread may be in here: Matplotlib's settings are global."""
    metadata = {
        "Software" if kind == "png" else "Creator": FIGURE_MARK,
        "Title": xml_safe(drawing.title),
        "Subject" if kind == "pdf" else "Description": xml_safe(drawing.caption),
    }
    file = io.BytesIO()
    with matplotlib.rc_context(STYLE):
        figure(drawing).savefig(file, format=kind, dpi=DPI, bbox_inches="tight", facecolor="white", metadata=metadata)
    return file.getvalue()


def figure(drawing: Drawing) -> Any:
    """A Matplotlib figure. The axes fill it, and the labels, legend and caption lie outside until it is saved."""
    drawing = replace(drawing, layers=list(map(_no_finer_than_print, drawing.layers)))
    shape = proportions(drawing)
    width = min(WIDTH, HEIGHT * shape)
    sheet = Figure((width, width / shape))  # not pyplot's, which would keep it, and might want a screen
    FigureCanvasAgg(sheet)
    axes = sheet.add_axes((0, 0, 1, 1))
    pictures = [layer for layer in drawing.layers if isinstance(layer, Picture) and layer.x.size]
    plain = {"show_title": False, "show_legend": False, "show_frame": True, "aspect": None}
    plot = element(drawing, "matplotlib").opts(backend="matplotlib", padding=0 if pictures else (0.02, 0.05), **plain)
    hv.renderer("matplotlib").get_plot(plot, fig=sheet, axis=axes)
    _finish_axes(axes, drawing)
    for mesh in axes.findobj(QuadMesh):
        mesh.set_rasterized(True)
    if pictures and not pictures[0].kinds:
        name = " over ".join(one.name for one in pictures[::-1])
        _add_colour_bar(axes, drawing, replace(pictures[0], name=name), width)
    elif not pictures:
        axes.grid(color=Look().colour("grid"), linewidth=0.6)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_zorder(-1)  # HoloViews counts its layers from 0
    _add_legend(axes, drawing, pictures)
    if drawing.caption:
        unbroken = re.sub(" (?== )|(?<= =) ", "\u00a0", drawing.caption)  # no line ends within "name = value"
        text = _typeset(textwrap.fill(unbroken, CAPTION_LETTERS, max_lines=12, placeholder=" …"), drawing)
        sheet.text(0.5, _bottom(sheet), text, size=7, color="#444444", ha="center", va="top", linespacing=1.3)
    return sheet


def _no_finer_than_print(layer: Layer) -> Layer:
    """Thin a picture to the printed resolution. A long 1D run has millions of cells, each drawn as its own shape."""
    if not isinstance(layer, Picture):
        return layer
    stride = int(layer.x.size // (WIDTH * DPI))
    if stride < 2:
        return layer
    kept = slice(stride // 2, None, stride)
    return replace(layer, x=layer.x[kept], values=layer.values[:, kept])


def _typeset(text: str, drawing: Drawing) -> str:
    """Text for Matplotlib, in which the symbols in `MATHS` get real subscripts and nothing else is mathematics."""
    text = xml_safe(text).replace("$", r"\$")
    for plain, maths in MATHS.items():
        if plain in drawing.typed_names:
            continue
        text = re.sub(rf"\b({plain}|{SUBSCRIPTS[plain]})\b", lambda _, maths=maths: f"${maths}$", text)  # type: ignore[misc]
    return text


def _finish_axes(axes: Any, drawing: Drawing) -> None:
    axes.set_aspect("auto")
    axes.set_title(_typeset(drawing.title, drawing), pad=8)
    for axis, described, values in ((axes.xaxis, drawing.x, "x"), (axes.yaxis, drawing.y, "y")):
        axis.set_label_text(_typeset(described.title, drawing))
        axis.set_visible(bool(described.title))
        if described.log:
            _tick_short_log_axis(axis)
        else:
            whole = _all_whole_numbers(drawing, values)
            axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=whole))
            axis.set_major_formatter(ScalarFormatter())
    for t in drawing.marks:
        axes.axvline(t, color=Look().colour("muted"), linewidth=0.6, linestyle="dashed", label="settings changed")


def _all_whole_numbers(drawing: Drawing, coordinate: str) -> bool:
    """Whether the data's "x" or "y" are counts, which should get no ticks between them."""
    for layer in drawing.data:
        if not hasattr(layer, coordinate):  # a band has no y
            return False
        values = np.asarray(getattr(layer, coordinate))
        if (values[np.isfinite(values)] % 1 != 0).any():
            return False
    return True


def _tick_short_log_axis(axis: Any) -> None:
    """Over less than two powers of ten, Matplotlib's own labels run into each other."""
    low, high = axis.get_view_interval()
    if high < 100 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high > 6 * low else MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())


def _add_colour_bar(axes: Any, drawing: Drawing, picture: Picture, width: float) -> None:
    """Add a colour bar right of the axes. HoloViews' own would keep every figure that has one in memory."""
    colours = ListedColormap(list(picture.colours)).with_extremes(over=picture.above or None)
    shades = picture.shade(picture.values) if picture.shade else picture.values
    low, high = picture.limits
    slack = 0.02 * (high - low)
    under, over = (shades < low - slack).any(), (shades > high + slack).any()
    place = axes.inset_axes((1 + 0.1 / width, 0, 0.13 / width, 1))
    ends = "neither"  # which ends get an arrow, for values beyond the scale
    if under and over:
        ends = "both"
    elif under:
        ends = "min"
    elif over:
        ends = "max"
    bar = axes.figure.colorbar(ScalarMappable(Normalize(low, high), colours), cax=place, extend=ends)
    bar.set_label(_typeset(picture.name, drawing))
    if picture.ticks:
        bar.set_ticks(list(picture.ticks), labels=[_typeset(label, drawing) for label in picture.ticks.values()])


def _add_legend(axes: Any, drawing: Drawing, pictures: list[Picture]) -> None:
    """Add a legend below the axes, where it covers nothing. A line and markers of one name share an entry."""
    entries: dict[str, tuple[Any, ...]] = {}
    for picture in pictures:
        if not (picture.kinds and picture.ticks):
            continue
        for kind, name in picture.ticks.items():
            if (picture.values == kind).any():
                entries[name] = (Patch(facecolor=picture.colours[int(kind)], edgecolor="#888888", linewidth=0.5),)
    for handle, name in zip(*axes.get_legend_handles_labels(), strict=True):
        name = name.strip()
        if not any(type(other) is type(handle) for other in entries.get(name, ())):
            entries[name] = (*entries.get(name, ()), handle)
    for band in drawing.layers:
        if isinstance(band, Band) and band.x.size:
            entries[band.name] = (Patch(facecolor=Look().colour(band.colour), alpha=0.2),)
    if axes.get_legend():
        axes.get_legend().remove()
    if entries and list(entries) != [drawing.y.name]:
        entry_letters = max(map(len, entries)) + SWATCH_LETTERS
        columns = max(min(LEGEND_LETTERS // entry_letters, len(entries)), 1)
        where = {"loc": "upper center", "bbox_to_anchor": (0.5, _bottom(axes.figure)), "borderaxespad": 0}
        labels = [_typeset(label, drawing) for label in entries]
        axes.figure.legend(list(entries.values()), labels, ncols=columns, borderpad=0.2, **where)


def _bottom(sheet: Any) -> float:
    """The height a little below all that is drawn so far, as a fraction of the axes' height."""
    return float((sheet.get_tightbbox().y0 - 0.08) / sheet.get_figheight())
