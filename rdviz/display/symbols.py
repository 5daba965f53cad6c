"""The method's symbols where there is no markup, as on a canvas or in a menu."""

import unicodedata
from collections.abc import Collection

SUBSCRIPTS = {"h_t": "hₜ", "N_t": "Nₜ", "N_max": "Nₘₐₓ", "τ_U": "τᵤ", "τ_P": "τₚ"}


def subscripted(text: str) -> str:
    for plain, small in SUBSCRIPTS.items():
        text = text.replace(plain, small)
    return text


def in_ascii(name: str) -> str:
    """φ₁ as phi1. Saved runs name their variables by this."""

    def spelt(letter: str) -> str:
        word = unicodedata.name(letter, "x").split()[-1].replace("LAMDA", "LAMBDA")
        return word.title() if letter.isupper() else word.lower()

    return "".join(letter if letter.isascii() else spelt(letter) for letter in unicodedata.normalize("NFKC", name))


def name_among(name: str, known: Collection[str]) -> str:
    """A Greek name may be spelt out, as epsilon."""
    return name if name in known else next((other for other in known if in_ascii(other) == name), name)
