"""The method's symbols with Unicode subscripts, for places that have no markup, such as a canvas or a menu."""

import re
from collections.abc import Collection

SUBSCRIPTS = {"h_t": "hₜ", "N_t": "Nₜ", "N_max": "Nₘₐₓ", "τ_U": "τᵤ", "τ_P": "τₚ"}


def subscripted(text: str, typed_names: Collection[str] = ()) -> str:
    """Write the method's symbols in a text with their subscripts.

    Only whole words change, so growth_time stays as it is. So do `typed_names`, the names that a user has given to
    fields and parameters, even if one is spelt like a symbol of the method.
    """

    def written(match: re.Match[str]) -> str:
        word = match[0]
        return word if word in typed_names else SUBSCRIPTS.get(word, word)

    return re.sub(r"\w+", written, text)
