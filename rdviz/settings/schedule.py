"""Changes of settings that are scheduled for mid-run, and the text that links and saved runs hold them in.

In `0.5:eps0=0.05:h_t=0.01/1.2:afresh`, slashes separate the changes. Each is a time, followed by its new values.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from rdviz.settings.frozen import parse_all
from rdviz.settings.kinds import Role, Value, read_number, shorten
from rdviz.settings.run import OPTIONS, Settings

MAX_SCHEDULED = 2000
AFRESH = "afresh"
"""The word that sets `ScheduledChange.afresh`. It is in links and saved runs, and must not change."""


class ScheduledChange(NamedTuple):
    """New values for some settings, which hold from time `t` on."""

    t: float
    values: Mapping[str, Value]
    afresh: bool = False
    """Whether the solver must drop its earlier steps here although the values do not call for it, as after a rewind."""


def forgets(old: Settings, new: Settings) -> bool:
    """Whether this change of settings makes error control drop its earlier steps, and start again at first order."""
    if not (new.controlled or old.controlled):
        return False
    return any(name != "t_end" and new.uses(name) for name in new.differences(old))


def as_text(value: Value) -> str:
    """A setting's value as a link spells it."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def write(changes: Sequence[ScheduledChange]) -> str:
    """The text for these changes."""
    return "/".join(map(_write_one, changes))


def _write_one(change: ScheduledChange) -> str:
    entries = [f"{name}={as_text(value)}" for name, value in change.values.items()]
    if change.afresh:
        entries.append(AFRESH)
    return ":".join([repr(change.t), *entries])


def read(text: str) -> tuple[ScheduledChange, ...]:
    """The changes in a text. Raises ValueError, with the cause, if the text is faulty."""
    parts = [part for part in text.split("/") if part.strip()]
    if len(parts) > MAX_SCHEDULED:
        raise ValueError(f"there can be at most {MAX_SCHEDULED} changes")
    changes: list[ScheduledChange] = []
    for part in parts:
        changes.append(_read_one(part, after=changes[-1].t if changes else 0))
    return tuple(changes)


def _read_one(text: str, after: float) -> ScheduledChange:
    time, *entries = map(str.strip, text.split(":"))
    try:
        t = read_number(time)
    except ValueError:
        t = math.nan
    if not after < t < math.inf:
        raise ValueError(f"a change starts with its time, later than the last and than 0, not “{shorten(time)}”")
    assignments = [entry.partition("=") for entry in entries if entry != AFRESH]
    values = parse_all(OPTIONS, {name: value for name, _, value in assignments})
    for name in values:
        if Role.RESTARTS in OPTIONS[name].roles:
            raise ValueError(f"{name} cannot change in mid-run")
    return ScheduledChange(t, values, afresh=AFRESH in entries)


def without(changes: Sequence[ScheduledChange], names: Collection[str]) -> tuple[ScheduledChange, ...]:
    """Take the named settings out of the changes, and drop any change that is then left with nothing to do."""
    remaining = []
    for change in changes:
        values = {name: value for name, value in change.values.items() if name not in names}
        if values or change.afresh:
            remaining.append(change._replace(values=values))
    return tuple(remaining)
