"""Turns mathematics that was pasted from a paper, as LaTeX or as styled Unicode, into the plain text that is parsed.

Text that is plain already comes back unchanged. What has no plain form is left in place, for the tokenizer to refuse.
"""

import re
import unicodedata

from solver.expressions.parsing.spellings import GREEK

_GREEK = GREEK | {name.capitalize(): letter.upper() for name, letter in GREEK.items()}
_VARIANTS = {"phi": "ϕ", "epsilon": "ϵ"}  # for a text that has both \phi and \varphi
_SHORT_NAMES = {"epsilon": "eps", "lambda": "lam"}

_FUNCTIONS = "sin|cos|tan|sec|csc|cot|sinh|cosh|tanh|coth|sech|csch|arcsin|arccos|arctan|exp|ln|log|min|max|erf|erfc"
_SIGNS = {
    **{name: f" {name}" for name in _FUNCTIONS.split("|")},
    **dict.fromkeys(["Delta", "triangle", "bigtriangleup", "laplacian"], "Δ"),
    **dict.fromkeys(["cdot", "bullet"], "·"),
    **dict.fromkeys(["le", "leq", "leqslant"], "≤"),
    **dict.fromkeys(["ge", "geq", "geqslant"], "≥"),
    **dict.fromkeys(["ne", "neq"], "≠"),
    **dict.fromkeys(["vert", "lvert", "rvert", "Vert", "lVert", "rVert", "mid", "|"], "|"),
    **dict.fromkeys(["quad", "qquad"], ", "),
    **dict.fromkeys(["equiv", "coloneqq"], "="),
    **dict.fromkeys([",", ";", ":", "!", " ", "(", ")", "[", "]", "displaystyle", "nonumber", "notag"], " "),
    **{"partial": "∂", "nabla": "∇", "times": "×", "lt": "<", "gt": ">", "in": " ∈ ", "pm": "±", "forall": "∀"},
    **{"int": "∫", "iint": "∬", "ast": "⋆", "star": "⋆", "limits": ""},
    **{"infty": "∞", "{": "(", "}": ")", "dot": " ∂_t ", "ddot": " ∂_tt "},
    **{"to": "→", "rightarrow": "→", "approx": "=", "lim": " lim", "prime": "'", "lbrace": "(", "rbrace": ")"},
}
_FONTS = "mathrm|mathbf|mathit|mathsf|mathcal|mathbb|boldsymbol|bm|vec|operatorname"
_WORDS = "text|textrm|textit|mbox"
# Letters in a mathematical font, and the signs that look like a Greek letter or a Latin h.
_STYLED = re.compile("[\U0001d400-\U0001d7ff\u210e\u00b5\u2126]")
_ACCENTED = re.compile("[A-Za-zα-ω][\u0302-\u0304\u0307]|[ūũûẋṁ]")
_ACCENT_COMMANDS = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar", "\u0307": "dot"}
_COMMAND = re.compile(r"\\([A-Za-z]+|[^\\\n])")
_ENVIRONMENT = re.compile(r"\\begin\{(\w+\*?)\}(?:\{[lcr\d ]+\})?(.*?)\\end\{\1\}", re.DOTALL)
_CASES = re.compile(
    r"(?<==)([\s&]*)(?:\\begin\{d?cases\}|\\left *\\\{\s*\\begin\{array\}\{\w+\})(.*?)\\end\{(?:d?cases|array)\}",
    re.DOTALL,
)
_ACCENT = re.compile(
    r"\\(?:wide|over)?(bar|line|hat|tilde|dot)(?![A-Za-z]) *(?:\{ *(\\?[A-Za-z]+) *\}|(\\[A-Za-z]+|\w))"
)


def is_latex(text: str) -> bool:
    return any(mark in text for mark in ("\\", "$", "_{"))


