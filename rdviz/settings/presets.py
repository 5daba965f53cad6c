"""The equations that a run may start from, and the settings that suit each.

They are the solver's gradient flows (`PRESETS`), its built-in systems (`PATTERNS`), and a system that the user types.
"""

from collections.abc import Mapping
from functools import cache

from rdviz.settings.kinds import Value
from solver.backend.problems import PATTERNS, PRESETS, Pattern

OWN_SYSTEM = Pattern(
    "Custom system",
    """
    u_t = D Δu + u - u^3 - v
    v_t = Δv + k (u - v/2)
    D = 0.05 in [0.01, 0.2]
    k = 3 in [1, 6]
    u(0) = 0.2 noise, v(0) = 0
    x in [0, 20], y in [0, 20], periodic
    """,
    t_end=60,
    h_t=0.05,
    rtol=1e-3,
)
"""What the preset "system" holds until the user types another text."""
SYSTEMS = PATTERNS | {"system": OWN_SYSTEM}
"""The presets that are systems, by name. Every other preset is a gradient flow."""
TITLES = {name: entry.title for table in (PRESETS, SYSTEMS) for name, entry in table.items()}
"""The title of every preset, by name."""


@cache
def suggested_by(preset: str) -> Mapping[str, Value]:
    """The values that a preset loads when it is chosen."""
    if preset in PRESETS:
        return {name: getattr(PRESETS[preset], name) for name in ("eps0", "h_t", "n", "boundary", "t_end")}
    return {name: getattr(SYSTEMS[preset], name) for name in ("h_t", "rtol", "n", "t_end")} | {"auto": True}
