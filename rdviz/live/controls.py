"""`Simulation.controls`: Panel's own widgets for a simulation's settings.

A widget assigns its value to the simulation's parameter, and all widgets are then brought up to date from the
simulation. Panel does not link them itself, because a refused value must reset its widget and raise no error.
"""

import copy
import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import panel as pn
import param
from bokeh.models import PrintfTickFormatter
from panel.viewable import Viewer

from rdviz.display.colours import field_index
from rdviz.display.symbols import subscripted
from rdviz.live.feed import Feed
from rdviz.live.parameters import DESCRIPTIONS, round_step
from rdviz.settings import OPTIONS, Option
from rdviz.settings.kinds import String

FIRST_GROUPS = ("model", "step", "accuracy", "pdhg", "auto")
"""The groups of settings that are on show, as on the page's first screen. The others are folded away."""
STOPS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9)  # in each decade of a logarithmic slider
FIT = {"sizing_mode": "stretch_width", "margin": (4, 10)}


class Controls(Viewer):
    """A column of widgets for the settings that have an effect. The widgets are made when first shown."""

    def __init__(self, simulation: Any, feed: Feed) -> None:
        super().__init__()
        self._simulation = simulation
        self._feed = feed
        self._form: _SettingsForm | None = None

    def __panel__(self) -> Any:
        if self._form is None:
            self._form = _SettingsForm(self._simulation, self._feed)
        return self._form.layout