def plain(text: str, context: str = "") -> str:
    r"""Return `text` as plain text with the same lines. The end of a row, \\, becomes a form feed.

    \alpha becomes α, or alpha if that is how `text` or `context` spells it elsewhere.
    """
    text = _STYLED.sub(lambda letter: unicodedata.normalize("NFKC", letter[0]), text).replace("‖", "|")
    text = re.sub(r"(?<=\w)(?:_?∞|_\\infty|_\{\\infty\})", "_inf", text)
    text = _with_signs_in_names(text, context)
    text = _ACCENTED.sub(_accent_as_command, text)
    if not is_latex(text):
        return text
    greek = _greek_spellings(f"{text} {context}")
    text = re.sub(r"(?<!\\)%.*|\\(?:label|tag|hspace)\*?\{[^{}]*\}|\$|(?<![\w}])\{\}", "", text)
    text = _CASES.sub(_piecewise, _with_accents_as_names(text, greek))
    text = re.sub(r"\\mathbb *\{?R\}?", "ℝ", re.sub(r"\\mathbb *\{?Z\}?", "ℤ", text))
    text = re.sub(r"(?m)^(?=.*\\)([^*\n]*) \* ([^*\n]*)$", r"\1 ∗ \2", text)  # in LaTeX, a lone star convolves
    text = re.sub(r"\\\\(?:\[[\d.]+\w\w\])?", "\f", text)
    text = re.sub(r"\\left\\\{(?=\s*\\begin)|\\(?:left|right)\.|\\(?:left|right|[bB]igg?[lr]?)(?![A-Za-z])", "", text)
    while _ENVIRONMENT.search(text):
        text = _ENVIRONMENT.sub(_without_alignment, text)
    text = re.sub(r"&\s*=\s*&?|=\s*&", "=", text)
    text = re.sub(rf"\\(?:{_WORDS})\s*\{{([^{{}}]*)\}}", r" \1 ", text)
    text = re.sub(
        rf"\\(?:{_FONTS})(?![A-Za-z])\s*(?:\{{([^{{}}]*)\}}|(\\?\w))|\{{\\(?:rm|bf) ([^{{}}]*)\}}", _unstyled, text
    )
    text = _fractions_and_roots(text.replace(r"\sqrt[3]", " cbrt"))
    text = re.sub(r"(_\d+)(?=[A-Za-z])", r"\1 ", text)  # D_1u
    text = _COMMAND.sub(lambda command: _SIGNS.get(command[1], greek.get(command[1], command[0])), text)
    text = re.sub(r"\|\s*_\{([^{}]*=[^{}]*)\}", r"(\1)", text)  # u|_{x=0}
    text = re.sub(r"\| *_\{ *(∂ *\w) *\}( *=[^,;\n\f]*)", r"\2 on \1", text)  # u|_{∂Ω} = 0
    text = re.sub(r" *_ *\{([\w ]*)\}(\(?)", lambda index: f"_{index[1].replace(' ', '')}{index[2] or ' '}", text)
    text = re.sub(r"_ +(?=\w)", "_", text)
    text = re.sub(r"\^ *\{ *(\d+) *\}", r"^\1 ", text)
    return re.sub(r"(\w)(\^\d+) *(_\w+)", r"\1\3\2", text)  # u^2_x is u_x^2


def _greek_spellings(text: str) -> dict[str, str]:
    """Return what the command for each Greek letter becomes, so that it is the name used elsewhere in `text`."""
    spellings = {}
    for name, letter in _GREEK.items():
        candidates = [name, _SHORT_NAMES.get(name, name), _VARIANTS.get(name, letter)]
        used = [word for word in candidates if re.search(rf"(?<![A-Za-z\\]){word}(?![A-Za-z])", text)]
        spelling = used[0] if used else letter
        # A space keeps a word apart from a letter before it.
        spellings[name] = spellings[f"var{name}"] = f" {spelling}" if spelling.isascii() else spelling
        if f"\\var{name}" in text and f"\\{name}" in text:  # two symbols, which must not become one name
            spellings[f"var{name}"] = f" var{name}"
    return spellings


def _with_signs_in_names(text: str, context: str) -> str:
    """Return `text` with u^* as u_star, c_+ as c_plus and k_{-1} as k_m1."""
    text = re.sub(r"(?<=\w)\^(?:\*|\\ast|\\star|\{ *(?:\*|\\ast|\\star) *\})(?!\*)", "_star ", text)
    text = re.sub(r"(?<=\w)\^\{\*(\d)\}", r"_star^\1", text)
    if re.search(r"\w_(?: *=| |$)", f"{text} {context}"):  # some name ends in _, so c_+1 may be a sum
        return text
    text = re.sub(r"(?<=[A-Za-zα-ω])(?:_\{[-−](\d)\}|₋₁)", lambda index: f"_m{index[1] or 1}", text)
    text = re.sub(r"(?<=[A-Za-zα-ω])(?:_\+|_\{\+\}|₊|⁺)", "_plus", text)
    return re.sub(r"(?<=[A-Za-zα-ω])(?:_[-−]|_\{[-−]\}|₋|⁻(?![⁰¹²³⁴-⁹]))", "_minus", text)


def _accent_as_command(accented: re.Match[str]) -> str:
    letter, mark = list(unicodedata.normalize("NFD", accented[0]))
    names = {greek: f"\\{name}" for name, greek in _GREEK.items()}
    return f"\\{_ACCENT_COMMANDS[mark]}{{{names.get(letter, letter)}}}"


