"""The Tune tab's convergence map: predicted and measured rates, and its markers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rdviz.display import captions
from rdviz.display.drawing import Axis
from rdviz.engine.bench import KNOBS, Bench, position, value_at
from rdviz.engine.run_survey import Survey
from rdviz.page.transport.screen import Screen
from rdviz.settings import OPTIONS, PDHG_PARAMETERS, Settings, describe
from rdviz.views.convergence_map import ConvergenceMap
from solver import Status
from solver.backend.analysis import Cell, best_parameters, contraction

PIXELS = 120
OUTCOMES = {Status.diverged: "diverged", Status.max_iter: "not converged"}


class TuneMap:
    def __init__(self, bench: Bench, screen: Screen) -> None:
        self._bench, self._screen = bench, screen
        self.whole_run = False
        """Whether it shows the worst block of the run, and not the bench's."""
        self._edge_note = ""

    def pick(self, x: float, y: float) -> None:
        values = {}
        for name, at in zip(self._bench.axes, (x, y), strict=True):
            value = float(value_at(name, np.clip(at, *self._bench.span(name))))
            values[name] = max(round(value), 1) if name == "n_t" else float(f"{value:.3g}")
        self._bench.tune(**values)

    def measure(self) -> None:
        """Only the bench's block can be measured."""
        if self._bench.measuring:
            self._bench.stop_measuring()
        else:
            self._bench.measure()
            self.whole_run = False

    def draw(self, survey: Survey) -> None:
        bench, screen = self._bench, self._screen
        view = screen.chart("map", ConvergenceMap)
        axes, settings, safe = bench.axes, bench.settings, bench.safe
        spectrum, measurement = (survey.spectrum, None) if self.whole_run else (bench.spectrum, bench.measurement)
        spans = [bench.span(name) for name in axes]
        if screen.changed("map axes", *axes, *spans[0], *spans[1]):
            view.set_axes(*map(_axis, axes, spans))
        if screen.changed("map", *axes, settings, *(spectrum or ()), safe, self.whole_run):
            worst = f"The worst block of the run. {captions.caption(settings)}"
            view.label(caption=worst if self.whole_run else block_caption(bench))
            x, y = (low + (np.arange(PIXELS) + 0.5) * (high - low) / PIXELS for low, high in spans)
            marked: dict[str, tuple[str, Mapping[str, Any]]] = {"current": ("Current", settings.values(*KNOBS))}
            rates, self._edge_note = None, ""
            if axes[0] != "h_t":
                marked["paper"] = ("The paper's advice", numbers(Settings()))
                if safe:
                    marked["guaranteed"] = ("Guaranteed", safe)
                if spectrum is not None:
                    along, up = value_at(axes[0], x), value_at(axes[1], y)
                    rates = contraction(*spectrum, **numbers(settings) | {axes[0]: along, axes[1]: up[:, None]})
                    row, column = np.unravel_index(rates.argmin(), rates.shape)
                    best = {axes[0]: float(along[column]), axes[1]: float(up[row])}
                    marked["optimum"] = (f"Best on this map, rate {rates.min():.3f}", best)
                    self._edge_note = _edge_note(axes, (int(column), int(row)), spectrum)
            view.show_prediction(x, y, rates)
            view.show_markers({name: self._marker(title, values) for name, (title, values) in marked.items()})
            for name in ("paper", "guaranteed", "optimum"):
                values = marked[name][1] if name in marked else {}
                elsewhere = any(value != getattr(settings, key) for key, value in values.items() if key not in axes)
                screen.set(f"key-{name}", hidden=name not in marked, state="elsewhere" if elsewhere else "")
        cells = measurement.cells if measurement else ()
        if screen.changed("cells", measurement):
            view.show_cells([self._cell(cell) for cell in cells], (bench.cell_size(axes[0]), bench.cell_size(axes[1])))
        screen.set(
            "measure", text="Cancel" if bench.measuring else "Measure", disabled=bench.at_rest and not bench.measuring
        )
        screen.set("map-scope", value="run" if self.whole_run else "block")
        screen.set("measured", hidden=measurement is None, value=len(cells) / measurement.total if measurement else 0)
        if measurement is not None:
            note = f"{len(cells)} of {measurement.total} cells solved for real. Hover for each result."
        elif axes[0] == "h_t":
            note = "There is no formula over h_t and N_t. Choose Measure."
        elif self.whole_run and survey.obstacle:
            note = f"The worst block is not known: {survey.obstacle}."
        elif self.whole_run and survey.tuned and not survey.offer:
            note = "Predicted rate. No fixed values were found that last the whole run."
        elif spectrum is None:
            note = "Estimating the spectrum…"
        elif self.whole_run and not survey.complete:
            note = f"Predicted rate of the worst block up to t = {survey.samples[-1].t:.4g}, so far."
        else:
            note = (
                self._edge_note
                or "Predicted rate: the error left after an iteration, so lower is faster. Click to try."
            )
        screen.set("map-note", text=note)

    def _marker(self, title: str, values: Mapping[str, Any]) -> tuple[float, float, str]:
        """A point beyond the map is drawn on its edge."""
        x, y = (float(np.clip(position(name, values[name]), *self._bench.span(name))) for name in self._bench.axes)
        return x, y, f"{title}: {describe(dict(values))}"

    def _cell(self, cell: Cell) -> tuple[float, float, float, str]:
        x, y = (position(name, cell.values[name]) for name in self._bench.axes)
        rate = max(cell.rate or 1.0, 1.0) if cell.status is Status.diverged else cell.rate or 0.0
        if cell.status.solved:
            rate = min(rate, 0.999)
        outcome = f"{OUTCOMES.get(cell.status, 'converged')} after {cell.iterations} iterations"
        return x, y, rate, f"{describe(dict(cell.values))}: {outcome}" + (f", rate {rate:.3f}" if rate < 1 else "")


def numbers(settings: Settings) -> dict[str, Any]:
    return settings.values(*PDHG_PARAMETERS)


def block_caption(bench: Bench) -> str:
    return f"The block from t = {bench.t:.6g}. {captions.caption(bench.settings)}"


def _axis(name: str, span: tuple[float, float]) -> Axis:
    option, (low, high) = OPTIONS[name], value_at(name, np.array(span)).tolist()
    return Axis(name, f"{option.label} {option.symbol}", option.log, (low, high))


def _edge_note(axes: tuple[str, str], pixel: tuple[int, int], spectrum: tuple[float, float]) -> str:
    """Empty unless the best pixel lies on an edge that its parameter could pass, as ω cannot pass 0."""
    if not any(at == PIXELS - 1 or (at == 0 and OPTIONS[name].log) for name, at in zip(axes, pixel, strict=True)):
        return ""
    rate = float(contraction(*spectrum, **best_parameters(*spectrum)))
    return f"Predicted rate. ☆ is at the map's edge; all four parameters reach {rate:.3f}."
