"""`rdviz.plot`: results as HoloViews objects.

Each plot is first a `Drawing`, which is data with no plotting library, so it matches what the page exports.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import holoviews as hv
import numpy as np

from rdviz.display import run_drawings
from rdviz.display.colours import ColourScale, field_index, scale_over
from rdviz.display.drawing import Drawing
from rdviz.display.palette import FIELD_COLOURS
from rdviz.display.shape import shape_of
from rdviz.display.smoothing import drawn, drawn_grid
from rdviz.results import Plottable, Times
from rdviz.run.curves import Curves
from rdviz.run.record import Record
from rdviz.run.scenario import problem_for
from rdviz.settings.names import name_among
from rdviz.views.elements import element
from solver import Problem, Solution
from solver.checks import Array

TIME_ROUNDING = 1e-9  # as a share of the last time: how far outside the run a requested time may lie

Plotter = Callable[[Times], "hv.Element | hv.HoloMap"]
"""Makes the plot of one named quantity, given the `time` argument."""


def plot(result: Solution | Plottable, name: str | None = None, *, time: Times = None) -> hv.Element | hv.HoloMap:
    """Plot a field or a curve of a result, as a HoloViews object.

    The object holds the true values. It is styled for Bokeh, or for Matplotlib after
    ``hv.extension("matplotlib")``. Put plots side by side with ``+``, and lay them over each other with ``*``.

    Parameters
    ----------
    result : solver.Solution, SavedRun or Simulation
        What `solver.solve` or `rdviz.open` returned, or a `Simulation`, whose run so far gives a still plot.
    name : str, optional
        What to plot. The default is the field that the page shows, or the first field of a `solver.Solution`.
        A Greek name may be spelt out, as "phi".

        - A field's name gives an ``Image``, or on a line a ``Curve``.
        - "energy" gives a ``Curve`` against time, if the equation has an energy.
        - "residual" gives a ``Curve`` against the iteration, for the block of time steps at `time`.
        - "iterations", "work", "h_t", "order" and "error" give a ``Curve`` against time. So do the mean, least and
          greatest values of each field of a system, such as "u_mean", "u_min" and "u_max".

        A `solver.Solution` has only its fields and "energy".
    time : float, sequence of float or "all", optional
        When to show a field or the residual, in the equation's units of time. The default is the last stored time.

        - A number shows the nearest stored time, which the title gives.
        - Several numbers give a ``HoloMap``, with a slider.
        - "all" gives a ``HoloMap`` of every stored time. For a field on a line it gives one picture over x and t.

    Returns
    -------
    holoviews.Element or holoviews.HoloMap
        An ``Image``, a ``Curve``, or a ``HoloMap`` of them over t. A picture over x and t is a ``QuadMesh`` if the
        stored times are not evenly spaced.

    Raises
    ------
    TypeError
        If `result` is none of the above.
    ValueError
        If the result has nothing of this `name`; the message lists what it has. Also if `time` lies outside the run,
        or is given for a curve against time.

    Examples
    --------
    >>> import rdviz
    >>> import solver
    >>> solution = solver.solve(solver.preset("allen-cahn", n=32, eps0=0.4), t_end=0.1)
    >>> image = rdviz.plot(solution)
    >>> type(image).__name__, image.dimension_values("u", flat=False).shape
    ('Image', (32, 32))
    >>> slider = rdviz.plot(solution, "u", time=[0, 0.1])
    >>> type(slider).__name__, len(slider)
    ('HoloMap', 2)
    >>> side_by_side = image + rdviz.plot(solution, "energy")
    >>> [type(part).__name__ for part in side_by_side]
    ['Image', 'Curve']
    """
    if isinstance(result, Solution):
        return _plot_solution(result, name, time)
    if isinstance(result, Plottable):
        return result.plot(name, time=time)
    raise TypeError(
        f"plot takes the result of solver.solve or rdviz.open, or a Simulation, not {type(result).__name__}"
    )


def _plot_solution(solution: Solution, name: str | None, time: Times) -> hv.Element | hv.HoloMap:
    problem = solution.problem
    history = _StoredFields(problem, solution.times, solution.fields, lambda _: problem)
    plotters: dict[str, Plotter] = {}
    if solution.energies is not None:
        draw_energy = partial(run_drawings.history, "energy", "energy E", solution.times, solution.energies)
        plotters["energy"] = partial(history.plot_whole_run, draw_energy)
    plotters |= history.field_plotters()
    return _plotter_named(name or problem.names[0], plotters)(time)


def plot_record(record: Record, name: str | None, time: Times) -> hv.Element | hv.HoloMap:
    """As `plot`, for the record of a saved or a live run."""
    problem, snapshots, curves = problem_for(record.settings), record.snapshots, record.curves
    times = np.array([snapshot.t for snapshot in snapshots])
    fields = [snapshot.field for snapshot in snapshots]
    history = _StoredFields(problem, times, fields, lambda index: record.problem_at(snapshots[index]))

    def draw_residual(index: int) -> Drawing:
        return run_drawings.residual(snapshots[index].residuals)

    plotters: dict[str, Plotter] = {}
    for column in curves.dtype.names or ():
        if column not in ("t", "piece", "energy"):
            plotters[column] = partial(history.plot_whole_run, partial(_draw_column, curves, column))
    if not np.isnan(curves["energy"][0]):
        plotters["energy"] = partial(history.plot_whole_run, partial(run_drawings.energy, record))
    plotters["residual"] = partial(history.plot_at, draw_residual)
    plotters |= history.field_plotters()  # last, so that a field may take the name of a curve
    default = problem.names[field_index(record.settings, problem)]
    return _plotter_named(name or default, plotters)(time)


def _plotter_named(name: str, plotters: Mapping[str, Plotter]) -> Plotter:
    name = name_among(name, plotters)  # a file spells φ as phi
    if name not in plotters:
        raise ValueError(f"name must be one of {', '.join(sorted(plotters))}, not {name!r}")
    return plotters[name]


def _draw_column(curves: Curves, name: str) -> Drawing:
    known = curves[~np.isnan(curves[name])]
    return run_drawings.history(name, name, known["t"], known[name])


@dataclass(frozen=True, eq=False)
class _StoredFields:
    """The stored times of a result with its fields at each, and the ways to plot them."""

    problem: Problem
    times: Array
    fields: Sequence[Array] | Array
    problem_at: Callable[[int], Problem]
    """Gives a problem with the region of a stored time, by its index."""

    def field_plotters(self) -> dict[str, Plotter]:
        return {name: partial(self._plot_field, index) for index, name in enumerate(self.problem.names)}

    def plot_whole_run(self, draw: Callable[[], Drawing], time: Times) -> hv.Element:
        """Plot a curve against time."""
        if time is not None:
            raise ValueError("time applies to a field or the residual; this curve covers the whole run")
        return _element(draw(), self.problem.names)

    def plot_at(self, draw: Callable[[int], Drawing], time: Times) -> hv.Element | hv.HoloMap:
        """Plot whatever `draw` makes of the index of a stored time. Each plot is titled with the time that it shows."""
        plots = {}
        for index in self._indices(time):
            t, drawing = float(self.times[index]), draw(index)
            plots[t] = _element(replace(drawing, title=f"{drawing.title} at t = {t:.6g}"), self.problem.names)
        if np.ndim(time) > 0 or _is_all(time):  # type: ignore[arg-type]
            return hv.HoloMap(plots, kdims=["t"])
        ((t, only),) = plots.items()
        if isinstance(only, hv.Curve):  # for the legend, when curves of several times are laid over each other
            return only.relabel(f"{only.label}, t = {t:.6g}".removeprefix(", "))
        return only

    def _plot_field(self, field: int, time: Times) -> hv.Element | hv.HoloMap:
        problem = self.problem
        grid = drawn_grid(problem)
        name, x = problem.names[field], grid.coords["x"]
        coords, letter = grid.labelled_coords, grid.letters[0]
        values = {i: drawn(problem, problem.one_field(self.fields[i], field), field) for i in self._indices(time)}
        scale = self._colour_scale(values.values())
        if len(problem.coords) > 1:

            def draw_picture(index: int) -> Drawing:
                return run_drawings.picture(name, coords, values[index].copy(), scale, shape_of(self.problem_at(index)))

            return self.plot_at(draw_picture, time)
        if _is_all(time):
            coords = {letter: x, "t": self.times}
            picture = run_drawings.picture(name, coords, np.array(list(values.values())), scale)
            return _element(picture, problem.names)

        def draw_profile(index: int) -> Drawing:
            return replace(run_drawings.lines([name], x, np.array([values[index]]), letter), title=f"Field {name}")

        return self.plot_at(draw_profile, time)

    def _colour_scale(self, shown: Collection[Array]) -> ColourScale:
        if self.problem.phases:
            return ColourScale(*self.problem.phases)
        return scale_over(float(min(map(np.nanmin, shown))), float(max(map(np.nanmax, shown))))

    def _indices(self, time: Times) -> list[int]:
        """The indices of the stored times that are nearest to those asked for."""
        times = self.times
        if time is None:
            return [times.size - 1]
        if _is_all(time):
            return list(range(times.size))
        try:
            wanted = np.asarray(time, dtype=float).ravel()
        except (TypeError, ValueError):
            wanted = np.empty(0)
        first, last = times[0], times[-1]
        slack = TIME_ROUNDING * last
        if wanted.size == 0 or not np.all((wanted >= first - slack) & (wanted <= last + slack)):
            raise ValueError(f'time must be "all", or one or more times from {first:g} to {last:g}, not {time!r}')
        return [int(np.abs(times - t).argmin()) for t in wanted]


def _is_all(time: Times) -> bool:
    return isinstance(time, str) and time == "all"


def _element(drawing: Drawing, field_names: Collection[str]) -> hv.Element:
    """A drawing, styled for the back end that HoloViews is using."""
    uses_matplotlib = hv.Store.current_backend == "matplotlib" and "matplotlib" in hv.Store.renderers
    backend = "matplotlib" if uses_matplotlib else "bokeh"
    made = element(replace(drawing, typed_names=field_names), backend)
    if isinstance(made, hv.Curve):  # curves that are laid over each other take different colours
        return made.opts(color=hv.Cycle(list(FIELD_COLOURS)), backend=backend)
    return made
