"""Reads a formula that is given by cases, on one line or several, with or without a brace.

u(x, 0) = 1 for |x| < 1, 0 otherwise
u(x, 0) = { 2x, x ≤ 1/2; 2 - 2x, x > 1/2 }
"""

import re

from solver.equations.notation.idioms.words import PLAIN_WALL
from solver.expressions.parsing.pasted import by_cases
from solver.expressions.parsing.system_tokens import EQUALS, GROUP, NAME

_FORMULA = rf"(?:(?!\b(?:if|for|when|otherwise|else(?:where)?|and|{PLAIN_WALL})\b)(?:[^,;\n\f<>≤≥=(){{}}]|{GROUP}))++"
_COMPARISON = rf"(?! *(?:0 *[<≤] *)?t *[>≥<≤] *[0∞T]){_FORMULA}(?:(?:[<>]=?|[≤≥]){_FORMULA}){{1,2}}"  # but not t > 0
_CONDITION = rf"{_COMPARISON}|otherwise|elsewhere|else(?= *(?:[,;.}}]|$))"
_CASE = re.compile(rf"({_FORMULA})(?:,? *(?:if|for|when) |,|(?=otherwise|else)) *({_CONDITION})", re.MULTILINE)
_LEFT_SIDE = re.compile(rf"(?P<left>(?<!\w){NAME}(?:\([^()]*\))?) *{EQUALS} *(?P<brace>\{{)?")
_CLOSING_BRACE = re.compile(r"[ .]*\}")


def joined(text: str) -> str:
    """Return `text` with the same number of lines, and each formula by cases as nested calls of where."""
    at = 0
    while left_side := _LEFT_SIDE.search(text, at):
        at = left_side.end()
        rows, end = _cases_after(left_side)
        if len(rows) > 1:
            emptied_lines = "\n" * text.count("\n", at, end)
            text = f"{text[: left_side.end('left')]} ={by_cases(rows)}{emptied_lines}{text[end:]}"
    return text


def _cases_after(left_side: re.Match[str]) -> tuple[list[tuple[str, str]], int]:
    """Return each value with its condition, and where they end.

    Commas alone make no cases. There must be a brace, a word such as "if" in a later case, or the left side again.
    """
    text = left_side.string
    joint = re.compile(rf"[ ,;]*(?:and )?\s*\{{? *(?P<again>(?:{re.escape(left_side['left'])} *)?=)?")
    rows: list[tuple[str, str]] = []
    at = end = left_side.end()
    is_marked = bool(left_side["brace"])
    while (case := _CASE.match(text, at)) and case[1].strip():
        is_marked = is_marked or bool(rows and re.search(r"\b(?:if|for|when|otherwise|else)", case[0]))
        rows.append((case[1], case[2]))
        at = end = case.end()
        if following := joint.match(text, end):
            is_marked, at = is_marked or bool(following["again"]), following.end()
    if left_side["brace"] and (brace := _CLOSING_BRACE.match(text, end)):
        end = brace.end()
    return rows if is_marked else [], end
