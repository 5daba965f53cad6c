"""A run as a GIF."""

import io
import math

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from rdviz.display.colours import ColourScale, scale_for
from rdviz.display.outline import Outline
from rdviz.display.shape import shape_of
from rdviz.display.smoothing import drawn
from rdviz.run.record import Record
from rdviz.run.scenario import problem_for
from solver.backend.problems import Grid, without_gaps
from solver.backend.reading import PALETTES, drawings, resample
from solver.backend.solving import Observer
from solver.checks import Array

# Sizes, in pixels.
SIDE = 384  # the longer side of the picture
CAPTION_HEIGHT = 32
PLOT_HEIGHT = 216  # of a 1D field's curve
PLOT_MARGIN = 22  # above and below that curve
STRIP_HEIGHT = 24  # of the strip of colours under it

MAX_FRAMES = 120
FRAME_MS = 80
LAST_FRAME_MS = 1000
SHORTEST_MS = 20  # browsers slow a shorter frame down

# The palette has the colour map's shades, and then black and white. With few shades most pixels stay as they were in
# the frame before, and those take next to no room in the file.
SHADES = 48
INK = SHADES
PAPER = SHADES + 1
BLACK_AND_WHITE = bytes([0, 0, 0, 255, 255, 255])


def animation_gif(record: Record, observer: Observer | None = None, index: int = 0) -> bytes:
    """A looping GIF of field `index`. `observer(())` is called before each frame, and may raise to cancel."""
    problem = problem_for(record.settings)
    scale = scale_for(problem, record.curves, index)
    colours = PALETTES[scale.palette][np.linspace(0, 255, SHADES).round().astype(int)].tobytes() + BLACK_AND_WHITE
    chosen, durations = _timing(np.array([snapshot.t for snapshot in record.snapshots]))
    frames = []
    for number in chosen:
        snapshot = record.snapshots[number]
        if observer is not None:
            observer(())
        field = drawn(problem, problem.one_field(snapshot.field, index), index)
        if field.ndim == 1:
            frame = _draw_1d(field, scale)
        else:
            frame = _canvas(_pixels_2d(field, problem.grid, scale, shape_of(record.problem_at(snapshot)).outline))
        frame.putpalette(colours)
        _write_text(frame, f"t = {snapshot.t:.5g}", frame.height - CAPTION_HEIGHT + 4, 20)
        frames.append(frame)
    file = io.BytesIO()
    frames[0].save(file, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0, optimize=True)
    return file.getvalue()


def _timing(times: Array) -> tuple[list[int], list[int]]:
    """Which snapshots to show, and for how many milliseconds each, so that time passes evenly."""
    if times.size == 1:
        return [0], [LAST_FRAME_MS]
    usual = float(np.median(np.diff(times)))
    # The time from one frame to the next is a whole multiple of the usual time between snapshots.
    tick = usual * max(math.ceil(times[-1] / usual / (MAX_FRAMES - 1) - 1e-6), 1)
    wanted = np.append(np.arange(math.ceil(times[-1] / tick - 1e-6)) * tick, times[-1])
    chosen = np.unique(np.abs(times - wanted[:, None]).argmin(axis=1))
    starts = np.round(times[chosen] / tick * FRAME_MS, -1)  # a GIF counts in hundredths of a second
    return chosen.tolist(), [*np.diff(starts).clip(SHORTEST_MS).astype(int).tolist(), LAST_FRAME_MS]


def _pixels_2d(field: Array, grid: Grid, scale: ColourScale, outline: Outline | None) -> NDArray[np.uint8]:
    """The field as palette indices, in the proportions of its domain."""
    sides = [span.high - span.low for span in reversed(grid.spans)]
    shape = tuple(max(round(SIDE * side / max(sides)), STRIP_HEIGHT) for side in sides)
    if outline is None:
        return drawings.levels(resample(field, shape), scale.limits, SHADES)
    pixels = drawings.levels(resample(outline.continued(field, np.inf), shape), scale.limits, SHADES)
    pixels[outline.coverage(shape) == 0] = PAPER
    picture = Image.fromarray(pixels)
    for loop in outline.loops:
        ImageDraw.Draw(picture).line(outline.in_pixels(loop, picture.size), INK)
    return np.asarray(picture)


def _draw_1d(field: Array, scale: ColourScale) -> Image.Image:
    """A frame with the field's curve, over a strip in the field's colours."""
    pixels = np.full((PLOT_HEIGHT + STRIP_HEIGHT, SIDE), PAPER, np.uint8)
    pixels[PLOT_HEIGHT:] = drawings.levels(
        resample(without_gaps(field, field.shape), (SIDE,))[None], scale.limits, SHADES
    )
    is_outside = np.isnan(field)
    pixels[:, is_outside[np.arange(SIDE) * field.size // SIDE]] = PAPER
    frame = _canvas(pixels)
    x = (np.arange(field.size) + 0.5) * SIDE / field.size
    y = np.interp(field, scale.limits, (PLOT_HEIGHT - PLOT_MARGIN, PLOT_MARGIN)).round()
    for piece in np.split(np.column_stack([x, y]), np.flatnonzero(np.diff(is_outside)) + 1):
        if not np.isnan(piece).any():
            ImageDraw.Draw(frame).line(piece.ravel().tolist(), INK, 2)
    _write_text(frame, f"{scale.high:.4g}", 3, 14)
    _write_text(frame, f"{scale.low:.4g}", PLOT_HEIGHT - PLOT_MARGIN + 3, 14)
    return frame


def _canvas(picture: NDArray[np.uint8]) -> Image.Image:
    """A frame that holds the picture, with room for a caption below however narrow the picture is."""
    spare = max(SIDE // 2 - picture.shape[1], 0)
    margins = (0, CAPTION_HEIGHT), (spare // 2, spare - spare // 2)
    return Image.fromarray(np.pad(picture, margins, constant_values=PAPER))


def _write_text(frame: Image.Image, text: str, top: int, size: int) -> None:
    draw = ImageDraw.Draw(frame)
    draw.fontmode = "1"  # no antialiasing, as a blend of two palette indices is an unrelated colour
    draw.text((8, top), text, INK, ImageFont.load_default(size))
