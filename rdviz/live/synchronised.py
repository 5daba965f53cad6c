"""Keeps a `Simulation`'s parameters and its run in step.

Values flow both ways. When the user sets a parameter, `_apply` passes it to the run. After each change and before each
frame, `_set_parameters` copies the run's own state back, so the parameters always describe the run as it is.
"""

import warnings
from collections.abc import Iterable
from typing import Any

import param

from rdviz.engine.run import Run
from rdviz.live.feed import Feed
from rdviz.live.parameters import DESCRIPTIONS, DISPLAY, Adjustable, values_of, with_values
from rdviz.run.scenario import checked, problem_for
from rdviz.settings import OPTIONS, Display, Settings


class Synchronised(Adjustable):
    """A parameter for each setting, and a run that follows them."""

    playing = param.Boolean(True, doc="Set it to False to pause. It turns False at the end, and on a failure.")
    t = param.Number(0.0, constant=True, label="Time", doc="The time on show.")
    failure = param.String("", constant=True, doc="Why the run cannot go on, and what to try; empty if it can.")
    warnings = param.Parameter((), constant=True, doc="Sentences: the reasons to doubt the run so far.")

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        given = {name: getattr(self, name) for name in values if name in OPTIONS}  # param has resolved any references
        settings = checked(Settings.of(**given))
        self._refused: set[str] = set()  # parameters whose widgets may still show a refused value
        self._wants_playing: object = None  # what the user assigned to `playing`, until `_apply` acts on it
        self._feed = Feed(settings, self._display_for(settings), self.playing, self._on_frame)
        self._publish()
        self._warn_of_unused(given)
        self.param.watch(self._apply, [*DESCRIPTIONS, "playing"], onlychanged=False)

    def __setattr__(self, name: str, value: object) -> None:
        if name.startswith("_") or not hasattr(self, "_feed"):
            return super().__setattr__(name, value)
        with self._feed.lock:
            try:
                if name == "playing":  # `_set_parameters` bypasses this method, so the value comes from the user
                    self._wants_playing = value
                super().__setattr__(name, value)
            except ValueError as error:  # from param's own checks too, perhaps half-way through an update of several
                self._refuse(error, {name})
                raise

    @property
    def _run(self) -> Run:
        return self._feed.run

    def _apply(self, *events: Any) -> None:
        """Pass the parameters that were just set to the run, all or none of them."""
        feed, run = self._feed, self._run
        with feed.lock:
            in_force = values_of(run.settings, feed.display)
            given = {event.name: getattr(self, event.name) for event in events if event.name in DESCRIPTIONS}
            wants_playing = self._wants_playing
            self._wants_playing = None
            if wants_playing is None and given.items() <= in_force.items():
                return  # nothing is new, as when `_set_parameters` caused these events
            run_values = {name: value for name, value in given.items() if name in OPTIONS}
            try:
                settings = with_values(run.settings, run_values)
                display = self._display_for(settings, strict="shown" in given)
                self._update_run(settings, wants_playing)
            except ValueError as error:
                self._refuse(error, set(given))
                raise
            feed.set_display(display)
            self._publish()
            self._warn_of_unused([name for name, value in run_values.items() if value != in_force[name]])

    def _update_run(self, settings: Settings, wants_playing: object) -> None:
        """Give the run these settings, and then play or pause it unless `wants_playing` is None."""
        feed, run = self._feed, self._run
        settings_changed = settings != run.settings
        if settings_changed:
            checked(settings)
            feed.prepare_for_change()
        if wants_playing is False:  # before the update, or a block could be solved under the new settings
            run.pause()
        if settings_changed:
            run.update(settings)
        if wants_playing:
            feed.play()

    def _display_for(self, settings: Settings, strict: bool = True) -> Display:
        """Gather the parameters that say how the run is shown.

        If the equation has no field called `shown`, that is an error when `strict`. Otherwise its usual field is shown.
        """
        names = problem_for(settings).names
        shown = self.shown if self.shown in names else ""
        if strict and shown != self.shown:
            raise ValueError(f"shown must be one of {', '.join(names)}, not {self.shown!r}")
        values = {setting: getattr(self, name) for name, setting in DISPLAY.items()}
        return Display().changed(**values).changed(field=shown)

    def _refuse(self, error: ValueError, names: set[str]) -> None:
        """Explain a refused change under the plots, and put the parameters back to the run's values."""
        self._feed.notice = f"{str(error).rstrip('.')}. Nothing was changed."
        self._wants_playing = None
        self._refused |= names & DESCRIPTIONS.keys()
        self._publish()

    def _warn_of_unused(self, names: Iterable[str]) -> None:
        if unused := [name for name in names if not self._run.settings.uses(name)]:
            notice = f"With these settings there is no effect from {', '.join(unused)}."
            self._feed.notice = notice
            warnings.warn(notice, stacklevel=4)

    def _on_frame(self) -> None:
        refused = self._refused
        self._refused = set()
        if refused:  # a widget ignores its parameter while setting it, so it missed the return to the old value
            self.param.trigger(*refused)
        self._set_parameters(self._progress())

    def _publish(self) -> None:
        """Bring every parameter into line with the run, and have the plots drawn again."""
        self._set_parameters(values_of(self._run.settings, self._feed.display) | self._progress())
        self._feed.wake()

    def _progress(self) -> dict[str, Any]:
        """Return the values of the parameters that change as the run advances."""
        run = self._run
        sentences = tuple(map(str, run.record.warnings))
        return {"playing": run.active, "t": run.present.t, "failure": self._feed.failure, "warnings": sentences}

    def _set_parameters(self, values: dict[str, Any]) -> None:
        """Set parameters, including read-only ones, as one change that does not count as the user's."""
        with param.parameterized.batch_call_watchers(self), param.edit_constant(self):
            for name, value in values.items():
                old = getattr(self, name)
                # A plain dictionary came from the user, and gives way to a read-only one even if they are equal.
                if old != value or type(old) is dict:
                    super().__setattr__(name, value)
