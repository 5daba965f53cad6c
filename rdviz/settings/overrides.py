"""Values for a system's parameters as one text, "F=0.03,k=0.062", which links, flags and files all carry."""

import math
import re
from collections.abc import Mapping

from rdviz.settings.kinds import String, read_number
from solver.equations.board.shorthand import NAME
from solver.equations.pde import MAX_PARAMETERS
from solver.equations.typed.text import MAX_NAME

LONGEST = MAX_PARAMETERS * (MAX_NAME + 26)


class Overrides(String):
    """Equal values make equal text, however they were spelt or ordered."""

    def __init__(self, *description: object, **more: object) -> None:
        super().__init__(*description, longest=LONGEST, **more)

    def show(self, value: str) -> str:
        return ", ".join(f"{name} = {number:.3g}" for name, number in as_dict(value).items()) or "Parameters as written"

    def _read(self, raw: object) -> str:
        if isinstance(raw, Mapping):
            raw = ",".join(f"{name}={value}" for name, value in raw.items())
        values = sorted(as_dict(str(super()._read(raw))).items())
        return ",".join(f"{name}={value!r}".removesuffix(".0") for name, value in values)

    def _wanted(self) -> str:
        return "names with finite numbers, each name once, as in F=0.03,k=0.062"


def as_dict(text: str) -> dict[str, float]:
    values: dict[str, float] = {}
    for entry in filter(str.strip, text.split(",")):
        name, _, number = map(str.strip, entry.partition("="))
        if name in values or not re.fullmatch(NAME, name) or not math.isfinite(value := read_number(number)):
            raise ValueError(entry)
        values[name] = value
    return values
