"""The base of the frozen dataclasses that hold settings.

Each field is declared with `setting`, which attaches its description, an `Option`:

    @dataclass(frozen=True, kw_only=True)
    class Example(Frozen):
        dark: bool = setting(Boolean(False, "Dark theme", "Light on dark."))
"""

import dataclasses
from collections.abc import Mapping
from functools import cache
from typing import Any, Self

from rdviz.settings.kinds import Option, Role, Value, shorten


def setting(option: Option) -> Any:
    """A dataclass field that has the option's default, and carries the option."""
    return dataclasses.field(default=option.default, metadata={"option": option})


@dataclasses.dataclass(frozen=True)
class Frozen:
    """A group of settings as one immutable value. Values may be given as text, and each is checked for its range."""

    def __post_init__(self) -> None:
        for name, option in self.options().items():
            given = getattr(self, name)
            if given is not option.default:
                object.__setattr__(self, name, option.parse(given))

    @classmethod
    @cache
    def options(cls) -> dict[str, Option]:
        """The description of each setting by its name, in the order of their declaration."""
        return {
            field.name: dataclasses.replace(field.metadata["option"], name=field.name)
            for field in dataclasses.fields(cls)
        }

    @classmethod
    @cache
    def named(cls, role: Role) -> tuple[str, ...]:
        """The names of the settings that have this role."""
        return tuple(name for name, option in cls.options().items() if role in option.roles)

    def changed(self, /, **values: object) -> Self:
        """A copy with some values replaced. Raises ValueError for a bad value or an unknown name."""
        # `dataclasses.replace` would parse every value again, and a sweep makes up to 100,000 copies.
        copy = object.__new__(type(self))
        copy.__dict__.update(self.values(), **parse_all(self.options(), values))
        return copy

    def values(self, *names: str) -> dict[str, Value]:
        """The values of the named settings, or of all settings if none is named."""
        return {name: getattr(self, name) for name in names or self.options()}

    def differences(self, earlier: Self) -> dict[str, Value]:
        """The values here that are not the same in `earlier`."""
        return {name: value for name, value in self.values().items() if value != getattr(earlier, name)}

    def uses(self, name: str) -> bool:
        """Whether a setting has any effect, given the values of the others."""
        return self.options()[name].used_when(self)


def parse_all(options: Mapping[str, Option], raw: Mapping[str, object]) -> dict[str, Any]:
    """Parse each value by the option of its name. Raises ValueError for an unknown name or a bad value."""
    for name in raw:
        if name not in options:
            raise ValueError(f"“{shorten(name)}” is not a setting")
    return {name: options[name].parse(value) for name, value in raw.items()}
