"""The table of ready-made problems."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from solver import checks
from solver.checks import BadArgument
from solver.equations.allen_cahn import allen_cahn
from solver.equations.cahn_hilliard import cahn_hilliard
from solver.equations.custom import custom
from solver.equations.fisher_kpp import fisher_kpp
from solver.equations.flory_huggins import flory_huggins
from solver.equations.notation import read_system
from solver.equations.patterns import PATTERNS
from solver.equations.pfhub import pfhub
from solver.equations.sixth_order import sixth_order
from solver.equations.variable_coefficient import variable_coefficient
from solver.model.gradient_flow import GradientFlow


@dataclass(frozen=True)
class Preset:
    """A problem, with values at which PDHG's defaults converge over the whole run."""

    title: str
    build: Callable[..., GradientFlow]
    eps0: float
    h_t: float
    t_end: float
    n: int = 128
    boundary: str = "periodic"


PRESETS = {
    "allen-cahn": Preset("Allen-Cahn", allen_cahn, eps0=0.01, h_t=0.005, t_end=2.2),
    "cahn-hilliard": Preset("Cahn-Hilliard", cahn_hilliard, eps0=0.1, h_t=0.005, t_end=20.0),
    "variable-coefficient": Preset(
        "Variable coefficient", variable_coefficient, eps0=0.01, h_t=0.005, t_end=5.0, n=256
    ),
    "sixth-order": Preset("Sixth order", sixth_order, eps0=0.18, h_t=0.005, t_end=5.0),
    "flory-huggins": Preset("Flory-Huggins", flory_huggins, eps0=0.06, h_t=0.02, t_end=10.0),
    "fisher-kpp": Preset("Fisher-KPP", fisher_kpp, eps0=0.1, h_t=0.05, t_end=15.0),
    "pfhub-1a": Preset("PFHub 1a", partial(pfhub, "pfhub-1a"), eps0=math.sqrt(2), h_t=0.1, t_end=100.0),
    "pfhub-1b": Preset(
        "PFHub 1b", partial(pfhub, "pfhub-1b"), eps0=math.sqrt(2), h_t=0.1, t_end=100.0, boundary="neumann"
    ),
    "custom": Preset("Custom equation", custom, eps0=0.1, h_t=0.02, t_end=20.0),
}


def preset(name: str, *, n: int | None = None, eps0: float | None = None, boundary: str | None = None) -> Any:
    """The `Problem` called `name`, which is a gradient flow or a pattern. Arguments left out take its own values."""
    if checks.choice("name", name, [*PRESETS, *PATTERNS]) in PATTERNS:
        if eps0 is not None:
            raise BadArgument("eps0", f"is no parameter of {name}: change its own with problem.with_parameters")
        walls = boundary and checks.choice("boundary", boundary, ("periodic", "neumann"))
        pattern = PATTERNS[name]
        return read_system(pattern.text).build(n=pattern.n if n is None else n, name=name, boundary=walls)
    entry = PRESETS[name]
    return entry.build(
        n=entry.n if n is None else n,
        eps0=checks.number("eps0", entry.eps0 if eps0 is None else eps0, 1e-12, 1e12, allow_low=True),
        boundary=entry.boundary if boundary is None else boundary,
    )
