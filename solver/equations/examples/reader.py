"""Reads an example: a system's text with labelled comments that present it. Every label may be left out.

    # Title: Gray-Scott
    # Subject: Patterns
    # About: One sentence on what there is to see.
    # Settings: t_end = 8000, n = 128, rtol = 0.003, h_t = 0.5, space = stencil
    # Show: v
    # Parameter F: What the slider means.
    # Regime Spots: F = 0.03, k = 0.062

A label's text may go on in comments that are indented by two spaces or more. The equations are not parsed here, as
that takes SymPy, which the first page does without.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

_ATTRIBUTES = {"title": "title", "subject": "subject", "about": "sentence", "show": "shown"}
_LABELS = (*_ATTRIBUTES, "settings", "parameter", "regime")
_SETTINGS = ("t_end", "n", "rtol", "h_t", "space")
_LABELLED = re.compile(r"\s*#+\s*(?P<label>[A-Za-z]+)(?P<name>\s[^:]*)?:(?P<value>.*)")
_CONTINUED = re.compile(r"\s*#(?:\s\s|\t)\s*(?P<value>\S.*)")
_SEPARATOR = re.compile(r";|,(?!\d)")  # a decimal comma stays in its number, which is then refused
_MISSPELT = 0.85  # how alike a word and a label must be for the word to be taken for a slip


@dataclass(frozen=True, kw_only=True)
class Example:
    """A system, with settings at which `AutoPDHG` shows what `sentence` promises by a quarter of `t_end`."""

    title: str
    text: str
    """The system, without the labelled comments."""
    subject: str = ""
    """The heading that the gallery puts it under."""
    sentence: str = ""
    t_end: float = 60.0
    n: int = 128
    rtol: float = 1e-3
    """The accuracy to which steps are chosen. At 0, every step is `h_t`."""
    h_t: float = 0.05
    """A fixed step that is short enough to trust."""
    space: str = "stencil"
    shown: str = ""
    """The field that is displayed first, if it is not the first."""
    meanings: Mapping[str, str] = field(default_factory=dict)
    """A sentence on each parameter."""
    regimes: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """Named sets of parameter values, each of which gives a different pattern."""
    stated: Mapping[str, Any] = field(default_factory=dict)
    """Those of `settings` that the text gives."""

    @property
    def settings(self) -> dict[str, Any]:
        """The run settings by name."""
        return {name: getattr(self, name) for name in _SETTINGS}


@dataclass
class _Entry:
    """A labelled comment, such as "# Parameter F: the feed"."""

    line: int
    label: str
    name: str
    value: str


def read_example(text: str, title: str) -> Example:
    """Return the example in `text`, with this title unless it has its own. A ValueError names the line at fault."""
    entries, system = _split(text)
    values: dict[str, Any] = {}
    meanings, regimes = {}, {}
    for entry in entries:
        try:
            if entry.label == "parameter":
                meanings[entry.name] = entry.value
            elif entry.label == "regime":
                regimes[entry.name] = {name: _number(name, raw) for name, raw in _pairs(entry.value).items()}
            elif entry.label == "settings":
                values |= {name: _setting(name, raw) for name, raw in _pairs(entry.value).items()}
            elif _ATTRIBUTES[entry.label] in values:
                raise ValueError(f"“{entry.label.title()}” is given twice")
            elif entry.value:
                values[_ATTRIBUTES[entry.label]] = entry.value
        except ValueError as error:
            raise ValueError(f"line {entry.line}: {error}") from None
    stated = {name: values[name] for name in _SETTINGS if name in values}
    return Example(**{"title": title, **values}, text=system, meanings=meanings, regimes=regimes, stated=stated)


def _split(text: str) -> tuple[list[_Entry], str]:
    """Return the labelled comments, and the text that is left without them."""
    entries: list[_Entry] = []
    rest = []
    may_continue = False
    for number, line in enumerate(text.splitlines(), start=1):
        if entry := _entry(number, line):
            entries.append(entry)
            may_continue = True
        elif may_continue and (more := _CONTINUED.match(line)):
            entries[-1].value = " ".join(f"{entries[-1].value} {more['value']}".split())
        else:
            rest.append(line)
            may_continue = False
    return entries, "\n".join(rest).strip() + "\n"


def _entry(number: int, line: str) -> _Entry | None:
    """Return what a line says if it is a labelled comment. A label that is nearly right raises ValueError."""
    match = _LABELLED.match(line)
    if not match:
        return None
    label, name = match["label"].lower(), (match["name"] or "").strip()
    meant = get_close_matches(label, _LABELS, n=1, cutoff=_MISSPELT)
    if not meant or bool(name) != (meant[0] in ("parameter", "regime")):
        return None
    if label != meant[0]:
        raise ValueError(f"line {number}: “{match['label']}” is no label. Did you mean “{meant[0].title()}”?")
    return _Entry(number, label, name, " ".join(match["value"].split()))


def _pairs(text: str) -> dict[str, str]:
    """Split "a = 1, b = 2" into names and values."""
    pairs = {}
    for part in filter(str.strip, _SEPARATOR.split(text)):
        name, equals, value = part.partition("=")
        if not equals:
            raise ValueError(f"write “{part.strip()[:40]}” as name = value")
        pairs[name.strip()] = value.strip()
    return pairs


def _setting(name: str, raw: str) -> float | str:
    if name not in _SETTINGS:
        raise ValueError(f"an example cannot set “{name[:40]}”, only {', '.join(_SETTINGS)}")
    if name == "space":
        return raw.lower()
    number = _number(name, raw)
    return int(number) if name == "n" and number.is_integer() else number


def _number(name: str, raw: str) -> float:
    try:
        number = float(raw.replace("−", "-"))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{name[:40]} must be a number, written like 0.5 or 1e-3, not “{raw[:40]}”")
    return number
