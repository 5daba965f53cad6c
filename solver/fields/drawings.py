"""Draws a field in a palette's colours, with a square of pixels for each point, and reads such a picture back.

An exported PNG carries a legend: JSON text with the range of the colour scale, and the field's extremes and shape. A
share is a position on the colour scale, from 0 to 1.
"""

import json
import math

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array
from solver.fields.palettes import LEVELS, PALETTES, Colours
from solver.fields.request import Request, Shape
from solver.fields.resampling import resample

KEYWORD = "rdviz"
"""The key of the PNG text chunk that holds the legend. Saved pictures have it, so it must not change."""
MIN_PIXELS = 512  # a picture is enlarged until its shorter side has this many
MAX_PIXELS = 4096  # but its longer side is not enlarged beyond this
_COARSEST_GRID = 16  # points a side; a picture is not taken for a coarser grid unless that grid is expected
_TOLERANCE = 2  # in each channel, as programs round a palette differently


def levels(field: Array, limits: tuple[float, float], count: int = LEVELS) -> NDArray[np.uint8]:
    """Return each point's index among `count` colours that span `limits`, with the top row (highest y) first."""
    return np.interp(field[::-1], limits, (0, count)).clip(max=count - 1).astype(np.uint8)


def draw(field: Array, limits: tuple[float, float], palette: str) -> tuple[Colours, str]:
    """Return the field's RGB pixels, and the legend with which they can be read back as values."""
    scale = _pixels_per_point(field.shape)
    pixels = PALETTES[palette][levels(field, limits)].repeat(scale, axis=0).repeat(scale, axis=1)
    return pixels, _legend(field, limits)


def draw_history(times: Array, lines: Array, limits: tuple[float, float], palette: str) -> tuple[Colours, str]:
    """Return the pixels and legend for a field on a line, with time running evenly upwards.

    `lines` has a row for each of `times`. The picture reads back as its top row, which is the line at the last time.
    """
    if lines.shape[1] > MAX_PIXELS:
        lines = np.array([resample(line, (MAX_PIXELS,)) for line in lines])
    places = np.interp(np.linspace(times[0], times[-1], MIN_PIXELS), times, np.arange(times.size))
    earlier = places.astype(int)
    later = np.minimum(earlier + 1, times.size - 1)
    weights = (places % 1)[:, None]
    rows = (1 - weights) * lines[earlier] + weights * lines[later]
    pixels = PALETTES[palette][levels(rows, limits)].repeat(math.ceil(MIN_PIXELS / lines.shape[1]), axis=1)
    return pixels, _legend(lines[-1], limits)


def _legend(field: Array, limits: tuple[float, float]) -> str:
    return json.dumps({"range": [*map(float, limits)], "extremes": [field.min(), field.max()], "shape": field.shape})


def read_drawing(pixels: Colours, legend: str | None, request: Request) -> Array | None:
    """Return the field in RGB `pixels` (top row first), or None unless all their colours are on one palette."""
    packed = pixels[..., 0].astype(np.uint32) << 16 | pixels[..., 1].astype(np.uint32) << 8 | pixels[..., 2]
    used = np.unique(packed)
    if used.size > 4 * LEVELS:  # too many colours for a palette, even with rounding
        return None
    colours = np.stack([used >> 16, used >> 8 & 255, used & 255], axis=1).astype(int)
    match = _matching_palette(colours)
    if match is None:
        return None
    name, positions = match
    shares = positions[np.searchsorted(used, packed)][::-1]
    if legend is None:
        low, high = request.phases
        grid = request.grid
        request.notify(f"its colours were read as the {name} scale, running from {low:.4g} to {high:.4g}.")
    else:
        low, high, grid = _read_legend(legend, request)
        if len(grid) == 1:  # drawn by `draw_history`
            step = shares.shape[1] // grid[0] if shares.shape[1] % grid[0] == 0 else 1
            return np.interp(shares[-1, ::step], (0, 1), (low, high))
    scale = _square_side(shares, grid)
    return np.interp(shares[::scale, ::scale], (0, 1), (low, high))


def _pixels_per_point(shape: Shape) -> int:
    return max(min(math.ceil(MIN_PIXELS / min(shape)), MAX_PIXELS // max(shape)), 1)


def _matching_palette(colours: NDArray[np.int_]) -> tuple[str, Array] | None:
    """Return the name of the first palette that has all `colours`, and the share of each colour on it."""
    for name, palette in PALETTES.items():
        differences = colours[:, None] - palette
        if np.abs(differences).max(axis=2).min(axis=1).max() > _TOLERANCE:
            continue
        distances = (differences**2).sum(axis=2)
        nearest = distances == distances.min(axis=1, keepdims=True)
        # A colour stands for the middle of its band, except at the ends: a pure phase must come back pure.
        middles = np.concatenate([[0], (np.arange(1, LEVELS - 1) + 0.5) / LEVELS, [1]])
        return name, np.asarray(nearest @ middles / nearest.sum(axis=1))
    return None


def _read_legend(text: str, request: Request) -> tuple[float, float, Shape]:
    """Return the two ends of the colour scale and the field's shape. Tell the user if the scale clipped it."""
    try:
        legend = json.loads(text)
        low, high, least, most = map(float, (*legend["range"], *legend["extremes"]))
        shape = tuple(map(int, legend["shape"]))
        if not (0 <= high - low < math.inf and len(shape) in (1, 2) and min(shape) > 1):
            raise ValueError
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError):
        raise ValueError("the picture's record of its colour scale is damaged") from None
    if max(low - least, most - high) > (high - low) / LEVELS:
        request.notify(
            f"the field ran from {least:.4g} to {most:.4g}, but its colours stop at {low:.4g} and {high:.4g}. "
            "A .npy export keeps every value."
        )
    return low, high, shape


def _square_side(shares: Array, expected: Shape | None) -> int:
    """Return the side in pixels of each grid point's square, or 1 if the picture is not as `draw` left it.

    A blocky field fits several grids. The `expected` grid is taken if it is among them, and otherwise the coarsest.
    """
    rows, columns = shares.shape
    fitting = []
    for side in range(min(rows, columns) // 2, 0, -1):
        grid = (rows // side, columns // side)
        if rows % side or columns % side or _pixels_per_point(grid) != side:
            continue
        if min(grid) < _COARSEST_GRID and grid != expected:
            continue
        squares = shares.reshape(grid[0], side, grid[1], side)
        if (squares == squares[:, :1, :, :1]).all():
            if grid == expected:
                return side
            fitting.append(side)
    return max(fitting, default=1)
