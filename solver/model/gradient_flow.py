"""Equations of one field on a square that run down an energy, as the paper's do."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from solver import checks
from solver.checks import Array, BadArgument
from solver.kernels.axis import Ends
from solver.kernels.compiled import aligned_blocks
from solver.kernels.stencils import TimeStep
from solver.model.diffusion import Diffusion
from solver.model.grid import Square
from solver.model.potentials import Potential
from solver.model.problem import Problem, Rates
from solver.model.symbol import FrozenJacobian, Symbol

Lambda = TypeVar("Lambda", Array, Polynomial)
"""Eigenvalues of −Δ, or a polynomial in them."""

LAMBDA = Polynomial([0.0, 1.0])
"""Given to one of a flow's symbols, it gives that symbol as a polynomial."""


class Derivatives(ABC):
    """The energy's derivatives on blocks of one shape. Holds scratch arrays, so it serves one thread."""

    @abstractmethod
    def gradient(self, u: Array, out: Array, step: TimeStep | None = None) -> float:
        """out = step(δE/δu). `u` becomes the point of later `hessian` calls and must stay unchanged until then.

        Like `hessian`, it returns what the last stencil does.
        """

    @abstractmethod
    def hessian(self, v: Array, out: Array, step: TimeStep | None = None) -> float:
        """out = step((δ²E/δu²) v). The Hessian is symmetric. `out` is not `v`."""


@dataclass(frozen=True, eq=False, kw_only=True)
class GradientFlow(Problem):
    """u_t = −𝒢·δE/δu, where 𝒢 is −mobility·Δ if `conserved` and 1 if not."""

    grid: Square
    eps0: float
    potential: Potential
    conserved: bool = False
    mobility: float = 1.0

    def __post_init__(self) -> None:
        if self.conserved and self.boundary == "dirichlet":
            raise BadArgument(
                "boundary", f"must be periodic or neumann for {self.name}: fixed-value walls would leak mass"
            )
        super().__post_init__()

    @property
    def n(self) -> int:
        return self.grid.n

    @property
    def boundary(self) -> str:
        return self.grid.boundary

    @property
    def phases(self) -> tuple[float, float]:
        return self.potential.phases

    @property
    def dissipative(self) -> bool:
        return True

    @property
    def names(self) -> tuple[str, ...]:
        return ("u",)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.grid.shape

    @property
    def parameters(self) -> Mapping[str, float]:
        return {"eps0": self.eps0}

    @property
    def walls(self) -> tuple[tuple[Ends, ...], ...]:
        return (((self.boundary, self.boundary),) * 2,)

    @property
    def conserves(self) -> tuple[bool, ...]:
        return (self.conserved,)

    @property
    def reach(self) -> int:
        return self.symbol(LAMBDA).degree()

    @property
    def least_size(self) -> float:
        return max(map(abs, self.phases))

    @property
    def bounded(self) -> bool:
        return bool(np.isfinite(self.potential.domain).any())

    def check_field(self, name: str, u: ArrayLike) -> Array:
        array = super().check_field(name, u)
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
            return float(self._energy(checks.field("u", u, self.shape)))

    def energies(self, fields: Array, times: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.array([self._energy(u) for u in fields])

    @cached_property
    def energy_scale(self) -> float:
        """About the size of the terms that add up to the energy."""
        return max(abs(self.energy(np.full(self.shape, u))) for u in (*self.phases, sum(self.phases) / 2))

    def rates(self, n_t: int) -> Rates:
        return _Rates(self, n_t)

    @cached_property
    def frozen(self) -> FrozenJacobian:
        """On an interface the potential resists nothing, which leaves only the highest derivative."""
        typical = self.symbol(LAMBDA).coef
        highest = np.arange(typical.size) == typical.size - 1
        least, greatest = self.sigma_range
        extremes = (typical * np.where(highest, least, 0), typical * np.where(highest, greatest, 1))
        return FrozenJacobian(*map(Symbol.of_polynomial, (typical, *extremes)))

    @property
    def sigma_range(self) -> tuple[float, float]:
        """The extremes of the coefficient on diffusion, over its mean."""
        return 1.0, 1.0

    @abstractmethod
    def _energy(self, u: Array) -> float: ...

    @abstractmethod
    def derivatives(self, n_t: int) -> Derivatives: ...

    @abstractmethod
    def symbol(self, lam: Lambda) -> Lambda:
        """S(λ): the rate linearised at the wells, on a mode of −Δ. The preconditioner's block is 1 + h_t·S."""

    @abstractmethod
    def about_uniform(self, u: float, lam: Array) -> tuple[float, Array]:
        """N at a uniform field, walls aside, and the symbol of its Jacobian there."""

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


class _Rates(Rates):
    constant = True

    def __init__(self, flow: GradientFlow, n_t: int) -> None:
        self._frozen, self._derivatives = flow.frozen, flow.derivatives(n_t)
        self._transport = Diffusion(flow.grid, flow.mobility)
        self._force = aligned_blocks(1, (n_t, *flow.shape))[0] if flow.conserved else None

    def evaluate(self, u: Array, out: Array, step: TimeStep) -> float:
        return self._transported(self._derivatives.gradient, u, out, step)

    def jacobian(self, v: Array, out: Array, step: TimeStep) -> None:
        self._transported(self._derivatives.hessian, v, out, step)

    def transposed(self, p: Array, out: Array, step: TimeStep) -> None:
        if self._force is not None:
            self._transport.of_change(p, self._force)
        self._derivatives.hessian(p if self._force is None else self._force, out, step)

    def frozen(self) -> FrozenJacobian:
        return self._frozen

    def _transported(self, derivative: Callable[..., float], x: Array, out: Array, step: TimeStep) -> float:
        if self._force is None:
            return derivative(x, out, step)
        derivative(x, self._force)
        return self._transport.of_change(self._force, out, step=step)
