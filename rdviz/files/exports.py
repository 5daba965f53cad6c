"""Curves, fields and animations in formats that other programs read."""

import io
import math

import numpy as np
from PIL import Image, ImageDraw, ImageFont, PngImagePlugin

from rdviz.record import Record, Snapshot
from rdviz.scenario import problem_for
from solver.checks import Array
from solver.fields import drawings, resample
from solver.fields.palettes import PALETTES
from solver.implicit.monitor import Observer

GIF_SIDE, CAPTION_HEIGHT = 384, 32
MAX_FRAMES = 120
FRAME_MS, LAST_FRAME_MS = 80, 1000

COLOURS = PALETTES["blue-red"]
# A GIF has 256 colours in all, so the caption's two take the places of two of the map's.
INK, PAPER = 254, 255
GIF_COLOURS = np.vstack([COLOURS[np.linspace(0, 255, INK).round().astype(int)], [[0] * 3, [255] * 3]]).astype(np.uint8)


def curves_csv(record: Record) -> bytes:
    """A row a time level, at full precision. Cells that do not apply are empty."""
    curves = record.curves
    lines = [",".join(curves.dtype.names or ())]
    lines += [",".join("" if math.isnan(v) else repr(v).removesuffix(".0") for v in row) for row in curves.tolist()]
    return "\r\n".join([*lines, ""]).encode()


def field_npy(field: Array) -> bytes:
    file = io.BytesIO()
    np.save(file, field, allow_pickle=False)
    return file.getvalue()


def field_png(field: Array, limits: tuple[float, float], palette: str = "blue-red") -> bytes:
    """Each grid point is a square of whole pixels. The palette runs between `limits`, which the file records."""
    pixels, legend = drawings.draw(field, limits, palette)
    text, file = PngImagePlugin.PngInfo(), io.BytesIO()
    text.add_text(drawings.KEYWORD, legend)
    Image.fromarray(pixels).save(file, "PNG", pnginfo=text)
    return file.getvalue()


def animation_gif(record: Record, observer: Observer | None = None) -> bytes:
    """The snapshots from first to last, looping. `observer(())` is called before each frame, and may raise."""
    snapshots, phases = record.snapshots, problem_for(record.settings).phases
    frames = []
    for index in np.linspace(0, len(snapshots) - 1, min(len(snapshots), MAX_FRAMES)).round().astype(int):
        if observer is not None:
            observer(())
        frames.append(_frame(snapshots[index], phases))
    durations = [FRAME_MS] * (len(frames) - 1) + [LAST_FRAME_MS]
    file = io.BytesIO()
    frames[0].save(file, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0, optimize=False)
    return file.getvalue()


def _frame(snapshot: Snapshot, phases: tuple[float, float]) -> Image.Image:
    pixels = np.full((GIF_SIDE + CAPTION_HEIGHT, GIF_SIDE), PAPER, np.uint8)
    pixels[:GIF_SIDE] = drawings.levels(resample(snapshot.field, GIF_SIDE), phases, INK)
    frame = Image.fromarray(pixels)
    frame.putpalette(GIF_COLOURS.tobytes())
    ImageDraw.Draw(frame).text((8, GIF_SIDE + 4), f"t = {snapshot.t:.5g}", INK, ImageFont.load_default(20))
    return frame
