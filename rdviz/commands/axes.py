"""What a sweep varies: settings, and the parameters of systems."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from rdviz.commands.flags import system_in
from rdviz.display.symbols import name_among
from rdviz.settings import OPTIONS, Role, Settings, Value, shorten
from rdviz.settings.overrides import as_dict, merged

MAX_CELLS = 100_000
SETTING, PARAMETER = "setting.", "parameter."


class Axis(NamedTuple):
    name: str
    is_parameter: bool
    values: Sequence[Value]


def parse_axes(specs: Sequence[str], base: Mapping[str, Value]) -> list[Axis]:
    """Each NAME=VALUES. `base` holds the settings that are not varied, which say what parameters there are."""
    named = [(name.strip().replace("-", "_"), text) for name, _, text in (spec.partition("=") for spec in specs)]
    choosing = [_axis(name, text, []) for name, text in named if name in ("preset", "system")]
    choice = {name: base[name] for name in ("preset", "system") if name in base}
    equations = [Settings.of(**values) for values in combinations(choice, choosing)]
    axes = [_axis(name, text, [equation for equation in equations if equation.board]) for name, text in named]
    for one, other in itertools.combinations(axes, 2):
        if one[:2] == other[:2]:
            raise ValueError(f"{one.name} is varied twice; list all its values in one --vary")
    if (size := math.prod(len(axis.values) for axis in axes)) > MAX_CELLS:
        raise ValueError(f"the grid has {size:,} cells, over the limit of {MAX_CELLS:,}")
    return axes


def _axis(typed: str, text: str, systems: Sequence[Settings]) -> Axis:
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
    parse: Callable[[str], Value]
    kind: type
    if is_parameter:
        name, parse, kind = parameter, partial(_finite, parameter), float
    else:
        parse, kind = system_in if name == "system" else OPTIONS[name].parse, type(OPTIONS[name].default)
    values = (value for item in _items(text) for value in _expand(name, parse, kind, item.strip()))
    return Axis(name, is_parameter, list(dict.fromkeys(values)))


def _finite(name: str, text: str) -> float:
    try:
        return as_dict({name: text})[name]
    except ValueError:
        raise ValueError(f"{name} must be a number, not “{shorten(text)}”") from None


def _items(text: str) -> list[str]:
    """Split at commas, other than those between a function's arguments."""
    items: list[str] = []
    for part in text.split(","):
        if items and items[-1].count("(") > items[-1].count(")"):
            items[-1] += "," + part
        else:
            items.append(part)
    return items


def _expand(name: str, parse: Callable[[str], Value], kind: type, item: str) -> list[Value]:
    if ":" not in item or kind in (str, bool):
        return [parse(item)]
    parts = re.fullmatch(r"([^:]+):([^:]+):([0-9]{1,9})(:log)?", item)
    if parts is None or not 2 <= int(parts[3]) <= MAX_CELLS:
        raise ValueError(
            f"a range of {name} is FIRST:LAST:COUNT or FIRST:LAST:COUNT:log, with COUNT from 2 to "
            f"{MAX_CELLS:,}, not “{shorten(item)}”"
        )
    first, last, count = float(parse(parts[1])), float(parse(parts[2])), int(parts[3])
    if parts[4] and min(first, last) <= 0:
        raise ValueError(f"a log range of {name} needs positive ends, not “{shorten(item)}”")
    points = np.geomspace(first, last, count) if parts[4] else np.linspace(first, last, count)
    if kind is int:
        return [round(point) for point in points.tolist()]
    # Rounded, so that 0.3 in a range is the 0.3 of a list, on any machine.
    if not parts[4]:
        points[np.abs(points) < 1e-15 * abs(last - first)] = 0
    return [first, *(float(f"{point:.12g}") for point in points[1:-1]), last]


def combinations(base: Mapping[str, Value], axes: Sequence[Axis]) -> list[dict[str, Value]]:
    """Every setting of every cell, with the last axis changing fastest. They may not fit together."""
    defaults: dict[Value, dict[str, Value]] = {}
    cells = []
    for point in itertools.product(*(axis.values for axis in axes)):
        values = _at(base, zip(axes, point, strict=True))
        if (preset := Settings.preset_in(values)) not in defaults:
            defaults[preset] = Settings.of(preset=preset).values()
        cells.append(defaults[preset] | values)
    return cells


def _at(base: Mapping[str, Value], point: Iterable[tuple[Axis, Value]]) -> dict[str, Value]:
    values, parameters = dict(base), dict[str, Value]()
    for axis, value in point:
        (parameters if axis.is_parameter else values)[axis.name] = value
    if parameters:
        values["parameters"] = merged(values.get("parameters", ""), parameters)
    return values
