"""What presents a run's system: its title, its parameters' meanings, its regimes and the field to show."""

from collections.abc import Mapping

from rdviz.settings.presets import SYSTEMS, typed_example
from rdviz.settings.run import Settings
from solver.backend.problems import Example


def example_of(settings: Settings) -> Example | None:
    """The built-in example, or what the labelled comments of a typed system say. A gradient flow has none."""
    return typed_example(settings.system) if settings.preset == "system" else SYSTEMS.get(settings.preset)


def regimes_of(settings: Settings) -> dict[str, Mapping[str, float]]:
    """The example's named sets of parameter values, less any that sets a parameter which an edit has removed."""
    example = example_of(settings)
    regimes = example.regimes if example else {}
    return {title: values for title, values in regimes.items() if values.keys() <= settings.parameter_values.keys()}
