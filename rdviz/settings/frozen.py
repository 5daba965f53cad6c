"""A group of settings as one immutable value."""

from collections.abc import Mapping
from functools import cache, partial
from typing import Any, Self

from param import Parameterized

from rdviz.settings.kinds import Option, Role, Value, shorten


class _LateNamespace:
    """`.param`, which first sets up param's state for an instance."""

    def __get__(self, instance: Any, owner: Any) -> Any:
        if instance is not None and not instance._set_up:
            instance.__dict__["_set_up"] = True
            Parameterized.__init__(instance, **instance._values)
        # Not by `super(Frozen, …)`: under IPython, param asks for this while that class is still being made.
        return vars(Parameterized)["param"].__get__(instance, owner)


class Frozen(Parameterized):
    """Compares, hashes and pickles by its values, which may be given as text. `changed` makes an altered copy.

    Setting up param's state for an instance costs a hundred times as much as copying a dictionary, and a sweep makes
    100,000 instances. So the values are kept in a dictionary, and that state is set up when first asked for.
    """

    _values: dict[str, Any]
    _set_up = False
    param = _LateNamespace()

    def __init__(self, /, **values: object) -> None:
        self.__dict__["_values"] = self._merged(self._defaults(), values)

    @classmethod
    @cache
    def options(cls) -> dict[str, Option]:
        """In the order of their declaration."""
        return {name: option for name, option in cls.param.objects(False).items() if isinstance(option, Option)}

    @classmethod
    @cache
    def named(cls, role: Role) -> tuple[str, ...]:
        return tuple(name for name, option in cls.options().items() if role in option.roles)

    def changed(self, /, **values: object) -> Self:
        copy = object.__new__(type(self))
        copy.__dict__["_values"] = self._merged(self._values, values)
        return copy

    def values(self, *names: str) -> dict[str, Value]:
        """The named settings, or all of them."""
        return {name: self._values[name] for name in names} if names else self._values.copy()

    def differences(self, earlier: Self) -> dict[str, Value]:
        return {name: value for name, value in self._values.items() if value != earlier._values[name]}

    def uses(self, name: str) -> bool:
        """Whether a setting has any effect, given the others."""
        return self.options()[name].used_when(self)

    def __setattr__(self, name: str, value: object) -> None:
        self.param  # noqa: B018  (param refuses to change a constant only once it is set up)
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._values == other._values

    def __hash__(self) -> int:
        return hash(tuple(self._values.values()))

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **self._values), ()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in self._values.items())})"

    __str__ = __repr__

    @classmethod
    @cache
    def _defaults(cls) -> dict[str, Value]:
        return {name: option.default for name, option in cls.options().items()}

    @classmethod
    def _merged(cls, known: dict[str, Value], raw: Mapping[str, object]) -> dict[str, Value]:
        new = {name: value for name, value in raw.items() if name not in known or value is not known[name]}
        return known | parse_all(cls.options(), new)


def parse_all(options: Mapping[str, Option], raw: Mapping[str, object]) -> dict[str, Any]:
    """Every value parsed, or ValueError for the first that is bad or unknown."""
    for name in raw:
        if name not in options:
            raise ValueError(f"“{shorten(name)}” is not a setting")
    return {name: options[name].parse(value) for name, value in raw.items()}
