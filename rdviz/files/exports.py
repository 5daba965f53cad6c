"""Fields as .npy arrays and as PNG pictures without axes, for other programs or to be uploaded again."""

import io

import numpy as np
from PIL import Image, PngImagePlugin

from rdviz.display.colours import scale_for
from rdviz.display.outline import Outline
from rdviz.display.shape import shape_of
from rdviz.run.record import Record, Snapshot
from solver.backend.problems import without_gaps
from solver.backend.reading import Colours, drawings
from solver.checks import Array

EDGE_SAMPLES = 3  # along each side of a pixel, for the opacity at a region's edge


def field_npy(field: Array) -> bytes:
    file = io.BytesIO()
    np.save(file, field, allow_pickle=False)
    return file.getvalue()


def snapshot_png(record: Record, shown: Snapshot, index: int = 0) -> bytes:
    """A PNG of field `index` in the page's colours. In 1D it shows the run up to `shown`, with time running upwards."""
    problem = record.problem_at(shown)
    field = problem.one_field(shown.field, index)
    if field.ndim == 2:
        scale = scale_for(problem, record.curves, index, shown.t)
        return field_png(field, scale.limits, scale.palette, shape_of(problem).outline)
    scale = scale_for(problem, record.curves, index)
    past = record.snapshots_until(shown)
    lines = np.array([problem.one_field(snapshot.field, index) for snapshot in past])
    times = np.array([snapshot.t for snapshot in past])
    pixels, legend = drawings.draw_history(times, without_gaps(lines, field.shape), scale.limits, scale.palette)
    if not np.isnan(lines).any():
        return _png(pixels, legend)
    rows = np.searchsorted(times, np.linspace(times[-1], times[0], len(pixels)), side="right") - 1
    columns = np.arange(pixels.shape[1]) * field.size // pixels.shape[1]
    return _png(pixels, legend, 1.0 - np.isnan(lines)[np.ix_(rows, columns)])


def field_png(
    field: Array, limits: tuple[float, float], palette: str = "blue-red", outline: Outline | None = None
) -> bytes:
    """Each grid point is a square of whole pixels. The palette runs between `limits`, which the file records.

    Beyond `outline` the picture is transparent. It has the nearest colour there, so that it still reads back.
    """
    if outline is None:
        return _png(*drawings.draw(field, limits, palette))
    pixels, legend = drawings.draw(outline.continued(field, np.inf), limits, palette)
    return _png(pixels, legend, outline.coverage(pixels.shape[:2], EDGE_SAMPLES))


def _png(pixels: Colours, legend: str, opacity: Array | None = None) -> bytes:
    """`legend` says how colours map back to values, and is stored in the file's metadata."""
    file = io.BytesIO()
    text = PngImagePlugin.PngInfo()
    text.add_text(drawings.KEYWORD, legend)
    if opacity is not None:
        pixels = np.dstack([pixels, np.rint(255 * opacity).astype(np.uint8)])
    Image.fromarray(pixels).save(file, "PNG", pnginfo=text)
    return file.getvalue()
