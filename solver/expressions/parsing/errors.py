"""Builds the parser's errors for unknown names and unexpected tokens.

A correction is suggested only when it is unlikely to change what the user meant.
"""

import difflib
import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from solver.expressions.functions import ARITY
from solver.expressions.parsing.tokens import Token


def unknown_name(token: Token, names: Sequence[str], called: bool) -> ValueError:
    """Return the error for a name that is not among `names`. `called` says whether a bracket follows the name."""
    guesses = _guesses(token.text, names, called)
    advice = f"the names here are {', '.join(names)}"
    if guesses:
        advice = f"did you mean {guesses[0]}? {advice}"
    elif called:
        advice += f", and the functions are {', '.join(sorted(ARITY))}"
    return token.mistake(f"unknown name {token.typed!r}", advice)


def _guesses(word: str, names: Sequence[str], called: bool) -> list[str]:
    """Return what `word` may have meant, best first: a product (xy), a call (sinx), or a misspelt name."""
    guesses = [f"{first}*{second}" for first in names for second in names if word == first + second]
    if word[-1].isdigit() or any(word in dir(module) for module in (math, np, special)):
        return guesses  # a word such as sinc or log3 is another function, not a typing error
    guesses += [f"{function}({name})" for function in ARITY for name in names if word == function + name]
    candidates = [*names, *ARITY] if called else names
    return guesses + difflib.get_close_matches(word, candidates, n=1, cutoff=0.75)


def unexpected(tokens: Sequence[Token], index: int, advice: str = "") -> ValueError:
    """Return the error for tokens[index], which cannot stand where it does. A decimal comma gets extra advice."""
    token = tokens[index]
    if token.kind == "end":
        return token.malformed("missing a number, name or '('")
    if token.text == "," and index:
        before, after = tokens[index - 1], tokens[index + 1]
        if before.typed.isdigit() and after.kind == "number" and after.position == token.position + 1:
            if advice:
                advice += ", and "
            advice += "decimals take a point, as in 0.5"
    return token.malformed(f"unexpected {token.typed!r}", advice)
