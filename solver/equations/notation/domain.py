"""Reads the statements about the domain: its coordinates, their intervals, its shape and which axes are periodic."""

import math
import re

from solver.equations.notation.draft import Draft
from solver.equations.notation.forms import names_in
from solver.equations.notation.places import places_in, places_named
from solver.equations.notation.statements import Mistake, Statement
from solver.expressions.parsing.notes import note
from solver.expressions.parsing.spellings import DASHES, DOT
from solver.expressions.parsing.system_tokens import LETTER

_GEOMETRIES = {"spher": "sphere", "cylind": "cylinder"}
_TAKES_A_DIVERGENCE = re.compile(rf"[Δ∆]|∇ *(?:[²^.⁴]|{DOT})|\b(?:div|laplace|laplacian|lap)\b")


def _letters_of(match: re.Match[str]) -> list[str]:
    """Return the coordinates that a statement gives intervals for. Ω = [0, 1] means x, and Ω = [0, 1]² y too."""
    if match["name"] == "":
        return ["x"]
    return re.findall(LETTER, match["name"] or "xy")


def _is_a_coordinate(draft: Draft, letter: str) -> bool:
    """Whether the text uses a letter as a coordinate: x or y anywhere, and any letter as in u_zz, ∂z or u(z, 0)."""
    if re.search(rf"(?<![A-Za-z]){letter}(?:_t+\b| */ *∂ *t)", draft.text.replace("²", " ")):  # a field, such as y
        return False
    pattern = rf"_x*{letter}{letter}\b|[∂d] *{letter}\b|\({letter} *, *[0t]"
    return bool(re.search(rf"\b{letter}\b|{pattern}" if letter in "xy" else pattern, draft.text))


def _with_radius_first(draft: Draft, letters: list[str]) -> list[str]:
    """Put r or ρ first and z last, unless the first would then be periodic or start below 0, as no radius can."""
    ordered = sorted(letters, key=lambda letter: (letter not in "rρ", letter == "z"))
    first = ordered[0]
    lows = [match["low"] for _, match in draft.found["interval"] if match["name"] == first]
    is_periodic = any(match["name"] == first for _, match in draft.found["periodic"])
    if ordered == letters or not (is_periodic or any(low.strip().startswith(("-", *DASHES)) for low in lows)):
        return ordered
    note(letters[0], "the radius", f"for {first} to be that, it must start at 0 or more and not be periodic")
    return letters


def read_coordinates(draft: Draft) -> None:
    """Find the coordinates. A radius runs across the picture, or else x or r, or else the one that is given first."""
    numbers = {name for name in draft.assigned if len(name) == 1 and not _is_a_coordinate(draft, name)}
    draft.found["interval"] = [one for one in draft.found["interval"] if one[1]["name"] not in numbers]  # 0 < a < 1
    letters = list(dict.fromkeys(letter for _, match in draft.found["interval"] for letter in _letters_of(match)))
    if "t" in letters:
        letters.remove("t")
        draft.mistakes.append(Mistake(0, "gives t an interval, but time starts at 0: set the end time for the run"))
    if len(letters) > 2:
        draft.mistakes.append(Mistake(0, f"has the coordinates {', '.join(letters)}, but there may be only two"))
    if not letters:  # the walls may yet give the intervals
        starts = re.findall(rf"\w\(((?!t){LETTER}) *, *0\) *=", draft.text)
        candidates = [letter for letter in dict.fromkeys([*"xyzr", *starts]) if letter not in numbers]
        letters = [letter for letter in candidates if _is_a_coordinate(draft, letter)][:2]
        letters = ["x", "y"] if letters == ["y"] and "Δ" in draft.text else letters or ["x"]
    letters.sort(key=lambda letter: letter not in "xr")
    if any(match["name"].lower() in _GEOMETRIES for _, match in draft.found["geometry"]):
        letters = _with_radius_first(draft, letters)
    draft.letters = dict(zip(letters, "xy", strict=False))


def read_intervals(draft: Draft) -> None:
    for statement, match in sorted(draft.found["interval"], key=lambda found: "∞" in found[0].text):
        with draft.noting_mistakes():
            for index, letter in enumerate(_letters_of(match)):
                if _is_cut_off(draft, statement, match, letter):
                    continue
                ends = draft.interval(statement, match, "2" if index and "low2" in match.groupdict() else "")
                if draft.intervals.get(letter) != ends:  # a printed problem often repeats it
                    draft.record_line(f"domain {letter}", f"the interval of {letter}", statement)
                    draft.intervals[letter] = ends
    if not draft.found["interval"]:
        _read_intervals_from_walls(draft)


def _is_cut_off(draft: Draft, statement: Statement, match: re.Match[str], letter: str) -> bool:
    """Whether an interval is infinite, and a finite one has been given to stand in for it."""
    if "∞" not in match["high"] or letter not in draft.intervals:
        return False
    return "∞" in match["low"] or draft.evaluate(statement.part(match, "low")) == draft.intervals[letter][0]


