"""A run as a GIF."""

import io
import math

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from rdviz.display.colours import Scale, scale_for
from rdviz.run.record import Record
from rdviz.run.scenario import problem_for
from solver.backend.problems import Grid
from solver.backend.reading import PALETTES, drawings, resample
from solver.backend.solving import Observer
from solver.checks import Array

SIDE, CAPTION_HEIGHT = 384, 32
PLOT_HEIGHT, PLOT_MARGIN, STRIP_HEIGHT = 216, 22, 24
MAX_FRAMES = 120
FRAME_MS, LAST_FRAME_MS, SHORTEST_MS = 80, 1000, 20  # browsers slow a shorter frame down
INK, PAPER = 254, 255  # a GIF has 256 colours in all, so these take the places of two of the map's


def animation_gif(record: Record, observer: Observer | None = None, index: int = 0) -> bytes:
    """One field from first to last, looping. `observer(())` is called before each frame, and may raise."""
    problem = problem_for(record.settings)
    scale = scale_for(problem, record.curves, index)
    colours = PALETTES[scale.palette][np.linspace(0, 255, INK).round().astype(int)].tobytes() + b"\0\0\0\xff\xff\xff"
    chosen, durations = _timing(np.array([snapshot.t for snapshot in record.snapshots]))
    frames = []
    for snapshot in map(record.snapshots.__getitem__, chosen):
        if observer is not None:
            observer(())
        field = problem.one_field(snapshot.field, index)
        frame = _line(field, scale) if field.ndim == 1 else _canvas(_rectangle(field, problem.grid, scale))
        frame.putpalette(colours)
        _write(frame, f"t = {snapshot.t:.5g}", frame.height - CAPTION_HEIGHT + 4, 20)
        frames.append(frame)
    file = io.BytesIO()
    frames[0].save(file, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0, optimize=False)
    return file.getvalue()


def _timing(times: Array) -> tuple[list[int], list[int]]:
    """Which snapshots to show, and for how many milliseconds each, so that time passes evenly."""
    if times.size == 1:
        return [0], [LAST_FRAME_MS]
    usual = float(np.median(np.diff(times)))
    tick = usual * max(math.ceil(times[-1] / usual / (MAX_FRAMES - 1) - 1e-6), 1)
    wanted = np.append(np.arange(math.ceil(times[-1] / tick - 1e-6)) * tick, times[-1])
    chosen = np.unique(np.abs(times - wanted[:, None]).argmin(axis=1))
    starts = np.round(times[chosen] / tick * FRAME_MS, -1)  # a GIF counts in hundredths of a second
    return chosen.tolist(), [*np.diff(starts).clip(SHORTEST_MS).astype(int).tolist(), LAST_FRAME_MS]


def _rectangle(field: Array, grid: Grid, scale: Scale) -> NDArray[np.uint8]:
    sides = [span.high - span.low for span in reversed(grid.spans)]
    shape = tuple(max(round(SIDE * side / max(sides)), STRIP_HEIGHT) for side in sides)
    return drawings.levels(resample(field, shape), scale.limits, INK)


def _line(field: Array, scale: Scale) -> Image.Image:
    """Its curve, over a strip in its colours."""
    pixels = np.full((PLOT_HEIGHT + STRIP_HEIGHT, SIDE), PAPER, np.uint8)
    pixels[PLOT_HEIGHT:] = drawings.levels(resample(field, (SIDE,))[None], scale.limits, INK)
    frame = _canvas(pixels)
    x = (np.arange(field.size) + 0.5) * SIDE / field.size
    y = np.interp(field, scale.limits, (PLOT_HEIGHT - PLOT_MARGIN, PLOT_MARGIN)).round()
    ImageDraw.Draw(frame).line(np.column_stack([x, y]).ravel().tolist(), INK, 2)
    _write(frame, f"{scale.high:.4g}", 3, 14)
    _write(frame, f"{scale.low:.4g}", PLOT_HEIGHT - PLOT_MARGIN + 3, 14)
    return frame


def _canvas(picture: NDArray[np.uint8]) -> Image.Image:
    """With room for a caption below, however narrow the picture is."""
    spare = max(SIDE // 2 - picture.shape[1], 0)
    margins = (0, CAPTION_HEIGHT), (spare // 2, spare - spare // 2)
    return Image.fromarray(np.pad(picture, margins, constant_values=PAPER))


def _write(frame: Image.Image, text: str, top: int, size: int) -> None:
    draw = ImageDraw.Draw(frame)
    draw.fontmode = "1"  # a blend of two indices would be some colour of the map
    draw.text((8, top), text, INK, ImageFont.load_default(size))
