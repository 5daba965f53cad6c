"""The solver's messages in the page's words. The solver names a setting as Python does, and the page by its label."""

from rdviz.settings import OPTIONS
from rdviz.settings.step_modes import STEP_MODES
from solver.backend.solving import Sentence
from solver.checks import BadArgument


def in_page_words(message: str | ValueError) -> str:
    """A warning or an error with each setting's label in place of its name. Any other text stays as it is."""
    if isinstance(message, BadArgument) and message.name in OPTIONS:
        option = OPTIONS[message.name]
        return message.calling_it(f"{option.label} {option.symbol}".strip())
    if not isinstance(message, Sentence):
        return str(message)
    # On the page it is a mode that chooses the steps, and rtol is only that mode's slider.
    marked = message.marked.replace("`rtol` choose", f"“{STEP_MODES['accuracy']}” choose")
    marked = marked.replace("an implicit `method`", "an implicit method")
    return Sentence(marked).worded(_word_for)


def _word_for(name: str) -> str:
    if name not in OPTIONS:
        return name
    if name in ("h_t", "rtol"):  # their sliders show these symbols
        return OPTIONS[name].symbol
    return f"“{OPTIONS[name].label}”"