def _wall_positions(draft: Draft, letter: str) -> list[Statement]:
    """Return the 0 and the L of u(0, t) = u(L, t) = 0, or of u = 0 at x = 0, L."""
    places = [place for statement in draft.statements("condition") for place in places_in(draft, statement)]
    words = [place for _, place in draft.placed]
    words += [statement.part(match, "place") for statement, match in draft.found["named wall"] if match["place"]]
    places += [place for part in words for place in places_named(part)]
    return [place.value for place in places if place.letter == letter]


def _read_intervals_from_walls(draft: Draft) -> None:
    for letter in draft.letters:
        texts = [value.text.replace("±", sign) for value in _wall_positions(draft, letter) for sign in "-+"]
        ends = sorted({draft.evaluate(Statement(0, 0, text)) for text in texts if _is_constant(draft, text)})
        if len(ends) != 2:
            draft.intervals.clear()
            raise Mistake(0, "has no domain: add x in [0, 1] for a line, and y in [0, 1] for a rectangle")
        draft.intervals[letter] = (ends[0], ends[1])


def _is_constant(draft: Draft, text: str) -> bool:
    return "∞" not in text and set(names_in(text)) <= {"pi", "π", *draft.numbers}


def check_remarks(draft: Draft) -> None:
    """Refuse x > 0 or 0 < t < 5 where it would narrow a statement down, since nothing is made of it."""
    advice = "for a value that holds only there, multiply it by the comparison in brackets"
    rates = {rate.line for rate in draft.fields.values()}
    conditions = {statement.line for statement in draft.conditions}
    spans = [(statement.line, match.groupdict().get("end")) for statement, match in draft.found["remark"]]
    whole_run = {end.strip() for line, end in spans if end and line not in conditions - rates}
    for statement, match in draft.found["remark"]:
        parts = match.groupdict()
        with draft.noting_mistakes():
            if parts.get("low") and parts["name"] in draft.numbers:
                if draft.numbers[parts["name"]] < draft.evaluate(statement.part(match, "low")):
                    raise statement.mistake(f"{statement.text} is not true of its value")
            elif parts.get("low") and draft.intervals:
                ends = draft.intervals.get(parts["name"])
                if ends is None or draft.evaluate(statement.part(match, "low")) > ends[0]:
                    raise statement.mistake(f"{statement.text} is not true of the whole domain: {advice}")
            end = (parts.get("end") or "").strip()
            if re.search(r"\d", end) and end not in whole_run:
                raise statement.mistake(f"a condition lasts for ever, not just for {statement.text}: {advice}")
            if end in draft.numbers and end not in whole_run and not end.startswith(("T", "t_")):
                note(statement.text, "all times", advice)


def sizing_names(draft: Draft) -> set[str]:
    """Return the names that size the domain, which get no slider."""
    ends = [end for _, match in draft.found["interval"] for key, end in match.groupdict().items() if key != "name"]
    if not draft.found["interval"]:
        ends = [value.text for letter in draft.letters for value in _wall_positions(draft, letter)]
    return set(names_in(" ".join(filter(None, ends))))


def read_periodicity(draft: Draft) -> None:
    lengths = [high - low for low, high in draft.intervals.values()]
    for statement, match in draft.found["period"]:
        period = draft.evaluate(statement.part(match, "value"))
        if not (draft.found["periodic"] and all(math.isclose(period, length) for length in lengths)):
            raise statement.mistake("write periodic, and give the coordinate an interval that is one period long")
    for statement, match in draft.found["periodic"]:
        with draft.noting_mistakes():
            named = re.findall(rf"\b{LETTER}\b", match["name"] or "")
            if not set(named) <= draft.letters.keys():
                shape = "a line has only the axis" if len(draft.letters) == 1 else "the axes are"
                raise statement.mistake(f"{shape} {' and '.join(draft.letters)}")
            if draft.found["named wall"] and not named:
                wall = draft.found["named wall"][0][1]["name"].lower().replace("-", " ")
                raise statement.mistake(f"the walls cannot be both periodic and {wall}: write periodic in x, or in y")
            draft.periodic += [draft.letters[letter] for letter in named or draft.letters]


def read_region(draft: Draft) -> None:
    for statement, match in draft.found["region"]:
        draft.record_line("region", "the region", statement)
        draft.lone_formulas["region"] = statement.part(match, "value")


def read_geometry(draft: Draft) -> None:
    """Read "sphere", "cylinder" or "slab". Without one, Δ along a coordinate called r could mean any of them."""
    for statement, match in draft.found["geometry"]:
        draft.record_line("geometry", "the geometry", statement)
        if geometry := _GEOMETRIES.get(match["name"].lower()):
            draft.options["geometry"] = geometry
    angles = [letter for letter in draft.letters if letter in "θφϕ"]
    for formula in draft.varying_formulas:
        if not _TAKES_A_DIVERGENCE.search(formula.text):
            continue
        if "r" in draft.letters and not draft.found["geometry"]:
            raise formula.mistake("Δ and ∇· depend on what r is the radius of: add a line sphere, cylinder or slab")
        if angles and "geometry" in draft.options:
            advice = "write Δ and ∇· out, or pose a disc in x and y with inside x^2 + y^2 < 1"
            note(angles[0], "a length along the axis, and no angle", advice)
