"""Tables of the other ways in which people and programming languages write an operator or a built-in name."""

import unicodedata

MODULES = ("np", "numpy", "jnp", "math", "scipy", "sp", "special", "sympy", "torch", "ufl", "random")
"""Prefixes that are dropped, as in np.sin and np.random.rand."""

DASHES = "−–—‐‑"
"""The characters that are read as a minus sign, including in the exponent of a number."""

DOT = "[·⋅∙•]"
"""A regular expression for the dot of ∇· or of a dot product."""

OPERATORS = {
    **dict.fromkeys(["**", ".^"], "^"),
    **dict.fromkeys([*"·×⋅∙∗", ".*"], "*"),
    **dict.fromkeys([*"÷∕⁄", "./"], "/"),
    **dict.fromkeys(["&", "&&", "∧"], "and"),
    **dict.fromkeys(["~=", "≠"], "!="),
    **dict.fromkeys("!¬", "~"),
    "∨": "or",
    "≤": "<=",
    "≥": ">=",
}
KEYWORDS = ("and", "or", "not", "if", "else")

LONE_FIELD_NAMES = ("eta", "η", "psi", "ψ")
"""These name a coefficient as often as the field, so they mean u only in a text that has no other name for u."""

NAMES = {
    **dict.fromkeys(["c", "phi", "φ", "ϕ", *LONE_FIELD_NAMES], "u"),
    **dict.fromkeys(["ε₀", "ε0", "ε_0", "ϵ₀", "ϵ0", "ϵ_0", "eps_0"], "eps0"),
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    **dict.fromkeys(["fabs", "absolute"], "abs"),
    **dict.fromkeys(["minimum", "fmin"], "min"),
    **dict.fromkeys(["maximum", "fmax"], "max"),
    **dict.fromkeys(["ifelse", "conditional"], "where"),
    "π": "pi",
    "√": "sqrt",
    "ln": "log",
    "power": "pow",
    "sgn": "sign",
    "clamp": "clip",
    "random": "rand",
}
"""The standard spelling of each lower-case name. The parser tries the caller's variables first, exactly as typed."""

GREEK = {
    name: unicodedata.lookup(f"GREEK SMALL LETTER {name.replace('lambda', 'lamda')}")
    for name in (
        *("alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu"),
        *("nu", "xi", "omicron", "pi", "rho", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega"),
    )
}
"""Each small Greek letter, by its name."""


def built_in(name: str) -> str:
    """Return the standard spelling of a built-in name, ignoring case and any prefix such as "np."."""
    bare = name.rpartition(".")[2].lower()
    return NAMES.get(bare, bare)
