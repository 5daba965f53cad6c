"""Reads the statements about the domain: its coordinates, their intervals, its shape and which axes are periodic."""

import re

from solver.equations.notation.draft import Draft
from solver.equations.notation.forms import names_in
from solver.equations.notation.statements import Mistake
from solver.expressions.system_tokens import LETTER

_GEOMETRIES = {"spher": "sphere", "cylind": "cylinder"}
_TAKES_A_DIVERGENCE = re.compile(r"[Δ∆]|∇ *[²^·⋅∙•.⁴]|\b(?:div|laplace|laplacian|lap)\b")


def _letters_of(match: re.Match[str]) -> list[str]:
    """Return the coordinates that a statement gives intervals for. Ω = [0, 1] means x, and Ω = [0, 1]² y too."""
    if match["name"] == "":
        return ["x"]
    return re.findall(LETTER, match["name"] or "xy")


def read_coordinates(draft: Draft) -> None:
    """Find the coordinates. x or r runs across the picture, or else the one that is given first."""
    letters = list(dict.fromkeys(letter for _, match in draft.found["interval"] for letter in _letters_of(match)))
    if "t" in letters:
        letters.remove("t")
        draft.mistakes.append(Mistake(0, "gives t an interval, but time starts at 0: set the end time for the run"))
    if len(letters) > 2:
        draft.mistakes.append(Mistake(0, f"has the coordinates {', '.join(letters)}, but there may be only two"))
    if not letters:
        draft.mistakes.append(Mistake(0, "has no domain: add x in [0, 1] for a line, and y in [0, 1] for a rectangle"))
        texts = " ".join(statement.text for found in draft.found.values() for statement, _ in found)
        letters = ["x", "y"] if re.search(r"\by\b|_x*y", texts) else ["x"]
    letters.sort(key=lambda letter: letter not in "xr")
    draft.letters = dict(zip(letters, "xy", strict=False))


def read_intervals(draft: Draft) -> None:
    for statement, match in draft.found["interval"]:
        with draft.noting_mistakes():
            for index, letter in enumerate(_letters_of(match)):
                ends = draft.interval(statement, match, "2" if index and "low2" in match.groupdict() else "")
                if draft.intervals.get(letter) != ends:  # a printed problem often repeats it
                    draft.record_line(f"domain {letter}", f"the interval of {letter}", statement)
                    draft.intervals[letter] = ends


def check_remarks(draft: Draft) -> None:
    """Refuse x > 0 or 0 < t < 5 where it would narrow a statement down, since nothing is made of it."""
    advice = "for a value that holds only there, multiply it by the comparison in brackets"
    rates = {rate.line for rate in draft.fields.values()}
    conditions = {statement.line for statement, _ in [*draft.found["condition"], *draft.placed]}
    for statement, match in draft.found["remark"]:
        parts = match.groupdict()
        with draft.noting_mistakes():
            if parts.get("low") and draft.intervals:
                ends = draft.intervals.get(parts["name"])
                if ends is None or draft.evaluate(statement.part(match, "low")) > ends[0]:
                    raise statement.mistake(f"{statement.text} is not true of the whole domain: {advice}")
            if re.search(r"\d", parts.get("end") or "") and statement.line in conditions - rates:
                raise statement.mistake(f"a condition lasts for ever, not just for {statement.text}: {advice}")


def sizing_names(draft: Draft) -> set[str]:
    """Return the names that size the domain, which get no slider."""
    ends = [end for _, match in draft.found["interval"] for key, end in match.groupdict().items() if key != "name"]
    return set(names_in(" ".join(filter(None, ends))))


def read_periodicity(draft: Draft) -> None:
    for statement, match in draft.found["periodic"]:
        with draft.noting_mistakes():
            named = re.findall(rf"\b{LETTER}\b", match["name"] or "")
            if not set(named) <= draft.letters.keys():
                shape = "a line has only the axis" if len(draft.letters) == 1 else "the axes are"
                raise statement.mistake(f"{shape} {' and '.join(draft.letters)}")
            if draft.found["closed"] and not named:
                raise statement.mistake("the walls cannot be both periodic and no flux: write periodic in x, or in y")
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
    if "r" in draft.letters and not draft.found["geometry"]:
        for formula in [*draft.fields.values(), *draft.formulas["define"].values()]:
            if _TAKES_A_DIVERGENCE.search(formula.text):
                raise formula.mistake("Δ and ∇· depend on what r is the radius of: add a line sphere, cylinder or slab")
