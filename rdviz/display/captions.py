"""A run's parameters in words, for under a figure."""

import re
from collections.abc import Mapping
from itertools import pairwise

from rdviz.run.record import Record
from rdviz.run.scenario import problem_for
from rdviz.settings import OPTIONS, PDHG_PARAMETERS, TITLES, Settings, Value
from solver.backend.solving import METHODS

MAX_CHANGES = 4
OF_THE_EQUATION = ("potential", "sigma", "a", "b", "length", "conserved", "eps0", "boundary", "wall_value")
OF_THE_START = ("initial", "u0", "mean", "seed")
OF_THE_METHOD = ("h_t", "n_t", "order", "adaptive", "rtol", *PDHG_PARAMETERS, "start", "tol")
UNLESS_USUAL = ("sigma", "conserved", "initial", "order", "adaptive", "rtol", "start")


def equation(settings: Settings) -> str:
    """The problem, without the method."""
    shape = problem_for(settings).grid.shape
    idle = {"wall_value"} if settings.boundary != "dirichlet" else set()
    idle |= {"u0"} if settings.initial != "preset" else set()
    formulas = settings.system_text or (settings.u0 if settings.initial == "preset" else "noise")
    idle |= set() if re.search("noise|rand", formulas) else {"seed"}
    names = [name for name in (*OF_THE_EQUATION, *OF_THE_START) if name not in idle]
    parts = [f"{' × '.join(map(str, shape[::-1]))} points", _numbers(settings.parameter_values), _told(settings, names)]
    if settings.preset == "system" and (board := settings.board):
        rates = {f"∂{name}/∂t": rate for name, rate in board.arguments["equations"].items()}
        parts[:0] = [f"{name} = {text.strip()}" for name, text in (rates | board.arguments["define"]).items()]
    return f"{TITLES[settings.preset]}: {', '.join(filter(None, parts))}."


def caption(settings: Settings) -> str:
    method = METHODS["auto" if settings.auto and settings.uses("auto") else settings.method].title
    names = [name for name in OF_THE_METHOD if not (name == "tol" and settings.controlled)]
    return f"{equation(settings)} {method}: {_told(settings, names)}."


def of_run(record: Record, until: float | None = None) -> str:
    """With all that was changed on the way, up to a time."""
    until = record.state.t if until is None else until
    sentences, changes = [caption(record.changes[0].settings)], []
    if record.has_own_start:
        sentences.append("The initial field is not the built-in one.")
    for earlier, change in pairwise(record.changes):
        if change.t < until and (text := _change(earlier.settings, change.settings)):
            changes.append((change, text))
    if len(changes) > MAX_CHANGES:
        (first, _), (last, _) = changes[0], changes[-1]
        net = _change(record.changes[0].settings, last.settings) or "the first values"
        sentences.append(f"Changed {len(changes)} times from t = {first.t:.6g} to {last.t:.6g}, ending with {net}.")
    else:
        sentences += [f"From t = {change.t:.6g}: {text}." for change, text in changes]
    if record.painted_at is not None and record.painted_at <= until:
        sentences.append(f"Painted by hand, first at t = {record.painted_at:.6g}.")
    return " ".join(sentences)


def _change(earlier: Settings, later: Settings) -> str:
    before, parts = earlier.parameter_values, []
    for name, value in later.values().items():
        differs = value != getattr(earlier, name)
        if name == "parameters":
            parts.append(_numbers({key: x for key, x in later.parameter_values.items() if x != before.get(key)}))
        elif name != "t_end" and later.uses(name) and (differs or (name in OF_THE_METHOD and not earlier.uses(name))):
            parts.append(_one(name, value))
    return ", ".join(filter(None, parts))


def _told(settings: Settings, names: list[str]) -> str:
    values = settings.values(*filter(settings.uses, names)) if any(map(settings.uses, names)) else {}
    usual = [name for name in UNLESS_USUAL if values.get(name) == OPTIONS[name].default]
    return ", ".join(_one(name, value) for name, value in values.items() if name not in usual)


def _one(name: str, value: Value) -> str:
    """Unlike on the page, numbers keep the digits that were typed."""
    option = OPTIONS[name]
    if isinstance(value, float):
        return f"{option.symbol or _lowered(option.label)} = {value:.6g}"
    if option.choices and name != "method":
        return _lowered(option.choices[str(value)]) + " walls" if name == "boundary" else option.show(value).lower()
    return option.show(value) if option.symbol else _lowered(option.show(value))


def _lowered(text: str) -> str:
    return text[0].lower() + text[1:]


def _numbers(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in values.items())
