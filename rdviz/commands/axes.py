"""Reads the `--vary NAME=VALUES` flags of a sweep.

Each flag gives an *axis*: a setting, or a parameter of a system, with the values that it takes. A *cell* is one
combination of a value from each axis.
"""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rdviz.commands.flags import data_in, system_in
from rdviz.settings import OPTIONS, NamedData, Role, Settings, Value, shorten
from rdviz.settings.names import name_among
from rdviz.settings.overrides import as_dict, merged

MAX_CELLS = 100_000
# Prefixes that tell a setting from a parameter of the same name.
SETTING = "setting."
PARAMETER = "parameter."


class SweepAxis(NamedTuple):
    """One thing that a sweep varies: a parameter of the system if `is_parameter`, and otherwise a setting."""

    name: str
    is_parameter: bool
    values: Sequence[Value]


def parse_axes(specs: Sequence[str], base: Mapping[str, Value]) -> list[SweepAxis]:
    """An axis for each NAME=VALUES in `specs`. `base` holds the settings that are not varied."""
    named = []
    for spec in specs:
        name, _, text = spec.partition("=")
        named.append((name.strip().replace("-", "_"), text))
    # Which parameters exist depends on the equations, which may themselves be varied.
    equation_axes = [_parse_axis(name, text, []) for name, text in named if name in ("preset", "system")]
    fixed_equation = {name: base[name] for name in ("preset", "system") if name in base}
    equations = [Settings.of(**values) for values in combinations(fixed_equation, equation_axes)]
    systems = [equation for equation in equations if equation.parsed_system]
    axes = [_parse_axis(name, text, systems) for name, text in named]
    for one, other in itertools.combinations(axes, 2):
        if one.name == other.name and one.is_parameter == other.is_parameter:
            raise ValueError(f"{one.name} is varied twice; list all its values in one --vary")
    size = math.prod(len(axis.values) for axis in axes)
    if size > MAX_CELLS:
        raise ValueError(f"the grid has {size:,} cells, over the limit of {MAX_CELLS:,}")
    return axes


def _parse_axis(typed: str, text: str, systems: Sequence[Settings]) -> SweepAxis:
    """The axis for `typed`=`text`. The name is that of a setting, or of a parameter of one of `systems`."""
    name = typed.removeprefix(SETTING).removeprefix(PARAMETER)
    known = list(dict.fromkeys(parameter for system in systems for parameter in system.parameter_values))
    parameter = name_among(name, known)
    is_parameter = parameter in known and not typed.startswith(SETTING)
    is_setting = name in OPTIONS and not typed.startswith(PARAMETER)
    if not text or not (is_parameter or is_setting):
        others = f", or one of the parameters {', '.join(known)}" if known else ""
        wrong = shorten(f"{typed}={text}" if text else typed)
        raise ValueError(f"--vary takes a setting and its values, such as tau_u=0.1,0.5{others}, not “{wrong}”")
    if is_parameter and is_setting and (Role.PROBLEM not in OPTIONS[name].roles or systems[0].uses(name)):
        raise ValueError(f"{name} is both a parameter and a setting: vary {PARAMETER}{name} or {SETTING}{name}")
    parse: Callable[[str], Any]
    kind: type
    if is_parameter:
        name = parameter
        parse = partial(_parse_parameter, parameter)
        kind = float
    elif name == "data":
        parse, kind = data_in, str
    else:
        parse = system_in if name == "system" else OPTIONS[name].parse
        kind = type(OPTIONS[name].default)
    values = []
    for item in _split_list(text):
        values += _expand(name, parse, kind, item.strip())
    return SweepAxis(name, is_parameter, list(dict.fromkeys(values)))


def _parse_parameter(name: str, text: str) -> float:
    try:
        return as_dict({name: text})[name]
    except ValueError:
        raise ValueError(f"{name} must be a number, not “{shorten(text)}”") from None


def _split_list(text: str) -> list[str]:
    """Split at commas, other than those between a function's arguments."""
    items: list[str] = []
    for part in text.split(","):
        if items and items[-1].count("(") > items[-1].count(")"):
            items[-1] += "," + part
        else:
            items.append(part)
    return items


def _expand(name: str, parse: Callable[[str], Any], kind: type, item: str) -> list[Value]:
    """The values of one item of a list, which is a single value or a range FIRST:LAST:COUNT[:log]."""
    if ":" not in item or kind in (str, bool):
        return [parse(item)]
    parts = re.fullmatch(r"([^:]+):([^:]+):([0-9]{1,9})(:log)?", item)
    if parts is None or not 2 <= int(parts[3]) <= MAX_CELLS:
        raise ValueError(
            f"a range of {name} is FIRST:LAST:COUNT or FIRST:LAST:COUNT:log, with COUNT from 2 to "
            f"{MAX_CELLS:,}, not “{shorten(item)}”"
        )
    first, last, count = float(parse(parts[1])), float(parse(parts[2])), int(parts[3])
    is_log = parts[4] is not None
    if is_log and min(first, last) <= 0:
        raise ValueError(f"a log range of {name} needs positive ends, not “{shorten(item)}”")
    points = np.geomspace(first, last, count) if is_log else np.linspace(first, last, count)
    if kind is int:
        return [round(point) for point in points.tolist()]
    # Rounded, so that 0.3 in a range is the 0.3 of a list, on any machine.
    if not is_log:
        points[np.abs(points) < 1e-15 * abs(last - first)] = 0
    return [first, *(float(f"{point:.12g}") for point in points[1:-1]), last]


def combinations(base: Mapping[str, Value], axes: Sequence[SweepAxis]) -> list[dict[str, Value]]:
    """All the settings of each cell, with the last axis changing fastest. They are not checked for conflicts."""
    defaults: dict[Value, dict[str, Value]] = {}
    cells = []
    for point in itertools.product(*(axis.values for axis in axes)):
        values = _values_at(base, zip(axes, point, strict=True))
        preset = Settings.preset_in(values)
        if preset not in defaults:
            defaults[preset] = Settings.of(preset=preset).values()
        cells.append(defaults[preset] | Settings.with_stated(values))
    return cells


def _values_at(base: Mapping[str, Value], point: Iterable[tuple[SweepAxis, Value]]) -> dict[str, Value]:
    """`base`, with the value that `point` gives for each axis put in."""
    values = dict(base)
    parameters: dict[str, Value] = {}
    for axis, value in point:
        if axis.is_parameter:
            parameters[axis.name] = value
        elif isinstance(value, NamedData):
            values["data"] = NamedData({**OPTIONS["data"].parse(base.get("data")), **value})
        else:
            values[axis.name] = value
    if parameters:
        values["parameters"] = merged(values.get("parameters", ""), parameters)
    return values
