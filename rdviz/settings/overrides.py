"""Values for a system's parameters as one text, "F=0.03,k=0.062", which links, flags and files all carry."""

import math
import re
from collections.abc import Mapping

from rdviz.display.symbols import name_among
from rdviz.settings.kinds import String, read_number
from solver.backend.problems import MAX_NAME, MAX_PARAMETERS, NAME

LONGEST = MAX_PARAMETERS * (MAX_NAME + 26)


class Overrides(String):
    """Equal values make equal text, however they were spelt or ordered."""

    def __init__(self, *description: object, **more: object) -> None:
        super().__init__(*description, longest=LONGEST, **more)

    def show(self, value: str) -> str:
        return ", ".join(f"{name} = {number:.3g}" for name, number in as_dict(value).items()) or "Parameters as written"

    def _read(self, raw: object) -> str:
        return merged(raw if isinstance(raw, Mapping) else super()._read(raw))

    def _wanted(self) -> str:
        return "names with finite numbers, each name once, as in F=0.03,k=0.062"


def merged(*layers: object) -> str:
    """Texts or mappings as one text, in which the later prevail."""
    values = {name: value for layer in layers for name, value in as_dict(layer).items()}
    return ",".join(f"{name}={value!r}".removesuffix(".0") for name, value in sorted(values.items()))


def departures(text: str, written: Mapping[str, float]) -> str:
    """Those of the values in `text` that differ from a system's own, under its own names."""
    values = {name_among(name, written): value for name, value in as_dict(text).items()}
    return merged({name: value for name, value in values.items() if value != written.get(name)})


def as_dict(given: object) -> dict[str, float]:
    text = ",".join(f"{name}={value}" for name, value in given.items()) if isinstance(given, Mapping) else str(given)
    values: dict[str, float] = {}
    for entry in filter(str.strip, text.split(",")):
        name, _, number = map(str.strip, entry.partition("="))
        if name in values or not re.fullmatch(NAME, name) or not math.isfinite(value := read_number(number)):
            raise ValueError(entry)
        values[name] = value
    return values
