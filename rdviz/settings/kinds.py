"""The description of one setting, `Option`, and its kinds: number, whole number, switch, choice and text."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from enum import Flag, auto
from typing import Any

from solver.backend.problems import MAX_LENGTH, Datum
from solver.checks import BadArgument

Value = float | int | bool | str | Mapping[str, Datum]

TRUTHS = {"true": True, "1": True, "yes": True, "on": True, "false": False, "0": False, "no": False, "off": False}
HUGE = 1e30
ANY_SCALE = (1e-30, HUGE)
"""Bounds that suit any units, and leave room to square a value."""


class Role(Flag):
    """What a setting means for a run, a preset or a link. A setting may have several roles."""

    NONE = 0
    PROBLEM = auto()
    """The setting is an argument of the problem, so a change in mid-run makes the energy jump."""
    RESTARTS = auto()
    """A change leaves no field to carry on from, so the run starts again at t = 0."""
    FIELD = auto()
    """The setting chooses the initial field, so a change discards an uploaded field."""
    STEP = auto()
    """A change discards the time step that the run had adapted to."""
    SUGGESTED = auto()
    """Each preset that uses the setting has its own value for it."""
    KEPT = auto()
    """The setting keeps its value when another preset is chosen."""
    LINKED = auto()
    """While the setting has an effect, a link names it even at its default value."""


@dataclass(frozen=True, eq=False)
class Option:
    """The description of one setting: its default, its words, and the values that it may take."""

    default: Any
    label: str
    doc: str
    """A sentence for tooltips and for --help."""
    group: str = ""
    """Which group of controls the setting is shown in."""
    _: KW_ONLY
    name: str = ""
    """The name of the dataclass field that this describes. `Frozen.options` fills it in."""
    symbol: str = ""
    """A short form for plots and tables, in which whatever follows an underscore is a subscript."""
    roles: Role = Role.NONE
    used_when: Callable[[Any], bool] = lambda settings: True
    """Tells from the other settings of the dataclass whether this setting has any effect."""
    bounds: tuple[float, ...] = ()
    """A number's least and greatest values."""
    softbounds: tuple[float, ...] = ()
    """The ends of a number's slider. Without them the number has no slider."""
    log: bool = False
    """Whether the slider is logarithmic."""
    choices: Mapping[str, str] = field(default_factory=dict)
    """A selector's values, each with its title."""

    def parse(self, raw: object) -> Any:
        """The value that `raw` is, or spells as text. Raises BadArgument, which says what is allowed."""
        try:
            return self._read(raw)
        except ValueError:
            raise BadArgument(self.name, f"must be {self._allowed()}, not “{shorten(str(raw))}”") from None

    def show(self, value: Any) -> str:
        """The setting with a value, for a person to read: "τ_U = 0.5", or "Walls: No flux"."""
        return f"{self.label}: {value}"

    def _read(self, raw: object) -> Value:
        """Convert and check a value. Any ValueError will do, since `parse` words the message."""
        raise NotImplementedError

    def _allowed(self) -> str:
        """The words that follow "must be" in an error."""
        raise NotImplementedError


class Number(Option):
    """A float within `bounds`."""

    def show(self, value: float) -> str:
        return f"{self.symbol or self.label} = {value:.3g}"

    def _read(self, raw: object) -> float:
        number = read_number(raw)
        low, high = self.bounds
        if not low <= number <= high:
            raise ValueError
        return number

    def _allowed(self) -> str:
        low, high = self.bounds
        return f"a number from {low:.10g} to {high:.10g}"


class Integer(Number):
    """A whole number within `bounds`. It may be written as a float, such as 1e3."""

    def show(self, value: float) -> str:
        return f"{self.symbol or self.label} = {value}"

    def _read(self, raw: object) -> int:
        number = super()._read(raw)
        if not number.is_integer():
            raise ValueError
        return int(number)

    def _allowed(self) -> str:
        low, high = self.bounds
        return f"a whole number from {low} to {high}"


class Boolean(Option):
    """A switch, which may be spelt as any word in `TRUTHS`."""

    def show(self, value: bool) -> str:
        return f"{self.label} {'on' if value else 'off'}"

    def _read(self, raw: object) -> bool:
        word = str(raw).strip().lower()
        if word not in TRUTHS:
            raise ValueError
        return TRUTHS[word]

    def _allowed(self) -> str:
        return "true or false"


class Selector(Option):
    """One of the keys of `choices`."""

    def show(self, value: str) -> str:
        return f"{self.label}: {self.choices[value]}"

    def _read(self, raw: object) -> str:
        if not isinstance(raw, str) or raw not in self.choices:
            raise ValueError
        return raw

    def _allowed(self) -> str:
        return "one of " + ", ".join(self.choices)


@dataclass(frozen=True, eq=False, kw_only=True)
class String(Option):
    """Text of at most `longest` characters."""

    longest: int = MAX_LENGTH

    def _read(self, raw: object) -> str:
        if not isinstance(raw, str) or len(raw) > self.longest:
            raise ValueError
        return raw

    def _allowed(self) -> str:
        return f"text of at most {self.longest:,} characters"


def read_number(raw: object) -> float:
    """As `float`, but a typographic minus sign is read too."""
    return float(str(raw).replace("−", "-"))


def shorten(text: str, length: int = 40) -> str:
    """Cut a text to this length, ending it with an ellipsis, so that a message can quote it."""
    return text if len(text) <= length else text[: length - 1] + "…"
