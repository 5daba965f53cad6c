"""Removes what a printed page adds round its equations: their numbers, a brace before them, and columns."""

import re

EQUATION_NUMBER = r"\((?:[1-9]\d*|[A-Z](?=\.))(?:[.-]\d+)*[a-z]?\)"
_TRAILING = re.compile(rf"(?<=[\w)\]}}.,;|∞'])(?P<gap>[ \t]+)(?:Eq\. *)?(?P<number>{EQUATION_NUMBER})[ \t]*$")
_LEADING = re.compile(rf"^[ \t]*(?:{EQUATION_NUMBER}|\([iv]+\)|\d+\.(?= +[A-Z][a-z]{{3}})|•) +(?=[^-+*/=].*=)")
_BRACE = re.compile(r"^(\s*)(?:[⎧⎨⎩⎪]|\{(?=[^{}]*=[^{}]*$))")
# A value, a wide gap, and the left side of another statement. A word such as "at" is no value.
_COLUMNS = re.compile(
    r"(=[^=,;]*[\w)\]²³](?<! at| on| if)(?<!for|hen|and|ere|ith))(?: (?= )|\t)([ \t]*)(?=[\w∂/]+(?:\([^()]*\))? *=)"
)


def without_layout(lines: list[str]) -> list[str]:
    """Return `lines` with spaces for their numbers and braces, and a semicolon between columns.

    After a formula, (2) could be a factor. It is a number if a wide gap comes before it, or if other lines have one.
    """
    is_numbered = len({found["number"] for line in lines if (found := _TRAILING.search(line))}) > 1

    def trailing(found: re.Match[str]) -> str:
        is_clear = found["gap"] != " " or found.string[: found.start()].endswith(("= 0", ",", "."))
        return "" if is_clear or is_numbered or not re.fullmatch(r"\([\d]+\.?\d*\)", found["number"]) else found[0]

    lines = [_LEADING.sub(lambda found: " " * len(found[0]), _TRAILING.sub(trailing, line)) for line in lines]
    lines = [_BRACE.sub(r"\1 ", line) for line in lines]
    return [line if "\\" in line else _COLUMNS.sub(r"\1;\2", line) for line in lines]
