"""The settings as ordinary param parameters, which can be set, watched, bound and made into Panel's widgets."""

import math
from typing import Any, NoReturn

import param
from panel.viewable import Viewer

from rdviz.settings import DISPLAY_OPTIONS, OPTIONS, Display, Option, Settings

DISPLAY = {"shown": "field", "speed": "speed", "contour": "contour", "loglog": "loglog", "dark": "dark"}
"""Each parameter's name in `Display`."""
DESCRIPTIONS = OPTIONS | {name: DISPLAY_OPTIONS[own] for name, own in DISPLAY.items()}


class ParameterValues(dict[str, float]):
    """A system's parameters. A change in place would never reach the run, so it is refused."""

    def _refuse(self, *_args: object, **_values: object) -> NoReturn:
        raise TypeError('Assign the parameters that are to change, as in sim.parameters = {"F": 0.03}')

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def _parameter_for(option: Option) -> param.Parameter:
    shared = {"default": option.default, "label": option.label, "doc": option.doc, "allow_refs": True}
    if option.name == "parameters":
        doc = "The values of a system's parameters; assign those that are to change."
        return param.Dict(**shared | {"default": {}, "doc": doc})
    if isinstance(option, param.Selector):
        return param.Selector(objects=dict(option.names), **shared)
    if not isinstance(option, param.Number):
        return (param.Boolean if isinstance(option, param.Boolean) else param.String)(**shared)
    # Panel makes a slider of any number with two bounds, which is of no use from 1 to 10³⁰. `Settings` checks the top.
    low, high = option.softbounds or option.bounds
    slides = option.softbounds is not None or high - low <= 2
    shared |= {"bounds": option.bounds if slides else (low, None), "softbounds": option.softbounds}
    if isinstance(option, param.Integer):
        return param.Integer(**shared)
    return param.Number(step=low if option.log else round_step(low, high) if slides else None, **shared)


def round_step(low: float, high: float) -> float:
    """A power of ten that cuts the range into a hundred to a thousand parts."""
    return 10.0 ** math.floor(math.log10((high - low) / 100))


def values_of(settings: Settings, display: Display) -> dict[str, Any]:
    """What the parameters hold for these."""
    shown = {name: getattr(display, own) for name, own in DISPLAY.items()}
    return {**settings.values(), **shown, "parameters": ParameterValues(settings.parameter_values)}


def with_values(settings: Settings, values: dict[str, Any]) -> Settings:
    """As on the page, a new preset loads its own values. A system's text needs no preset beside it."""
    values = dict(values)
    parameters = values.pop("parameters", None)
    preset = values.pop("preset", "system" if "system" in values else settings.preset)
    settings = settings.changed(**values) if preset == settings.preset else settings.with_preset(preset, **values)
    return settings.with_parameters(parameters) if parameters else settings


Adjustable: Any = type(Viewer)(
    "Adjustable", (Viewer,), {name: _parameter_for(option) for name, option in DESCRIPTIONS.items()}
)
