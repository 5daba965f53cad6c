"""Fields as .npy arrays and as PNG pictures without axes, for other programs or to be uploaded again."""

import io

import numpy as np
from PIL import Image, PngImagePlugin

from rdviz.display.colours import scale_for
from rdviz.run.record import Record, Snapshot
from rdviz.run.scenario import problem_for
from solver.backend.reading import Colours, drawings
from solver.checks import Array


def field_npy(field: Array) -> bytes:
    file = io.BytesIO()
    np.save(file, field, allow_pickle=False)
    return file.getvalue()


def snapshot_png(record: Record, shown: Snapshot, index: int = 0) -> bytes:
    """A PNG of field `index` in the page's colours. In 1D it shows the run up to `shown`, with time running upwards."""
    problem = problem_for(record.settings)
    field = problem.one_field(shown.field, index)
    if field.ndim == 2:
        scale = scale_for(problem, record.curves, index, shown.t)
        return field_png(field, scale.limits, scale.palette)
    scale = scale_for(problem, record.curves, index)
    past = [*(snapshot for snapshot in record.snapshots if snapshot.t < shown.t), shown]
    lines = np.array([problem.one_field(snapshot.field, index) for snapshot in past])
    times = np.array([snapshot.t for snapshot in past])
    return _png(*drawings.draw_history(times, lines, scale.limits, scale.palette))


def field_png(field: Array, limits: tuple[float, float], palette: str = "blue-red") -> bytes:
    """Each grid point is a square of whole pixels. The palette runs between `limits`, which the file records."""
    return _png(*drawings.draw(field, limits, palette))


def _png(pixels: Colours, legend: str) -> bytes:
    """`legend` says how colours map back to values, and is stored in the file's metadata."""
    file = io.BytesIO()
    text = PngImagePlugin.PngInfo()
    text.add_text(drawings.KEYWORD, legend)
    Image.fromarray(pixels).save(file, "PNG", pnginfo=text)
    return file.getvalue()