class _SettingsForm:
    """The widgets, and their links to a `Simulation` in both directions. `feed` holds the simulation's run."""

    def __init__(self, simulation: Any, feed: Feed) -> None:
        self._simulation = simulation
        self._feed = feed
        self._refreshing = False  # while this is True, a widget's new value does not come from the user

        # A system's parameters get sliders below, and no widget can hold data.
        names = [name for name in (*OPTIONS, "speed") if name not in ("parameters", "data")]
        self._widgets = {name: self._widget_for(name) for name in names}
        self._rows = {name: _with_tooltip(widget, DESCRIPTIONS[name].doc) for name, widget in self._widgets.items()}
        self._play = pn.widgets.Button(color="primary", **FIT)
        self._play.on_click(lambda _event: self._toggle())
        self._field_choice = pn.widgets.RadioButtonGroup(**FIT)
        self._on_input(self._field_choice, partial(self._set, "shown"))

        # A slider for each parameter of a system. They are made anew when the system's text changes.
        self._system_text: str | None = None
        self._parameter_sliders: dict[str, Any] = {}
        self._parameter_column = pn.Column(sizing_mode="stretch_width")

        self.layout = self._arranged()
        simulation.param.watch(lambda *_events: self._refresh(), [*DESCRIPTIONS, "playing"])
        self._refresh()

    def _arranged(self) -> Any:
        reset = pn.widgets.Button(label="Reset", **FIT)
        reset.on_click(lambda _event: self._attempt(self._simulation.reset))
        names = [name for name in self._widgets if name != "preset"]
        first = [self._rows[name] for name in names if DESCRIPTIONS[name].group in FIRST_GROUPS]
        folded = [self._rows[name] for name in names if DESCRIPTIONS[name].group not in FIRST_GROUPS]
        return pn.Column(
            self._widgets["preset"],
            pn.Row(self._play, reset),
            self._field_choice,
            self._parameter_column,
            *first,
            pn.Card(*folded, title="More settings", collapsed=True, **FIT),
            width=250,
        )

    def _widget_for(self, name: str) -> Any:
        option = DESCRIPTIONS[name]
        label = subscripted(f"{option.label} {option.symbol}".strip())
        if option.log:  # Panel has no logarithmic slider, so `_show_value` gives this one logarithmic stops
            widget = pn.widgets.DiscreteSlider(label=label, options=[option.default], value=option.default, **FIT)
        elif name == "system" and isinstance(option, String):
            widget = pn.widgets.TextAreaInput(label=label, rows=8, max_length=option.longest, **FIT)
        else:
            # Panel chooses the widget and links it to a copy of the parameter, which leaves the real one to `_set`.
            parameter = copy.copy(type(self._simulation).param[name])
            stand_in = param.parameterized_class("Setting", {name: parameter})()
            widget = pn.Param(stand_in).widget(name)
            widget.param.update(label=label, **FIT)
        self._on_input(widget, partial(self._set, name))
        return widget

    def _slider_for(self, parameter: str, low: float, high: float) -> Any:
        style = {"step": round_step(low, high), "format": PrintfTickFormatter(format="%.4g")}
        slider = pn.widgets.FloatSlider(label=parameter, start=low, end=high, value=low, **style, **FIT)
        self._on_input(slider, lambda value: self._set("parameters", {parameter: value}))
        return slider

    # From the widgets to the simulation.

    def _on_input(self, widget: Any, act: Callable[[Any], None]) -> None:
        """Call `act` with each value that the user gives this widget."""

        def changed(event: Any) -> None:
            if not self._refreshing:
                act(event.new)

        widget.param.watch(changed, "value")

    def _set(self, name: str, value: object) -> None:
        self._attempt(partial(setattr, self._simulation, name, value))

    def _toggle(self) -> None:
        self._attempt(partial(self._feed.toggle, shown_finished=not self._simulation.playing))
        self._set("playing", self._feed.run.playing)

    def _attempt(self, change: Callable[[], None]) -> None:
        with suppress(ValueError):  # the simulation explains a refusal under its plots
            change()

    # From the simulation to the widgets.

    def _refresh(self) -> None:
        """Show the simulation's present values, and hide the settings that have no effect."""
        simulation, run = self._simulation, self._feed.run
        self._refreshing = True
        try:
            self._play.label = "Pause" if simulation.playing else "Play"
            for name, widget in self._widgets.items():
                if name == "system":
                    self._refresh_system(widget)
                else:
                    self._rows[name].visible = name not in OPTIONS or run.settings.uses(name)
                    _show_value(widget, DESCRIPTIONS[name], getattr(simulation, name))
            names = run.problem.names
            shown = names[field_index(run.settings, run.problem, simulation.shown)]
            self._field_choice.param.update(options=list(names), value=shown, visible=len(names) > 1)
        finally:
            self._refreshing = False

    def _refresh_system(self, editor: Any) -> None:
        """The editor is rewritten only when the run's system changes, so a text that was refused stays to be mended."""
        settings = self._feed.run.settings
        system = settings.parsed_system
        self._rows["system"].visible = system is not None
        if settings.system_text != self._system_text:
            self._system_text = settings.system_text
            editor.value = settings.system_text or ""
            ranges = {} if system is None else system.ranges
            self._parameter_sliders = {
                name: self._slider_for(name, low, high) for name, (low, high) in ranges.items() if low < high
            }
            self._parameter_column.objects = list(self._parameter_sliders.values())
        values = settings.parameter_values
        for name, slider in self._parameter_sliders.items():
            slider.value = values[name]


def _with_tooltip(widget: Any, doc: str) -> Any:
    """The widget with a tooltip. Panel's sliders and check boxes have none, so they get an icon beside them."""
    if "description" in widget.param:
        widget.description = doc
        return widget
    return pn.Row(widget, pn.widgets.TooltipIcon(value=doc, margin=(2, 8, 0, -6), align="start"))


def _show_value(widget: Any, option: Option, value: Any) -> None:
    """Put a value in a widget. A logarithmic slider gets new stops if it is new, or has none at this value."""
    if option.log and (len(widget.values) == 1 or value not in widget.values):
        widget.param.update(options=_logarithmic_stops(option, value), value=value)
    widget.value = value


def _logarithmic_stops(option: Option, value: float) -> dict[str, float]:
    """A slider's stops by their labels: round numbers in its range, the present value, and zero if that is allowed."""
    low, high = option.softbounds
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    round_numbers = [float(f"{digits}e{decade}") for decade in decades for digits in STOPS]
    stops = {value, *(number for number in round_numbers if low <= number <= high)}
    if option.bounds[0] == 0:
        stops.add(0.0)
    zero_label = "off" if option.name == "rtol" else "0"
    return {f"{stop:.6g}" if stop else zero_label: stop for stop in sorted(stops)}
