"""`solver.preset` and its table of ready-made gradient flows. The ready-made systems are in `examples`."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from solver import checks
from solver.checks import BadArgument
from solver.equations.allen_cahn import allen_cahn
from solver.equations.cahn_hilliard import cahn_hilliard
from solver.equations.custom import custom
from solver.equations.examples import EXAMPLES
from solver.equations.fisher_kpp import fisher_kpp
from solver.equations.flory_huggins import flory_huggins
from solver.equations.notation import read_system
from solver.equations.pfhub import pfhub
from solver.equations.sixth_order import sixth_order
from solver.equations.variable_coefficient import variable_coefficient
from solver.model.gradient_flow import GradientFlow
from solver.model.problem import Problem


@dataclass(frozen=True)
class Preset:
    """A ready-made gradient flow, with default settings at which `PDHG()` converges over the whole run."""

    title: str
    build: Callable[..., GradientFlow]
    eps0: float
    h_t: float
    t_end: float
    n: int = 128
    boundary: str = "periodic"
    subject: str = ""
    """The heading that the gallery puts it under. Without one it is left out."""
    sentence: str = ""
    pictured_by: float = math.inf
    """The latest time for the gallery's picture, where PDHG is too slow to reach the usual one in ten seconds."""


# fmt: off
PRESETS = {
    "allen-cahn": Preset(
        "Allen-Cahn", allen_cahn, eps0=0.01, h_t=0.005, t_end=2.2, subject="From the paper",
        sentence="A disc of one phase shrinks, faster as its edge grows more curved."),
    "cahn-hilliard": Preset(
        "Cahn-Hilliard", cahn_hilliard, eps0=0.1, h_t=0.005, t_end=20.0, subject="From the paper",
        sentence="Large drops absorb small ones, as oil does in water, and no mass is lost."),
    "variable-coefficient": Preset(
        "Variable coefficient", variable_coefficient, eps0=0.01, h_t=0.005, t_end=5.0, n=256, subject="From the paper",
        sentence="Phase boundaries creep through an uneven medium.", pictured_by=0.2),
    "sixth-order": Preset(
        "Sixth order", sixth_order, eps0=0.18, h_t=0.005, t_end=5.0, subject="From the paper",
        sentence="A very stiff equation for the thin layers and pores of a polymer membrane.", pictured_by=0.5),
    "flory-huggins": Preset(
        "Flory-Huggins", flory_huggins, eps0=0.06, h_t=0.02, t_end=10.0, subject="Phases",
        sentence="A blend of two polymers separates, starting from nothing but noise."),
    "fisher-kpp": Preset(
        "Fisher-KPP", fisher_kpp, eps0=0.1, h_t=0.05, t_end=15.0, subject="Populations",
        sentence="Three colonies grow, and spread into empty land at a steady speed."),
    "pfhub-1a": Preset(
        "PFHub 1a", partial(pfhub, "pfhub-1a"), eps0=math.sqrt(2), h_t=0.1, t_end=100.0, subject="Phases",
        sentence="An alloy unmixes, in the standard test of phase-field programs."),
    "pfhub-1b": Preset(
        "PFHub 1b", partial(pfhub, "pfhub-1b"), eps0=math.sqrt(2), h_t=0.1, t_end=100.0, boundary="neumann",
        subject="Phases", sentence="The same alloy unmixes between walls that let nothing through."),
    "custom": Preset("Custom equation", custom, eps0=0.1, h_t=0.02, t_end=20.0),
}
# fmt: on


