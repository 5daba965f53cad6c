"""The Tune tab: the test bench's sliders, map, pinned curves and theory."""

import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from rdviz.engine.bench import KNOBS, Bench, Trial, position, value_at
from rdviz.engine.jobs import Seat
from rdviz.engine.run import WATCHABLE, Run
from rdviz.page import theory_text
from rdviz.page.screen import Screen
from rdviz.palette import SERIES
from rdviz.record import Snapshot
from rdviz.settings import OPTIONS, PDHG_PARAMETERS, Role, Settings, describe
from rdviz.views.convergence_map import ConvergenceMap
from rdviz.views.residuals import BenchView, rate_text
from rdviz.wording import in_page_words
from solver import State, Status
from solver.analysis.sweeps import Cell
from solver.implicit.rate import best_parameters, contraction
from solver.stepping.polynomials import bdf

PIXELS = 120
AXES = [(x, y) for index, x in enumerate(PDHG_PARAMETERS) for y in PDHG_PARAMETERS[index + 1 :]] + [("h_t", "n_t")]
PIN_COLOURS = tuple(SERIES[index] for index in (1, 2, 4, 5, 0, 3))  # those most like the accent colour come last
OUTCOMES = {Status.diverged: "diverged", Status.max_iter: "not converged"}


class TuneTab:
    def __init__(self, seat: Seat, run: Run, screen: Screen) -> None:
        self._seat, self._run, self._screen = seat, run, screen
        self._bench = bench = Bench(seat)
        self._run_settings: Settings | None = None
        """As they were on the last visit."""
        self.actions: dict[str, Callable[..., None]] = {
            "tune": lambda values: bench.tune(**{name: values[name] for name in KNOBS if name in values}),
            "axes": lambda value: bench.set_axes(*AXES[int(value)]),
            "pick": self._pick,
            "measure": lambda: bench.stop_measuring() if bench.measuring else bench.measure(),
            "pin": bench.pin,
            "unpin": partial(self._with_pin, bench.unpin),
            "apply": self._apply_row,
            "freeze": self._freeze,
            "paper": lambda: bench.tune(h_t=self._run_step, **_numbers(Settings())),
            "best": lambda: bench.tune(**best_parameters(*bench.spectrum) if bench.spectrum else {}),
            "corollary": lambda: bench.tune(**bench.safe),
        }

    def enter(self, shown: Snapshot) -> None:
        """Freeze the block that follows the field on show, unless that would lose pins or measurements."""
        bench, before, self._shown = self._bench, self._run_settings, shown
        self._run_settings = now = self._run.settings
        same_problem = before is not None and not now.alters(Role.PROBLEM, before)
        if before is None or not same_problem or not (shown.field is bench.u or bench.pins or bench.measurement):
            self._freeze()
        else:
            bench.tune(**{name: value for name, value in now.differences(before).items() if name in KNOBS})

    def _freeze(self) -> None:
        """Under Auto, the sliders start at what it picked."""
        run = self._run
        settings = run.settings.changed(h_t=self._run_step, n_t=run.settings.levels, **run.parameters_in_use)
        self._bench.freeze(settings, State((self._shown.t,), (self._shown.field,)))

    @property
    def _run_step(self) -> float:
        """Under error control, that of the backward Euler system which the step to the field on show solved."""
        settings, curves = self._run.settings, self._run.record.curves
        steps = curves[np.isfinite(curves["h_t"])]
        if not (settings.controlled and steps.size):
            return settings.h_t
        step = steps[min(int(np.searchsorted(steps["t"], self._shown.t)), steps.size - 1)]
        _, gamma = bdf([-step["h_t"] * back for back in range(int(step["order"]), 0, -1)], 0.0)
        return float(f"{gamma:.3g}")

    def _pick(self, x: float, y: float) -> None:
        values = {}
        for name, at in zip(self._bench.axes, (x, y), strict=True):
            value = float(value_at(name, np.clip(at, *self._bench.span(name))))
            values[name] = max(round(value), 1) if name == "n_t" else float(f"{value:.3g}")
        self._bench.tune(**values)

    def _with_pin(self, act: Callable[[Trial], None], value: str) -> None:
        """A second click may name a row that the first one removed."""
        if 0 <= int(value) < len(pins := self._bench.pins):
            act(pins[int(value)])

    def _apply_row(self, value: str | None = None) -> None:
        if value is None:
            self._apply(self._bench.settings)
        else:
            self._with_pin(lambda pin: self._apply(pin.settings), value)

    def _apply(self, settings: Settings) -> None:
        before = self._run.settings
        given = settings.values(*(PDHG_PARAMETERS if before.controlled else KNOBS))
        if not before.uses("rtol"):  # a scheme without error control or orders, so these were lying idle
            given |= {"rtol": 0.0, "order": 1}
        after = before.changed(method="pdhg", auto=False, **given)
        self._run.update(after)
        self._run_settings, changes = after, after.differences(before)
        told = f"The run now has {describe(changes)}." if changes else "The run has these values already."
        if after.controlled:
            told += " It still chooses its own steps, to its accuracy, so h_t and N_t were left out."
        elif after.order == 2:
            told += " It still takes BDF2 steps, which are a little easier to solve than the bench's."
        self._seat.tell(told)

    def draw(self) -> None:
        bench, screen = self._bench, self._screen
        settings, spectrum, trial, pins = bench.settings, bench.spectrum, bench.trial, bench.pins
        for name in KNOBS:
            screen.set(f"tune-{name}", value=getattr(settings, name))
        screen.set("frozen", text=_introduction(self._run.settings, bench.t))
        screen.set("freeze", hidden=self._shown.field is bench.u)
        screen.set("theory", items=theory_text.sentences(bench.theory) if bench.theory else [])
        screen.set("corollary", disabled=not bench.safe)
        screen.set("best", disabled=spectrum is None)
        predicted = None if spectrum is None else float(contraction(*spectrum, **_numbers(settings)))

        view = screen.chart("trial", partial(BenchView, PIN_COLOURS))
        quick = trial.status is None and time.monotonic() - bench.began < WATCHABLE  # it would only flicker
        if not quick and screen.changed("trial", trial, len(trial.residuals), pins, predicted):
            failed = trial.status is not None and not trial.status.solved
            view.show(trial.residuals, settings.tol, behind=[pin.residuals for pin in pins], failed=failed)
            view.show_slope(trial.residuals, predicted)
            screen.set("verdict", text=in_page_words(trial.message))
            screen.set("predicted", text=_prediction(predicted))
            rows = [
                _row(pin, PIN_COLOURS[i], [("Apply", "apply", i), ("Unpin", "unpin", i)]) for i, pin in enumerate(pins)
            ]
            screen.set("pins", rows=[_row(trial, "var(--danger)" if failed else "var(--accent)", []), *rows])
        self._draw_map()

    def _draw_map(self) -> None:
        bench, screen = self._bench, self._screen
        view = screen.chart("map", ConvergenceMap)
        axes, settings, spectrum, measurement = bench.axes, bench.settings, bench.spectrum, bench.measurement
        safe = bench.safe
        spans = [bench.span(name) for name in axes]
        if screen.changed("map axes", *axes, *spans[0], *spans[1]):
            view.set_axes(
                [
                    (f"{OPTIONS[a].label} {OPTIONS[a].symbol}", s, OPTIONS[a].log)
                    for a, s in zip(axes, spans, strict=True)
                ]
            )
        if screen.changed("map", *axes, settings, spectrum, safe):
            x, y = (low + (np.arange(PIXELS) + 0.5) * (high - low) / PIXELS for low, high in spans)
            marked: dict[str, tuple[str, Mapping[str, Any]]] = {"current": ("Current", settings.values(*KNOBS))}
            rates = None
            if axes[0] != "h_t":
                marked["paper"] = ("The paper's advice", _numbers(Settings()))
                if safe:
                    marked["guaranteed"] = ("Guaranteed", safe)
                if spectrum is not None:
                    along, up = value_at(axes[0], x), value_at(axes[1], y)
                    rates = contraction(*spectrum, **_numbers(settings) | {axes[0]: along, axes[1]: up[:, None]})
                    row, column = np.unravel_index(rates.argmin(), rates.shape)
                    best = {axes[0]: float(along[column]), axes[1]: float(up[row])}
                    marked["optimum"] = (f"Best on this map, rate {rates.min():.3f}", best)
            view.show_prediction(x, y, rates)
            view.show_markers({name: self._marker(title, values) for name, (title, values) in marked.items()})
            for name in ("paper", "guaranteed", "optimum"):
                values = marked[name][1] if name in marked else {}
                elsewhere = any(value != getattr(settings, key) for key, value in values.items() if key not in axes)
                screen.set(f"key-{name}", hidden=name not in marked, state="elsewhere" if elsewhere else "")
        cells = measurement.cells if measurement else ()
        if screen.changed("cells", measurement):
            view.show_cells([self._cell(cell) for cell in cells], (bench.cell_size(axes[0]), bench.cell_size(axes[1])))
        screen.set("measure", text="Cancel" if bench.measuring else "Measure")
        screen.set("measured", hidden=measurement is None, value=len(cells) / measurement.total if measurement else 0)
        if measurement is not None:
            note = f"{len(cells)} of {measurement.total} cells solved for real. Hover for each result."
        elif axes[0] == "h_t":
            note = "There is no formula over h_t and N_t. Choose Measure."
        elif spectrum is None:
            note = "Estimating the spectrum…"
        else:
            note = "Predicted rate: the error left after an iteration, so lower is faster. Click to try."
        screen.set("map-note", text=note)

    def _marker(self, title: str, values: Mapping[str, Any]) -> tuple[float, float, str]:
        """A point beyond the map is drawn on its edge."""
        x, y = (float(np.clip(position(name, values[name]), *self._bench.span(name))) for name in self._bench.axes)
        return x, y, f"{title}: {describe(dict(values))}"

    def _cell(self, cell: Cell) -> tuple[float, float, float, str]:
        x, y = (position(name, cell.values[name]) for name in self._bench.axes)
        rate = 1.0 if cell.status is Status.diverged else cell.rate or 0.0
        if cell.status.solved:
            rate = min(rate, 0.999)
        outcome = f"{OUTCOMES.get(cell.status, 'converged')} after {cell.iterations} iterations"
        return x, y, rate, f"{describe(dict(cell.values))}: {outcome}" + (f", rate {rate:.3f}" if rate < 1 else "")


def _introduction(run: Settings, t: float) -> str:
    if run.controlled or (run.uses("order") and run.order == 2):
        return f"The run waits while you test a backward Euler block like its own step at t\u00a0=\u00a0{t:.4g}."
    return f"The run waits while you test the block that starts at t = {t:.4g}."


def _prediction(rate: float | None) -> str:
    return "predicted rate" if rate is None else f"predicted rate {rate:.3f}" if rate < 1 else "predicted to diverge"


def _numbers(settings: Settings) -> dict[str, Any]:
    return settings.values(*PDHG_PARAMETERS)


def _row(trial: Trial, colour: str, buttons: list[tuple[str, str, int]]) -> dict[str, object]:
    iterations = max(len(trial.residuals) - 1, 0)
    outcome = "…" if trial.status is None else OUTCOMES.get(trial.status, str(iterations))
    knobs = [f"{getattr(trial.settings, name):.3g}" for name in KNOBS]
    cells = [*knobs, outcome, f"{1000 * trial.seconds:.0f} ms", rate_text(trial.residuals)]
    return {"colour": colour, "cells": cells, "buttons": buttons}
