"""The Run tab: its parts, the status line and the timeline."""

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from rdviz.display.colours import field_index
from rdviz.display.wording import in_page_words
from rdviz.engine.compiling import compiling
from rdviz.engine.run import Run
from rdviz.page.run.controls import RunControls
from rdviz.page.run.curves import RunCurves
from rdviz.page.run.field import RunField
from rdviz.page.run.warnings import WarningBanner
from rdviz.page.transport.screen import Screen
from rdviz.run.record import Snapshot
from rdviz.settings import Display
from rdviz.views.residuals import rate_text
from solver import Status

REPLAY_INTERVAL = 1 / 20
MAX_STROKE = 200


class RunTab:
    def __init__(self, run: Run, screen: Screen) -> None:
        self._run, self._screen = run, screen
        self.viewed: Snapshot | None = None
        """The stored time on show, or None for the present."""
        self.drawn = run.present
        """What the last frame showed."""
        self._drawn_finished = False
        self._replayed_at: float | None = None
        self._field_name = ""
        self._controls, self._doubts = RunControls(run, screen), WarningBanner(run, screen)
        self._field, self._curves = RunField(run, screen), RunCurves(run, screen)
        self.actions: dict[str, Callable[..., None]] = {
            "toggle": self._toggle,
            "step": partial(self._live, run.step),
            "reset": partial(self._live, run.reset),
            "recover": partial(self._live, run.recover),
            "paint": self._paint,
            "scrub": self._scrub,
            "replay": self._replay,
            "rewind": self._rewind,
            **self._controls.actions,
            **self._doubts.actions,
            **self._curves.actions,
        }

    @property
    def shown(self) -> Snapshot:
        return self.viewed or self._run.present

    @property
    def field_index(self) -> int:
        """That of the field on show."""
        return field_index(self._run.settings, self._run.problem, self._field_name)

    def show_field(self, name: str) -> None:
        self._field_name = name

    def begin_afresh(self) -> None:
        """For a run that has taken the place of the last."""
        self.to_present()
        self._controls.clear_mistakes()
        self._doubts.forget()

    def to_present(self) -> None:
        self.viewed = self._replayed_at = None

    def _live(self, action: Callable[[], None]) -> None:
        self.to_present()
        action()

    def _toggle(self) -> None:
        self.to_present()
        self._run.toggle(shown_finished=self._drawn_finished)

    def _paint(self, path: list[list[float]], upper: bool) -> None:
        stroke = [(float(x), float(y)) for x, y in path[:MAX_STROKE] if math.isfinite(x + y)]
        if self.viewed is not None:
            raise ValueError("This is a stored time. Choose “Continue from here” to paint on it.")
        if stroke:
            self._run.paint(stroke, self._field.brush_values(self.field_index)[bool(upper)], self.field_index)

    def _scrub(self, value: str) -> None:
        self._run.pause()
        self.to_present()
        if (index := max(int(value), 0)) < len(past := self._past(self._run.present)):
            self.viewed = past[index]

    def _past(self, present: Snapshot) -> list[Snapshot]:
        return [snapshot for snapshot in self._run.record.snapshots if snapshot.t < present.t]

    def _replay(self) -> None:
        self._run.pause()
        self.viewed = self.viewed or self._run.record.snapshots[0]
        self._replayed_at = time.monotonic() if self._replayed_at is None else None

    def _rewind(self) -> None:
        if self.viewed is not None:
            self._run.update(self._controls.settings_at(self.viewed))
            self._run.rewind(self.viewed)
            self._live(self._run.play_on)

    def draw(self, display: Display, urgent: bool) -> None:
        run = self._run
        at_rest = not run.active  # asked first, so that a run is never said to rest on a field that is not its last
        present = run.present
        past = self._past(present)
        self._advance_replay(past)
        self.drawn = shown = self.viewed or present
        self._controls.draw(self.viewed)
        self._doubts.draw()
        self._draw_status(shown)
        self._draw_timeline(past)
        self._field.draw(
            shown, self.field_index, at_rest=at_rest and self._replayed_at is None, contour=display.contour
        )
        self._curves.draw(display, self.viewed, present, urgent)

    def _advance_replay(self, past: list[Snapshot]) -> None:
        if self._replayed_at is not None and time.monotonic() - self._replayed_at >= REPLAY_INTERVAL:
            later = [snapshot for snapshot in past if self.viewed and snapshot.t > self.viewed.t]
            self.viewed, self._replayed_at = (later[0], time.monotonic()) if later else (None, None)

    def _draw_status(self, shown: Snapshot) -> None:
        run, screen = self._run, self._screen
        record, failure = run.record, run.failure
        residuals = self._curves.residuals(self.viewed)
        active = run.active
        self._drawn_finished = not active and run.finished
        screen.set("state", text=self._state())
        screen.set("toggle", text="Pause" if active else "Play", state="pause" if active else "play")
        screen.set("time", text=f"t = {shown.t:.4g} of {max(run.settings.t_end, record.state.t):.4g}")
        screen.set("progress", value=round(min(shown.t / run.settings.t_end, 1), 3))
        screen.set("block", text=f"block {shown.block}")
        screen.set("iterations", text=f"{max(len(residuals) - 1, 0)} iteration{'' if len(residuals) == 2 else 's'}")
        screen.set("rate", text=f"rate {rate_text(residuals)}")
        curves = record.curves
        error = curves["error"][np.searchsorted(curves["t"][:-1], shown.t)]
        screen.set("error", text=f"step error {'–' if math.isnan(error) else f'{error:.1e}'.replace('-', '−')}")
        screen.set("fallback", text=" ".join(run.fallbacks[-1:]), tooltip=" ".join(run.fallbacks))
        screen.set("compiling", hidden=not compiling())
        screen.set("failure", hidden=failure is None or self.viewed is not None)
        if failure is not None:
            screen.set("failure-text", text=in_page_words(failure.message))
            screen.set(
                "recover", text="Trying fixes…" if run.recovering else "Fix it and continue", disabled=run.recovering
            )

    def _draw_timeline(self, past: list[Snapshot]) -> None:
        screen, viewed, last = self._screen, self.viewed, len(past)
        screen.set("timeline", max=last, value=sum(snapshot.t < viewed.t for snapshot in past) if viewed else last)
        screen.set("timeline", spoken=f"t = {self.shown.t:.4g}" if viewed else "the present")
        screen.set("replay", text="Replay" if self._replayed_at is None else "Stop", disabled=last == 0)
        screen.set("rewind", disabled=self.viewed is None)

    def _state(self) -> str:
        if self.viewed is not None:
            return "Stored time" if self._replayed_at is None else "Replaying"
        return state_of(self._run)


def state_of(run: Run) -> str:
    if run.failure is not None:
        return "Diverged" if run.failure.status is Status.diverged else "Not converged"
    if run.active:
        return "Compiling" if compiling() else "Running"
    return "Finished" if run.finished else "Paused"
