"""ASCII spellings of the names of fields and parameters, which a user may write with Greek letters."""

import unicodedata
from collections.abc import Collection


def in_ascii(name: str) -> str:
    """Spell a name in ASCII, as phi1 for φ₁. Saved runs name their variables so, and the spelling must not change."""
    letters = unicodedata.normalize("NFKC", name)  # makes subscripts ordinary letters and digits
    return "".join(letter if letter.isascii() else _spelt_out(letter) for letter in letters)


def name_among(name: str, known: Collection[str]) -> str:
    """The known name that `name` is or spells out, as ε for epsilon. If there is none, `name` is returned as it is."""
    if name in known:
        return name
    return next((other for other in known if in_ascii(other) == name), name)


def _spelt_out(letter: str) -> str:
    unicode_name = unicodedata.name(letter, "x")  # such as "GREEK SMALL LETTER LAMDA"
    word = unicode_name.split()[-1].replace("LAMDA", "LAMBDA")
    return word.title() if letter.isupper() else word.lower()
