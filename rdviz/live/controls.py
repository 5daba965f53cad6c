"""Panel's own widgets for a simulation's settings."""

import copy
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import panel as pn
import param
from bokeh.models import PrintfTickFormatter
from panel.viewable import Viewer

from rdviz.display.colours import field_index
from rdviz.display.symbols import subscripted
from rdviz.live.feed import Feed
from rdviz.live.parameters import DESCRIPTIONS, round_step
from rdviz.settings import OPTIONS

FIRST_GROUPS = ("model", "step", "accuracy", "pdhg", "auto")
"""As on the page's first screen. The other settings are folded away."""
STOPS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9)  # in each decade of a logarithmic slider
FIT = {"sizing_mode": "stretch_width", "margin": (4, 10)}


class Controls(Viewer):
    def __init__(self, simulation: Any, feed: Feed) -> None:
        super().__init__()
        self._simulation, self._feed = simulation, feed
        self._form: _Form | None = None

    def __panel__(self) -> Any:
        self._form = self._form or _Form(self._simulation, self._feed)
        return self._form.layout


class _Form:
    def __init__(self, simulation: Any, feed: Feed) -> None:
        self._simulation, self._feed, self._following = simulation, feed, False
        self._widgets = {name: self._widget(name) for name in (*OPTIONS, "speed") if name != "parameters"}
        self._rows = {name: _explained(widget, DESCRIPTIONS[name].doc) for name, widget in self._widgets.items()}
        self._play, reset = pn.widgets.Button(color="primary", **FIT), pn.widgets.Button(label="Reset", **FIT)
        self._play.on_click(lambda _event: self._toggle())
        reset.on_click(lambda _event: self._try(simulation.reset))
        self._shown = self._linked(pn.widgets.RadioButtonGroup(**FIT), partial(self._set, "shown"))
        self._sliders: dict[str, Any] = {}
        self._parameters = pn.Column(sizing_mode="stretch_width")
        self._system: str | None = None
        preset, *rest = self._widgets
        first = [self._rows[name] for name in rest if DESCRIPTIONS[name].group in FIRST_GROUPS]
        more = [self._rows[name] for name in rest if DESCRIPTIONS[name].group not in FIRST_GROUPS]
        self.layout = pn.Column(
            self._widgets[preset],
            pn.Row(self._play, reset),
            self._shown,
            self._parameters,
            *first,
            pn.Card(*more, title="More settings", collapsed=True, **FIT),
            width=250,
        )
        simulation.param.watch(lambda *_events: self._follow(), [*DESCRIPTIONS, "playing"])
        self._follow()

    def _widget(self, name: str) -> Any:
        option = DESCRIPTIONS[name]
        label = subscripted(f"{option.label} {option.symbol}".strip())
        if option.log:
            widget = pn.widgets.DiscreteSlider(label=label, options=[option.default], value=option.default, **FIT)
        elif name == "system":
            widget = pn.widgets.TextAreaInput(label=label, rows=8, max_length=option.longest, **FIT)
        else:
            # Of a copy, so that Panel chooses the widget but a refused value is handled here.
            stand_in = param.parameterized_class("Setting", {name: copy.copy(type(self._simulation).param[name])})()
            widget = pn.Param(stand_in).widget(name)
            widget.param.update(label=label, **FIT)
        return self._linked(widget, partial(self._set, name))

    def _linked(self, widget: Any, act: Callable[[Any], None]) -> Any:
        widget.param.watch(lambda event: None if self._following else act(event.new), "value")
        return widget

    def _set(self, name: str, value: object) -> None:
        self._try(partial(setattr, self._simulation, name, value))

    def _toggle(self) -> None:
        self._try(partial(self._feed.toggle, shown_finished=not self._simulation.playing))
        self._set("playing", self._feed.run.playing)

    def _set_parameter(self, name: str, value: float) -> None:
        self._set("parameters", {name: value})

    def _try(self, change: Callable[[], None]) -> None:
        with suppress(ValueError):  # the plots show it
            change()

    def _follow(self) -> None:
        simulation, run = self._simulation, self._feed.run
        self._following = True
        try:
            self._play.label = "Pause" if simulation.playing else "Play"
            for name, widget in self._widgets.items():
                if name == "system":
                    self._follow_system(widget)
                else:
                    self._rows[name].visible = name not in OPTIONS or run.settings.uses(name)
                    _put(widget, DESCRIPTIONS[name], getattr(simulation, name))
            names = run.problem.names
            shown = names[field_index(run.settings, run.problem, simulation.shown)]
            self._shown.param.update(options=list(names), value=shown, visible=len(names) > 1)
        finally:
            self._following = False

    def _follow_system(self, editor: Any) -> None:
        """The editor keeps a text that was refused."""
        settings = self._feed.run.settings
        board, values = settings.board, settings.parameter_values
        self._rows["system"].visible = board is not None
        if settings.system_text != self._system:
            self._system, editor.value = settings.system_text, settings.system_text or ""
            ranges = {name: ends for name, ends in (board.ranges if board else {}).items() if ends[0] < ends[1]}
            self._sliders = {name: self._slider(name, *ends) for name, ends in ranges.items()}
            self._parameters.objects = list(self._sliders.values())
        for name, slider in self._sliders.items():
            slider.value = values[name]

    def _slider(self, name: str, low: float, high: float) -> Any:
        style = {"step": round_step(low, high), "format": PrintfTickFormatter(format="%.4g")}
        slider = pn.widgets.FloatSlider(label=name, start=low, end=high, value=low, **style, **FIT)
        return self._linked(slider, partial(self._set_parameter, name))


def _explained(widget: Any, doc: str) -> Any:
    """Panel's sliders and boxes have no tooltip of their own."""
    if "description" in widget.param:
        widget.description = doc
        return widget
    return pn.Row(widget, pn.widgets.TooltipIcon(value=doc, margin=(2, 8, 0, -6), align="start"))


def _put(widget: Any, option: Any, value: Any) -> None:
    if option.log and (len(widget.values) == 1 or value not in widget.values):
        low, high = option.softbounds
        decades = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1)
        stops = [float(f"{digits}e{decade}") for decade in decades for digits in STOPS]
        values = {value, *(stop for stop in stops if low <= stop <= high), *([0.0] if option.bounds[0] == 0 else [])}
        off = "off" if option.name == "rtol" else "0"
        widget.param.update(options={f"{stop:.6g}" if stop else off: stop for stop in sorted(values)}, value=value)
    widget.value = value
