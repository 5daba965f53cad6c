"""A run as one HTML file that replays it, with no server and no network."""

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
from rdviz.display.palette import MAPS, SERIES
from rdviz.display.symbols import subscripted
from rdviz.display.wording import in_page_words
from rdviz.resources import read_asset
from rdviz.run.record import Record
from rdviz.run.scenario import problem_for
from rdviz.settings import TITLES
from solver.backend.solving import Observer
from solver.checks import Array

LINE_POINTS, CURVE_POINTS, RESIDUAL_POINTS = 1024, 2000, 150


def replay_html(record: Record, observer: Observer | None = None, field: str = "") -> bytes:
    """Every snapshot, opening on the field with this name. `observer(())` is called before each, and may raise."""
    import jinja2  # not at the start of every command

    problem, settings = problem_for(record.settings), record.settings
    line, fields = len(problem.grid.spans) == 1, range(len(problem.names))
    skip = math.ceil(problem.grid.shape[0] / LINE_POINTS) if line else 1
    kind = np.dtype("<u2" if line else "u1")  # a height shows finer steps than a colour does
    packer, packed, frames = zlib.compressobj(), [], []
    whole = [scale_for(problem, record.curves, i) for i in fields]
    for snapshot in record.snapshots:
        if observer is not None:
            observer(())
        values = [problem.one_field(snapshot.field, i)[::skip] for i in fields]
        packed += [packer.compress(_coded(u, kind)) for u in values]
        kept = _spread(snapshot.residuals.size, RESIDUAL_POINTS)
        frames.append(
            {
                "t": snapshot.t,
                "ranges": [[float(u.min()), float(u.max())] for u in values],
                "scales": whole if line else [scale_for(problem, record.curves, i, snapshot.t) for i in fields],
                "residual": {"x": kept.tolist(), "y": _short(np.log10(np.maximum(snapshot.residuals[kept], 1e-16)), 3)},
            }
        )
    has_energy = not math.isnan(record.curves["energy"][0])
    run = {
        "names": problem.names,
        "shown": field_index(settings, problem, field),
        "axes": [_extent(span.points[::skip]) for span in problem.grid.spans],
        "depth": kind.itemsize,
        "frames": frames,
        "course": _course(run_drawings.energy(record) if has_energy else run_drawings.ranges(record)),
        "palettes": MAPS,
        "series": SERIES,
        "codes": base64.b64encode(b"".join([*packed, packer.flush()])).decode(),
    }
    template = jinja2.Environment(autoescape=True).from_string(read_asset("replay/replay.html"))
    page = template.render(
        title=TITLES[settings.preset],
        caption=subscripted(captions.of_run(record), settings.typed_names),
        system=textwrap.dedent(settings.system_text or "").strip(),
        warnings=[subscripted(in_page_words(doubt), settings.typed_names) for doubt in record.warnings],
        run=run,
        scripts=[read_asset(f"replay/{name}.js") for name in ("plots", "player")],
    )
    return page.encode(errors="replace")


def is_replay(path: Path) -> bool:
    with path.open("rb") as file:
        return b": a run of rdviz</title>" in file.read(1024)


def _coded(u: Array, kind: np.dtype[Any]) -> bytes:
    """Levels between the field's own extremes, each less the one before, which packs far smaller."""
    levels = np.rint((u.ravel() - u.min()) / (np.ptp(u) or 1) * np.iinfo(kind).max).astype(kind)
    return np.diff(levels, prepend=kind.type(0)).astype(kind).tobytes()


def _extent(points: Array) -> dict[str, float]:
    half = float(points[1] - points[0]) / 2
    return {"low": float(points[0]) - half, "high": float(points[-1]) + half, "count": points.size}


def _spread(size: int, most: int) -> Any:
    return np.linspace(0, size - 1, min(size, most)).round().astype(int)


def _short(values: Array, digits: int = 7) -> list[float | None]:
    return [float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in values.tolist()]


def _course(drawing: Drawing) -> dict[str, object]:
    layers: list[dict[str, object]] = []
    for layer in drawing.layers:
        kept = _spread(layer.x.size, CURVE_POINTS)
        if isinstance(layer, Band):
            columns = {"x": layer.x, "y": layer.high, "low": layer.low}
        elif isinstance(layer, Series):
            columns = {"x": layer.x, "y": layer.y}
            kept = np.union1d(kept, np.flatnonzero(np.isnan(layer.y) | (np.arange(layer.x.size) < RESIDUAL_POINTS)))
        layers.append({name: _short(values[kept]) for name, values in columns.items()})
        layers[-1] |= {"colour": getattr(layer, "colour", "")}
    return {"title": drawing.title, "label": drawing.y.title, "layers": layers, "marks": list(drawing.marks)}
