"""The solver's messages in the page's words."""

from rdviz.settings import OPTIONS
from rdviz.settings.step_modes import STEP_MODES
from solver.backend.solving import Sentence
from solver.checks import BadArgument


def in_page_words(message: str | ValueError) -> str:
    """With each setting's label in place of its name. Any other text stays as it is."""
    if isinstance(message, BadArgument) and (option := OPTIONS.get(message.name)):
        return message.calling_it(f"{option.label} {option.symbol}".strip())
    if not isinstance(message, Sentence):
        return str(message)
    # On the page it is a mode that chooses the steps, and rtol is only that mode's slider.
    return Sentence(message.marked.replace("`rtol` choose", f"“{STEP_MODES['accuracy']}” choose")).worded(_word_for)


def _word_for(name: str) -> str:
    return (
        name if name not in OPTIONS else OPTIONS[name].symbol if name in ("h_t", "rtol") else f"“{OPTIONS[name].label}”"
    )
