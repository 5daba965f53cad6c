"""Removes what a printed page adds round its equations: their numbers, a brace before them, and columns."""

import re

from solver.expressions.parsing.notes import note

EQUATION_NUMBER = r"\((?:[1-9]\d*|[A-Z](?=\.))(?:[.-]\d+)*[a-z]?\)"
_LAST_PART = "j"  # of an equation, as in (2j). A later letter is a name, as in (2u)
_TRAILING = re.compile(rf"(?<=[\w)\]}}.,;|∞'])(?P<gap>[ \t]+)(?:Eq\. *)?(?P<number>{EQUATION_NUMBER})[ \t]*$")
_LIST_MARK = r"\([iv]+\)|\d+\.(?= +[A-Z][a-z]{3})|•"
_LEADING = re.compile(rf"^[ \t]*(?:(?P<number>{EQUATION_NUMBER})|{_LIST_MARK}) +(?=[^-+*/=].*=)")
_BRACE = re.compile(r"^(\s*)(?:[⎧⎨⎩⎪]|\{(?=[^{}]*=[^{}]*$))")
# A value, a wide gap, and the left side of another statement. A word such as "at" is no value.
_COLUMNS = re.compile(
    r"(=[^=,;]*[\w)\]²³](?<! at| on| if)(?<!for|hen|and|ere|ith))(?: (?= )|\t)([ \t]*)(?=[\w∂/]+(?:\([^()]*\))? *=)"
)


def without_layout(lines: list[str]) -> list[str]:
    """Return `lines` with spaces for their numbers and braces, and a semicolon between columns.

    Beside a formula, (2) could be a factor. It is a number if a wide gap comes between, or if other lines have one.
    So could (2a), which gets a note if the text has an a and no (2b). (1-2a) is then a factor, and so is (2u).
    """
    text = "\n".join(lines)
    bare = re.sub(EQUATION_NUMBER, "", text)

    def is_a_formula(number: str) -> bool:
        stem, letter = number[:-2], number[-2]
        is_lettered = "-" not in stem and f"{stem}a)" in text and f"{stem}b)" in text
        is_a_name = letter.isalpha() and re.search(rf"(?<![A-Za-z_\\]){letter}(?![A-Za-z])", bare) is not None
        return letter > _LAST_PART or (is_a_name and not is_lettered)

    def is_a_factor(number: str) -> bool:
        return is_a_formula(number) and ("-" in number or number[-2] > _LAST_PART)

    numbers = {found["number"] for found in map(_TRAILING.search, lines) if found}
    is_numbered = sum(not is_a_factor(number) for number in numbers) > 1

    def trailing(found: re.Match[str]) -> str:
        number = found["number"]
        is_clear = found["gap"] != " " or found.string[: found.start()].endswith(("= 0", ",", "."))
        is_lone_figure = not is_numbered and re.fullmatch(r"\(\d+\.?\d*\)", number)
        if not is_clear and (is_lone_figure or is_a_factor(number)):
            return found[0]
        if is_a_factor(number) or (is_a_formula(number) and not is_clear):
            note(number, "the number of an equation", "put * before it if it is a factor, or else remove it")
        return ""

    def leading(found: re.Match[str]) -> str:
        is_kept = found["number"] and not found[0].endswith("  ") and is_a_formula(found["number"])
        return found[0] if is_kept else " " * len(found[0])

    lines = [_LEADING.sub(leading, _TRAILING.sub(trailing, line)) for line in lines]
    lines = [_BRACE.sub(r"\1 ", line) for line in lines]
    return [line if "\\" in line else _COLUMNS.sub(r"\1;\2", line) for line in lines]
