"""Overrides: values that replace those written in a system's text, such as "F=0.03,k=0.062".

They are held as one text, so that links, flags and saved runs can carry them like any other setting.
"""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from rdviz.settings.kinds import String, read_number
from rdviz.settings.names import name_among
from solver.backend.problems import MAX_NAME, MAX_PARAMETERS, NAME

LONGEST_ENTRY = MAX_NAME + 26  # a name, "=", a float of up to 24 characters, and a comma


@dataclass(frozen=True, eq=False, kw_only=True)
class Overrides(String):
    """The kind of setting that holds overrides. Equal values give equal text, however they were spelt or ordered."""

    longest: int = MAX_PARAMETERS * LONGEST_ENTRY

    def show(self, value: str) -> str:
        entries = [f"{name} = {number:.3g}" for name, number in as_dict(value).items()]
        return ", ".join(entries) if entries else "Parameters as written"

    def _read(self, raw: object) -> str:
        if not isinstance(raw, str | Mapping):
            raise ValueError
        return super()._read(merged(raw))

    def _allowed(self) -> str:
        return "names with finite numbers, each name once, as in F=0.03,k=0.062"


def merged(*layers: object) -> str:
    """Combine texts or mappings of overrides into one text, sorted by name. A later value replaces an earlier one."""
    values: dict[str, float] = {}
    for layer in layers:
        values |= as_dict(layer)
    return ",".join(f"{name}={value!r}".removesuffix(".0") for name, value in sorted(values.items()))


def differing_from(written: Mapping[str, float], text: str, ignored: Collection[str]) -> str:
    """The overrides in `text` that differ from the values written in a system, spelt with the system's own names."""
    values = {name_among(name, written): value for name, value in as_dict(text).items() if name not in ignored}
    return merged({name: value for name, value in values.items() if value != written.get(name)})


def as_dict(given: object) -> dict[str, float]:
    """Read a text or a mapping of overrides. Raises ValueError for a bad or repeated name, or a bad number."""
    text = ",".join(f"{name}={value}" for name, value in given.items()) if isinstance(given, Mapping) else str(given)
    values: dict[str, float] = {}
    for entry in text.split(","):
        if not entry.strip():
            continue
        name, _, number = map(str.strip, entry.partition("="))
        if name in values or not re.fullmatch(NAME, name):
            raise ValueError(entry)
        values[name] = read_number(number)
        if not math.isfinite(values[name]):
            raise ValueError(entry)
    return values
