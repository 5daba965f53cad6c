"""Rewrites the words and idioms of printed mathematics as the plain statements that `forms` knows.

    Solve u_t = u_xx on (0, 1), subject to homogeneous Neumann boundary conditions
        ; u_t = u_xx, Ω = (0, 1); Neumann

`symbols`, `words` and `places` are tables of idioms, which apply in order. `implied` and `cases` need the whole text.
Only listed words are dropped, so any other is refused later and not misread.
"""

import re

from solver.equations.notation.idioms import cases, implied, places, symbols, words

IDIOMS = (*symbols.IDIOMS, *words.IDIOMS, *places.IDIOMS)
_LONGEST_LINE = 600  # that is searched for idioms, so that no regular expression takes long
_GIVEN_A_VALUE = re.compile(r"(?<![A-Za-z_])([A-Za-z]+)(?:_?0|_t)?(?:\([^()]*\))? *:?=")


def without_idioms(text: str) -> str:
    """Return a plain `text` with the same lines, and with its idioms rewritten.

    An idiom is off if the text has one of its words as a name of its own.
    """
    own = set(_GIVEN_A_VALUE.findall(text))
    lines = text.split("\n")
    rewritten = _rewritten("\n".join("" if len(line) > _LONGEST_LINE else line for line in lines), own).split("\n")
    return "\n".join(old if len(old) > _LONGEST_LINE else new for old, new in zip(lines, rewritten, strict=True))


def _rewritten(text: str, own: set[str]) -> str:
    own_words = {name.lower() for name in own}
    text = implied.with_domain_as_omega(implied.without_units(text, own))
    for idiom in IDIOMS:
        if own_words.isdisjoint(idiom.words):
            text = idiom.applied(text)
    text = cases.joined(implied.spelt_out(text))
    return places.ABSOLUTE_RANGE.applied(text)  # which until here may have been a case
