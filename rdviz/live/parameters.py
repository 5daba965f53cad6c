"""The settings as param parameters, which can be set, watched, bound and made into Panel's widgets.

The parameters are generated from the settings' own descriptions. `Synchronised` inherits them from `Adjustable`.
"""

import math
from typing import Any, NoReturn

import param
from panel.viewable import Viewer

from rdviz.settings import DISPLAY_OPTIONS, OPTIONS, Display, Option, Settings
from rdviz.settings.kinds import Boolean, Integer, Number, Selector
from rdviz.settings.presets import newly_stated

DISPLAY = {"shown": "field", "speed": "speed"} | {name: name for name in ("contour", "disc", "loglog", "dark")}
"""The parameters that say how the run is shown, each with the name of its setting in `Display`."""
DESCRIPTIONS = OPTIONS | {name: DISPLAY_OPTIONS[setting] for name, setting in DISPLAY.items()}
"""The description of every generated parameter, by the parameter's name."""

WIDEST_PLAIN_SLIDER = 2  # a number whose bounds are this close gets a slider without asking for one


class ParameterValues(dict[str, float]):
    """The values of a system's parameters. A change in place would never reach the run, so it is refused."""

    def _refuse(self, *_args: object, **_values: object) -> NoReturn:
        raise TypeError('Assign the parameters that are to change, as in sim.parameters = {"F": 0.03}')

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is an ordinary dictionary, which may be changed."""
        return dict, (dict(self),)


def values_of(settings: Settings, display: Display) -> dict[str, Any]:
    """The value of every generated parameter, for a run with these settings."""
    display_values = {name: getattr(display, setting) for name, setting in DISPLAY.items()}
    return {**settings.values(), **display_values, "parameters": ParameterValues(settings.parameter_values)}


def with_values(settings: Settings, values: dict[str, Any]) -> Settings:
    """The settings after these values have been assigned to the parameters.

    As on the page, a new preset loads the values that suit it. A system's text implies the preset "system".
    """
    values = dict(values)
    parameters = values.pop("parameters", None)
    if "data" in values:
        values["data"] = {**settings.data_in_use, **OPTIONS["data"].parse(values["data"])}
    preset = values.pop("preset", "system" if "system" in values else settings.preset)
    if preset == settings.preset == "system" and "system" in values:
        values = newly_stated(settings.system, values["system"]) | values
    settings = settings.changed(**values) if preset == settings.preset else settings.with_preset(preset, **values)
    return settings.with_parameters(parameters) if parameters else settings


def round_step(low: float, high: float) -> float:
    """A step for a slider: the power of ten that cuts its range into a hundred to a thousand parts."""
    return 10.0 ** math.floor(math.log10((high - low) / 100))


def _parameter_for(option: Option) -> param.Parameter:
    if option.name == "parameters":  # text in the settings, but a dictionary here
        doc = "The values of a system's parameters; assign those that are to change."
        return param.Dict(default={}, label=option.label, doc=doc, allow_refs=True)
    if option.name == "data":
        return param.Parameter(option.default, label=option.label, doc=option.doc)
    common = {"default": option.default, "label": option.label, "doc": option.doc, "allow_refs": True}
    if isinstance(option, Number):
        return _number_for(option, common)
    if isinstance(option, Selector):
        return param.Selector(objects={title: value for value, title in option.choices.items()}, **common)
    if isinstance(option, Boolean):
        return param.Boolean(**common)
    return param.String(**common)


def _number_for(option: Number, common: dict[str, Any]) -> param.Parameter:
    low, high = option.softbounds or option.bounds
    has_slider = bool(option.softbounds) or high - low <= WIDEST_PLAIN_SLIDER
    # Panel makes a slider of any number with two bounds, which is of no use from 1 to 10³⁰. So a number without a
    # slider has no upper bound here, and `Settings` checks it.
    ranges = {"bounds": option.bounds if has_slider else (low, None), "softbounds": option.softbounds or None}
    if isinstance(option, Integer):
        return param.Integer(**ranges, **common)
    step = None
    if option.log:
        step = low
    elif has_slider:
        step = round_step(low, high)
    return param.Number(step=step, **ranges, **common)


Adjustable: Any = type(Viewer)(
    "Adjustable", (Viewer,), {name: _parameter_for(option) for name, option in DESCRIPTIONS.items()}
)
"""A Panel `Viewer` with a parameter for each entry of `DESCRIPTIONS`."""
