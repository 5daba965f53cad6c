"""What to say about a mistake. A guess is offered only when it is unlikely to change what was meant."""

import difflib
import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from solver.expressions.functions import ARITY
from solver.expressions.tokens import Token


def unknown_name(token: Token, names: Sequence[str], called: bool) -> ValueError:
    """`called` says that a bracket follows."""
    word = token.text
    # Such as sinc or log3: not a slip of the finger, but another function.
    deliberate = word[-1].isdigit() or any(word in dir(module) for module in (math, np, special))
    guesses = [f"{name}*{word[len(name) :]}" for name in names if word in (name + other for other in names)]
    if not deliberate:
        guesses += [f"{function}({name})" for function in ARITY for name in names if word == function + name]
        guesses += difflib.get_close_matches(word, [*names, *(ARITY if called else ())], n=1, cutoff=0.75)
    advice = f"did you mean {guesses[0]}? " if guesses else ""
    advice += f"the names here are {', '.join(names)}"
    if called and not guesses:
        advice += f", and the functions are {', '.join(sorted(ARITY))}"
    return token.mistake(f"unknown name {token.typed!r}", advice)


def unexpected(tokens: Sequence[Token], index: int, advice: str = "") -> ValueError:
    token = tokens[index]
    if token.kind == "end":
        return token.mistake("missing a number, name or '('")
    if token.text == "," and index:
        before, after = tokens[index - 1], tokens[index + 1]
        if before.typed.isdigit() and after.kind == "number" and after.position == token.position + 1:
            advice += f"{', and ' if advice else ''}decimals take a point, as in 0.5"
    return token.mistake(f"unexpected {token.typed!r}", advice)
