"""The solver's warnings and advice with settings written as flags, so that the advice can be typed as it stands.

The solver's `Sentence` marks each setting with backticks, as in `h_t`.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

from rdviz.settings.flags import flag
from solver.backend.solving import Sentence

# Phrases that need more than a setting's name turned into its flag.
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


class SplitWarnings(NamedTuple):
    findings: list[str]
    advice: list[str]


def findings_and_advice(warnings: Iterable[Sentence]) -> SplitWarnings:
    """Split each warning into its first sentence, the finding, and the rest, its advice. Advice is not repeated."""
    findings: list[str] = []
    advice: list[str] = []
    for warning in warnings:
        finding, *rest = re.split(r"(?<=\.) (?=[A-Z])", in_flag_words(warning), maxsplit=1)
        findings.append(finding)
        if rest and rest[0] not in advice:
            advice.append(rest[0])
    return SplitWarnings(findings, advice)
