"""The Tune tab's convergence map, which shows PDHG's rate of convergence over two of its settings.

The rate is the factor by which an iteration shrinks the error. The background is the rate predicted from the block's
spectrum, the range (s_min, s_max) of its preconditioned Jacobian's singular values. Measure covers that with cells
that are solved for real. The test bench is the one block of the run on which the tab tries values.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from rdviz.display import captions
from rdviz.display.drawing import PlotAxis
from rdviz.engine.bench import KNOBS, Bench, Measurement, position, value_at
from rdviz.engine.run_survey import Survey
from rdviz.page.transport.screen import Screen
from rdviz.settings import OPTIONS, PDHG_PARAMETERS, Settings, describe
from rdviz.views.convergence_map import ConvergenceMap
from rdviz.views.residuals import rate_digits
from solver import Status
from solver.backend.analysis import SweepResult, best_parameters, contraction
from solver.checks import Array

PIXELS = 120  # along each side of the predicted map
FAILURE_WORDS = {Status.diverged: "diverged", Status.max_iter: "not converged"}
SLOWEST_SOLVED_RATE = 0.999  # a cell that converged must not get the colour of divergence, which begins at 1


class _MapMarker(NamedTuple):
    title: str
    values: Mapping[str, Any]


class TuneMap:
    """Draws the map with its markers, legend and note, and handles clicks on it."""

    def __init__(self, bench: Bench, screen: Screen) -> None:
        self._bench = bench
        self._screen = screen
        self.whole_run = False
        """Whether the map shows the worst block of the whole run, in place of the bench's block."""
        self._edge_note = ""

    def pick(self, x: float, y: float) -> None:
        """Move the sliders to the point that was clicked."""
        values = {}
        for name, at in zip(self._bench.axes, (x, y), strict=True):
            value = float(value_at(name, np.clip(at, *self._bench.span(name))))
            values[name] = max(round(value), 1) if name == "n_t" else float(f"{value:.3g}")
        self._bench.tune(**values)

    def toggle_measuring(self) -> None:
        if self._bench.measuring:
            self._bench.stop_measuring()
        else:
            self._bench.measure()
            self.whole_run = False  # only the bench's block can be measured

    def draw(self, survey: Survey) -> None:
        bench, screen = self._bench, self._screen
        view = screen.chart("map", ConvergenceMap)
        spectrum = survey.spectrum if self.whole_run else bench.spectrum
        measurement = None if self.whole_run else bench.measurement
        x_name, y_name = bench.axes
        x_span, y_span = bench.span(x_name), bench.span(y_name)
        if screen.changed("map axes", x_name, y_name, *x_span, *y_span):
            view.set_axes(_axis(x_name, x_span), _axis(y_name, y_span))
        if screen.changed("map", x_name, y_name, bench.settings, *(spectrum or ()), bench.safe, self.whole_run):
            self._draw_prediction(view, spectrum, _pixel_centres(*x_span), _pixel_centres(*y_span))

        cells = measurement.cells if measurement else ()
        if screen.changed("cells", measurement):
            view.show_cells([self._cell(cell) for cell in cells], (bench.cell_size(x_name), bench.cell_size(y_name)))
        measuring = bench.measuring
        screen.set("measure", text="Cancel" if measuring else "Measure", disabled=bench.at_rest and not measuring)
        screen.set("map-scope", value="run" if self.whole_run else "block")
        screen.set("measured", hidden=measurement is None, value=len(cells) / measurement.total if measurement else 0)
        screen.set("map-note", text=self._note(survey, spectrum, measurement))

    def _draw_prediction(self, view: ConvergenceMap, spectrum: tuple[float, float] | None, x: Array, y: Array) -> None:
        """Draw the predicted rates at the positions x and y, and the markers on top of them."""
        bench = self._bench
        settings = bench.settings
        x_name, y_name = bench.axes
        if self.whole_run:
            view.label(caption=f"The hardest block of the run. {captions.caption(settings)}")
        else:
            view.label(caption=block_caption(bench))

        markers = {"current": _MapMarker("Current", settings.values(*KNOBS))}
        rates = None
        self._edge_note = ""
        if x_name != "h_t":  # there is no formula over h_t and N_t, and so no advice either
            markers["paper"] = _MapMarker("The paper's advice", pdhg_values(Settings()))
            if safe := bench.safe:
                markers["guaranteed"] = _MapMarker("Guaranteed", safe)
            if spectrum is not None:
                x_values, y_values = value_at(x_name, x), value_at(y_name, y)
                parameters = pdhg_values(settings) | {x_name: x_values, y_name: y_values[:, None]}
                rates = contraction(*spectrum, **parameters)
                row, column = np.unravel_index(rates.argmin(), rates.shape)
                best = {x_name: float(x_values[column]), y_name: float(y_values[row])}
                markers["optimum"] = _MapMarker(f"Best on this map, rate {rate_digits(rates.min())}", best)
                if _on_open_edge(x_name, int(column)) or _on_open_edge(y_name, int(row)):
                    self._edge_note = _edge_note(spectrum)
        view.show_prediction(x, y, rates)
        view.show_markers({name: self._placed(marker) for name, marker in markers.items()})
        self._draw_legend(markers)

    def _draw_legend(self, markers: Mapping[str, _MapMarker]) -> None:
        """A marker is "elsewhere" if it differs from the sliders in a setting that is on neither axis."""
        settings, axes = self._bench.settings, self._bench.axes
        for name in ("paper", "guaranteed", "optimum"):
            values = markers[name].values if name in markers else {}
            elsewhere = any(value != getattr(settings, key) for key, value in values.items() if key not in axes)
            self._screen.set(f"key-{name}", hidden=name not in markers, state="elsewhere" if elsewhere else "")

    def _note(self, survey: Survey, spectrum: tuple[float, float] | None, measurement: Measurement | None) -> str:
        if measurement is not None:
            return f"{len(measurement.cells)} of {measurement.total} points measured. Hover for each result."
        if self._bench.axes[0] == "h_t":
            return "The rate cannot be predicted for h_t and N_t. Choose Measure."
        if self.whole_run and survey.obstacle:
            return f"The hardest block is not known: {survey.obstacle}."
        if self.whole_run and survey.tuned and not survey.offer:
            return "Predicted rate. No fixed values were found that work for the whole run."
        if spectrum is None:
            return "Working out the prediction…"
        if self.whole_run and not survey.complete:
            return f"Predicted rate of the hardest block up to t = {survey.samples[-1].t:.4g}, so far."
        if self._edge_note:
            return self._edge_note
        return "Predicted rate: the error left after an iteration, so lower is faster. Click to try."

    def _placed(self, marker: _MapMarker) -> tuple[float, float, str]:
        """Return a marker's position and tooltip. A marker that lies beyond the map is drawn on its edge."""
        bench = self._bench
        x, y = (float(np.clip(position(name, marker.values[name]), *bench.span(name))) for name in bench.axes)
        return x, y, f"{marker.title}: {describe(dict(marker.values))}"

    def _cell(self, cell: SweepResult) -> tuple[float, float, float, str]:
        """Return a measured cell's position, the rate that gives its colour, and its tooltip."""
        x, y = (position(name, cell.values[name]) for name in self._bench.axes)
        rate = cell.rate or 0.0
        if cell.status is Status.diverged:
            rate = max(rate, 1.0)
        elif cell.status.solved:
            rate = min(rate, SLOWEST_SOLVED_RATE)
        outcome = FAILURE_WORDS.get(cell.status, "converged")
        tooltip = f"{describe(dict(cell.values))}: {outcome} after {cell.iterations} iterations"
        if rate < 1:
            tooltip += f", rate {rate:.3f}"
        return x, y, rate, tooltip


def pdhg_values(settings: Settings) -> dict[str, Any]:
    """Return PDHG's four parameters. Those of the default settings are the paper's advice."""
    return settings.values(*PDHG_PARAMETERS)


def block_caption(bench: Bench) -> str:
    return f"The block from t = {bench.t:.6g}. {captions.caption(bench.settings)}"


def _pixel_centres(low: float, high: float) -> Array:
    return low + (np.arange(PIXELS) + 0.5) * (high - low) / PIXELS


def _axis(name: str, span: tuple[float, float]) -> PlotAxis:
    option = OPTIONS[name]
    low, high = value_at(name, np.array(span)).tolist()
    return PlotAxis(name, f"{option.label} {option.symbol}", option.log, (low, high))


def _on_open_edge(name: str, pixel: int) -> bool:
    """Return whether a pixel lies on an edge that its parameter could go beyond. A linear axis (ω) ends at 0."""
    return pixel == PIXELS - 1 or (pixel == 0 and OPTIONS[name].log)


def _edge_note(spectrum: tuple[float, float]) -> str:
    rate = float(contraction(*spectrum, **best_parameters(*spectrum)))
    return f"Predicted rate. ☆ is at the map's edge; Fastest reaches {rate_digits(rate)}."
