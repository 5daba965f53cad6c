"""Writes and reads the global NetCDF attributes of a saved run.

Most hold JSON objects, one a line: the first settings, their later changes, the solver's state, the warnings, and the
events of the run. Each function `…_in` reads one part, and raises ValueError if that part is damaged.
"""

import json
import math
import re
from itertools import pairwise
from typing import Any

import numpy as np

from rdviz.files import layout
from rdviz.files.data_variables import DataReader, DataWriter
from rdviz.run import record as record_limits
from rdviz.run.curves import Curves
from rdviz.run.record import Change, Record
from rdviz.run.scenario import problem_for
from rdviz.settings import OPTIONS, Role, Settings, schedule
from rdviz.version import __version__
from solver.backend.netcdf import Dataset
from solver.backend.problems import EXAMPLES
from solver.backend.solving import RunWarning

# The attribute that holds a run's restarts, first painting and scheduled changes. Saved files fix its name.
EVENTS = "course"


def attributes_of(record: Record, data: DataWriter) -> dict[str, object]:
    """Every global attribute to write, by name. The named data that they refer to are given to `data`."""
    settings = record.settings
    first = record.changes[0].settings
    first_values: dict[str, object] = {name: value for name, value in first.values().items() if name != "data"}
    if first.data_in_use:
        first_values["data"] = data.store(first.data_in_use)
    has_data = any(change.settings.data_in_use for change in record.changes)
    has_region = problem_for(settings).cells.region is not None
    hints = {name: float(value) for name, value in record.state.hints.items()}
    warnings = map(_warning_entry, record.warnings)
    attributes = {
        layout.MARK: layout.VERSION if has_data or has_region else layout.PLAIN_VERSION,
        layout.RELEASE: __version__,
        "title": f"rdviz run: {settings.preset}",
        "fields": json.dumps(layout.field_variables(problem_for(settings).names)),
        "settings": json.dumps(first_values),
        "changes": "\n".join(json.dumps(_change_entry(*pair, data)) for pair in pairwise(record.changes)),
        "state": json.dumps({"h_t": record.state.h_t, "hints": hints}),
        "warnings": "\n".join(map(json.dumps, warnings)),
        EVENTS: json.dumps(
            {
                "restarts": record.restarts,
                "painted_at": record.painted_at,
                "forgotten_at": record.forgotten_at,
                "plan": schedule.write(record.plan),
            }
        ),
        "stride": np.float64(record.stride),
    }
    if settings.system_text is not None:
        attributes["system"] = settings.system_text.encode(errors="replace")
    return attributes


def _change_entry(earlier: Change, later: Change, data: DataWriter) -> dict[str, object]:
    values: dict[str, object] = {**later.settings.differences(earlier.settings)}
    if values.pop("data", None) is not None:
        values["data"] = data.store(later.settings.data_in_use)
    values.pop("system", None)  # it is long, and changes within a run only while it has no effect
    return {"t": later.t, "settings": values}


def require(holds: object, otherwise: str) -> None:
    """Raise ValueError, with `otherwise` as the way in which the file is damaged, unless `holds` is true."""
    if not holds:
        raise ValueError(f"the saved run is damaged: {otherwise}")


def changes_in(dataset: Dataset) -> tuple[Change, ...]:
    """The settings at t = 0, and then those after each change."""
    (first,) = _json_objects(dataset, "settings")
    missing = [name for name in layout.SETTINGS if name not in first]
    require(not missing, f"its settings lack {', '.join(missing)}")
    data = DataReader(dataset)
    changes = [Change(0.0, Settings.of(**_known_settings(first, data) | _system_as_run(dataset, first["preset"])))]
    for entry in _json_objects(dataset, "changes", 0, record_limits.MAX_CHANGES - 1):
        t = entry.get("t", "")
        values = entry.get("settings", "")
        earlier = changes[-1]
        require(isinstance(t, float) and t > earlier.t, "the times of its changes do not increase")
        require(isinstance(values, dict), "a change has no settings")
        changes.append(Change(t, earlier.settings.changed(**_known_settings(values, data))))
        require(not changes[-1].settings.restarts(earlier.settings), f"the change at t = {t:g} would restart the run")
    return tuple(changes)


def _system_as_run(dataset: Dataset, preset: object) -> dict[str, str]:
    """Settings that open a built-in system as a typed one, if this release's text for it differs from the file's."""
    stored = getattr(dataset, "system", None)
    if not (isinstance(preset, str) and preset in EXAMPLES):
        return {}
    require(isinstance(stored, bytes), "the attribute system is missing")
    text = bytes(stored or b"").decode(errors="replace")
    return {} if text == EXAMPLES[preset].text else {"preset": "system", "system": text}


