"""A drawing as a figure for a paper. Importing this loads Matplotlib, which takes a second."""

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
from rdviz.views.chart import Look
from rdviz.views.elements import element, proportions

WIDTH, HEIGHT = 3.9, 3.0  # the most that the axes take, in inches
DPI = 300
CAPTION_LETTERS = 88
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
    """`kind` is "svg", "pdf" or "png". Only one thread may be in here, as Matplotlib's settings are global."""
    file = io.BytesIO()
    with matplotlib.rc_context(STYLE):
        about = {"Software" if kind == "png" else "Creator": FIGURE_MARK}
        about |= {"Title": drawing.title, "Subject" if kind == "pdf" else "Description": drawing.caption}
        figure(drawing).savefig(file, format=kind, dpi=DPI, bbox_inches="tight", facecolor="white", metadata=about)
    return file.getvalue()


def figure(drawing: Drawing) -> Any:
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
        whole = re.sub(" (?== )|(?<= =) ", "\u00a0", drawing.caption)
        text = _typeset(textwrap.fill(whole, CAPTION_LETTERS, max_lines=12, placeholder=" …"), drawing)
        sheet.text(0.5, _bottom(sheet), text, size=7, color="#444444", ha="center", va="top", linespacing=1.3)
    return sheet


def _no_finer_than_print(layer: Layer) -> Layer:
    """A long line's picture has millions of cells, and each would be drawn as a shape of its own."""
    if not isinstance(layer, Picture) or (skip := layer.x.size // (WIDTH * DPI)) < 2:
        return layer
    kept = slice(int(skip) // 2, None, int(skip))
    return replace(layer, x=layer.x[kept], values=layer.values[:, kept])


def _typeset(text: str, drawing: Drawing) -> str:
    """The method's symbols get real subscripts. Nothing else is read as mathematics."""
    text = text.replace("$", r"\$")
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
            known = [np.asarray(getattr(layer, values, [0.5])) for layer in drawing.data]
            counts = all((part[np.isfinite(part)] % 1 == 0).all() for part in known)
            axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=counts))
            axis.set_major_formatter(ScalarFormatter())
    for t in drawing.marks:
        axes.axvline(t, color=Look().colour("muted"), linewidth=0.6, linestyle="dashed", label="settings changed")


def _tick_short_log_axis(axis: Any) -> None:
    """Over less than two powers of ten, Matplotlib's own labels run into each other."""
    low, high = axis.get_view_interval()
    if high < 100 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high > 6 * low else MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())


def _add_colour_bar(axes: Any, drawing: Drawing, picture: Picture, width: float) -> None:
    """Not HoloViews' own, which holds on to every figure that has one."""
    colours = ListedColormap(list(picture.colours)).with_extremes(over=picture.above or None)
    shades = picture.shade(picture.values) if picture.shade else picture.values
    low, high = picture.limits
    slack = 0.02 * (high - low)
    under, over = (shades < low - slack).any(), (shades > high + slack).any()
    place = axes.inset_axes((1 + 0.1 / width, 0, 0.13 / width, 1))
    ends = ("neither", "min", "max", "both")[int(under) + 2 * int(over)]
    bar = axes.figure.colorbar(ScalarMappable(Normalize(low, high), colours), cax=place, extend=ends)
    bar.set_label(_typeset(picture.name, drawing))
    if picture.ticks:
        bar.set_ticks(list(picture.ticks), labels=list(picture.ticks.values()))


def _add_legend(axes: Any, drawing: Drawing, pictures: list[Picture]) -> None:
    """Below the axes, where it covers nothing."""
    entries: dict[str, tuple[Any, ...]] = {}
    for picture in pictures:
        for kind, name in (picture.ticks or {}).items() if picture.kinds else ():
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
        columns = max(min(72 // (max(map(len, entries)) + 7), len(entries)), 1)
        where = {"loc": "upper center", "bbox_to_anchor": (0.5, _bottom(axes.figure)), "borderaxespad": 0}
        labels = [_typeset(label, drawing) for label in entries]
        axes.figure.legend(list(entries.values()), labels, ncols=columns, borderpad=0.2, **where)


def _bottom(sheet: Any) -> float:
    """A little below all that is drawn so far, as a share of the axes' height."""
    return float((sheet.get_tightbbox().y0 - 0.08) / sheet.get_figheight())
