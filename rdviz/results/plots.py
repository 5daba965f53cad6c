"""Results as HoloViews objects, made of the same drawings as the page's exports."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np

from rdviz.display import run_drawings
from rdviz.display.colours import Scale, field_index, scale_over
from rdviz.display.drawing import Drawing
from rdviz.display.palette import SERIES
from rdviz.display.symbols import name_among
from rdviz.results import Plottable
from rdviz.run.curves import Curves
from rdviz.run.record import Record
from rdviz.run.scenario import problem_for
from rdviz.views.elements import element
from solver import Problem, Solution
from solver.checks import Array

Maker = Callable[[Any], Any]
"""From `time` to a HoloViews object."""


def plot(result: Any, name: str | None = None, *, time: Any = None) -> Any:
    """A HoloViews object with the true values of `solver.solve`'s result, a saved run or a `Simulation`.

    `name` is a field, "energy" or, for the last two, "residual" or another of their curves. A field is an Image, or on
    a line a Curve, at the stored time nearest to `time`, by default the last. Several times give a HoloMap. So does
    "all", except on a line, where it gives a picture over x and t.
    """
    if isinstance(result, Solution):
        problem, times = result.problem, result.times
        makers: dict[str, Maker] = {}
        if result.energies is not None:
            makers["energy"] = _whole(partial(run_drawings.history, "energy", "energy E", times, result.energies))
        return _chosen(makers | _fields(problem, times, result.fields), name or problem.names[0])(time)
    if isinstance(result, Plottable):
        return result.plot(name, time=time)
    raise TypeError(
        f"plot takes the result of solver.solve or rdviz.open, or a Simulation, not {type(result).__name__}"
    )


def of_record(record: Record, name: str | None, time: Any) -> Any:
    problem, snapshots, curves = problem_for(record.settings), record.snapshots, record.curves
    times = np.array([snapshot.t for snapshot in snapshots])
    makers: dict[str, Maker] = {}
    for column in curves.dtype.names or ():
        if column not in ("t", "piece", "energy"):
            makers[column] = _whole(partial(_column, curves, column))
    if not np.isnan(curves["energy"][0]):
        makers["energy"] = _whole(partial(run_drawings.energy, record))
    makers["residual"] = partial(_at, times, lambda index: run_drawings.residual(snapshots[index].residuals))
    makers |= _fields(problem, times, [snapshot.field for snapshot in snapshots])
    return _chosen(makers, name or problem.names[field_index(record.settings, problem)])(time)


def _column(curves: Curves, name: str) -> Drawing:
    known = curves[~np.isnan(curves[name])]
    return run_drawings.history(name, name, known["t"], known[name])


def _chosen(makers: Mapping[str, Maker], name: str) -> Maker:
    name = name_among(name, makers)  # a file spells φ as phi
    if name not in makers:
        raise ValueError(f"name must be one of {', '.join(sorted(makers))}, not {name!r}")
    return makers[name]


def _whole(draw: Callable[[], Drawing]) -> Maker:
    def make(time: Any) -> Any:
        if time is not None:
            raise ValueError("time applies to a field or the residual; this curve covers the whole run")
        return _element(draw())

    return make


def _fields(problem: Problem, times: Array, fields: Sequence[Array] | Array) -> dict[str, Maker]:
    def make(index: int, time: Any) -> Any:
        name, values = problem.names[index], [problem.one_field(u, index) for u in fields]
        x = problem.coords["x"]
        if len(problem.coords) == 1 and not (isinstance(time, str) and time == "all"):
            return _at(times, lambda i: _profile(name, x, values[i]), time)
        shown = [values[i] for i in _nearest(times, time)]
        scale = scale_over(float(min(map(np.min, shown))), float(max(map(np.max, shown))))
        scale = Scale(*problem.phases) if problem.phases else scale
        if len(problem.coords) == 1:
            return _element(run_drawings.picture(name, {"x": x, "t": times}, np.array(values), scale))
        return _at(times, lambda i: run_drawings.picture(name, problem.coords, values[i].copy(), scale), time)

    return {name: partial(make, index) for index, name in enumerate(problem.names)}


def _profile(name: str, x: Array, u: Array) -> Drawing:
    return replace(run_drawings.lines([name], x, np.array([u])), title=f"Field {name}")


def _at(times: Array, draw: Callable[[int], Drawing], time: Any) -> Any:
    """Each is labelled with the stored time that it shows."""
    chosen = _nearest(times, time)
    if np.ndim(time) == 0 and not isinstance(time, str):
        made, t = _element(draw(chosen[0]), times[chosen[0]]), times[chosen[0]]
        return made.relabel(f"{made.label}, t = {t:.6g}".removeprefix(", ")) if isinstance(made, hv.Curve) else made
    return hv.HoloMap({float(times[index]): _element(draw(index), times[index]) for index in chosen}, kdims=["t"])


def _element(drawing: Drawing, t: float | None = None) -> Any:
    """For the back end in use. A curve takes the next colour, so that those laid over each other differ."""
    backend = "matplotlib" if hv.Store.current_backend == "matplotlib" in hv.Store.renderers else "bokeh"
    when = "" if t is None else f" at t = {t:.6g}"
    made = element(replace(drawing, title=drawing.title + when), backend)
    return made.opts(color=hv.Cycle(list(SERIES)), backend=backend) if isinstance(made, hv.Curve) else made


def _nearest(times: Array, time: Any) -> list[int]:
    if time is None:
        return [times.size - 1]
    if isinstance(time, str) and time == "all":
        return list(range(times.size))
    slack = 1e-9 * times[-1]
    try:
        wanted = np.asarray(time, dtype=float).ravel()
    except (TypeError, ValueError):
        wanted = np.empty(0)
    if not (wanted.size and np.all((wanted >= times[0] - slack) & (wanted <= times[-1] + slack))):
        raise ValueError(f'time must be "all", or one or more times from {times[0]:g} to {times[-1]:g}, not {time!r}')
    return [int(np.abs(times - t).argmin()) for t in wanted]
