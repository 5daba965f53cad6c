"""The Run tab: the controls, the field, the curves and the timeline."""

import math
import time
from collections import deque
from collections.abc import Callable
from functools import partial

from rdviz.engine.compiling import compiling
from rdviz.engine.run import Run
from rdviz.page.screen import Screen
from rdviz.record import Snapshot
from rdviz.settings import OPTIONS, Display, Settings
from rdviz.views.field import FieldView
from rdviz.views.history import HistoryView
from rdviz.views.residuals import Residuals, ResidualView, rate_text
from solver import Status
from solver.model.gradient_flow import GradientFlow
from solver.stepping.catalog import METHODS

THINNEST = 2.0  # cells across an interface, below which the grid pins it
# Seconds. The curve plots take turns, and ride on frames that go anyway, so that the field gets the browser's time.
CURVE_INTERVAL, GROWING_INTERVAL = 0.09, 0.05
CURVES_OVERDUE = 0.4  # with frames this far apart, each carries all the curves
REPLAY_INTERVAL = 1 / 20
MAX_STROKE = 200


class RunTab:
    def __init__(self, run: Run, screen: Screen) -> None:
        self._run, self._screen = run, screen
        self.viewed: Snapshot | None = None
        """The stored time on show, or None for the present."""
        self._replayed_at: float | None = None
        self._curves_drawn_at = 0.0
        self._curve_plots = deque([self._draw_residual, self._draw_energy, self._draw_cost])
        self.actions: dict[str, Callable[..., None]] = {
            "toggle": self._toggle,
            "step": partial(self._live, run.step),
            "reset": partial(self._live, run.reset),
            "recover": partial(self._live, run.recover),
            "paint": self._paint,
            "scrub": self._scrub,
            "replay": self._replay,
            "rewind": self._rewind,
        }

    @property
    def shown(self) -> Snapshot:
        return self.viewed or self._run.record.latest

    def to_present(self) -> None:
        self.viewed = self._replayed_at = None

    def _live(self, action: Callable[[], None]) -> None:
        self.to_present()
        action()

    def _toggle(self) -> None:
        self._live(self._run.pause if self._run.active else self._run.play)

    def _paint(self, path: list[list[float]], upper: bool) -> None:
        stroke = [(float(x), float(y)) for x, y in path[:MAX_STROKE] if math.isfinite(x + y)]
        if self.viewed is not None:
            raise ValueError("This is a stored time. Choose “Continue from here” to paint on it.")
        if stroke:
            self._run.paint(stroke, bool(upper))

    def _scrub(self, value: str) -> None:
        self._run.pause()
        snapshots = self._run.record.snapshots
        self.to_present()
        if int(value) < len(snapshots) - 1:
            self.viewed = snapshots[max(int(value), 0)]

    def _replay(self) -> None:
        self._run.pause()
        self.viewed = self.viewed or self._run.record.snapshots[0]
        self._replayed_at = time.monotonic() if self._replayed_at is None else None

    def _rewind(self) -> None:
        if self.viewed is not None:
            self._run.rewind(self.viewed)
            self._live(self._run.play)

    def draw(self, display: Display, urgent: bool) -> None:
        self._advance_replay()
        run, screen, now = self._run, self._screen, time.monotonic()
        problem = run.problem
        if screen.changed("controls", run.settings, problem):
            self._draw_controls(run.settings, problem)
        for name, value in run.parameters_in_use.items():
            screen.set(f"run-{name}", value=value)
        self._draw_status()
        self._draw_field(problem, display)
        waited = now - self._curves_drawn_at
        if urgent or not run.active or waited > CURVES_OVERDUE:
            self._draw_curves(display, len(self._curve_plots))
        elif (run.growing and waited > GROWING_INTERVAL) or (screen.redraws and waited > CURVE_INTERVAL):
            self._draw_curves(display, 1)

    def _draw_curves(self, display: Display, most: int) -> None:
        """Go round the plots until `most` of them have had something new to draw."""
        self._curves_drawn_at = time.monotonic()
        for _ in range(len(self._curve_plots)):
            before = self._screen.redraws
            self._curve_plots[0](display)
            self._curve_plots.rotate(-1)
            most -= self._screen.redraws > before
            if not most:
                break

    def _advance_replay(self) -> None:
        if self._replayed_at is not None and time.monotonic() - self._replayed_at >= REPLAY_INTERVAL:
            later = [snapshot for snapshot in self._run.record.snapshots[:-1] if snapshot.t > self.shown.t]
            self.viewed, self._replayed_at = (later[0], time.monotonic()) if later else (None, None)

    def _draw_controls(self, settings: Settings, problem: GradientFlow) -> None:
        screen = self._screen
        for name, value in settings.values().items():
            screen.set(f"run-{name}", value=value, disabled=not settings.uses(name))
        leaky = {"dirichlet": "would leak the conserved mass"} if problem.conserved else {}
        screen.set("run-boundary", unavailable=leaky)
        screen.set("run-method", unavailable=unavailable_methods(problem))
        screen.set("custom", hidden=settings.preset != "custom")
        screen.set("step-card", hidden=not (settings.adaptive and settings.uses("adaptive")))
        cells = problem.interface_width / problem.grid.h
        screen.set(
            "warning",
            hidden=cells >= THINNEST,
            text=f"The interface is too thin for the grid ({cells:.1f} cells wide), so fronts may stick. "
            f"Raise {'ε₀' if settings.uses('eps0') else 'the diffusion'} or the {OPTIONS['n'].label.lower()}.",
        )
        screen.set("equation", latex=problem.latex)

    def _draw_status(self) -> None:
        run, screen, shown = self._run, self._screen, self.shown
        record, failure = run.record, run.failure
        residuals = self._residuals()
        screen.set("state", text=self._state())
        screen.set("toggle", text="Pause" if run.active else "Play", state="pause" if run.active else "play")
        screen.set("time", text=f"t = {shown.t:.4g} of {max(run.settings.t_end, record.state.t):.4g}")
        screen.set("progress", value=round(min(shown.t / run.settings.t_end, 1), 3))
        screen.set("block", text=f"block {shown.block}")
        screen.set("iterations", text=f"{max(len(residuals) - 1, 0)} iteration{'' if len(residuals) == 2 else 's'}")
        screen.set("rate", text=f"rate {rate_text(residuals)}")
        screen.set("fallback", text=" ".join(run.fallbacks[-1:]), tooltip=" ".join(run.fallbacks))
        screen.set("compiling", hidden=not compiling())
        screen.set("failure", hidden=failure is None or self.viewed is not None)
        if failure is not None:
            screen.set("failure-text", text=failure.message)
            screen.set(
                "recover", text="Trying fixes…" if run.recovering else "Fix it and continue", disabled=run.recovering
            )
        index = sum(snapshot.t < shown.t for snapshot in record.snapshots) if self.viewed else None
        last = len(record.snapshots) - 1
        screen.set("timeline", max=last, value=last if index is None else index)
        screen.set("replay", text="Replay" if self._replayed_at is None else "Stop", disabled=last == 0)
        screen.set("rewind", disabled=self.viewed is None)

    def _state(self) -> str:
        run = self._run
        if self.viewed is not None:
            return "Stored time" if self._replayed_at is None else "Replaying"
        if run.failure is not None:
            return "Diverged" if run.failure.status is Status.diverged else "Not converged"
        if run.active:
            return "Compiling" if compiling() else "Running"
        return "Finished" if run.record.finished else "Paused"

    def _residuals(self) -> Residuals:
        run = self._run
        if self.viewed is not None:
            return self.viewed.residuals
        if (failure := run.failure) is not None:
            return failure.residuals
        return run.growing or run.record.latest.residuals

    def _draw_field(self, problem: GradientFlow, display: Display) -> None:
        screen, view = self._screen, self._screen.chart("field", FieldView)
        moved = screen.changed("domain", problem.grid, problem.phases)
        if moved:
            view.set_domain(problem.grid)
            view.set_colours(*problem.phases)
        at_rest = not self._run.active and self._replayed_at is None and problem.n <= 512
        if screen.changed("field", self.shown.field, at_rest, display.contour) or moved:
            view.show(self.shown.field, exact=at_rest, contour=display.contour)
            screen.set("mean", text=f"mean {self.shown.field.mean():z.3f}".replace("-", "−"))
        if screen.changed("zoom", self._run.record):
            screen.set("page", unzoom=time.monotonic())

    def _draw_residual(self, _display: Display) -> None:
        run, view = self._run, self._screen.chart("residual", ResidualView)
        residuals, recent = self._residuals(), run.recent
        if self._screen.changed("residual", residuals, len(residuals), run.settings.tol, recent):
            behind = () if self.viewed else [other for other in recent if other is not residuals]
            view.show(residuals, run.settings.tol, behind=behind, failed=not self.viewed and run.failure is not None)

    def _draw_energy(self, display: Display) -> None:
        loglog = display.loglog and bool((self._run.record.curves["energy"] > 0).any())
        self._screen.set(
            "energy-note",
            text="log-log shows positive values only"
            if display.loglog and self._run.record.curves["energy"][-1] <= 0
            else "",
        )
        self._draw_history("energy", partial(HistoryView, "energy", "energy E", loglog=loglog), loglog)

    def _draw_cost(self, _display: Display) -> None:
        self._draw_history("cost", partial(HistoryView, "iterations", "iterations", start=0))
        if self._run.settings.adaptive:
            self._draw_history("step", partial(HistoryView, "h_t", "hₜ", start=0))

    def _draw_history(self, slot: str, build: Callable[[], HistoryView], variant: object = None) -> None:
        screen, record = self._screen, self._run.record
        view, curves, changes = screen.chart(slot, build, variant), record.curves, record.changes
        if screen.changed(f"{slot} curve", view, curves):
            view.show(curves)
        if screen.changed(f"{slot} marks", view, changes):
            view.show_marks(changes)
        if screen.changed(f"{slot} cursor", view, self.viewed):
            view.show_cursor(self.viewed.t if self.viewed else None)


def unavailable_methods(problem: GradientFlow) -> dict[str, str]:
    return {name: reason for name, entry in METHODS.items() if (reason := entry.build().unsupported(problem))}
