"""The idioms that give the domain, or say that a statement holds in it, on its boundary or at the start."""

import re

from solver.equations.notation.idioms.idiom import END, IN, PIECE, RANGE, SQUARED, START, Idiom
from solver.expressions.parsing.system_tokens import LETTER

_BOX = rf"{RANGE}(?: *[×x] *{RANGE}|{SQUARED})?"
_ALL_TIME = r"(?:[\[(] *0 *, *(?:\+? *∞|T(?:_\w+)?) *[\])]|ℝ *[_^]?\{?[+₊⁺]\}?)"
_RADIUS_SQUARED = rf"x{SQUARED} *\+ *y{SQUARED} *"
_TEST = rf"{PIECE}*[<>≤≥∈]{PIECE}*"
_POINT = r"(?:\bx|\([a-z, ]+\))"
_POINT_IN = rf"(?:(?:{START}|\bfor +){_POINT} *(?:∈|in|on)|{_POINT} *∈) *"  # but not the x of u = x on ∂Ω
_SHAPE = r"(?:interval|domain|region|rectangle|square|line|box)"
# What comes before "in (0, 1)" if that is a domain, and not the ends of a slider or of one coordinate.
_EQUATION = rf"(?:_t+\b|∂ *_?t|\) *=)(?:{PIECE}|=)*?(?<![ ,][a-z]\))(?<!\b[xyzrst])"


def _disc(match: re.Match[str]) -> str:
    """Return a disc as a region, with the square round it unless the text has one."""
    squared = (match[1] or "1").strip()
    region = f"; inside x^2 + y^2 < {squared}"
    has_box = re.search(rf"y{IN}[\[(]|[<≤] *y *[<≤]|Ω *= *[\[(]", match.string)
    return region if has_box else f"{region}, x, y in [-sqrt({squared}), sqrt({squared})]"


def _circle(match: re.Match[str]) -> str:
    is_the_edge = re.search(rf"inside x\^2 \+ y\^2 < {re.escape(match[1].strip())}{END}", match.string, re.MULTILINE)
    return " on the edge" if is_the_edge else match[0]


