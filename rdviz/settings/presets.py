"""The equations that a run may start from, and the settings that suit each.

They are the solver's gradient flows (`PRESETS`), its built-in systems (`EXAMPLES`), and a system that the user types.
"""

from collections.abc import Mapping
from functools import cache, lru_cache

from rdviz.settings.kinds import Value
from solver.backend.problems import EXAMPLES, PRESETS, Example, read_example

OWN_SYSTEM = read_example(
    """
# Subject: Your own
# About: Type any equations, as you would write them on a board.
u_t = D Δu + u - u^3 - v
v_t = Δv + k (u - v/2)
D = 0.05 in [0.01, 0.2]
k = 3 in [1, 6]
u(0) = 0.2 noise, v(0) = 0
x in [0, 20], y in [0, 20], periodic
""",
    "Your own equation",
)
"""What the preset "system" holds until the user types another text."""
SYSTEMS = EXAMPLES | {"system": OWN_SYSTEM}
"""The presets that are systems, by name. Every other preset is a gradient flow."""
TITLES = {name: entry.title for table in (PRESETS, SYSTEMS) for name, entry in table.items()}
"""The title of every preset, by name."""


@cache
def suggested_by(preset: str) -> Mapping[str, Value]:
    """The values that a preset loads when it is chosen."""
    if preset in PRESETS:
        return {name: getattr(PRESETS[preset], name) for name in ("eps0", "h_t", "n", "boundary", "t_end")}
    suggested = SYSTEMS[preset].settings | {"auto": True}
    if suggested["space"] == "stencil":  # the default, which links leave out
        del suggested["space"]
    return suggested


@lru_cache(maxsize=64)
def typed_example(text: str) -> Example:
    """What the labelled comments of a typed system say."""
    try:
        return read_example(text, OWN_SYSTEM.title)
    except ValueError:  # a typed system's comments may say anything
        return Example(title=OWN_SYSTEM.title, text=text)
