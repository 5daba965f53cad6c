"""The gallery's small pictures, as WebP."""

import io
from functools import lru_cache
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageOps

from rdviz.display.colours import ColourScale, field_index, scale_for
from rdviz.display.palette import SERIES
from rdviz.display.smoothing import drawn
from rdviz.run.record import Record
from rdviz.run.scenario import problem_for
from rdviz.run.space_time import space_time
from solver.backend.reading import PALETTES, drawings
from solver.checks import Array

SIDE = 192  # pixels
QUALITY = 70
OVERSAMPLING = 3  # a picture is drawn this much larger and then shrunk, which smooths lines and edges
CANVAS = OVERSAMPLING * SIDE
MAX_PIXELS = 25_000_000  # of a teacher's own picture


def thumbnail_of_run(record: Record) -> bytes:
    """The run's last field. On a line, it is the first and last profiles above the field over x and time."""
    problem = problem_for(record.settings)
    index = field_index(record.settings, problem)
    last = record.latest
    scale = scale_for(problem, record.curves, index, last.t)
    field = drawn(problem, problem.one_field(last.field, index), index)
    if field.ndim == 1:
        history = drawn(problem, space_time(record, index, np.linspace(0, last.t, SIDE // 2)), index)
        return _as_webp(_line_picture(history, scale))
    sides = [span.high - span.low for span in problem.grid.spans]
    width, height = (max(round(CANVAS * side / max(sides)), CANVAS // 8) for side in sides)
    return _as_webp(_coloured(field, scale).resize((width, height), Image.Resampling.BICUBIC))


def thumbnail_of_file(path: Path) -> bytes:
    """A picture file, shrunk. Raises OSError if it is no picture, or a huge one."""
    return _shrunk(path, path.stat().st_mtime_ns)


@lru_cache(maxsize=256)
def _shrunk(path: Path, _modified: int) -> bytes:
    try:
        with Image.open(path, formats=("PNG", "JPEG", "WEBP")) as picture:
            if picture.width * picture.height > MAX_PIXELS:
                raise OSError("the picture is too large")
            return _as_webp((ImageOps.exif_transpose(picture) or picture).convert("RGBA"))
    except (Image.DecompressionBombError, SyntaxError, ValueError) as error:  # Pillow's words for a damaged file
        raise OSError(str(error)) from None


def _coloured(field: Array, scale: ColourScale) -> Image.Image:
    """One pixel a point, and transparent outside a region."""
    colours = PALETTES[scale.palette][drawings.levels(np.nan_to_num(field), scale.limits)]
    opacity = np.where(np.isnan(field[::-1]), 0, 255).astype(np.uint8)
    return Image.fromarray(np.dstack([colours[..., :3], opacity]))


def _line_picture(history: Array, scale: ColourScale) -> Image.Image:
    """`history` has a row for each time."""
    half, margin = CANVAS // 2, CANVAS // 20
    picture = Image.new("RGBA", (CANVAS, CANVAS))
    picture.paste(_coloured(history, scale).resize((CANVAS, half), Image.Resampling.BICUBIC), (0, half))
    x = (np.arange(history.shape[1]) + 0.5) * CANVAS / history.shape[1]
    limits = np.nanmin(history[[0, -1]]), np.nanmax(history[[0, -1]])
    for profile, colour, width in ((history[0], "#9aa6b5", 1), (history[-1], SERIES[0], 3)):
        y = np.interp(profile, limits, (half - margin, margin))
        points = np.column_stack([x, y])[np.isfinite(y)]
        ImageDraw.Draw(picture).line(points.ravel().tolist(), colour, width * OVERSAMPLING, joint="curve")
    return picture


def _as_webp(picture: Image.Image) -> bytes:
    picture.thumbnail((SIDE, SIDE), Image.Resampling.LANCZOS)
    file = io.BytesIO()
    picture.save(file, "WEBP", quality=QUALITY, alpha_quality=QUALITY)
    return file.getvalue()
