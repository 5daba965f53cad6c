"""The curve plots of a live run.

There are three, each named after its slot:

- "residual" shows a block's residual against the iteration. A block is the time steps that are solved together.
- "energy" shows the free energy against time. A system with no energy shows each field's mean and range there
  instead, or the values at a point that the user has picked (the probe).
- "cost" shows the iterations against time. If the run chooses its own steps, their lengths go in the slot "step".
"""

import math
import time
from collections import deque
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rdviz.display.palette import FIELD_COLOURS
from rdviz.engine.run import Run
from rdviz.run.record import Snapshot
from rdviz.run_plots.kept_runs import KEPT_COLOURS, KeptRuns
from rdviz.run_plots.probe import Probe
from rdviz.run_plots.slots import ChartSlots
from rdviz.settings import Display
from rdviz.settings.step_modes import step_mode
from rdviz.views.earlier import ComparedHistory, ComparedSteps
from rdviz.views.field import FieldView
from rdviz.views.history import HistoryView, StepView, TimeChart
from rdviz.views.ranges import RangesView
from rdviz.views.residuals import Residuals, ResidualView

# While the run plays, a frame updates at most one curve plot, so that most of the browser's time goes to the field.
CURVE_INTERVAL = 0.09  # seconds between such updates, which only join frames that are being sent anyway
GROWING_INTERVAL = 0.05  # seconds between updates while a slow block's residual curve grows
OVERDUE = 0.4  # seconds; when frames are this far apart, each frame updates all the plots


class EnergyHeading(NamedTuple):
    """The text that belongs above the "energy" plot."""

    title: str
    note: str
    legend: list[tuple[str, str]]
    """The colour and name of each field. It is empty when the plot shows an energy."""


