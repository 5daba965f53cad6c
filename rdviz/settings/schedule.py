"""Changes of settings in mid-run as one text for a link: `0.5:eps0=0.05:h_t=0.01/1.2:afresh`."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from rdviz.settings.frozen import parse_all
from rdviz.settings.kinds import Role, Value, read_number, shorten
from rdviz.settings.run import OPTIONS, Settings

MAX_TURNS = 2000
AFRESH = "afresh"


class ScheduledChange(NamedTuple):
    t: float
    values: Mapping[str, Value]
    afresh: bool = False
    """Whether the solver forgets its earlier steps here although the values do not make it, as after a rewind."""


def forgets(old: Settings, new: Settings) -> bool:
    """Whether this change makes error control start again at first order."""
    return bool(set(filter(new.uses, new.differences(old))) - {"t_end"}) and (new.controlled or old.controlled)


def spelt(value: Value) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def write(turns: Sequence[ScheduledChange]) -> str:
    return "/".join(
        ":".join([repr(t), *(f"{name}={spelt(value)}" for name, value in values.items()), *[AFRESH] * afresh])
        for t, values, afresh in turns
    )


def read(text: str) -> tuple[ScheduledChange, ...]:
    """Or ValueError with the cause."""
    parts = [part for part in text.split("/") if part.strip()]
    if len(parts) > MAX_TURNS:
        raise ValueError(f"there can be at most {MAX_TURNS} changes")
    turns: list[ScheduledChange] = []
    for part in parts:
        time, *entries = map(str.strip, part.split(":"))
        try:
            t = read_number(time)
        except ValueError:
            t = math.nan
        if not (turns[-1].t if turns else 0) < t < math.inf:
            raise ValueError(f"a change starts with its time, later than the last and than 0, not “{shorten(time)}”")
        pairs = (entry.partition("=") for entry in entries if entry != AFRESH)
        values = parse_all(OPTIONS, {name: value for name, _, value in pairs})
        for name in values.keys() & set(Settings.named(Role.RESTARTS)):
            raise ValueError(f"{name} cannot change in mid-run")
        turns.append(ScheduledChange(t, values, AFRESH in entries))
    return tuple(turns)


def without(turns: Sequence[ScheduledChange], names: Collection[str]) -> tuple[ScheduledChange, ...]:
    """For when these settings have been chosen by hand."""
    left = (turn._replace(values={k: v for k, v in turn.values.items() if k not in names}) for turn in turns)
    return tuple(turn for turn in left if turn.values or turn.afresh)
