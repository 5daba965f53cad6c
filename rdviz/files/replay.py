"""A run as one HTML file that replays it, with no server and no network.

The run goes into the page as JSON, whose keys are read by assets/replay/player.js. The fields are in it as compressed
integer codes. A coarse series on a rectangle is stored at its own points, with the matrices by which the player draws
it finely.
"""

import base64
import math
import textwrap
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from rdviz.display import captions, run_drawings
from rdviz.display.colours import field_index, scale_for
from rdviz.display.drawing import Band, Drawing, Series
from rdviz.display.palette import FIELD_COLOURS, MAPS
from rdviz.display.shape import Shape, shape_of
from rdviz.display.smoothing import drawing_matrices, drawn_fields, drawn_grid
from rdviz.display.symbols import subscripted
from rdviz.display.wording import in_page_words
from rdviz.display.xml_text import xml_safe
from rdviz.resources import read_asset
from rdviz.run.record import Record
from rdviz.run.scenario import problem_for
from rdviz.settings import TITLES
from solver.backend.problems import without_gaps
from solver.backend.solving import Observer
from solver.checks import Array

# The most points that are kept.
LINE_POINTS = 1024  # of a 1D field
CURVE_POINTS = 2000  # of a curve against time
RESIDUAL_POINTS = 150  # of a block's residual curve


def replay_html(record: Record, observer: Observer | None = None, field: str = "") -> bytes:
    """The page, which opens on the field named `field`. `observer(())` is called for each snapshot, and may raise."""
    import jinja2  # not at the start of every command

    settings = record.settings
    problem = problem_for(settings)
    is_1d = len(problem.grid.spans) == 1
    fields = range(len(problem.names))
    stride = math.ceil(problem.grid.shape[0] / LINE_POINTS) if is_1d else 1
    code_type = np.dtype("<u2" if is_1d else "u1")  # a height shows finer steps than a colour does
    packer = zlib.compressobj()
    packed, frames = [], []
    shapes: dict[Shape, int] = {}  # the index of each, since walls may be drawn during a run
    whole_run_scales = [scale_for(problem, record.curves, i) for i in fields]
    for snapshot in record.snapshots:
        if observer is not None:
            observer(())
        stored = drawn_fields(problem, snapshot.field) if is_1d else snapshot.field.reshape(-1, *problem.grid.shape)
        values = [without_gaps(u, u.shape)[::stride] for u in stored]
        packed += [packer.compress(_coded(u, code_type)) for u in values]
        kept = _spread_indices(snapshot.residuals.size, RESIDUAL_POINTS)
        log_residuals = np.log10(np.maximum(snapshot.residuals[kept], 1e-16))
        scales = whole_run_scales if is_1d else [scale_for(problem, record.curves, i, snapshot.t) for i in fields]
        frames.append(
            {
                "t": snapshot.t,
                "ranges": [[float(u.min()), float(u.max())] for u in values],
                "scales": scales,
                "blank": shapes.setdefault(shape_of(record.problem_at(snapshot)), len(shapes)),
                "residual": {"x": kept.tolist(), "y": _rounded(log_residuals, 3)},
            }
        )
    matrices: dict[str, int] = {}  # the index of each, since axes and fields mostly share one
    smoothing = [
        [matrices.setdefault(_as_base64(matrix), len(matrices)) for matrix in drawing_matrices(problem, i)]
        for i in (() if is_1d else fields)
    ]
    has_energy = not math.isnan(record.curves["energy"][0])
    run = {
        "names": problem.names,
        "shown": field_index(settings, problem, field),
        "axes": [_extent(span.points[::stride]) for span in drawn_grid(problem).spans],
        "letters": problem.grid.letters,
        "blanks": [_blank(shape, stride) for shape in shapes],
        "depth": code_type.itemsize,
        "size": values[0].size,
        "matrices": list(matrices),
        "smoothing": smoothing,
        "frames": frames,
        "history": _time_plot(run_drawings.energy(record) if has_energy else run_drawings.ranges(record)),
        "palettes": MAPS,
        "series": FIELD_COLOURS,
        "codes": base64.b64encode(b"".join([*packed, packer.flush()])).decode(),
    }
    template = jinja2.Environment(autoescape=True).from_string(read_asset("replay/replay.html"))
    page = template.render(
        title=TITLES[settings.preset],
        caption=subscripted(captions.of_run(record), settings.typed_names),
        system=textwrap.dedent(settings.system_text or "").strip(),
        warnings=[subscripted(in_page_words(warning), settings.typed_names) for warning in record.warnings],
        run=run,
        scripts=[read_asset(f"replay/{name}.js") for name in ("plots", "player")],
    )
    return xml_safe(page).encode()


def is_replay(path: Path) -> bool:
    """Whether the file is a page that `replay_html` wrote."""
    with path.open("rb") as file:
        return b": a run of rdviz</title>" in file.read(1024)


def _coded(u: Array, code_type: np.dtype[Any]) -> bytes:
    """The field as integer levels between its own extremes. Each is stored less the one before, which packs better."""
    levels = np.rint((u.ravel() - u.min()) / (np.ptp(u) or 1) * np.iinfo(code_type).max).astype(code_type)
    return np.diff(levels, prepend=code_type.type(0)).astype(code_type).tobytes()


def _as_base64(matrix: Array) -> str:
    return base64.b64encode(matrix.astype("<f4").tobytes()).decode()


def _blank(shape: Shape, stride: int) -> dict[str, object]:
    """What is left blank: all beyond the `loops` of a rectangle's outline, or the points of a line that are `gaps`."""
    if shape.outline is not None:
        return {"loops": [[_rounded(coordinate) for coordinate in loop.T] for loop in shape.outline.loops]}
    if shape.volumes is not None and shape.volumes.ndim == 1:
        return {"gaps": np.flatnonzero(shape.volumes[::stride] == 0).tolist()}
    return {}


def _extent(points: Array) -> dict[str, float]:
    """The outer edges of the pixels around these points, and their number."""
    half = float(points[1] - points[0]) / 2
    return {"low": float(points[0]) - half, "high": float(points[-1]) + half, "count": points.size}


def _spread_indices(size: int, most: int) -> Any:
    """At most `most` indices, spread evenly over an array of this size."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(int)


def _rounded(values: Array, digits: int = 7) -> list[float | None]:
    """The values as short JSON numbers, with None for any that is not finite."""
    return [float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in values.tolist()]


def _time_plot(drawing: Drawing) -> dict[str, object]:
    """A drawing against time as JSON data. Curves are thinned, but keep their first points and their gaps."""
    layers: list[dict[str, object]] = []
    for layer in drawing.layers:
        kept = _spread_indices(layer.x.size, CURVE_POINTS)
        if isinstance(layer, Band):
            columns = {"x": layer.x, "y": layer.high, "low": layer.low}
        elif isinstance(layer, Series):
            columns = {"x": layer.x, "y": layer.y}
            kept = np.union1d(kept, np.flatnonzero(np.isnan(layer.y) | (np.arange(layer.x.size) < RESIDUAL_POINTS)))
        layers.append({name: _rounded(values[kept]) for name, values in columns.items()})
        layers[-1] |= {"colour": getattr(layer, "colour", "")}
    return {"title": drawing.title, "label": drawing.y.title, "layers": layers, "marks": list(drawing.marks)}