IDIOMS = (
    Idiom("u_t = u_xx (0 < x < 1, t > 0)", rf"(?<=\S) +(?:in +)?[({{]((?:(?>{_TEST}),)+{_TEST}?)[)}}]{END}", r", \1"),
    # Time.
    Idiom("in Q_T = Ω × (0, T)", r"\bin +(?:Q|Q_T|Ω_T)(?: *:?= *(?=[Ω(])|\b *)", "in Ω; "),
    Idiom("on Ω × {t = 0}", rf"\b(?:on|in) +(?:[ΩUℝ]|{RANGE}) *× *[({{] *(?:t *= *)?0 *[)}}]", "at t = 0"),
    Idiom("(x, t) ∈ [0, 1] × [0, 2]", rf"\(({LETTER}) *, *t\){IN}({RANGE}) *[×x] *({RANGE})", r"\1 ∈ \2, t ∈ \3"),
    Idiom("(x, t) ∈ [0, 1] × ℝ⁺", rf"\(({LETTER}) *, *t\){IN}({RANGE}) *[×x] *{_ALL_TIME}", r"\1 ∈ \2"),
    Idiom("(x, y, t) ∈ [0, 1]² × [0, 2]", rf"\(x *, *y *, *t\){IN}({_BOX}) *[×x] *({RANGE})", r"(x, y) ∈ \1, t ∈ \2"),
    Idiom("(t, x) ∈ [0, 2] × [0, 1]", rf"\(t *, *({LETTER})\){IN}({RANGE}) *[×x] *({RANGE})", r"\1 ∈ \3, t ∈ \2"),
    Idiom("in Ω × (0, T)", rf"((?:\b(?:in|on)|Ω;) +(?:{RANGE}|{_BOX})|[ΩUΓℝ]) *[×x] *{_ALL_TIME}", r"\1"),
    Idiom("in (0, T) × Ω", rf"{_ALL_TIME} *× *(?=∂? *[ΩUΓℝ])", ""),
    Idiom("in Ω; Ω", r"(?<=in Ω;) Ω(?! *=)", ""),
    Idiom("u = 0 in (0, T)", rf"(?<!\b[a-z] )\b(?:in|on) +{_ALL_TIME}{END}", ""),
    # Walls.
    Idiom("x ∈ ∂Ω", rf"(?:{_POINT_IN}|\bin +)(?=∂ *[A-ZΩ]|Γ)", " on "),
    Idiom("for t > 0 at x = 0", r"(?:,|\bfor) *t *[>≥] *0(?= *,? *(?:at|on) )", ""),
    Idiom("for 0 < x < 1 at t = 0", rf"(?:,|\bfor) *({_TEST}?) +((?:at|when) +t *= *0){END}", r" \2, \1"),
    # Domains.
    Idiom("on the unit square", r"(?:\b(?:in|on|over) +)?(?:the +)?unit +square", ", Ω = [0, 1]²"),
    Idiom("on the unit interval", r"(?:\b(?:in|on|over) +)?(?:the +)?unit +interval", ", Ω = [0, 1]"),
    Idiom(
        "in the disk x² + y² < 4",
        rf"(?:\b(?:in|on) +(?:the +)?(?:unit )?dis[ck],? *|{START}){_RADIUS_SQUARED}(?:<=?|≤)([^,;\n]+)"
        r"|\b(?:in|on) +the unit dis[ck]",
        _disc,
    ),
    Idiom("on x² + y² = 4", rf"(?:\b(?:on|at|for) +|, *){_RADIUS_SQUARED}= *([^,;\n]+)", _circle),
    Idiom(
        "on a rod of length L = 2",
        rf"\b(?:in|on) +(?:an? +)?(?:(periodic)|domain|interval|rod|bar|string) +of length +"
        rf"(?:({LETTER})(?= *=)|(\S+?){END})",
        lambda match: f"; {match[1] or ''}; 0 < x < {match[2] or match[3]}; {match[2] or ''}",
    ),
    Idiom("on periodic [0, 1]", r"\b(?:in|on|over) +periodic\b(?: +interval)?(?= +\S)", "; periodic; on"),
    Idiom("on the interval [0, 1]", rf"\b(?:in|on|over) +(?:the|an?) +(?:{_SHAPE} +)?(?=[\[(Ωx\d−-])", " on "),
    Idiom("x ∈ Ω = (0, 1)", rf"{_POINT_IN}(?=Ω *=)", ", "),
    Idiom(
        "on 0 < x < 1",
        rf"\b(?:in|on|over) +(?=Ω *=|[^\s,;<≤=\[(]+ *(?:<=?|≤) *{LETTER} *[<≤,]|{LETTER}{IN}[\[(])",
        ", ",
    ),
    Idiom("on [0, 1]", rf"(?:\b(?:on|over)|{START}in) +(?={RANGE})", ", Ω = "),
    Idiom("u_t = u_xx in (0, 1)", rf"({_EQUATION}) +in +(?={RANGE})", r"\1, Ω = "),
    Idiom("x from 0 to 1", rf"\b({LETTER}) (?:from|between) (\S+) (?:to|and) (\S+?){END}", r"\2 < \1 < \3"),
    Idiom("x = 0..1", rf"{START}({LETTER}) *= *(\S+?) *(?:\.\.\.?|…) *(\S+?){END}", r" \2 < \1 < \3"),
    Idiom("x ∈ ℝ/2πℤ", r"∈ *ℝ */ *\(?([\dπL ]*)ℤ\)?", lambda match: f"∈ [0, {match[1].strip() or 1}], periodic"),
    Idiom(
        "x ∈ ℝ", rf"(?:\b({LETTER}) *∈|{_POINT_IN}|\b(?:in|on)) *ℝ{END}", lambda match: f", -∞ < {match[1] or 'x'} < ∞"
    ),
)
ABSOLUTE_RANGE = Idiom("|x| < 5", rf"{START}\|({LETTER})\| *(?:<=?|≤)({PIECE}+?){END}", r" -(\2) < \1 < \2")
