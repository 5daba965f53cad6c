"""Watch and tune a PDHG solver for reaction-diffusion equations.

`Simulation` is a live run for a notebook or a Panel app, `open` reads a saved run, and `plot` turns a result into a
HoloViews object. These, and the dashboard's links, flags and files, are public; the modules are not.

Examples
--------
>>> import rdviz
>>> import solver
>>> run = solver.solve(solver.preset("heat", n=16), t_end=0.1)
>>> figure = rdviz.plot(run)
"""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rdviz.version import __version__ as __version__

if TYPE_CHECKING:
    from rdviz.live.simulation import Simulation
    from rdviz.results.plots import plot
    from rdviz.results.saved import open as open

__all__ = ["Simulation", "plot"]  # not `open`, which a star import would put in place of Python's

# Each is imported on first use, since every command and worker process imports this package.
_HOMES = {"Simulation": "rdviz.live.simulation", "open": "rdviz.results.saved", "plot": "rdviz.results.plots"}


def _refuse_another_solver() -> None:
    """Python looks in the working folder first, where a student may well have a solver.py of their own."""
    spec = find_spec("solver")
    if spec is None or spec.origin is None:
        return
    found = Path(spec.origin)
    is_package = found.name == "__init__.py"
    if not (is_package and (found.parent / "backend" / "solving.py").exists()):
        culprit = found.parent if is_package else found
        raise ImportError(
            f"{culprit} hides the package `solver`, which rdviz needs. Rename it, or work in another folder."
        )


_refuse_another_solver()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rdviz' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
