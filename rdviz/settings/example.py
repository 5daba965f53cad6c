"""What presents a run's system: its title, its parameters' meanings, its regimes and the field to show."""

from functools import lru_cache

from rdviz.settings.presets import OWN_SYSTEM, SYSTEMS
from rdviz.settings.run import Settings
from solver.backend.problems import Example, read_example


def example_of(settings: Settings) -> Example | None:
    """The built-in example, or what the labelled comments of a typed system say. A gradient flow has none."""
    return typed_example(settings.system) if settings.preset == "system" else SYSTEMS.get(settings.preset)


@lru_cache(maxsize=64)
def typed_example(text: str) -> Example:
    """What the labelled comments of a typed system say."""
    try:
        return read_example(text, OWN_SYSTEM.title)
    except ValueError:  # a typed system's comments may say anything
        return Example(title=OWN_SYSTEM.title, text=text)