def preset(
    name: str, *, n: int | None = None, eps0: float | None = None, boundary: str | None = None, space: str | None = None
) -> Problem:
    """Return a ready-made problem: a gradient flow of one field, or a system from the gallery.

    Parameters
    ----------
    name : str
        A gradient flow, given here with its own `eps0`:

        - "allen-cahn" (0.01): a disc that shrinks by its curvature.
        - "cahn-hilliard" (0.1): seven discs, of which the large absorb the small.
        - "variable-coefficient" (0.01): Allen-Cahn with a diffusivity that varies in space.
        - "sixth-order" (0.18): a functionalised Cahn-Hilliard equation.
        - "flory-huggins" (0.06): a mixture with a logarithmic potential, which separates from noise.
        - "fisher-kpp" (0.1): three colonies that spread.
        - "pfhub-1a", "pfhub-1b" (√2): PFHub's benchmarks of spinodal decomposition, periodic and with no-flux walls.
        - "custom" (0.1): the defaults of `custom`.

        Or a system, as `pde` would give it. These are some, and the error for an unknown name lists all:

        - "gray-scott": mazes, spots, worms, holes or chaos.
        - "schnakenberg", "brusselator": Turing's spots and stripes.
        - "fitzhugh-nagumo": a broken wave that curls into a spiral.
        - "ginzburg-landau": many spirals in an oscillating medium.
        - "swift-hohenberg": stripes or hexagons of one field, with an energy.
        - "keller-segel": cells that gather by chemotaxis.
        - "heat", "porous-medium": on a line, diffusion between cold walls, and a front of finite speed.
    n : int, optional
        The number of points along each side. By default the problem's own, which for most is 128.
    eps0 : float, optional
        A gradient flow's ε₀, which sets the width of its interfaces, from 1e-12 to 1e12. By default as listed above.
        A system has none: change its parameters with ``problem.with_parameters``.
    boundary : {"periodic", "neumann", "dirichlet"}, optional
        The walls, by default the problem's own. "neumann" lets nothing through. "dirichlet" holds a fixed value, and
        is only for gradient flows that do not conserve mass.
    space : {"stencil", "spectral"}, optional
        How space is discretised: by second-order differences, or by Fourier, cosine or sine series. `pde` says
        where a series applies. By default "stencil", unless the system's example file asks for a series.

    Returns
    -------
    Problem
        The problem, ready for `solve` or `evolve`. A gradient flow has ``u0``, ``energy(u)``, ``phases`` and
        ``grid.points``, and its fields are (n, n) float64 arrays indexed [y, x]. A system's fields have the shape
        (fields, ny, nx) or (fields, nx), in the order of ``names``.

    Raises
    ------
    ValueError
        If the name is unknown, or an argument is out of range or does not suit the problem.

    Examples
    --------
    >>> import solver
    >>> solver.preset("cahn-hilliard", n=32, eps0=0.2).u0.shape
    (32, 32)
    >>> spots = solver.preset("gray-scott", n=16).with_parameters({"F": 0.03})
    >>> spots.names, spots.u0.shape, spots.parameters["F"]
    (('u', 'v'), (2, 16, 16), 0.03)
    """
    checks.choice("name", name, [*PRESETS, *EXAMPLES])
    if name in EXAMPLES:
        if eps0 is not None:
            raise BadArgument("eps0", f"is no parameter of {name}: change its own with problem.with_parameters")
        if boundary:
            checks.choice("boundary", boundary, ("periodic", "neumann"))
        example = EXAMPLES[name]
        system = read_system(example.text).build(n=example.n if n is None else n, name=name, boundary=boundary)
        return system.in_space(example.space if space is None else space)
    return flow_preset(name, n=n, eps0=eps0, boundary=boundary).in_space("stencil" if space is None else space)


def flow_preset(
    name: str, *, n: int | None = None, eps0: float | None = None, boundary: str | None = None
) -> GradientFlow:
    """Do what `preset` does, for a caller that needs a gradient flow and so cannot use a system."""
    entry = PRESETS[checks.choice("name", name, list(PRESETS))]
    return entry.build(
        n=entry.n if n is None else n,
        eps0=checks.number("eps0", entry.eps0 if eps0 is None else eps0, 1e-12, 1e12, allow_low=True),
        boundary=entry.boundary if boundary is None else boundary,
    )
