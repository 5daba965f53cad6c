"""The plots of a run as `Drawing`s, made from the run's record or from bare arrays."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from rdviz.display.colours import ColourScale, scale_for
from rdviz.display.drawing import Band, Drawing, Layer, Picture, PlotAxis, Series, Style
from rdviz.display.palette import FIELD_COLOURS, MAPS
from rdviz.display.shape import BOX, Shape, disc_of, is_radial_line, shape_of
from rdviz.display.smoothing import drawn, drawn_fields, drawn_grid
from rdviz.run.curves import STATISTICS, Curves
from rdviz.run.record import Record, Snapshot
from rdviz.run.scenario import problem_for
from solver.checks import Array

TIME = PlotAxis("t", "time t")
COLUMNS = {
    "energy": ("Free energy", "energy E"),
    "iterations": ("Iterations needed", "iterations"),
    "h_t": ("Time step", "h_t"),
    "order": ("Order of the scheme", "order"),
}
"""The columns of a record's curves that can be plotted, each with a title and an axis label."""


def field(record: Record, shown: Snapshot, index: int = 0) -> Drawing:
    """A picture of field `index`. In 1D it has a row for each snapshot up to `shown`, with time running upwards."""
    problem = record.problem_at(shown)
    name = problem.names[index]
    coords = drawn_grid(problem).labelled_coords
    u = drawn(problem, problem.one_field(shown.field, index), index)
    if u.ndim == 2:
        drawing = picture(name, coords, u, scale_for(problem, record.curves, index, shown.t), shape_of(problem))
        return replace(drawing, title=f"Field {name} at t = {shown.t:.6g}")
    past = record.snapshots_until(shown)
    coords = {**coords, "t": np.array([snapshot.t for snapshot in past])}
    rows = drawn(problem, np.array([problem.one_field(snapshot.field, index) for snapshot in past]), index)
    drawing = picture(name, coords, rows, scale_for(problem, record.curves, index), shape_of(problem))
    drawing = replace(drawing, title=f"Field {name} over {problem.grid.letters[0]} and t")
    if shown.t == 0:
        return replace(drawing, layers=[])
    return replace(drawing, y=replace(TIME, limits=(0, shown.t)))


def field_views(record: Record, shown: Snapshot, index: int = 0) -> list[Drawing]:
    """The picture that `field` gives and, for a radial line, the disc that it stands for."""
    problem = record.problem_at(shown)
    views = [field(record, shown, index)]
    if is_radial_line(problem):
        name, disc = problem.names[index], disc_of(problem)
        values = disc.spread(problem.one_field(shown.field, index))
        drawing = picture(name, disc.grid.coords, values, scale_for(problem, record.curves, index), disc.shape)
        views.append(replace(drawing, title=f"Field {name} as a disc at t = {shown.t:.6g}"))
    return views


def profile(record: Record, shown: Snapshot) -> Drawing:
    """Every field of a 1D problem as a curve over x."""
    problem = problem_for(record.settings)
    grid = drawn_grid(problem)
    curves = lines(problem.names, grid.coords["x"], drawn_fields(problem, shown.field), grid.letters[0])
    return replace(curves, title=f"Fields at t = {shown.t:.6g}")


def energy(record: Record) -> Drawing:
    return replace(column(record.curves, "energy"), marks=[change.t for change in record.changes[1:]])


def ranges(record: Record) -> Drawing:
    """The mean of each field of a system against time, in a band from its minimum to its maximum."""
    names, curves = problem_for(record.settings).names, record.curves
    statistics = (np.array([curves[f"{name}_{statistic}"] for name in names]) for statistic in STATISTICS)
    return replace(fields_over_time(names, curves["t"], *statistics), marks=[change.t for change in record.changes[1:]])


def column(curves: Curves, name: str) -> Drawing:
    """One of `COLUMNS` against time. Saved as a table, the drawing gives every column of `curves`."""
    t, values = curves["t"], curves[name]
    if name == "energy":  # "piece" goes up where painting or a new parameter makes the energy jump: leave a gap
        gaps = np.flatnonzero(np.diff(curves["piece"])) + 1
        t, values = np.insert(t, gaps, t[gaps]), np.insert(values, gaps, math.nan)
    else:
        t, values = t[~np.isnan(values)], values[~np.isnan(values)]
    title, label = COLUMNS[name]
    table = {heading: curves[heading] for heading in curves.dtype.names or ()}
    series = Series("", t, values, style="steps" if name == "order" else "line")
    return Drawing(title, TIME, PlotAxis(name, label), [series], table=table)


def residual(
    residuals: Sequence[float] | Array, tol: float | None = None, name: str = "", behind: Sequence[Series] = ()
) -> Drawing:
    """A block's residual against the iteration, with the tolerance, in front of the curves in `behind`."""
    layers = [*behind, residual_curve(name, residuals)]
    if tol is not None:
        ends = np.array([0.0, max(max(layer.x.size for layer in layers) - 1, 1)])
        layers.append(Series("tolerance", ends, np.full(2, tol), "muted", "dashed", guide=True))
    return Drawing("Residual", PlotAxis("iteration"), PlotAxis("residual", "max |F| / h_t", log=True), layers)


def residual_curve(name: str, residuals: Sequence[float] | Array, colour: str = "accent") -> Series:
    values = np.array(residuals[:], dtype=np.float64)  # the slice copies a list that may still be growing
    style: Style = "line" if values.size > 1 else "joined"  # a single point needs a marker
    return Series(name, np.arange(values.size, dtype=np.float64), values, colour, style)


def picture(name: str, coords: Mapping[str, Array], values: Array, scale: ColourScale, shape: Shape = BOX) -> Drawing:
    """A picture of `values`. `coords` gives the horizontal axis first. Two axes of space keep their proportions."""
    (across, x), (up, y) = coords.items()
    aspect = None if up == "t" else float((x[1] - x[0]) * x.size / ((y[1] - y[0]) * y.size))
    layer = Picture(name, x, y, values, MAPS[scale.palette], scale.limits, shape=shape)
    return Drawing(f"Field {name}", PlotAxis(across), TIME if up == "t" else PlotAxis(up), [layer], aspect=aspect)


def lines(names: Sequence[str], x: Array, fields: Array, letter: str = "x") -> Drawing:
    """A curve over x, which is labelled `letter`, for each row of `fields`."""
    layers = [Series(name, x, u, colour) for name, u, colour in zip(names, fields, FIELD_COLOURS, strict=False)]
    return Drawing("Fields", PlotAxis(letter), PlotAxis(names[0] if len(names) == 1 else "value"), layers)


def history(name: str, label: str, t: Array, values: Array) -> Drawing:
    """One quantity against time."""
    return Drawing(label, TIME, PlotAxis(name, label), [Series("", t, values)])


def fields_over_time(
    names: Sequence[str], t: Array, values: Array, lows: Array | None = None, highs: Array | None = None
) -> Drawing:
    """A curve against time for each row of `values`. With `lows` and `highs`, each is a mean within a band."""
    layers: list[Layer] = []
    for index, (name, colour) in enumerate(zip(names, FIELD_COLOURS, strict=False)):
        layers.append(Series(name if lows is None else f"{name} mean", t, values[index], colour))
        if lows is not None and highs is not None:
            layers.append(Band(f"{name} range", t, lows[index], highs[index], colour))
    return Drawing("Fields" if lows is None else "Mean and range", TIME, PlotAxis("value"), layers)
