"""The kinds of setting: param's own types, which here also read text and say what they do to a run."""

from collections.abc import Callable, Mapping
from enum import Flag, auto
from typing import Any

import param

from solver.backend.problems import MAX_LENGTH
from solver.checks import BadArgument

Value = float | int | bool | str

TRUTHS = {"true": True, "1": True, "yes": True, "on": True, "false": False, "0": False, "no": False, "off": False}
HUGE = 1e30
ANY_SCALE = (1e-30, HUGE)
"""Bounds that suit any units, and leave room to square a value."""

_SLOTS = ("group", "symbol", "log", "roles", "used_when")  # declared by each kind, as only one base may have slots


class Role(Flag):
    NONE = 0
    PROBLEM = auto()
    """Is an argument of the problem, so a change in mid-run makes the energy jump."""
    RESTARTS = auto()
    """A change leaves no field to carry on from."""
    FIELD = auto()
    """Chooses the initial field, in place of an uploaded one."""
    STEP = auto()
    """A change discards the step that the run had adapted to."""
    SUGGESTED = auto()
    """Each preset that uses it has its own value."""
    KEPT = auto()
    """Stays as it is when another preset is chosen."""
    LINKED = auto()
    """While it has an effect, a link names it even at its default."""


class Option(param.Parameter):
    """A constant parameter of a `Frozen` class.

    `symbol` is its short form for marks and tables, where what follows an underscore is a subscript. `used_when`
    tells from the other settings whether it has any effect. A number with `softbounds` gets a slider.
    """

    choices: Mapping[str, str] | None = None
    """Values and their titles."""

    def __init__(
        self,
        default: Value,
        label: str,
        doc: str,
        group: str = "",
        *,
        symbol: str = "",
        log: bool = False,
        roles: Role = Role.NONE,
        used_when: Callable[[Any], bool] = lambda settings: True,
        **more: Any,
    ) -> None:
        super().__init__(default=default, label=label, doc=doc, constant=True, **more)
        self.group, self.symbol, self.log, self.roles, self.used_when = group, symbol, log, roles, used_when

    def __get__(self, owner: Any, owner_type: object = None) -> Any:
        return self.default if owner is None else owner._values[object.__getattribute__(self, "name")]

    def parse(self, raw: object) -> Any:
        """The value that `raw` is or spells, or BadArgument with the range."""
        try:
            value = self._read(raw)
            self._validate(value)
        except ValueError:
            raise BadArgument(self.name, f"must be {self._wanted()}, not “{shorten(str(raw))}”") from None
        return value

    def show(self, value: Any) -> str:
        """For a person: "τ_U = 0.5", "Walls: No flux"."""
        return f"{self.label}: {self.choices[value] if self.choices else value}"

    def _read(self, raw: object) -> object:
        if not isinstance(raw, str):
            raise ValueError
        return raw

    def _wanted(self) -> str:
        raise NotImplementedError


class Number(Option, param.Number):
    __slots__ = _SLOTS

    def show(self, value: float) -> str:
        return f"{self.symbol or self.label} = {value:.3g}"

    def _read(self, raw: object) -> float:
        return read_number(raw)

    def _wanted(self) -> str:
        return "a number from {:.10g} to {:.10g}".format(*self.bounds)


class Integer(Option, param.Integer):
    __slots__ = _SLOTS

    def show(self, value: int) -> str:
        return f"{self.symbol or self.label} = {value}"

    def _read(self, raw: object) -> float:
        number = read_number(raw)
        return int(number) if number.is_integer() else number

    def _wanted(self) -> str:
        return "a whole number from {} to {}".format(*self.bounds)


class Boolean(Option, param.Boolean):
    __slots__ = _SLOTS

    def show(self, value: bool) -> str:
        return f"{self.label} {'on' if value else 'off'}"

    def _read(self, raw: object) -> bool | None:
        return TRUTHS.get(str(raw).strip().lower())

    def _wanted(self) -> str:
        return "true or false"


class Selector(Option, param.Selector):
    __slots__ = _SLOTS

    def __init__(self, *description: Any, choices: Mapping[str, str], **more: Any) -> None:
        super().__init__(*description, objects={title: value for value, title in choices.items()}, **more)

    @property
    def choices(self) -> dict[str, str]:  # type: ignore[override]
        return {value: title for title, value in self.names.items()}

    def _wanted(self) -> str:
        return "one of " + ", ".join(self.choices)


class String(Option, param.String):
    __slots__ = (*_SLOTS, "longest")

    def __init__(self, *description: Any, longest: int = MAX_LENGTH, **more: Any) -> None:
        super().__init__(*description, regex=rf"(?s)\A.{{0,{longest}}}\Z", **more)
        self.longest = longest

    def _wanted(self) -> str:
        return f"text of at most {self.longest:,} characters"


def read_number(raw: object) -> float:
    return float(str(raw).replace("−", "-"))


def shorten(text: str, length: int = 40) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"
