"""Reads the `boundary` argument of `solver.pde`.

A rule is "periodic", "neumann", "no-flux", {"value": …}, {"derivative": …} or {"flux": …}. The argument is one rule, a
dictionary of rules by axis or side, or a dictionary of either by name. A name is a field or a defined expression. A
region's edge is one more side. The centre of a radial geometry is none, since it has no area.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from solver.checks import BadArgument
from solver.equations.typed.text import WallEntry, entry_name
from solver.expressions.parsing.tokens import text_of

# The sides that each key stands for.
_SIDES = {
    "x": ["x-", "x+"],
    "y": ["y-", "y+"],
    "x-": ["x-"],
    "x+": ["x+"],
    "y-": ["y-"],
    "y+": ["y+"],
    "left": ["x-"],
    "right": ["x+"],
    "bottom": ["y-"],
    "top": ["y+"],
    "edge": ["edge"],
}
_KINDS = ("value", "derivative", "flux")
_FORMS = "'periodic', 'neumann', 'no-flux', {'value': …}, {'derivative': …} or {'flux': …}"
# What to write in place of a word that other packages accept.
_ADVICE = {
    **dict.fromkeys(["dirichlet", "fixed", "value"], "to hold a value there, write {'value': 0}"),
    **dict.fromkeys(["robin", "mixed"], "for a Robin wall, write {'derivative': '1 - 2*u'}"),
    **dict.fromkeys(["no-flux", "noflux", "no_flux", "zero-flux", "closed"], "'no-flux' lets nothing through"),
    **dict.fromkeys(["neumann", "derivative"], "for an outward slope, write {'derivative': 1}"),
    **dict.fromkeys(["flux", "inflow"], "for what enters, write {'flux': 1}"),
    "curvature": "name laplace(u) in define, and hold that name at a value",
}


class _Rule(NamedTuple):
    name: str  # where it was given, for messages: boundary['u']['x-']
    kind: str  # periodic, neumann, no-flux, value, derivative or flux
    text: str = ""


class DomainBounds(NamedTuple):
    """What bounds a domain."""

    axes: str
    has_region: bool = False
    has_centre: bool = False
    """Whether x is a radius that starts from 0."""

    @property
    def sides(self) -> list[str]:
        sides = [side for axis in self.axes for side in _SIDES[axis]]
        return [*sides, "edge"] if self.has_region else sides


def read_boundary(
    boundary: Any, outline: DomainBounds, fields: Sequence[str], defined: Sequence[str]
) -> tuple[str, tuple[WallEntry, ...], tuple[tuple[str, str], ...]]:
    """Return the periodic axes, such as "xy", every condition on a wall, and each name and side that is "no-flux".

    A rule that is given for no name in particular holds for every field.
    """
    names = [*fields, *defined]
    if isinstance(boundary, Mapping):
        by_name = {key: given for key, given in boundary.items() if key in names and _is_by_name(key, given)}
        general = {key: given for key, given in boundary.items() if key not in by_name}
    else:
        by_name = {}
        general = boundary

    common = _by_side("boundary", general, outline, {}, names)
    rules = {field: dict(common) for field in fields}
    for key, given in by_name.items():
        rules.setdefault(key, {}).update(_by_side(entry_name("boundary", key), given, outline, common, []))

    periodic = "".join(axis for axis in outline.axes if _is_periodic(axis, [common, *rules.values()]))
    walls = []
    for key, sides in rules.items():
        for side, rule in sorted(sides.items()):
            is_centre = side == "x-" and outline.has_centre
            if rule.kind in _KINDS and not is_centre:
                walls.append(WallEntry(rule.name, key, side, rule.kind == "value", rule.text, rule.kind == "flux"))
    closed = [(key, side) for key, sides in rules.items() for side, rule in sides.items() if rule.kind == "no-flux"]
    return periodic, tuple(walls), tuple(closed)


def _is_by_name(key: str, given: object) -> bool:
    """Whether `key`, which is the name of a field or a definition, is meant as that name.

    A field may be called x or top. Such a key means the axis or side, unless its entry is itself a dictionary by side.
    """
    if key not in _SIDES and key not in _KINDS:
        return True
    return isinstance(given, Mapping) and any(inner in _SIDES or inner == "*" for inner in given)


def _by_side(
    name: str, given: Any, outline: DomainBounds, common: Mapping[str, _Rule], names: Sequence[str]
) -> dict[str, _Rule]:
    """Return the rule for each side that `given` covers. A side overrules its axis, and an axis overrules "*".

    `common` has the rules for all fields, whose periodic sides are no walls. `name` and `names` are for messages.
    """
    sides = outline.sides
    walls = [side for side in sides if side not in common or common[side].kind != "periodic"]
    is_one_rule = not isinstance(given, Mapping) or any(key in _KINDS or key in _ADVICE for key in given)
    if is_one_rule:
        return _on_all(walls, _rule(name, given))

    rules = _on_all(walls, _rule(entry_name(name, "*"), given["*"])) if "*" in given else {}
    axes_first = sorted(given.keys() - {"*"}, key=lambda key: (-len(_SIDES.get(key, [])), str(key)))
    for key in axes_first:
        if key not in _SIDES or _SIDES[key][0] not in sides:
            raise BadArgument(entry_name(name, key), _unknown_key_complaint(key, outline, names))
        rule = _rule(entry_name(name, key), given[key])
        if key == "edge" and rule.kind == "periodic":
            raise BadArgument(rule.name, "cannot be periodic: only the two ends of an axis can be joined")
        if _SIDES[key] == ["x-"] and outline.has_centre and not _lets_nothing_through(rule):
            cure = "leave it out, or start x above 0 to make a shell"
            raise BadArgument(rule.name, f"is at the centre, which has no area and so takes no condition: {cure}")
        rules.update(dict.fromkeys(_SIDES[key], rule))
    return rules


def _lets_nothing_through(rule: _Rule) -> bool:
    return rule.kind in ("neumann", "no-flux") or (rule.kind != "value" and rule.text.strip(" -()") in ("0", "0.0"))


def _unknown_key_complaint(key: object, outline: DomainBounds, names: Sequence[str]) -> str:
    expected = "side or name" if names else "side"
    if key == "edge":
        return f"is no {expected}: only a region has an edge, and none is given"
    if key in _SIDES:
        return f"is no {expected}: a line has only the axis x"
    keys = []
    for axis in outline.axes:
        keys += [axis, *_SIDES[axis]]
    if outline.has_region:
        keys.append("edge")
    return f"is no {expected}: the keys here are {', '.join([*keys, '*', *names])}"


def _on_all(sides: Sequence[str], rule: _Rule) -> dict[str, _Rule]:
    if not sides and rule.kind in _KINDS:
        raise BadArgument(rule.name, "would do nothing, since every axis is periodic and has no wall")
    return dict.fromkeys(sides, rule)


def _rule(name: str, given: Any) -> _Rule:
    """Read a single rule. If `given` is not one, the error says what was probably meant."""
    if isinstance(given, str) and given in ("periodic", "neumann", "no-flux"):
        return _Rule(name, given)
    keys = list(given) if isinstance(given, Mapping) else []
    if len(keys) == 1 and keys[0] in _KINDS:
        return _Rule(name, keys[0], text_of(name, given[keys[0]]))

    if len(keys) > 1:
        advice = "a name takes one condition a side; give a second to an expression that is named in define"
    elif keys:
        advice = _ADVICE.get(str(keys[0]).lower(), "")
    elif not isinstance(given, str):
        advice = _ADVICE["value"]
    elif given.lower() == "neumann":  # only its capitals are wrong
        advice = ""
    else:
        advice = _ADVICE.get(given.lower(), "")
    complaint = f"must be {_FORMS}, got {given!r}"
    raise BadArgument(name, f"{complaint}: {advice}" if advice else complaint)


def _is_periodic(axis: str, rules: Sequence[Mapping[str, _Rule]]) -> bool:
    """Whether `axis` is periodic. Raises if only one of its sides is, or if some name has a wall on it too."""
    given = [(side, sides[side]) for sides in rules for side in _SIDES[axis] if side in sides]
    periodic = {side: rule for side, rule in given if rule.kind == "periodic"}
    if len(periodic) == 1:
        ((side, rule),) = periodic.items()
        raise BadArgument(
            rule.name, f"makes only {side} periodic, which joins two sides: write {{{axis!r}: 'periodic'}}"
        )
    for side, rule in given:
        if periodic and rule.kind != "periodic":
            raise BadArgument(rule.name, f"puts a wall on {side}, but {periodic[side].name} makes that axis periodic")
    return bool(periodic)
