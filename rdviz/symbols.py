"""The method's symbols where there is no markup, as on a canvas or in a menu."""

SUBSCRIPTS = {"h_t": "hₜ", "N_t": "Nₜ", "N_max": "Nₘₐₓ", "τ_U": "τᵤ", "τ_P": "τₚ"}


def subscripted(text: str) -> str:
    for plain, small in SUBSCRIPTS.items():
        text = text.replace(plain, small)
    return text
