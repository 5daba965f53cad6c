"""What an equation must say about itself."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from solver import checks
from solver.checks import Array, BadArgument
from solver.kernels.stencils import RATE_ONLY, TimeStep
from solver.model.grid import Grid
from solver.model.potentials import Potential

Lambda = TypeVar("Lambda", Array, Polynomial)
"""Eigenvalues of −Δ, or a polynomial in them."""


class Derivatives(ABC):
    """The energy's derivatives on blocks of one shape. Holds scratch arrays, so it serves one thread."""

    @abstractmethod
    def gradient(self, u: Array, out: Array, step: TimeStep = RATE_ONLY) -> float:
        """out = step(δE/δu). `u` becomes the point of later `hessian` calls and must stay unchanged until then.

        Like `hessian`, it returns what the last stencil does.
        """

    @abstractmethod
    def hessian(self, v: Array, out: Array, step: TimeStep = RATE_ONLY) -> float:
        """out = step((δ²E/δu²) v). The Hessian is symmetric. `out` is not `v`."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem(ABC):
    """A gradient flow u_t = −𝒢·δE/δu on a grid, where 𝒢 is −mobility·Δ if `conserved` and 1 if not.

    Immutable, so threads may share one.
    """

    name: str
    latex: str
    grid: Grid
    u0: Array
    eps0: float
    potential: Potential
    conserved: bool = False
    mobility: float = 1.0

    def __post_init__(self) -> None:
        if self.conserved and self.boundary == "dirichlet":
            raise BadArgument(
                "boundary", f"must be periodic or neumann for {self.name}: fixed-value walls would leak mass"
            )
        u0 = self.check_field("u0", self.u0)
        u0.flags.writeable = False
        object.__setattr__(self, "u0", u0)

    @property
    def n(self) -> int:
        return self.grid.n

    @property
    def boundary(self) -> str:
        return self.grid.boundary

    @property
    def phases(self) -> tuple[float, float]:
        return self.potential.phases

    def check_field(self, name: str, u: ArrayLike) -> Array:
        """A private copy of `u`, or ValueError if it is no field of this problem."""
        array = checks.field(name, u, self.n)
        low, high = self.potential.domain
        if array.min() <= low or array.max() >= high:
            raise BadArgument(
                name,
                f"must lie between {low:g} and {high:g}, where the potential is defined, "
                f"but it ranges from {array.min():g} to {array.max():g}",
            )
        return array

    def energy(self, u: ArrayLike) -> float:
        """The free energy of one field."""
        with np.errstate(all="ignore"):
            return float(self._energy(checks.field("u", u, self.n)))

    @abstractmethod
    def _energy(self, u: Array) -> float: ...

    @abstractmethod
    def derivatives(self, n_t: int) -> Derivatives: ...

    @abstractmethod
    def symbol(self, lam: Lambda) -> Lambda:
        """S(λ): the rate linearised at the wells, on a mode of −Δ. The preconditioner's block is 1 + h_t·S."""

    def implicit_symbol(self, lam: Lambda) -> Lambda:
        """The constant-coefficient part of the rate that an IMEX step treats implicitly."""
        return self.symbol(lam)

    @property
    @abstractmethod
    def interface_width(self) -> float:
        """The length over which u crosses from one phase to the other; infinite where there is no interface."""

    def transport_symbol(self, lam: Lambda) -> Lambda:
        """The symbol of 𝒢."""
        return self.mobility * lam if self.conserved else lam**0


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise BadArgument("problem", f"must come from solver.preset or solver.custom, got {problem!r}")
