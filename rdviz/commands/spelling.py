"""Output for a terminal or a pipe whose encoding has no Greek."""

import codecs
import io
import sys
import unicodedata

from rdviz.settings.names import in_ascii

SIGNS = {
    **{"−": "-", "–": "-", "·": "*", "×": "x", "≤": "<=", "≥": ">=", "≈": "~", "→": "->", "√": "sqrt", "∞": "inf"},
    **{"“": '"', "”": '"', "‘": "'", "’": "'", "²": "^2", "³": "^3", "⁻": "^-", "∇": "grad ", "∝": "~"},
}


def spell_out_what_cannot_be_printed() -> None:
    """Make stdout and stderr write "tau" for τ, and so on, wherever their encoding lacks the character."""
    codecs.register_error("rdviz-spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="rdviz-spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    """A codec error handler: the replacement text, and where to carry on."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelt, error.object[error.start : error.end])), error.end


def _spelt(character: str) -> str:
    name = unicodedata.name(character, "")
    if name.startswith("GREEK") and name.count(" ") == 3:  # a plain letter, such as GREEK SMALL LETTER TAU
        return in_ascii(character)
    plain = SIGNS.get(character) or unicodedata.normalize("NFKC", character)
    return plain.encode("ascii", "backslashreplace").decode()
