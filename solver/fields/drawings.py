"""A field drawn in a palette's colours, a square of pixels for each point, and the way back."""

import json
import math

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array
from solver.fields.palettes import LEVELS, PALETTES, Colours
from solver.fields.request import Request, Shape
from solver.fields.resampling import resample

KEYWORD = "rdviz"
"""Of the PNG text that holds the legend."""
MIN_PIXELS, MAX_PIXELS = 512, 4096
_COARSEST_GRID = 16
_TOLERANCE = 2  # in each channel, as programs round a palette differently


def levels(field: Array, limits: tuple[float, float], count: int = LEVELS) -> NDArray[np.uint8]:
    """Indices into `count` colours, top row first."""
    return np.interp(field[::-1], limits, (0, count)).clip(max=count - 1).astype(np.uint8)


def draw(field: Array, limits: tuple[float, float], palette: str) -> tuple[Colours, str]:
    """The pixels, and the legend that gives them back their values."""
    scale = _scale(field.shape)
    pixels = PALETTES[palette][levels(field, limits)].repeat(scale, axis=0).repeat(scale, axis=1)
    return pixels, _legend(field, limits)


def draw_history(times: Array, lines: Array, limits: tuple[float, float], palette: str) -> tuple[Colours, str]:
    """A line against time, which runs evenly upwards. It reads back as the top row, the line at the last time."""
    if lines.shape[1] > MAX_PIXELS:
        lines = np.array([resample(line, (MAX_PIXELS,)) for line in lines])
    places = np.interp(np.linspace(times[0], times[-1], MIN_PIXELS), times, np.arange(times.size))
    below, shares = places.astype(int), (places % 1)[:, None]
    rows = (1 - shares) * lines[below] + shares * lines[np.minimum(below + 1, times.size - 1)]
    pixels = PALETTES[palette][levels(rows, limits)].repeat(math.ceil(MIN_PIXELS / lines.shape[1]), axis=1)
    return pixels, _legend(lines[-1], limits)


def _legend(field: Array, limits: tuple[float, float]) -> str:
    return json.dumps({"range": [*map(float, limits)], "extremes": [field.min(), field.max()], "shape": field.shape})


def read_drawing(pixels: Colours, legend: str | None, request: Request) -> Array | None:
    """The field in (rows, columns, 3) pixels, top row first, or None unless all their colours are one palette's."""
    packed = pixels[..., 0].astype(np.uint32) << 16 | pixels[..., 1].astype(np.uint32) << 8 | pixels[..., 2]
    used = np.unique(packed)
    if used.size > 4 * LEVELS:
        return None
    colours = np.stack([used >> 16, used >> 8 & 255, used & 255], axis=1).astype(int)
    matches = {name: _positions(colours, palette) for name, palette in PALETTES.items()}
    name, positions = next(((name, found) for name, found in matches.items() if found is not None), ("", None))
    if positions is None:
        return None
    shares = positions[np.searchsorted(used, packed)][::-1]
    if legend is None:
        (low, high), grid = request.phases, request.grid
        request.notify(f"its colours were read as the {name} scale, running from {low:.4g} to {high:.4g}.")
    else:
        low, high, grid = _read_legend(legend, request)
        if len(grid) == 1:
            step = shares.shape[1] // grid[0] if shares.shape[1] % grid[0] == 0 else 1
            return np.interp(shares[-1, ::step], (0, 1), (low, high))
    scale = _square_side(shares, grid)
    return np.interp(shares[::scale, ::scale], (0, 1), (low, high))


def _scale(shape: Shape) -> int:
    return max(min(math.ceil(MIN_PIXELS / min(shape)), MAX_PIXELS // max(shape)), 1)


def _positions(colours: NDArray[np.int_], palette: Colours) -> Array | None:
    """Where each colour lies on the palette, from 0 to 1."""
    differences = colours[:, None] - palette
    if np.abs(differences).max(axis=2).min(axis=1).max() > _TOLERANCE:
        return None
    distances = (differences**2).sum(axis=2)
    nearest = distances == distances.min(axis=1, keepdims=True)
    # A colour stands for the middle of its band, except at the ends: a pure phase must come back pure.
    middles = np.concatenate([[0], (np.arange(1, LEVELS - 1) + 0.5) / LEVELS, [1]])
    return np.asarray(nearest @ middles / nearest.sum(axis=1))


def _read_legend(text: str, request: Request) -> tuple[float, float, Shape]:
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
    """The pixels along one grid point, or 1 if this is not as `draw` left it.

    A blocky field fits several grids. The expected one is taken if it is among them, and otherwise the coarsest.
    """
    rows, columns = shares.shape
    fitting = []
    for side in range(min(rows, columns) // 2, 0, -1):
        grid = (rows // side, columns // side)
        if rows % side or columns % side or _scale(grid) != side or (min(grid) < _COARSEST_GRID and grid != expected):
            continue
        squares = shares.reshape(grid[0], side, grid[1], side)
        if (squares == squares[:, :1, :, :1]).all():
            if grid == expected:
                return side
            fitting.append(side)
    return max(fitting, default=1)
