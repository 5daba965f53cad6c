"""The table of ready-made problems."""

from collections.abc import Callable
from dataclasses import dataclass

from solver import checks
from solver.equations.allen_cahn import allen_cahn
from solver.equations.cahn_hilliard import cahn_hilliard
from solver.equations.sixth_order import sixth_order
from solver.equations.variable_coefficient import variable_coefficient
from solver.problem import Problem


@dataclass(frozen=True)
class Preset:
    """A problem, with values at which PDHG's defaults converge over the whole run."""

    title: str
    build: Callable[..., Problem]
    eps0: float
    h_t: float
    t_end: float
    n: int = 128
    boundary: str = "periodic"


PRESETS = {
    "allen-cahn": Preset("Allen-Cahn", allen_cahn, eps0=0.01, h_t=0.005, t_end=2.5),
    "cahn-hilliard": Preset("Cahn-Hilliard", cahn_hilliard, eps0=0.1, h_t=0.01, t_end=20.0),
    "variable-coefficient": Preset(
        "Variable coefficient", variable_coefficient, eps0=0.01, h_t=0.005, t_end=5.0, n=256
    ),
    "sixth-order": Preset("Sixth order", sixth_order, eps0=0.18, h_t=0.005, t_end=5.0),
}


def preset(name: str, *, n: int | None = None, eps0: float | None = None, boundary: str | None = None) -> Problem:
    """The problem called `name`. Arguments left out take that preset's values."""
    entry = PRESETS[checks.choice("name", name, PRESETS)]
    return entry.build(
        n=entry.n if n is None else n,
        eps0=checks.number("eps0", entry.eps0 if eps0 is None else eps0, 1e-12, 1e12, allow_low=True),
        boundary=entry.boundary if boundary is None else boundary,
    )
