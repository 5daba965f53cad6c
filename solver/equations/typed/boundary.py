"""Read the `boundary` argument: words or conditions, by side, and by field or defined name."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from solver.checks import BadArgument
from solver.equations.typed.text import WallEntry, entry_name, text_of

_SIDES = {
    **{"x": ["x-", "x+"], "y": ["y-", "y+"]},
    **{side: [side] for side in ("x-", "x+", "y-", "y+")},
    **{"left": ["x-"], "right": ["x+"], "bottom": ["y-"], "top": ["y+"]},
}
_KINDS = ("value", "derivative")
_FORMS = "'periodic', 'neumann', {'value': …} or {'derivative': …}"
_ADVICE = {
    **dict.fromkeys(["dirichlet", "fixed", "value"], "to hold a value there, write {'value': 0}"),
    **dict.fromkeys(["robin", "mixed"], "for a Robin wall, write {'derivative': '1 - 2*u'}"),
    **dict.fromkeys(["no-flux", "noflux", "no_flux", "zero-flux", "closed"], "'neumann' lets nothing through"),
    **dict.fromkeys(["neumann", "flux", "derivative"], "for an outward slope, write {'derivative': 1}"),
    "curvature": "name laplace(u) in define, and hold that name at a value",
}


class _Rule(NamedTuple):
    name: str
    kind: str  # periodic, neumann, value or derivative
    text: str = ""


def read_boundary(
    boundary: Any, axes: str, fields: Sequence[str], defined: Sequence[str]
) -> tuple[str, tuple[WallEntry, ...]]:
    """The periodic axes, and the conditions. What is given for no name in particular holds for every field."""
    names, general, own = [*fields, *defined], boundary, {}
    if isinstance(boundary, Mapping):
        own = {key: given for key, given in boundary.items() if key in names and _is_by_name(key, given)}
        general = {key: given for key, given in boundary.items() if key not in own}
    common = _by_side("boundary", general, axes, {}, names)
    rules = {key: _by_side(entry_name("boundary", key), given, axes, common, []) for key, given in own.items()}
    rules = {**dict.fromkeys(fields, common), **rules}
    for field in fields:
        rules[field] = {**common, **rules[field]}
    periodic = "".join(axis for axis in axes if _is_periodic(axis, [common, *rules.values()]))
    walls = [
        WallEntry(rule.name, key, side, rule.kind == "value", rule.text)
        for key, sides in rules.items()
        for side, rule in sorted(sides.items())
        if rule.kind in _KINDS
    ]
    return periodic, tuple(walls)


def _is_by_name(key: str, given: object) -> bool:
    """A field may be called x. Then that key is the axis, unless its entry goes by sides."""
    return key not in (*_SIDES, *_KINDS) or (isinstance(given, Mapping) and any(k in (*_SIDES, "*") for k in given))


def _by_side(name: str, given: Any, axes: str, common: Mapping[str, _Rule], names: Sequence[str]) -> dict[str, _Rule]:
    """A side overrules its axis, and that overrules "*"."""
    every = [side for axis in axes for side in _SIDES[axis] if side not in common or common[side].kind != "periodic"]
    if not isinstance(given, Mapping) or any(key in (*_KINDS, *_ADVICE) for key in given):
        return _on_all(every, _rule(name, given))
    rules = _on_all(every, _rule(entry_name(name, "*"), given["*"])) if "*" in given else {}
    for key in sorted(given.keys() - {"*"}, key=lambda key: (-len(_SIDES.get(key, "")), str(key))):
        if key not in _SIDES or _SIDES[key][0][0] not in axes:
            keys = [*(k for axis in axes for k in (axis, *_SIDES[axis])), "*", *names]
            reason = "a line has only the axis x" if key in _SIDES else f"the keys here are {', '.join(keys)}"
            raise BadArgument(entry_name(name, key), f"is no side{' or name' * bool(names)}: {reason}")
        rules.update(dict.fromkeys(_SIDES[key], _rule(entry_name(name, key), given[key])))
    return rules


def _on_all(sides: Sequence[str], rule: _Rule) -> dict[str, _Rule]:
    if not sides and rule.kind in _KINDS:
        raise BadArgument(rule.name, "would do nothing, since every axis is periodic and has no wall")
    return dict.fromkeys(sides, rule)


def _rule(name: str, given: Any) -> _Rule:
    if isinstance(given, str) and given in ("periodic", "neumann"):
        return _Rule(name, given)
    keys = list(given) if isinstance(given, Mapping) else []
    if len(keys) == 1 and keys[0] in _KINDS:
        return _Rule(name, keys[0], text_of(name, given[keys[0]]))
    word = str(keys[0] if keys else given).lower() if keys or isinstance(given, str) else "value"
    advice = _ADVICE.get(word, "") if keys or word != "neumann" else ""
    if len(keys) > 1:
        advice = "a name takes one condition a side; give a second to an expression that is named in define"
    raise BadArgument(name, f"must be {_FORMS}, got {given!r}" + (f": {advice}" if advice else ""))


def _is_periodic(axis: str, rules: Sequence[Mapping[str, _Rule]]) -> bool:
    given = [(side, sides[side]) for sides in rules for side in _SIDES[axis] if side in sides]
    joined = {side: rule for side, rule in given if rule.kind == "periodic"}
    if len(joined) == 1:
        ((side, rule),) = joined.items()
        raise BadArgument(
            rule.name, f"makes only {side} periodic, which joins two sides: write {{{axis!r}: 'periodic'}}"
        )
    for side, rule in given:
        if joined and rule.kind != "periodic":
            raise BadArgument(rule.name, f"puts a wall on {side}, but {joined[side].name} makes that axis periodic")
    return bool(joined)
