"""Describes a setting once, for widgets, links, files and the command line."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from solver.expressions.tokens import MAX_LENGTH

Value = float | int | bool | str

TRUTHS = {"true": True, "1": True, "yes": True, "on": True, "false": False, "0": False, "no": False, "off": False}


@dataclass(frozen=True)
class Option:
    name: str
    default: Value
    label: str
    help: str
    group: str
    symbol: str = ""
    """Short form for marks and tables; what follows an underscore is a subscript."""
    bounds: tuple[float, float] = (-math.inf, math.inf)
    slider: tuple[float, float] | None = None
    log: bool = False
    choices: Mapping[str, str] | None = None
    """Values and their titles."""

    def parse(self, raw: object) -> Value:
        """The value that `raw` is or spells, or ValueError naming the option and its range."""
        if isinstance(self.default, bool):
            if (truth := TRUTHS.get(str(raw).strip().lower())) is None:
                raise self._refusal("true or false", raw)
            return truth
        if self.choices is not None:
            if not isinstance(raw, str) or raw not in self.choices:
                raise self._refusal("one of " + ", ".join(self.choices), raw)
            return raw
        if isinstance(self.default, str):
            if not isinstance(raw, str) or len(raw) > MAX_LENGTH:
                raise self._refusal(f"text of at most {MAX_LENGTH} characters", raw)
            return raw
        whole = isinstance(self.default, int)
        try:
            number = float(str(raw).replace("−", "-"))
        except ValueError:
            number = math.nan
        low, high = self.bounds
        if not low <= number <= high or (whole and not number.is_integer()):
            raise self._refusal(f"a {'whole ' if whole else ''}number from {low:.10g} to {high:.10g}", raw)
        return int(number) if whole else number

    def show(self, value: Value) -> str:
        """For a person: "τ_U = 0.5", "Walls: No flux"."""
        if isinstance(value, bool):
            return f"{self.label} {'on' if value else 'off'}"
        if isinstance(value, str):
            return f"{self.label}: {self.choices[value] if self.choices else value}"
        return f"{self.symbol or self.label} = {value:.{3 if isinstance(value, float) else 10}g}"

    def _refusal(self, wanted: str, raw: object) -> ValueError:
        return ValueError(f"{self.name} must be {wanted}, not “{shorten(str(raw))}”")


def shorten(text: str, length: int = 40) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def option(default: Value, label: str, help: str, group: str, **more: Any) -> Any:
    """A dataclass field that carries its own description."""
    return dataclasses.field(default=default, metadata={"label": label, "help": help, "group": group, **more})


def options_of(cls: Any) -> dict[str, Option]:
    fields: Any = dataclasses.fields(cls)
    return {field.name: Option(field.name, field.default, **field.metadata) for field in fields}


def parse_all(options: Mapping[str, Option], raw: Mapping[str, object]) -> dict[str, Any]:
    """Every value parsed, or ValueError for the first that is bad or unknown."""
    for name in raw:
        if name not in options:
            raise ValueError(f"“{shorten(name)}” is not a setting")
    return {name: options[name].parse(value) for name, value in raw.items()}
