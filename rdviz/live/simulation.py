"""A live run whose settings are parameters."""

import os
import time
import warnings
from collections.abc import Iterable
from typing import Any, Self

import panel as pn
import param

from rdviz.engine.run import Run
from rdviz.files import runfile
from rdviz.live.controls import Controls
from rdviz.live.feed import Feed
from rdviz.live.parameters import DESCRIPTIONS, DISPLAY, Adjustable, values_of, with_values
from rdviz.live.parts import Part, on_show
from rdviz.results import Plottable
from rdviz.results.saved import SavedRun
from rdviz.run.scenario import checked, problem_for
from rdviz.settings import OPTIONS, Display, Settings
from solver import AccuracyWarning


class Simulation(Adjustable, Plottable):
    """A run that streams into a notebook or a Panel app, as in `Simulation(preset="allen-cahn", n=64)`.

    Its parameters are the dashboard's settings, and act on the running simulation. A value that is refused raises
    ValueError and changes nothing. The run advances while it is on show, or within `finish`.
    """

    playing = param.Boolean(True, doc="Set it to False to pause. It turns False at the end, and on a failure.")
    t = param.Number(0.0, constant=True, label="Time", doc="The time on show.")
    failure = param.String("", constant=True, doc="Why the run cannot go on, and what to try; empty if it can.")
    warnings = param.Parameter((), constant=True, doc="Sentences: the reasons to doubt the run so far.")

    field: Part
    """The field, with the run's state, failures and warnings."""
    residual: Part
    """The residual of the latest blocks against the iteration."""
    energy: Part
    """The free energy against time or, for a system with none, each field's mean and range."""
    controls: Controls
    """Panel's widgets for the settings that have an effect."""

    def __init__(self, **values: Any) -> None:
        if unknown := values.keys() - set(type(self).param):
            raise TypeError(f"Simulation has no setting {min(unknown)!r}")
        super().__init__(**{"dark": pn.config.theme == "dark"} | values)
        given = {name: getattr(self, name) for name in values if name in OPTIONS}
        settings = checked(Settings.of(**given))
        feed = Feed(settings, self._display_for(settings), self.playing, self._on_frame)
        self.field, self.residual, self.energy = Part(feed, "field", 460), Part(feed, "residual"), Part(feed, "energy")
        self.controls = Controls(self, feed)
        self._refused: set[str] = set()
        self._wish: Any = None
        self._feed = feed
        self._publish()
        self._warn_of_unused(given)
        self.param.watch(self._apply, [*DESCRIPTIONS, "playing"], onlychanged=False)

    def __panel__(self) -> Any:
        plots = on_show(self._feed, self.field, self.residual, self.energy)
        plots.styles = {"flex": "1 1 300px", "min-width": "0"}
        return pn.FlexBox(self.controls, plots, flex_wrap="wrap", sizing_mode="stretch_width")

    def reset(self) -> None:
        """Go back to t = 0, with the present settings."""
        with self._feed.lock:
            self._feed.prepare_for_change()
            self._run.reset()
            self._publish()

    def finish(self) -> Self:
        """Solve to `t_end` at full speed, and return then. Raises RuntimeError if the run cannot get there."""
        if not self._run.finished:
            self.playing = True
            try:
                self._run.configure(speed="full", held=False)
                while self._feed.attend():
                    time.sleep(0.01)
            finally:
                self._feed.show(self._feed.display)
        self._publish()
        if not self._run.finished:
            raise RuntimeError(f"Stopped at t = {self.t:.6g}. {self.failure or 'It was paused or closed meanwhile.'}")
        if self.warnings:
            warnings.warn(" ".join(self.warnings), AccuracyWarning, stacklevel=2)
        return self

    def close(self) -> None:
        """Stop the thread for good. What has been solved can still be read, plotted and saved."""
        self._feed.close()
        self._publish()

    def to_xarray(self) -> Any:
        """The run so far as an `xarray.Dataset`, laid out as a saved run is."""
        return self._so_far().to_xarray()

    def plot(self, name: str | None = None, *, time: Any = None) -> Any:
        """The run so far as a HoloViews object, which does not move; see `rdviz.plot`."""
        return self._so_far().plot(name or self.shown or None, time=time)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a run that the page, `rdviz run --resume` and `rdviz.open` can read."""
        runfile.save(self._run.frozen(), path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def __setattr__(self, name: str, value: object) -> None:
        if name.startswith("_") or not hasattr(self, "_feed"):
            return super().__setattr__(name, value)
        if name not in self.param and type(self) is Simulation:  # or a misspelt setting would pass in silence
            raise AttributeError(f"Simulation has no setting {name!r}")
        with self._feed.lock:
            try:
                if name == "playing":  # the user's wish, as against the news that `_hold` brings
                    self._wish = value
                super().__setattr__(name, value)
            except ValueError as error:  # param's own checks too, perhaps half-way through an update of several
                self._refuse(error, {name})
                raise

    @property
    def _run(self) -> Run:
        return self._feed.run

    def _so_far(self) -> SavedRun:
        return SavedRun(self._run.frozen())

    def _apply(self, *events: Any) -> None:
        feed, run = self._feed, self._run
        with feed.lock:
            held = values_of(run.settings, feed.display)
            given = {event.name: getattr(self, event.name) for event in events if event.name in DESCRIPTIONS}
            wish, self._wish = self._wish, None
            if wish is None and given.items() <= held.items():
                return
            values = {name: value for name, value in given.items() if name in OPTIONS}
            try:
                settings = with_values(run.settings, values)
                display = self._display_for(settings, insist="shown" in given)
                if changes := settings != run.settings:
                    checked(settings)
                    feed.prepare_for_change()
                if wish is False:  # first, or a block could be solved under the new settings
                    run.pause()
                if changes:
                    run.update(settings)
                if wish:
                    feed.play()
            except ValueError as error:
                self._refuse(error, set(given))
                raise
            feed.show(display)
            self._publish()
            self._warn_of_unused([name for name, value in values.items() if value != held[name]])

    def _display_for(self, settings: Settings, insist: bool = True) -> Display:
        """Unless told to insist, a field that the equation lacks gives way to its usual one."""
        names = problem_for(settings).names
        shown = self.shown if self.shown in names else ""
        if insist and shown != self.shown:
            raise ValueError(f"shown must be one of {', '.join(names)}, not {self.shown!r}")
        return Display(**{own: getattr(self, name) for name, own in DISPLAY.items()} | {"field": shown})

    def _refuse(self, error: ValueError, names: set[str]) -> None:
        self._feed.notice = f"{str(error).rstrip('.')}. Nothing was changed."
        self._wish = None
        self._refused |= names & DESCRIPTIONS.keys()
        self._publish()

    def _warn_of_unused(self, names: Iterable[str]) -> None:
        if unused := [name for name in names if not self._run.settings.uses(name)]:
            self._feed.notice = notice = f"With these settings there is no effect from {', '.join(unused)}."
            warnings.warn(notice, stacklevel=3)

    def _on_frame(self) -> None:
        refused, self._refused = self._refused, set()
        if refused:  # a widget misses what happens to its parameter while it is the one that sets it
            self.param.trigger(*refused)
        self._hold(self._progress())

    def _publish(self) -> None:
        """Bring every parameter into line with the run."""
        self._hold(values_of(self._run.settings, self._feed.display) | self._progress())
        self._feed.wake()

    def _progress(self) -> dict[str, Any]:
        run = self._run
        doubts = tuple(map(str, run.record.warnings))
        return {"playing": run.active, "t": run.present.t, "failure": self._feed.failure, "warnings": doubts}

    def _hold(self, values: dict[str, Any]) -> None:
        with param.parameterized.batch_call_watchers(self), param.edit_constant(self):
            for name, value in values.items():
                old = getattr(self, name)
                if old != value or type(old) is dict:
                    super().__setattr__(name, value)
