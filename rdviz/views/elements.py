"""Drawings as HoloViews elements that hold the true values, styled for either back end."""

import importlib
from typing import Any

import holoviews as hv
import numpy as np

from rdviz.display.drawing import Axis, Band, Drawing, Layer, Picture, Series, visible_aspect
from rdviz.display.symbols import subscripted
from rdviz.views.chart import Look, positive
from solver.checks import Array

MARKERS = {"joined": "o", "circle": "o", "square": "s", "triangle": "^", "star": "*", "cross": "x"}
"""Matplotlib's, which HoloViews translates for Bokeh."""
HEIGHT = 280


def element(drawing: Drawing, backend: str = "bokeh") -> Any:
    """A bare Image or Curve where there is one layer, and otherwise an Overlay."""
    importlib.import_module(f"holoviews.plotting.{'mpl' if backend == 'matplotlib' else backend}")
    layers = sorted(drawing.layers, key=lambda layer: not isinstance(layer, Picture))  # which would cover the rest
    parts = [part for layer in layers if np.size(layer.x) for part in _parts(layer, drawing, backend)]
    parts = parts or [hv.Curve([], *_dimensions(drawing))]
    options: dict[str, Any] = {"title": _as_format(subscripted(drawing.title, drawing.typed_names))}
    for name, axis in (("x", drawing.x), ("y", drawing.y)):
        options |= {f"log{name}": axis.log} | ({f"{name}lim": axis.limits} if axis.limits else {})
    if backend == "bokeh":
        options |= {"frame_height": HEIGHT, "frame_width": round(HEIGHT * min(proportions(drawing), 2.5))}
        options["frame_height"] = round(options["frame_width"] / proportions(drawing))
    return (parts[0] if len(parts) == 1 else hv.Overlay(parts)).opts(backend=backend, **options)


def proportions(drawing: Drawing) -> float:
    """Width over height."""
    return visible_aspect(drawing.aspect or 1.45)


def _as_format(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")


def _dimensions(drawing: Drawing) -> list[Any]:
    return [
        hv.Dimension(axis.name or "strip", label=subscripted(axis.title, drawing.typed_names) or "strip")
        for axis in (drawing.x, drawing.y)
    ]


def _parts(layer: Layer, drawing: Drawing, backend: str) -> list[Any]:
    x, y = _dimensions(drawing)
    if isinstance(layer, Picture):
        return [_picture(layer, drawing, backend)]
    colour, label = Look().colour(layer.colour), subscripted(layer.name, drawing.typed_names)
    if label in (x, y):
        label += " "  # or the Matplotlib back end takes it for that dimension's values
    if isinstance(layer, Band):
        area = hv.Area((layer.x, layer.low, layer.high), x, [y, f"{y.name} up to"], label=label)
        edge = {"line_alpha": 0} if backend == "bokeh" else {"linewidth": 0, "facecolor": colour}
        return [area.opts(backend=backend, color=colour, alpha=0.2, **edge)]
    data = _placed(layer.x, drawing.x), _placed(layer.y, drawing.y)
    if not np.isfinite(data[0] + data[1]).any():
        return []
    parts = []
    if layer.style == "joined" or layer.style not in MARKERS:
        parts.append(hv.Curve(data, x, y, label=label).opts(backend=backend, color=colour, **_stroke(layer, backend)))
    if layer.style in MARKERS:
        parts.append(hv.Scatter(data, x, y, label=label).opts(backend=backend, **_marker(layer, colour, backend)))
    return parts


def _placed(values: Array, axis: Axis) -> Array:
    return np.asarray(positive(values) if axis.log else values)


def _stroke(series: Series, backend: str) -> dict[str, Any]:
    dash = series.style if series.style in ("dashed", "dotted") else "solid"
    width, alpha = 1.0 if series.guide or series.style == "faint" else 1.5, 0.3 if series.style == "faint" else 1.0
    shared = {"alpha": alpha, "interpolation": "steps-pre" if series.style == "steps" else "linear"}
    if backend == "bokeh":
        return {"line_dash": dash, "line_width": 4 / 3 * width, "show_grid": True, "tools": ["hover"], **shared}
    return {"linestyle": dash, "linewidth": width, **shared}


def _marker(series: Series, colour: str, backend: str) -> dict[str, Any]:
    size = {"joined": 4, "cross": 4, "circle": 6, "star": 12}.get(series.style, 9)
    edge = (
        {} if series.style in ("joined", "cross") else {"line_color" if backend == "bokeh" else "edgecolors": "black"}
    )
    sized = {"size": 1.5 * size} if backend == "bokeh" else {"s": size**2, "linewidth": 0.8}
    return {"marker": MARKERS[series.style], "color": colour, **edge, **sized}


def _picture(picture: Picture, drawing: Drawing, backend: str) -> Any:
    """Its first value dimension sets the colours. That is the true value, unless the picture has a `shade`."""
    axes, values = _dimensions(drawing), {picture.name: picture.values}
    if picture.shade:
        values = {"shade": np.where(np.isnan(picture.values), np.nan, picture.shade(picture.values))} | values
    x, y = _edges(picture.x, drawing.x), _edges(picture.y, drawing.y)
    if all(edges.size > 2 and np.allclose(np.diff(edges), edges[1] - edges[0], 1e-6, 0) for edges in (x, y)):
        bounds = x[0], y[0], x[-1], y[-1]
        image = hv.Image((picture.x, picture.y, *values.values()), axes, list(values), bounds=bounds, rtol=1e-3)
    else:
        image = hv.QuadMesh((x, y, *values.values()), axes, list(values))
    beyond = {"NaN": (0, 0, 0, 0)} | ({"max": picture.above} if picture.above else {})
    options: dict[str, Any] = {"cmap": list(picture.colours), "clim": picture.limits, "clipping_colors": beyond}
    if backend == "bokeh":
        options |= {"colorbar": True, "clabel": picture.name, "tools": ["hover"]}
    return image.opts(backend=backend, **options)


def _edges(centres: Array, axis: Axis) -> Array:
    """Of the cells around these centres."""
    if centres.size == 1:
        return np.array(axis.limits or centres[0] + np.array([-0.5, 0.5]))
    at = np.log(centres) if axis.log else centres
    edges = np.concatenate([[1.5 * at[0] - at[1] / 2], (at[1:] + at[:-1]) / 2, [1.5 * at[-1] - at[-2] / 2]])
    return np.exp(edges) if axis.log else edges
