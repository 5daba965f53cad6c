"""Spells out what only a text as a whole shows, such as that its time is called τ."""

import re
from collections.abc import Collection

from solver.equations.notation.idioms.idiom import END, RANGE, SQUARED, START
from solver.equations.notation.idioms.symbols import JACOBIAN
from solver.expressions.parsing.notes import note
from solver.expressions.parsing.system_tokens import LETTER, NAME

_SI_UNIT = r"(?:kg|mol|Pa|°C|[msWJKN])(?:[²³]|\^-?\d|⁻[¹²³])?"
_UNITS = re.compile(
    rf"(?<=[\d⁰¹²³⁴⁵⁶⁷⁸⁹])(?: +|(?=°)){_SI_UNIT}(?:[ /·⋅(]+{_SI_UNIT}\)?)*(?:{END}|(?= at | on ))", re.MULTILINE
)
_ENDS_IN_A_VALUE = re.compile(r"[=<≤≈][-+−\d.eE×·*/^ ⁻⁰¹²³⁴⁵⁶⁷⁸⁹{}()]+$")  # a number that is a whole side


def without_units(text: str, own: Collection[str]) -> str:
    """Drop the plain SI units after numbers, which need no conversion, if one at least cannot be a name."""

    def owned(unit: str) -> list[bool]:
        return [symbol in own for symbol in re.findall(r"°?[A-Za-z]+", unit)]

    def dropped(unit: re.Match[str]) -> str:
        is_in_a_formula = not _ENDS_IN_A_VALUE.search(text, text.rfind("\n", 0, unit.start()) + 1, unit.start())
        if is_in_a_formula and all(owned(unit[0])):  # as 2 N/K may be
            return unit[0]
        if unit[0].strip() in own:
            note(unit[0], "a factor", "remove it if it is a unit, or else put * before it")
            return unit[0]
        if all(owned(unit[0])) or (is_in_a_formula and any(owned(unit[0]))):
            note(unit[0], "a unit", "put * before it if it is a factor, or else remove it")
        return ""

    units = [unit.strip() for unit in _UNITS.findall(text)]
    is_clear = any(re.search(r"°|kg|[WJ]/|m(?:²|\^2)?/s", unit) for unit in units)
    has_two_scales = "K" in units and "°C" in units
    if not is_clear or has_two_scales:
        return text
    return _UNITS.sub(dropped, text)


def with_domain_as_omega(text: str) -> str:
    """Return `text` with Ω for a domain that is called U or D, as "on ∂U" and "U = (0, 1)" show."""
    for name in re.findall(r"(?:\bon|∈) +∂ *([A-Z])\b", text):
        if re.search(rf"\b{name} *= *{RANGE}", text):
            text = re.sub(rf"(?<![\w]){name}(?![A-Za-z0-9])", "Ω", text)
    return text


def spelt_out(text: str) -> str:
    """Return `text` with each shorthand written in full."""
    for start in re.findall(rf"(?<!\w)({NAME})(?<=[0₀]) *=", text):  # u(x, 0) = u_0(x), with u_0 = 1
        text = re.sub(rf"(?<==) *{start}\(x(?:, *y)?\){END}", f" {start}", text, flags=re.MULTILINE)
    if not re.search(rf"{START}(?:where )?J(?:\([^()]*\))? *=", text, re.MULTILINE):
        text = re.sub(rf"(?<!\w)J *\( *({NAME}) *, *({NAME}) *\)", JACOBIAN, text)
    for letter in re.findall(r"∂ *([xyzrt])_star", text):  # a scaled coordinate, x*
        if not re.search(rf"∂ *{letter}\b", text):
            text = re.sub(rf"{letter}_star ?", letter, text)
    for species in re.findall(r"(?<=[∂d])\[([A-Z]\w*)\](?= */ *[∂d]t)|\[([A-Z]\w*)\]_t", text):  # a concentration
        text = text.replace(f"[{''.join(species)}]", f" {''.join(species)}")
    return _with_primed_names(_with_time_on_walls(_with_both_coordinates(_with_time_as_t(text))))


def _with_time_as_t(text: str) -> str:
    """Read τ as the time if a derivative is taken along it, and there is no t."""
    has_t = re.search(r"(?<![A-Za-z])t+(?![A-Za-z])|[d∂]t|ₜ|['′] *=", text)
    return text.replace("τ", "t") if re.search(r"[∂d_]τ", text) and not has_t else text


def _with_both_coordinates(text: str) -> str:
    """Read x as the point (x, y) if the domain is a rectangle, and there is no y."""
    is_rectangle = re.search(rf"(?:Ω *=|x *∈) *{RANGE}(?:{SQUARED}| *× *{RANGE})", text)
    if not is_rectangle or re.search(r"(?<![A-Za-z])y|_x", text):
        return text
    text = re.sub(r"(?<=[\w₀])\( *x *(?=, *[0t] *\))|(?<=[0₀])\( *x *(?=\))", "(x, y", text)
    return re.sub(r"(?<=\|) *x *(?=\|)|\bx(?= *∈ *[\[(])", "(x, y)", text)


def _with_time_on_walls(text: str) -> str:
    """Read u(0) = … and u'(1) = … as walls if the start is given as u(x, 0) = …."""
    for name, letter in re.findall(rf"(?<!\w)({NAME})\(((?!t){LETTER}), *(?:t *= *)?0\) *=", text):
        place = r"\(([-\d.]+|[Llabπ])\)(?= *=)"
        text = re.sub(rf"(?<!\w){name}['′]{place}", rf"{name}_{letter}(\1, t)", text)
        text = re.sub(rf"(?<!\w)({name}(?:_{letter}+)?){place}", r"\1(\2, t)", text)
    return text


def _with_primed_names(text: str) -> str:
    """Read q'' as a name, as a heat flux has, if it is given a number and there is no q."""
    for name, primes in re.findall(r"(?<!\w)([A-Za-z])(''+|″) *= *\d", text):
        if not re.search(rf"(?<![A-Za-z]){name}(?![A-Za-z'″])", text):
            text = text.replace(name + primes, f"{name}_flux")
    return text
