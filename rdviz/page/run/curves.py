"""The Run tab's curves: the residual, the energy or what stands in for it, and the cost and length of the steps."""

import math
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from rdviz.display.palette import SERIES
from rdviz.engine.run import Run
from rdviz.page.run.earlier import COLOURS, EarlierRuns
from rdviz.page.run.probe import Probe
from rdviz.page.transport.screen import Screen
from rdviz.run.record import Snapshot
from rdviz.settings import Display
from rdviz.settings.step_modes import step_mode
from rdviz.views.earlier import ComparedHistory, ComparedSteps
from rdviz.views.field import FieldView
from rdviz.views.history import HistoryView, StepView, Timeline
from rdviz.views.ranges import RangesView
from rdviz.views.residuals import Residuals, ResidualView

# Seconds. The curve plots take turns, and ride on frames that go anyway, so that the field gets the browser's time.
CURVE_INTERVAL, GROWING_INTERVAL = 0.09, 0.05
CURVES_OVERDUE = 0.4  # with frames this far apart, each carries all the curves


class RunCurves:
    def __init__(self, run: Run, screen: Screen, plots: tuple[str, ...] = ("residual", "energy", "cost")) -> None:
        self._run, self._screen = run, screen
        self._drawn_at = 0.0
        known = {"residual": self._draw_residual, "energy": self._draw_course, "cost": self._draw_cost}
        self._plots = deque(known[name] for name in plots)
        self._viewed: Snapshot | None = None
        self._probe: Probe | None = None
        self._earlier = EarlierRuns()
        self._names: list[str] = []  # of the present run and then the kept ones, if there are any
        self.actions: dict[str, Callable[..., None]] = {"probe": self._place_probe, "unprobe": self._drop_probe}

    @property
    def _has_energy(self) -> bool:
        return not math.isnan(self._run.record.curves["energy"][0])

    def residuals(self, viewed: Snapshot | None) -> Residuals:
        run = self._run
        if viewed is not None:
            return viewed.residuals
        if (failure := run.failure) is not None:
            return failure.residuals
        return run.growing or run.record.latest.residuals

    def _place_probe(self, x: float, y: float) -> None:
        if not self._has_energy and math.isfinite(x + y):
            self._probe = Probe(self._run.problem, self._run.record, x, y)

    def _drop_probe(self) -> None:
        self._probe = None

    def draw(self, display: Display, viewed: Snapshot | None, present: Snapshot, urgent: bool) -> None:
        run, screen, self._viewed = self._run, self._screen, viewed
        if screen.changed("probed run", run.record):
            self._probe = None
        if self._probe:
            self._probe.follow(present)
        if "field" in screen.slots and screen.changed("probe", self._probe):
            screen.chart("field", FieldView).mark(self._probe.place if self._probe else ())
        self._earlier.follow(run.record, self.residuals(None), display)
        self._draw_key()
        waited = time.monotonic() - self._drawn_at
        if urgent or not run.active or waited > CURVES_OVERDUE:
            self._go_round(display, len(self._plots))
        elif (run.growing and waited > GROWING_INTERVAL) or (screen.redraws and waited > CURVE_INTERVAL):
            self._go_round(display, 1)

    def _draw_key(self) -> None:
        screen, record, kept = self._screen, self._run.record, self._earlier.kept
        if screen.changed("earlier", kept, record.changes, record.state.t > record.changes[-1].t):
            *earlier, present = self._earlier.names(record)
            self._names = [present, *earlier] if kept else []
            key = [*zip(COLOURS, earlier, strict=False), ("var(--accent)", present)]
            screen.set("earlier-key", hidden=not kept, key=key if kept else [])
            screen.set("residual-note", text="each run's last block" if kept else "this block, with recent ones faded")

    def _go_round(self, display: Display, most: int) -> None:
        """Until `most` of the plots have had something new to draw."""
        self._drawn_at = time.monotonic()
        for _ in range(len(self._plots)):
            before = self._screen.redraws
            self._plots[0](display)
            self._plots.rotate(-1)
            most -= self._screen.redraws > before
            if not most:
                break

    def _draw_residual(self, _display: Display) -> None:
        run, viewed, kept = self._run, self._viewed, self._earlier.kept
        view = self._screen.chart("residual", partial(ResidualView, COLOURS if kept else ()), bool(kept))
        view.label(names=self._names)
        residuals, recent = self.residuals(viewed), run.recent
        tol = None if run.settings.controlled else run.settings.tol  # error control stops by another measure
        if self._screen.changed("residual", view, residuals, len(residuals), tol, recent, kept):
            faded = () if viewed else [other for other in recent if other is not residuals]
            behind = [earlier.residuals for earlier in kept] or faded
            view.show(residuals, tol, behind=behind, failed=not viewed and run.failure is not None)

    def _draw_course(self, display: Display) -> None:
        screen, energy = self._screen, self._has_energy
        screen.set("display-loglog", hidden=not energy)
        screen.set("course-key", hidden=energy)
        screen.set("unprobe", hidden=self._probe is None)
        screen.set("stage", probing=not energy)
        if energy:
            self._draw_energy(display)
        else:
            self._draw_fields()

    def _draw_energy(self, display: Display) -> None:
        energies = self._run.record.curves["energy"]
        loglog = display.loglog and bool((energies > 0).any())
        cut = display.loglog and energies[-1] <= 0
        self._screen.set("course-title", text="Free energy")
        self._screen.set("energy-note", text="log-log shows positive values only" if cut else "")
        self._draw_history("energy", loglog, "energy", "energy E", logx=loglog, logy=loglog)

    def _draw_fields(self) -> None:
        screen, probe, names, curves = self._screen, self._probe, self._run.problem.names, self._run.record.curves
        place = ("x = {:.3g}" if len(probe.place) == 1 else "({:.3g}, {:.3g})").format(*probe.place) if probe else ""
        title = f"At {place}".replace("-", "−") if probe else "Mean and range"
        screen.set("course-title", text=title)
        screen.set("energy-note", text="" if probe or len(names) > 2 else "or click on the field")
        screen.set("course-key", key=list(zip(SERIES, names, strict=False)))
        view = screen.chart("energy", partial(RangesView, len(names)), f"{len(names)} fields").label(title, names)
        if screen.changed("energy curve", view, probe.rows if probe else curves):
            if probe:
                view.show_values(probe.rows[:, 0], probe.rows[:, 1:].T)
            else:
                columns = (np.array([curves[f"{name}_{part}"] for name in names]) for part in ("mean", "min", "max"))
                view.show_ranges(curves["t"], *columns)
        self._draw_marks("energy", view)

    def _draw_cost(self, _display: Display) -> None:
        mode = step_mode(self._run.settings)
        self._draw_history("cost", None, "iterations", "iterations", start=0)
        self._screen.set("step-card", hidden=mode == "fixed", state=mode)
        if mode == "accuracy":
            self._draw_history("step", mode)
        elif mode == "adaptive":
            self._draw_history("step", mode, "h_t", "hₜ", start=0)

    def _draw_history(self, slot: str, variant: object, *column: str, **axes: Any) -> None:
        """`column` is a name and a label. Without one, this is the plot of steps and orders."""
        screen, curves, kept = self._screen, self._run.record.curves, self._earlier.kept
        plain, compared = (HistoryView, ComparedHistory) if column else (StepView, ComparedSteps)
        build: Any = partial(compared, COLOURS) if kept else plain
        view = screen.chart(slot, partial(build, *column, **axes), f"{variant} {bool(kept)}").label(names=self._names)
        if screen.changed(f"{slot} curve", view, curves):
            view.show(curves)
        if kept and screen.changed(f"{slot} earlier", view, kept):
            view.show_earlier([earlier.curves for earlier in kept])
        self._draw_marks(slot, view)

    def _draw_marks(self, slot: str, view: Timeline) -> None:
        changes = self._run.record.changes
        if self._screen.changed(f"{slot} marks", view, changes):
            view.show_marks(changes)
        if self._screen.changed(f"{slot} cursor", view, self._viewed):
            view.show_cursor(self._viewed.t if self._viewed else None)