def _known_settings(values: dict[str, Any], data: DataReader) -> dict[str, Any]:
    for name in values:
        if name not in OPTIONS:
            raise ValueError(f"it has the unknown setting {name[:40]!r}; if a newer rdviz saved it, upgrade rdviz")
    return {**values, "data": data.load(values["data"])} if "data" in values else values


def step_and_hints_in(dataset: Dataset) -> tuple[float | None, dict[str, float]]:
    """The solver's adapted time step, if any, and what its method had learnt so far."""
    (stored,) = _json_objects(dataset, "state")
    h_t, hints = stored.get("h_t", ""), stored.get("hints", "")
    require(h_t is None or (isinstance(h_t, float) and 0 < h_t < math.inf), "the state's h_t is not a time step")
    numbers = isinstance(hints, dict) and all(isinstance(v, float) and not math.isnan(v) for v in hints.values())
    require(numbers, "the state's hints are not numbers")
    return h_t, hints


def events_in(dataset: Dataset, changes: tuple[Change, ...], curves: Curves) -> dict[str, Any]:
    """The record's `restarts`, `plan`, `painted_at` and `forgotten_at`, as keyword arguments.

    An older file lacks them. There, painting shows as a jump in the curves that no change of settings explains.
    """
    if not hasattr(dataset, EVENTS):
        new_problem_at = {new.t for old, new in pairwise(changes) if new.settings.alters(Role.PROBLEM, old.settings)}
        jumps_at = curves["t"][np.flatnonzero(np.diff(curves["piece"])) + 1].tolist()
        return {"painted_at": next((t for t in jumps_at if t not in new_problem_at), None)}
    (stored,) = _json_objects(dataset, EVENTS)
    restarts = stored.get("restarts", "")
    plan = stored.get("plan", 0)
    first_times = {name: stored.get(name) for name in ("painted_at", "forgotten_at")}
    require(isinstance(restarts, list) and isinstance(plan, str), "its course lacks restarts or a plan")
    times = [*restarts, *(t for t in first_times.values() if t is not None)]
    require(all(isinstance(t, float) and 0 < t < math.inf for t in times), "its course holds what is not a time")
    try:
        return {"restarts": tuple(sorted(restarts)), "plan": schedule.read(plan), **first_times}
    except ValueError as error:
        raise ValueError(f"the saved run is damaged: in its plan, {error}") from None


def warnings_in(dataset: Dataset) -> tuple[RunWarning, ...]:
    warnings = []
    for entry in _json_objects(dataset, "warnings", 0, layout.MAX_WARNINGS):
        kind, t, text = (entry.get(name, ()) for name in ("kind", "t", "text"))
        whole = isinstance(kind, str) and isinstance(text, str) and isinstance(t, float) and 0 <= t < math.inf
        require(whole, "a warning lacks its kind, time or text")
        require(set(re.findall(r"`(\w+)`", text)) <= OPTIONS.keys(), "a warning names an unknown setting")
        warnings.append(RunWarning.with_text(text, kind, t, _advised_n(entry)))
    return tuple(warnings)


def _warning_entry(warning: RunWarning) -> dict[str, object]:
    return {"kind": warning.kind, "t": warning.t, "text": warning.marked, "advised_n": warning.advised_n}


def _advised_n(entry: dict[str, Any]) -> int | None:
    """The grid size that a saved warning advises. Earlier releases saved it only as part of this fixed sentence."""
    if "advised_n" not in entry:
        found = re.search(r"Raise `n` to (\d{1,12}) ", entry["text"])
        return int(found[1]) if found else None
    n = entry["advised_n"]
    if n is None:
        return None
    require(isinstance(n, float) and n.is_integer() and n > 0, "a warning's advised_n is not a grid size")
    return int(n)


def _json_objects(dataset: Dataset, name: str, fewest: int = 1, most: int = 1) -> list[dict[str, Any]]:
    """The JSON objects in a global attribute, one a line. Every number in them is read as a float."""
    text: Any = getattr(dataset, name, None)
    require(isinstance(text, bytes), f"the attribute {name} is missing")
    require(text.count(b"\n") < most, f"the attribute {name} is over the limit of {most} lines")
    lines = text.split(b"\n") if text else []
    require(all(len(line) <= layout.MAX_JSON for line in lines), f"the attribute {name} is too long")
    try:
        objects = [json.loads(line, parse_int=float) for line in lines]
    except (ValueError, RecursionError):
        objects = [None]
    require(len(objects) >= fewest and all(isinstance(o, dict) for o in objects), f"the attribute {name} is not JSON")
    return objects
