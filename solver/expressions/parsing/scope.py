"""The names that one formula of a system may use, and what to say about a name that is not among them."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from solver.expressions.draws import RANDOM
from solver.expressions.functions import ARITY, CONSTANTS
from solver.expressions.parsing import errors
from solver.expressions.parsing.spellings import KEYWORDS
from solver.expressions.parsing.system_tokens import Vocabulary
from solver.expressions.parsing.tokens import Token
from solver.expressions.terms import INTEGRAL, ORDERS, Terms, own_symbol

RESERVED = frozenset({*ARITY, *CONSTANTS, *KEYWORDS, *ORDERS, *RANDOM, "ln", "np"})
"""The built-in names that are never read as a product of one-letter names."""
_NOISE_LETTERS = ("η", "eta", "ζ", "zeta")  # that papers use for a noise, beside ξ


class UnknownName(ValueError):
    """A formula uses a name that means nothing."""

    name: str


@dataclass(frozen=True)
class Scope:
    """The names that one text may use. They are case-sensitive, and the user's `own` names hide the built-in names."""

    terms: Terms
    own: tuple[str, ...]
    built_in: tuple[str, ...]
    barred: Mapping[str, str] = field(default_factory=dict)
    """The names and operators that exist but are not allowed in this text, each with the reason."""
    rates: bool = False
    """Whether the text may take the time derivative of a field."""
    wall: tuple[str, str] | None = None
    """The name and the side, such as "x-", if the text is a relation for that name's slope through a wall."""
    undeclared: list[Token] | None = None
    """If given, an unknown name is added to it and read as a parameter, so that the rest of the text is checked too."""

    @property
    def vocabulary(self) -> Vocabulary:
        terms = self.terms
        own = {*self.own, *(self.barred.keys() - RESERVED - {"y", INTEGRAL, "white_noise"})}
        varying = {name for name in own if own_symbol(name) not in terms.parameters}
        return Vocabulary(tuple(terms.letters), own, varying, RESERVED, terms.curved)

    def unknown(self, token: Token, built_in: Sequence[str], called: bool) -> ValueError:
        """Return the error for an unknown name, with the most useful advice. `called` says whether "(" follows."""
        if advice := self.correction(token, built_in, called):
            error = token.mistake(f"unknown name {token.typed!r}", advice)
        elif called and token.typed in _NOISE_LETTERS and "white_noise" not in self.barred:
            advice = f"write white_noise if it is a noise, or else define it, as in {token.typed}(x, t) = …"
            error = token.mistake(f"unknown name {token.typed!r}", advice)
        else:
            error = errors.unknown_name(replace(token, text=token.typed), [*self.own, *built_in], called)
        unknown = UnknownName(str(error))
        unknown.name = token.typed
        return unknown

    def correction(self, token: Token, built_in: Sequence[str], called: bool) -> str:
        """Return what to write if an unknown name looks like a slip, and "" if it may just lack a value."""
        name = token.typed
        operators = [operator for operator in (*ORDERS, INTEGRAL, "convolve") if operator not in self.barred]
        if alike := [known for known in [*self.own, *built_in, *operators] if known.lower() == name.lower()]:
            return f"names are case-sensitive; did you mean {alike[0]}, or is it a new parameter?"
        variables = self.vocabulary.variables.removesuffix("n")
        for stem in sorted(self.vocabulary.varying):
            rest = name.removeprefix(stem)
            if rest != name and set(rest) <= set(variables):
                return f"write {stem}_{rest} for a derivative, or {'*'.join([stem, *rest])} for a product"
            if product := re.fullmatch(rf"(\w)({re.escape(stem)}_[{variables}]+)", name):
                return f"for {product[1]} times {product[2]}, add a line such as {product[1]} = 1"
            if rest[:1] == "_" and rest[1:] and set(rest[1:]) <= set(f"{variables}xyzr"):
                return f"the coordinates here are {', '.join(self.terms.letters)}; give an interval for any other"
        if called and (close := difflib.get_close_matches(name, operators, n=1, cutoff=0.75)):
            return f"did you mean {close[0]}?"
        return ""
