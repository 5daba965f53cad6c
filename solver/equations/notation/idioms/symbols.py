"""The idioms within a formula or a condition."""

import re
import unicodedata

from solver.equations.notation.idioms.idiom import END, LIMIT, PIECE, START, Idiom
from solver.expressions.parsing.notes import note
from solver.expressions.parsing.system_tokens import GROUP, LETTER, NAME

_ENDS = rf"[\[(]({LIMIT}),({LIMIT})[\])]"
JACOBIAN = r"((\1)_x (\2)_y - (\1)_y (\2)_x)"
_TENDS = r" *(?:→|->) *"
_RANDOM = r"(?:uniform(?:ly)? )?random(?: uniform| values| numbers| noise)* (?:in|on) *"
_AT_THE_CENTRE = rf"{NAME}(?:\((?:r *[=→] *)?0(?: *, *t)?\))?"


def _unpacked(match: re.Match[str]) -> str:
    names, arguments, values = match[1].split(","), match[2] or "", match[3].split(",")
    if len(names) != len(values):
        return match[0]
    return ", ".join(f"{name.strip()}{arguments} = {value.strip()}" for name, value in zip(names, values, strict=True))


def _each_positive(match: re.Match[str]) -> str:
    return ", ".join(f"{name} {match[2]}" for name in match[1].split(","))


def _fraction(match: re.Match[str]) -> str:
    whole, fraction = match[1], unicodedata.normalize("NFKC", match[2])
    if whole:
        note(match[0], f"{whole} times {match[2]}", f"for their sum write ({whole} + {match[2]})")
    return f"{whole}({fraction})"


def _indicator(match: re.Match[str]) -> str:
    low, high, variable = match.groups()
    if not variable and match.string.startswith("(", match.end()):
        note(f"{match[0]}(…)", "a function of x times the bracket", "write a comparison, as in (0 <= x - t <= 1)")
    return f"({low} <= {variable or 'x'} <= {high})"


IDIOMS = (
    Idiom("D ≈ 2", "[≈≡≔]|:=", "="),
    Idiom("½u", r"(\d*+)([½⅓⅔¼¾⅙⅛])", _fraction),
    Idiom("1/|Ω|", r"\| *Ω *\|", "(integral(1))"),
    Idiom("∂_ν u", "∂_ν", "∂_n"),
    Idiom("u_t = D u''", rf"^(.*(?:∂_t +({NAME})\b|\b({NAME})_t\b).*\b(?:\2|\3) *)(?:''|″)", r"\1_xx"),
    Idiom("(1 - x^2)_+", rf"(?<![\w])({GROUP})(?:_\+|_\{{\+\}}|₊|⁺|\^\+(?![\w(]))", r" max(\1, 0)"),
    Idiom("χ_[0, 1](x)", rf"(?:χ|\b1)_\{{?{_ENDS}\}}?(?:\(({LETTER})\))?", _indicator),
    Idiom("random in [0, 1]", rf"\b(?:{_RANDOM}|[Uu]niform){_ENDS}", r"((\1) + ((\2) - (\1))*rand)"),
    Idiom("rand(x, y)", r"\b(randn?|noise) *\(x(?:, *y)?\)", r"\1"),
    Idiom("δF/δu", rf"(?<![\w])δ *({NAME})(?:\[{NAME}\])? */ *δ *({NAME})", r" variation(\1, \2)"),
    Idiom("∂(ψ, ω)/∂(x, y)", rf"∂ *\( *({NAME}) *, *({NAME}) *\) */ *∂ *\(x, *y\)", JACOBIAN),
    Idiom("a, b > 0", rf"{START}(?:where )?((?:{NAME} *, *)+{NAME}) *([>≥] *0){END}", _each_positive),
    Idiom("F[u] = ∫", rf"(?<![\w])({NAME}) *\[ *{NAME} *\](?= *= *[∫∬])", r"\1"),
    Idiom("u_x|x=0 = 1", r"\| *_?\(? *([a-z] *= *[\w.±-]+) *\)?(?= *[=+−-])", r"(\1)"),
    Idiom("u(·, 0)", r"\( *[·⋅.] *, *0 *\)", "(t = 0)"),
    Idiom("u = x for x < 1, t = 0", rf"{START}({NAME}) *=({PIECE}+ for {PIECE}+), *t *= *0{END}", r"\1(t = 0) =\2"),
    Idiom("u(x, 0) = u_0(x) ≥ 0", rf"(= *{NAME}(?<=[0₀])\([a-z, ]+\)) *[>≥] *0{END}", r"\1"),
    Idiom("|x| → ∞", rf"\|({LETTER})\|{_TENDS}∞", r"\1 → ±∞"),
    Idiom("u → 0 as x → ∞", rf"(?:{_TENDS}|=)({PIECE}+?),? +as +({LETTER}){_TENDS}", r" = \1 at \2 = "),
    Idiom(
        "lim_{x → ∞} u = 0", rf"\blim *_? *[({{] *({LETTER}){_TENDS}([^)}}]+)[)}}]({PIECE}+={PIECE}+)", r"\3 at \1 = \2"
    ),
    Idiom("u(x → ∞, t)", rf"(?<=[(,]) *({LETTER}){_TENDS}(?=[-−+±]? *∞)", r"\1 = "),
    Idiom("|u(0, t)| < ∞", rf"{START}\|?{_AT_THE_CENTRE}\|? *< *∞{END}", " "),
    Idiom(
        "u is finite at r = 0",
        rf"(?<![\w]){_AT_THE_CENTRE} (?:is |remains |= )?(?:bounded|finite)(?: (?:at|as) r *[=→] *0)?",
        " ",
    ),
    Idiom(
        "(a, b) = (1, 2)", rf"(?<![\w])\( *((?:{NAME} *, *)+{NAME}) *\)(\([^()]*\))? *= *\(([^()]*)\){END}", _unpacked
    ),
)
