"""A `Drawing` as HoloViews elements that hold its exact values, styled for Bokeh or for Matplotlib."""

import importlib
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np

from rdviz.display.drawing import Band, Drawing, Layer, Picture, PlotAxis, Series, visible_aspect
from rdviz.display.symbols import subscripted
from rdviz.display.xml_text import xml_safe
from rdviz.views.chart import Look, positive
from rdviz.views.outlines import cut_off_in_bokeh, cut_off_in_matplotlib
from solver.checks import Array

MARKERS = {"joined": "o", "circle": "o", "square": "s", "triangle": "^", "star": "*", "cross": "x"}
"""Matplotlib's marker for each style that has one. HoloViews translates them for Bokeh."""
MARKER_SIZES = {"joined": 4, "circle": 6, "square": 9, "triangle": 9, "star": 12, "cross": 4}  # points
HEIGHT = 280  # pixels
WIDEST = 2.5  # times HEIGHT; a still wider drawing is made lower instead
USUAL_ASPECT = 1.45  # of a drawing that has no shape to keep


def element(drawing: Drawing, backend: str = "bokeh") -> Any:
    """The drawing as a bare Image or Curve if it has one layer, and otherwise as an Overlay."""
    importlib.import_module(f"holoviews.plotting.{'mpl' if backend == 'matplotlib' else backend}")
    layers = sorted(drawing.layers, key=lambda layer: not isinstance(layer, Picture))  # pictures at the back
    parts = [part for layer in layers if np.size(layer.x) for part in _parts(layer, drawing, backend)]
    if not parts:
        parts = [hv.Curve([], *_dimensions(drawing))]
    options: dict[str, Any] = {"title": _escape_braces(_label(drawing.title, drawing))}
    for name, axis in (("x", drawing.x), ("y", drawing.y)):
        options[f"log{name}"] = axis.log
        if axis.limits:
            options[f"{name}lim"] = axis.limits
    if backend == "bokeh":
        width = round(HEIGHT * min(proportions(drawing), WIDEST))
        options |= {"frame_width": width, "frame_height": round(width / proportions(drawing))}
    return (parts[0] if len(parts) == 1 else hv.Overlay(parts)).opts(backend=backend, **options)


def proportions(drawing: Drawing) -> float:
    """Width over height."""
    return visible_aspect(drawing.aspect or USUAL_ASPECT)


def _label(text: str, drawing: Drawing) -> str:
    """Text for display. HoloViews refuses a label with a control character in it, even a carriage return."""
    return subscripted(xml_safe(text).replace("\r", " "), drawing.typed_names)


def _escape_braces(text: str) -> str:
    """HoloViews treats a title as a format string."""
    return text.replace("{", "{{").replace("}", "}}")


def _dimensions(drawing: Drawing) -> list[Any]:
    """The x and y dimensions. A map over one parameter has an unnamed second axis, but HoloViews needs a name."""
    return [
        hv.Dimension(axis.name or "strip", label=_label(axis.title, drawing) or "strip")
        for axis in (drawing.x, drawing.y)
    ]


def _parts(layer: Layer, drawing: Drawing, backend: str) -> list[Any]:
    """The elements that draw one layer."""
    x, y = _dimensions(drawing)
    if isinstance(layer, Picture):
        return [_picture(layer, drawing, backend)]
    colour = Look().colour(layer.colour)
    label = _label(layer.name, drawing)
    if label in (x, y):
        label += " "  # or the Matplotlib back end takes it for that dimension's values
    if isinstance(layer, Band):
        area = hv.Area((layer.x, layer.low, layer.high), x, [y, f"{y.name} up to"], label=label)
        edge = {"line_alpha": 0} if backend == "bokeh" else {"linewidth": 0, "facecolor": colour}
        return [area.opts(backend=backend, color=colour, alpha=0.2, **edge)]
    data = _plottable(layer.x, drawing.x), _plottable(layer.y, drawing.y)
    if not np.isfinite(data[0] + data[1]).any():
        return []
    parts = []
    if layer.style == "joined" or layer.style not in MARKERS:
        parts.append(hv.Curve(data, x, y, label=label).opts(backend=backend, color=colour, **_stroke(layer, backend)))
    if layer.style in MARKERS:
        parts.append(hv.Scatter(data, x, y, label=label).opts(backend=backend, **_marker(layer, colour, backend)))
    return parts


def _plottable(values: Array, axis: PlotAxis) -> Array:
    return np.asarray(positive(values) if axis.log else values)


def _stroke(series: Series, backend: str) -> dict[str, Any]:
    dash = series.style if series.style in ("dashed", "dotted") else "solid"
    width = 1.0 if series.guide or series.style == "faint" else 1.5
    alpha = 0.3 if series.style == "faint" else 1.0
    shared = {"alpha": alpha, "interpolation": "steps-pre" if series.style == "steps" else "linear"}
    if backend == "bokeh":
        return {"line_dash": dash, "line_width": 4 / 3 * width, "show_grid": True, "tools": ["hover"], **shared}
    return {"linestyle": dash, "linewidth": width, **shared}


def _marker(series: Series, colour: str, backend: str) -> dict[str, Any]:
    size = MARKER_SIZES[series.style]
    options: dict[str, Any] = {"marker": MARKERS[series.style], "color": colour}
    if series.style not in ("joined", "cross"):
        options["line_color" if backend == "bokeh" else "edgecolors"] = "black"
    if backend == "bokeh":
        return options | {"size": 1.5 * size}
    return options | {"s": size**2, "linewidth": 0.8}


def _picture(picture: Picture, drawing: Drawing, backend: str) -> Any:
    """An Image, or a QuadMesh if the cells are uneven.

    HoloViews colours by the first value dimension, so a picture with a `shade` has that first, and its values second.
    """
    axes = _dimensions(drawing)
    values = {picture.name: picture.values}
    if picture.shade:
        values = {"shade": np.where(np.isnan(picture.values), np.nan, picture.shade(picture.values))} | values
    x, y = _edges(picture.x, drawing.x), _edges(picture.y, drawing.y)
    if all(edges.size > 2 and np.allclose(np.diff(edges), edges[1] - edges[0], rtol=1e-6, atol=0) for edges in (x, y)):
        bounds = x[0], y[0], x[-1], y[-1]
        image = hv.Image((picture.x, picture.y, *values.values()), axes, list(values), bounds=bounds, rtol=1e-3)
    else:
        image = hv.QuadMesh((x, y, *values.values()), axes, list(values))
    beyond = {"NaN": (0, 0, 0, 0)} | ({"max": picture.above} if picture.above else {})
    options: dict[str, Any] = {"cmap": list(picture.colours), "clim": picture.limits, "clipping_colors": beyond}
    if backend == "bokeh":
        options |= {"colorbar": True, "clabel": picture.name, "tools": ["hover"]}
    if picture.shape.outline is not None:
        cut_off = cut_off_in_bokeh if backend == "bokeh" else cut_off_in_matplotlib
        options["hooks"] = [partial(cut_off, picture.shape.outline)]
    return image.opts(backend=backend, **options)


def _edges(centres: Array, axis: PlotAxis) -> Array:
    """The edges of the cells around these centres."""
    if centres.size == 1:
        return np.array(axis.limits or centres[0] + np.array([-0.5, 0.5]))
    at = np.log(centres) if axis.log else centres
    edges = np.concatenate([[1.5 * at[0] - at[1] / 2], (at[1:] + at[:-1]) / 2, [1.5 * at[-1] - at[-2] / 2]])
    return np.exp(edges) if axis.log else edges
