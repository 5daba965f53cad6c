"""The solver's warnings and advice in the words of the flags, so that they can be typed as they stand."""

import re
from collections.abc import Iterable

from rdviz.settings.flags import flag
from solver.backend.solving import Sentence

_PHRASES = {
    "`rtol` choose": "`rtol` 1e-4 choose",
    "a fixed `h_t`": "--no-adaptive and `h_t`",
    "an implicit `method`": "`method` pdhg",
    "an implicit method": "`method` pdhg",
    "N_t": "`n_t`",
    "τ_U": "`tau_u`",
    "τ_P": "`tau_p`",
}


def in_flag_words(sentence: Sentence) -> str:
    marked = sentence.marked
    for phrase, flags in _PHRASES.items():
        marked = marked.replace(phrase, flags)
    return Sentence(marked).worded(flag)


def findings_and_advice(warnings: Iterable[Sentence]) -> tuple[list[str], list[str]]:
    """Each once: several findings often have the one cure."""
    parts = [re.split(r"(?<=\.) (?=[A-Z])", in_flag_words(warning), maxsplit=1) for warning in warnings]
    return [finding for finding, *_ in parts], list(dict.fromkeys(cure for _, *advice in parts for cure in advice))
