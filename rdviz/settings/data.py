"""The setting `data`: the arrays and tables that a system's text uses by name.

It is the one setting that has no form as text. So a link cannot carry it, and a saved run holds it in variables.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import Self

from rdviz.settings.kinds import Option
from solver.backend.problems import Datum, checked_data

PAINTED = ("drawn walls", "erased walls")
"""The names of the cells that the wall brush has closed, and has opened. No formula could use such a name."""


class NamedData(Mapping[str, Datum]):
    """An immutable mapping, which can be compared and hashed at once however large its arrays are."""

    def __init__(self, entries: Mapping[str, Datum] | None = None) -> None:
        self._entries = dict(sorted((entries or {}).items()))

    def __getitem__(self, name: str) -> Datum:
        return self._entries[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, NamedData) and self._entries == other._entries

    def __hash__(self) -> int:
        return hash(tuple(self._entries.items()))

    def __repr__(self) -> str:
        return repr(self._entries)

    def __str__(self) -> str:
        return ", ".join(name if name in PAINTED else f"{name}={datum.source or datum}" for name, datum in self.items())

    def only(self, names: Collection[str]) -> Self:
        return type(self)({name: datum for name, datum in self.items() if name in names})

    def without_walls(self) -> Self:
        return self.only(self.keys() - set(PAINTED))


class Data(Option):
    """The kind of setting that holds `NamedData`. It takes what `solver.pde` does, with arrays of any shape."""

    def parse(self, raw: object) -> NamedData:
        return raw if isinstance(raw, NamedData) else NamedData(checked_data(raw))

    def show(self, value: NamedData) -> str:
        return str(value)