class CurvePlots:
    """Keeps the curve plots that `plots` names up to date with a run."""

    def __init__(self, run: Run, charts: ChartSlots, plots: tuple[str, ...] = ("residual", "energy", "cost")) -> None:
        self._run = run
        self._charts = charts
        self.probe: Probe | None = None
        self.run_names: list[str] = []
        """Legend names for the present run and then for the kept runs. The list is empty if no run is kept."""
        drawers = {"residual": self._draw_residual, "energy": self._draw_energy_or_fields, "cost": self._draw_cost}
        self._queue = deque(drawers[name] for name in plots)  # the plot that has waited longest comes first
        self._drawn_at = 0.0
        self._viewed: Snapshot | None = None
        self._kept_runs = KeptRuns()

    @property
    def has_energy(self) -> bool:
        return not math.isnan(self._run.record.curves["energy"][0])

    def residuals(self, viewed: Snapshot | None) -> Residuals:
        """Return the residuals to show: those of `viewed`, of a failed block, of a growing block, or of the latest."""
        run = self._run
        if viewed is not None:
            return viewed.residuals
        if (failure := run.failure) is not None:
            return failure.residuals
        return run.growing or run.record.latest.residuals

    def energy_heading(self, display: Display) -> EnergyHeading:
        if self.has_energy:
            cut_off = display.loglog and self._run.record.curves["energy"][-1] <= 0
            return EnergyHeading("Free energy", "log-log shows positive values only" if cut_off else "", [])
        names = self._run.problem.names
        note = "" if self.probe or len(names) > 2 else "or click on the field"  # a long legend leaves it no room
        return EnergyHeading(self._fields_title(), note, list(zip(FIELD_COLOURS, names, strict=False)))

    def place_probe(self, x: float, y: float) -> None:
        """Show the values at a point in the "energy" plot, unless that plot has an energy to show."""
        if not self.has_energy and math.isfinite(x + y):
            self.probe = Probe(self._run.problem, self._run.record, x, y)

    def remove_probe(self) -> None:
        self.probe = None

    def draw(self, display: Display, viewed: Snapshot | None, present: Snapshot, urgent: bool) -> None:
        """Update the plots that are due, or all of them if `urgent`.

        `viewed` is the stored snapshot that the user has gone back to, if any, and `present` is the run's newest.
        """
        run = self._run
        self._viewed = viewed
        self._follow_probe(present)
        self._follow_kept_runs(display)
        waited = time.monotonic() - self._drawn_at
        if urgent or not run.active or waited > OVERDUE:
            self._draw_next(display, len(self._queue))
        elif (run.growing and waited > GROWING_INTERVAL) or (self._charts.redraws and waited > CURVE_INTERVAL):
            self._draw_next(display, 1)

    def _follow_probe(self, present: Snapshot) -> None:
        charts = self._charts
        if charts.changed("probed run", self._run.record):
            self.probe = None
        if self.probe:
            self.probe.follow(present)
        if "field" in charts.slots and charts.changed("probe", self.probe):
            charts.chart("field", FieldView).mark(self.probe.position if self.probe else ())

    def _follow_kept_runs(self, display: Display) -> None:
        record = self._run.record
        self._kept_runs.follow(record, self.residuals(None), display)
        kept = self._kept_runs.kept
        last_change_took_effect = record.state.t > record.changes[-1].t
        if self._charts.changed("kept runs", kept, record.changes, last_change_took_effect):
            *earlier, present = self._kept_runs.names(record)
            self.run_names = [present, *earlier] if kept else []

    def _draw_next(self, display: Display, count: int) -> None:
        """Go through the queue of plots until `count` of them have had something new to draw."""
        self._drawn_at = time.monotonic()
        updated = 0
        for _ in range(len(self._queue)):
            redraws_before = self._charts.redraws
            self._queue[0](display)
            self._queue.rotate(-1)
            if self._charts.redraws > redraws_before:
                updated += 1
            if updated == count:
                break

    def _draw_residual(self, _display: Display) -> None:
        run, viewed, kept = self._run, self._viewed, self._kept_runs.kept
        view = self._charts.chart("residual", partial(ResidualView, KEPT_COLOURS if kept else ()), bool(kept))
        view.label(names=self.run_names)
        residuals = self.residuals(viewed)
        recent = run.recent
        tol = None if run.settings.controlled else run.settings.tol  # error control stops by another measure
        if not self._charts.changed("residual", view, residuals, len(residuals), tol, recent, kept):
            return
        behind: list[Residuals]
        if kept:
            behind = [earlier.residuals for earlier in kept]
        elif viewed is None:
            behind = [other for other in recent if other is not residuals]
        else:
            behind = []
        has_failed = viewed is None and run.failure is not None
        view.show(residuals, tol, behind=behind, failed=has_failed and not kept)  # a key fixes the curve's colour

    def _draw_energy_or_fields(self, display: Display) -> None:
        if self.has_energy:
            loglog = display.loglog and bool((self._run.record.curves["energy"] > 0).any())
            self._draw_history("energy", loglog, "energy", "energy E", logx=loglog, logy=loglog)
        else:
            self._draw_fields()

    def _fields_title(self) -> str:
        if self.probe is None:
            return "Mean and range"
        coordinates = ", ".join(f"{value:.3g}" for value in self.probe.position).replace("-", "−")
        is_line = len(self.probe.position) == 1
        return f"At {self._run.problem.grid.letters[0]} = {coordinates}" if is_line else f"At ({coordinates})"

    def _draw_fields(self) -> None:
        """Draw each field's value at the probe or, without a probe, each field's mean and range."""
        charts, probe = self._charts, self.probe
        names = self._run.problem.names
        curves = self._run.record.curves
        view = charts.chart("energy", partial(RangesView, len(names)), f"{len(names)} fields")
        view.label(self._fields_title(), names)
        if charts.changed("energy curve", view, probe.rows if probe else curves):
            if probe:
                view.show_values(probe.rows[:, 0], probe.rows[:, 1:].T)
            else:
                means = np.array([curves[f"{name}_mean"] for name in names])
                minima = np.array([curves[f"{name}_min"] for name in names])
                maxima = np.array([curves[f"{name}_max"] for name in names])
                view.show_ranges(curves["t"], means, minima, maxima)
        self._draw_marks("energy", view)

    def _draw_cost(self, _display: Display) -> None:
        self._draw_history("cost", None, "iterations", "iterations", start=0)
        mode = step_mode(self._run.settings)
        if mode == "accuracy":
            self._draw_history("step", mode)
        elif mode == "adaptive":
            self._draw_history("step", mode, "h_t", "hₜ", start=0)

    def _draw_history(self, slot: str, variant: object, column: str = "", label: str = "", **axes: Any) -> None:
        """Draw a column of the run's curves against time or, without a column, the steps and their orders.

        The chart is built again whenever `variant` changes.
        """
        charts, kept = self._charts, self._kept_runs.kept
        curves = self._run.record.curves
        build: Any
        if column and kept:
            build = partial(ComparedHistory, KEPT_COLOURS, column, label, **axes)
        elif column:
            build = partial(HistoryView, column, label, **axes)
        elif kept:
            build = partial(ComparedSteps, KEPT_COLOURS)
        else:
            build = StepView
        view = charts.chart(slot, build, f"{variant} {bool(kept)}").label(names=self.run_names)
        if charts.changed(f"{slot} curve", view, curves):
            view.show(curves)
        if kept and charts.changed(f"{slot} earlier", view, kept):
            view.show_earlier([earlier.curves for earlier in kept])
        self._draw_marks(slot, view)

    def _draw_marks(self, slot: str, view: TimeChart) -> None:
        """Mark the times at which the settings changed, and the stored time that is being viewed."""
        changes = self._run.record.changes
        if self._charts.changed(f"{slot} marks", view, changes):
            view.show_marks(changes)
        if self._charts.changed(f"{slot} cursor", view, self._viewed):
            view.show_cursor(self._viewed.t if self._viewed else None)
