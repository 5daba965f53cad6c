"""A typed system as plain strings and named data, and the checks that turn the arguments of `solver.pde` into them.

The `repr` of a `SystemText` is hashed into a fingerprint that saved runs keep. So the classes here and their
attributes must keep their names. An attribute that is added later needs a default, and is left out while it has it.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from solver.checks import BadArgument
from solver.model.data import Datum
from solver.model.grid import Span

MAX_NAME = 24  # characters in the name of a field, parameter or definition
ARRAY_REGION = "(array)"  # stands for the formula of a region that is given as an array


def _repr_without_defaults(entry: Any) -> str:
    defaults = entry._field_defaults
    shown = {key: value for key, value in entry._asdict().items() if key not in defaults or value != defaults[key]}
    return f"{type(entry).__name__}({', '.join(f'{key}={value!r}' for key, value in shown.items())})"


class Entry(NamedTuple):
    """One equation or definition."""

    name: str  # how messages refer to it: equations['u']
    key: str  # the field or defined name: u
    text: str  # the formula


class WallEntry(NamedTuple):
    """One boundary condition on one side."""

    name: str  # how messages refer to it: boundary['u']['x-']
    key: str  # the field or defined name that it applies to
    side: str  # "x-", "x+", "y-", "y+", or the region's "edge"
    held: bool  # True if the formula is the value on the wall, and False if it is the outward derivative
    text: str  # the formula
    is_flux: bool = False  # if so, the formula is neither, but what enters for each unit of area and time

    def __repr__(self) -> str:
        return _repr_without_defaults(self)


class DataEntry(NamedTuple):
    """One array or table that the formulas use."""

    key: str  # its name
    datum: Datum
    domain: tuple[Span, ...]  # what an array is stretched over; each span has one point


class SystemText(NamedTuple):
    """Everything that decides a system's compiled form. Parameter values, sizes and initial fields do not."""

    equations: tuple[Entry, ...]
    definitions: tuple[Entry, ...]
    parameters: tuple[str, ...]
    axes: str  # "x" or "xy"
    periodic: str  # the axes that are periodic
    walls: tuple[WallEntry, ...]
    energy: str | None
    region: str | None = None  # a condition on x and y, or ARRAY_REGION
    geometry: str = "flat"  # or "cylinder" or "sphere", in which x is the radius
    letters: str = ""  # what the formulas call the axes, if not x and y
    data: tuple[DataEntry, ...] = ()
    constraints: int = 0  # how many of the last `equations` are constraints, and no rates
    closed: tuple[tuple[str, str], ...] = ()  # each field and side that is named "no-flux"

    def __repr__(self) -> str:
        return _repr_without_defaults(self)

    @property
    def fields(self) -> tuple[str, ...]:
        return tuple(entry.key for entry in self.equations)

    @property
    def evolving(self) -> int:
        """How many fields have a time derivative."""
        return len(self.equations) - self.constraints


def entry_name(argument: str, key: object) -> str:
    """Return how messages refer to one entry of a dictionary argument, as in equations['u']."""
    return f"{argument}[{key!r}]"


def keyed(argument: str, given: object, most: float = np.inf) -> dict[str, Any]:
    """Check that `given` is a dictionary of at most `most` entries keyed by name, and copy it. None is empty."""
    if not isinstance(given, Mapping | None):
        raise BadArgument(argument, f"must be a dictionary by name, got {type(given).__name__}")
    entries = dict(given or {})
    if len(entries) > most:
        raise BadArgument(argument, f"may have at most {most} entries, got {len(entries)}")
    if not all(isinstance(key, str) and len(key) <= MAX_NAME for key in entries):
        raise BadArgument(argument, f"must have names of up to {MAX_NAME} characters as its keys")
    return entries


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Turn a ValueError into a `BadArgument` whose message starts with `name`, the entry that has the mistake."""
    try:
        yield
    except BadArgument:
        raise
    except ValueError as error:
        raise BadArgument(name, f": {error}") from None
