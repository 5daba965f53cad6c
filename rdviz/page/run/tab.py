"""The Run tab as a whole: its buttons, its status line and its timeline.

The timeline lets the user view a snapshot that the run stored earlier. Until they return to the present, the plots
and the controls show that stored time.
"""

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from rdviz.display.colours import field_index
from rdviz.display.wording import in_page_words
from rdviz.engine.brush import with_wall
from rdviz.engine.compiling import compiling
from rdviz.engine.jobs import Client
from rdviz.engine.run import Run
from rdviz.page.run.check_panel import CheckPanel
from rdviz.page.run.controls import RunControls
from rdviz.page.run.plots import CurveCards, FieldCard
from rdviz.page.run.warnings import WarningBanner
from rdviz.page.transport.screen import Screen
from rdviz.run.record import Snapshot
from rdviz.run_plots.status import iterations_text, state_text
from rdviz.settings import Display
from rdviz.views.residuals import rate_text

REPLAY_INTERVAL = 1 / 20  # seconds for which a replay shows each snapshot
MAX_STROKE = 200  # points of a brush stroke in one action, as in assets/scripts/pointer.js


class RunTab:
    """Handles the Run tab's actions and draws it."""

    def __init__(self, client: Client, run: Run, screen: Screen) -> None:
        self._run = run
        self._screen = screen
        self.viewed: Snapshot | None = None
        """The stored snapshot that the user has gone back to, or None for the present."""
        self.drawn = run.present
        """The snapshot that the last frame showed."""
        self._drawn_finished = False  # whether the last frame said that the run had finished
        self._replayed_at: float | None = None  # when the replay last advanced, or None if there is no replay
        self.field_name = ""
        """The field to show, or "" for the equation's usual one."""
        self._controls = RunControls(run, screen)
        self.data_files = self._controls.data_files
        self._banner = WarningBanner(run, screen)
        self._check = CheckPanel(client, run, screen)
        self._field = FieldCard(run, screen)
        self._curves = CurveCards(run, screen)
        self.actions: dict[str, Callable[..., None]] = {
            "toggle": self._toggle,
            "step": partial(self._at_present, run.step),
            "reset": partial(self._at_present, run.reset),
            "recover": partial(self._at_present, run.recover),
            "scrub": self._scrub,
            "replay": self._toggle_replay,
            "rewind": self._continue_from_viewed,
            **self._controls.actions,
            **self._banner.actions,
            **self._check.actions,
            **self._curves.actions,
        }

    @property
    def shown(self) -> Snapshot:
        """The snapshot to show now: the stored one that is being viewed, or else the present."""
        return self.viewed or self._run.present

    @property
    def field_index(self) -> int:
        """The index of the field that is shown, among a system's fields."""
        return field_index(self._run.settings, self._run.problem, self.field_name)

    def begin_afresh(self) -> None:
        """Forget what belonged to the last run, which a new run has replaced."""
        self.to_present()
        self._controls.clear_mistakes()
        self._banner.forget_dismissals()
        self._check.close()

    def to_present(self) -> None:
        """Stop viewing or replaying stored snapshots."""
        self.viewed = None
        self._replayed_at = None

    def _at_present(self, action: Callable[[], None]) -> None:
        self.to_present()
        action()

    def _toggle(self) -> None:
        self.to_present()
        self._run.toggle(shown_finished=self._drawn_finished)

    def paint(self, path: list[list[float]], brush: str) -> None:
        """Follow a path with the brush "lower" or "upper", which paint values, or with "wall" or "erase"."""
        stroke = [(float(x), float(y)) for x, y in path[:MAX_STROKE] if math.isfinite(x + y)]
        if self.viewed is not None:
            raise ValueError("This is an earlier time. Choose “Continue from here” to paint on it.")
        if stroke and brush in ("wall", "erase"):
            self._run.update(with_wall(self._run.settings, stroke, erase=brush == "erase"))
        elif stroke:
            low, high = self._field.brush_values(self.field_index)
            self._run.paint(stroke, high if brush == "upper" else low, self.field_index)

    def _scrub(self, value: str) -> None:
        """View the snapshot at this position of the timeline. The last position is the present."""
        self._run.pause()
        self.to_present()
        index = max(int(value), 0)
        past = self._snapshots_before(self._run.present)
        if index < len(past):
            self.viewed = past[index]

    def _snapshots_before(self, present: Snapshot) -> list[Snapshot]:
        return [snapshot for snapshot in self._run.record.snapshots if snapshot.t < present.t]

    def _toggle_replay(self) -> None:
        self._run.pause()
        if self.viewed is None:
            self.viewed = self._run.record.snapshots[0]
        self._replayed_at = time.monotonic() if self._replayed_at is None else None

    def _continue_from_viewed(self) -> None:
        """Drop everything after the viewed snapshot, and play on from there with the settings that are shown."""
        if self.viewed is not None:
            self._run.update(self._controls.settings_at(self.viewed))
            self._run.rewind(self.viewed)
            self._check.close()
            self._at_present(self._run.play_on)

    def draw(self, display: Display, urgent: bool) -> None:
        """Draw the tab. With `urgent`, every plot is brought up to date in this frame."""
        run = self._run
        stopped = not run.active  # read before the field, so that a stopped run is always drawn with its last field
        present = run.present
        past = self._snapshots_before(present)
        self._advance_replay(past)
        shown = self.viewed or present
        self.drawn = shown
        self._controls.draw(self.viewed)
        self._banner.draw()
        self._check.draw()
        self._draw_status(shown)
        self._draw_failure()
        self._draw_timeline(past)
        at_rest = stopped and self._replayed_at is None
        self._field.draw(shown, self.field_index, display, at_rest=at_rest)
        self._curves.draw(display, self.viewed, present, urgent)

    def _advance_replay(self, past: list[Snapshot]) -> None:
        if self._replayed_at is None or time.monotonic() - self._replayed_at < REPLAY_INTERVAL:
            return
        later = [snapshot for snapshot in past if self.viewed and snapshot.t > self.viewed.t]
        if later:
            self.viewed = later[0]
            self._replayed_at = time.monotonic()
        else:
            self.to_present()

    def _draw_status(self, shown: Snapshot) -> None:
        run, screen = self._run, self._screen
        record = run.record
        residuals = self._curves.plots.residuals(self.viewed)
        active = run.active
        self._drawn_finished = not active and run.finished
        screen.set("state", text=self._state_text())
        screen.set("toggle", text="Pause" if active else "Play", state="pause" if active else "play")
        screen.set("time", text=f"t = {shown.t:.4g} of {max(run.settings.t_end, record.state.t):.4g}")
        screen.set("progress", value=round(min(shown.t / run.settings.t_end, 1), 3))
        screen.set("block", text=f"block {shown.block}")
        screen.set("iterations", text=iterations_text(residuals))
        screen.set("rate", text=f"rate {rate_text(residuals)}")
        curves = record.curves
        error = curves["error"][np.searchsorted(curves["t"][:-1], shown.t)]  # of the step that contains the time shown
        error_text = "–" if math.isnan(error) else f"{error:.1e}".replace("-", "−")
        screen.set("error", text=f"step error {error_text}", hidden=run.settings.has_noise)
        fallbacks = run.last_block.fallbacks
        tries = f"took {len(fallbacks) + 1} tries" if fallbacks else ""
        screen.set("fallback", text=tries, tooltip=" ".join(fallbacks))
        screen.set("compiling", hidden=not compiling())

    def _draw_failure(self) -> None:
        run, screen = self._run, self._screen
        failure = run.failure
        screen.set("failure", hidden=failure is None or self.viewed is not None)
        if failure is not None:
            recovering = run.recovering
            screen.set("failure-text", text=in_page_words(failure.message))
            screen.set("recover", text="Trying fixes…" if recovering else "Fix it and continue", disabled=recovering)

    def _draw_timeline(self, past: list[Snapshot]) -> None:
        screen, viewed = self._screen, self.viewed
        if viewed is None:
            screen.set("timeline", max=len(past), value=len(past), spoken="the present")
        else:
            index = sum(snapshot.t < viewed.t for snapshot in past)
            screen.set("timeline", max=len(past), value=index, spoken=f"t = {viewed.t:.4g}")
        screen.set("replay", text="Replay" if self._replayed_at is None else "Stop", disabled=not past)
        screen.set("rewind", disabled=viewed is None)

    def _state_text(self) -> str:
        if self.viewed is None:
            return state_text(self._run)
        return "Looking back" if self._replayed_at is None else "Replaying"