def _with_accents_as_names(text: str, greek: dict[str, str]) -> str:
    r"""Return `text` with \bar{u} as ubar. \dot{q} is a name too, and no derivative, if q never appears bare."""
    bare = _COMMAND.sub(lambda command: f" {command[1]} " if command[1] in greek else " ", _ACCENT.sub(" ", text))

    def name(accented: re.Match[str]) -> str:
        letter = (accented[2] or accented[3]).lstrip("\\")
        spellings = f"{letter}|{greek.get(letter, letter).strip()}"
        if accented[1] == "dot" and re.search(rf"(?<![A-Za-z])(?:{spellings})(?![A-Za-z])", bare):
            return accented[0]
        is_defined = re.search(rf"{re.escape(accented[0])}\s*=", text)
        if accented[1] == "dot" and letter == "W" and not is_defined:  # white noise, the rate of a Wiener process
            return accented[0]
        return f" {letter}{accented[1].replace('line', 'bar')}" + ("" if text.startswith("_", accented.end()) else " ")

    return _ACCENT.sub(name, text)


def _unstyled(match: re.Match[str]) -> str:
    """Return a name without its font, set apart from its neighbours unless it is a subscript."""
    if match[2]:
        return f" {match[2]}"
    return f" {match[1] or match[3] or ''} " if match.string[match.end() :][:1] != "_" else f" {match[1] or match[3]}"


def _without_alignment(environment: re.Match[str]) -> str:
    """Return the body of an environment such as align. An & that is not beside = or a sign separates statements."""
    body = re.sub(r"&(?= *[-+=<>]| *\\(?:in|[lg]eq?)\b)|(?<==) *&", " ", environment[2])
    return body.replace("&", ",")


def _piecewise(cases: re.Match[str]) -> str:
    rows = [row.split("&", 1) for row in cases[2].replace("\n", " ").split("\\\\") if row.strip()]
    if not rows or any(len(row) != 2 for row in rows):
        return cases[0]
    lead_in = rf"\\(?:{_WORDS})\s*\{{\s*(?:if|for|when)\s*\}}|\\quad"
    emptied_lines = "\n" * cases[0].count("\n")
    return by_cases([(value, re.sub(lead_in, "", condition)) for value, condition in rows]) + emptied_lines


def by_cases(rows: list[tuple[str, str]]) -> str:
    """Return values, each with its condition, as nested calls of where. It is undefined where no case holds."""
    formula = ""
    for value, condition in reversed(rows):
        value, condition = value.strip(" ,"), condition.strip(" ,.;")
        if re.search("otherwise|else", condition):
            formula = value
        elif formula:
            formula = f"where({condition}, {value}, {formula})"
        else:
            closed = re.sub("([<>])(?!=)", r"\1=", condition)  # x < 0 and x > 0 leave out a point
            formula = f"({value})/({closed})"  # a division by zero where the last case fails too
    return f" {formula}"


def _fractions_and_roots(text: str) -> str:
    r"""Replace each \frac and \sqrt, the innermost first."""
    for command in reversed(list(re.finditer(r"\\(?:[dtc]?frac|sqrt(?! *\[))(?![A-Za-z])", text))):
        before = text[: command.start()]
        first, rest = _argument(text[command.end() :])
        if first is None:
            break
        if command[0] == r"\sqrt":
            text = f"{before} sqrt({first}){rest}"
            continue
        second, rest = _argument(rest)
        if second is None:
            break
        if _is_a_derivative(first, second):
            text = f"{before} {first.strip()}/{second.strip()} {rest}"
            continue
        follows_function = re.search(rf"(?:{_FUNCTIONS})\s*(?:\^\{{?\d\}}?)?\s*$", before)
        # sin \frac{a}{b} x could end before or after x. Without the outer brackets the parser refuses it.
        has_more = re.match(rf"\s*(?!\\(?:{_FUNCTIONS}|q?quad|[,;]))[\w\\(]", rest)
        fraction = f"1 ({first})/({second})" if follows_function and has_more else f"(({first})/({second}))"
        text = f"{before} {fraction}{rest}"
    return text


def _is_a_derivative(above: str, below: str) -> bool:
    """Whether a fraction is one such as ∂u/∂x or δF/δu, which the tokenizer reads only without brackets."""
    starts = all(re.match(r"\s*(?:\\partial|∂|d|\\delta *\\?[A-Za-z])", part) for part in (above, below))
    differentials = re.fullmatch(r"(?:\s*(?:\\partial|∂|d|\\delta)\s*\\?[^\W\d_]\w*(?:\^\{?\d\}?)?)+\s*", below)
    has_sum = re.search(r"[-+]", re.sub(r"\(.*\)|\[.*\]", "", above))
    return starts and differentials is not None and not has_sum


def _argument(text: str) -> tuple[str | None, str]:
    """Split off a command's argument: a group in braces, or else one symbol. It is None if the braces do not close."""
    text = text.lstrip(" ")
    if not text.startswith("{"):
        symbol = re.match(r"\\[A-Za-z]+|\w", text)
        return (symbol[0], text[symbol.end() :]) if symbol else (None, text)
    depth = 0
    for at, character in enumerate(text):
        depth += {"{": 1, "}": -1}.get(character, 0)
        if depth == 0:
            return text[1:at], text[at + 1 :]
    return None, text
