"""All that decides a system's compiled form, as plain text. Values, sizes and initial fields do not."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from solver import checks
from solver.checks import BadArgument

MAX_NAME = 24


class Entry(NamedTuple):
    name: str  # as a message gives it: equations['u']
    key: str
    text: str


class WallEntry(NamedTuple):
    name: str
    key: str
    side: str
    held: bool
    text: str


class SystemText(NamedTuple):
    equations: tuple[Entry, ...]
    definitions: tuple[Entry, ...]
    parameters: tuple[str, ...]
    axes: str
    periodic: str
    walls: tuple[WallEntry, ...]
    energy: str | None

    @property
    def fields(self) -> tuple[str, ...]:
        return tuple(entry.key for entry in self.equations)


def entry_name(argument: str, key: object) -> str:
    return f"{argument}[{key!r}]"


def keyed(argument: str, given: object, most: float = np.inf) -> dict[str, Any]:
    if not isinstance(given, Mapping | None):
        raise BadArgument(argument, f"must be a dictionary by name, got {type(given).__name__}")
    entries = dict(given or {})
    if len(entries) > most:
        raise BadArgument(argument, f"may have at most {most} entries, got {len(entries)}")
    if not all(isinstance(key, str) and len(key) <= MAX_NAME for key in entries):
        raise BadArgument(argument, f"must have names of up to {MAX_NAME} characters as its keys")
    return entries


def text_of(name: str, given: object) -> str:
    if isinstance(given, bool) or not isinstance(given, str | int | float | np.integer | np.floating):
        raise BadArgument(name, f"must be an expression in a string, or a number, got {type(given).__name__}")
    return given if isinstance(given, str) else repr(checks.number(name, given, -np.inf))


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Says which entry a mistake is in."""
    try:
        yield
    except BadArgument:
        raise
    except ValueError as error:
        raise BadArgument(name, f": {error}") from None
