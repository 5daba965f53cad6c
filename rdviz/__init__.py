"""Watch and tune a PDHG solver for reaction-diffusion equations.

`Simulation` is a live run for a notebook or a Panel app, `open` reads a saved run, and `plot` turns a result into a
HoloViews object. These, and the dashboard's links, flags and files, are public; the modules are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rdviz.live.simulation import Simulation
    from rdviz.results.plots import plot
    from rdviz.results.saved import open as open

__all__ = ["Simulation", "plot"]  # not `open`, which a star import would put in place of Python's

# Each is imported on first use, since every command and worker process imports this package.
_HOMES = {"Simulation": "rdviz.live.simulation", "open": "rdviz.results.saved", "plot": "rdviz.results.plots"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rdviz' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
