"""The equations that a run may start from, and the settings that suit each.

They are the solver's gradient flows (`PRESETS`), its built-in systems (`EXAMPLES`), and a system that the user types.
"""

from collections.abc import Mapping
from dataclasses import replace
from difflib import SequenceMatcher
from functools import cache, lru_cache

from rdviz.settings.kinds import Value
from solver.backend.problems import EXAMPLES, PRESETS, Example, read_example

EDITED = 0.8  # the share of its words that a text has in common with the example that it is an edit of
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
    """What the labelled comments of a typed system say. An edited built-in example keeps its meanings and regimes."""
    try:
        example = read_example(text, OWN_SYSTEM.title)
    except ValueError:  # a typed system's comments may say anything
        return Example(title=OWN_SYSTEM.title, text=text)
    original = _original_of(example.text)
    if original is None:
        return example
    meanings = {**original.meanings, **example.meanings}
    return replace(example, meanings=meanings, regimes=example.regimes or original.regimes)


def newly_stated(old_text: str, new_text: str) -> dict[str, Value]:
    """The settings that an edit of a system's text adds to its "Settings" comment, or changes there."""
    return dict(typed_example(new_text).stated.items() - typed_example(old_text).stated.items())


def _original_of(text: str) -> Example | None:
    """The built-in example that `text` is an edit of, if there is one."""
    words = text.split()
    for example in EXAMPLES.values():
        match = SequenceMatcher(None, words, example.text.split(), autojunk=False)
        if match.quick_ratio() >= EDITED and match.ratio() >= EDITED:
            return example
    return None
