"""Gradient flows: equations of one field on a square that run down an energy, as the paper's do.

A *symbol* of an operator is the number by which it multiplies a mode of −Δ, as a function of that mode's eigenvalue λ.
The rate is written u_t = −N(u).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from solver.checks import Array, BadArgument
from solver.kernels.axis import Ends
from solver.kernels.compiled import aligned_blocks
from solver.kernels.pointwise import add_line
from solver.kernels.stencils import Term, TimeStep
from solver.model.grid import Square
from solver.model.potentials import Potential
from solver.model.problem import Problem
from solver.model.rates import Rates
from solver.model.structure import FlowOperators, UniformModel
from solver.model.symbol import FrozenJacobian, Powers, Symbol

Lambda = TypeVar("Lambda", Array, Polynomial)
"""Eigenvalues of −Δ, or a polynomial in them."""

LAMBDA = Polynomial([0.0, 1.0])
"""The polynomial λ. Pass it to a symbol to get that symbol as a polynomial."""


class Derivatives(ABC):
    """Evaluates the energy's derivatives on arrays of one shape. It holds scratch arrays, so it serves one thread.

    `step` is the arithmetic of a time step, applied to the result in the same pass. With a `step`, both methods return
    max|out|.
    """

    @abstractmethod
    def gradient(self, u: Array, out: Array, step: TimeStep | None = None) -> float:
        """Set out = step(δE/δu). The Hessian is then taken at `u`, which must stay unchanged meanwhile."""

    @abstractmethod
    def hessian(self, v: Array, out: Array, step: TimeStep | None = None) -> float:
        """Set out = step((δ²E/δu²) v). The Hessian is symmetric. `out` must not be `v`."""


@dataclass(frozen=True, eq=False, kw_only=True)
class GradientFlow(Problem):
    """A `Problem` of the form u_t = −𝒢·δE/δu, for one field with shape ``(n, n)``, indexed ``[y, x]``.

    Attributes
    ----------
    grid : Square
        The grid. `grid.points` has the coordinates along either axis.
    eps0 : float
        The parameter ε₀, which sets the width of an interface.
    potential : Potential
        The local free energy W. Call it on an array to get W(u).
    conserved : bool
        Whether mass is conserved. 𝒢 is −mobility·Δ if so, and 1 if not.
    mobility : float
        The factor in a conserved flow's 𝒢.
    """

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
        """The number of grid points along each side."""
        return self.grid.n

    @property
    def boundary(self) -> str:
        """The kind of wall: "periodic", "neumann" or "dirichlet"."""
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
        ends = (self.boundary, self.boundary)
        return ((ends, ends),)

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
    def defined_range(self) -> tuple[float, float]:
        return self.potential.domain

    @property
    def bounded(self) -> bool:
        return bool(np.isfinite(self.potential.domain).any())

    def check_field(self, name: str, u: ArrayLike) -> Array:
        array = super().check_field(name, u)
        low, high = self.defined_range
        if array.min() <= low or array.max() >= high:
            raise BadArgument(
                name,
                f"must lie between {low:g} and {high:g}, where the potential is defined, "
                f"but it ranges from {array.min():g} to {array.max():g}",
            )
        return array

    def energies(self, fields: Array, times: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.array([self._energy(u) for u in fields])

    @cached_property
    def energy_scale(self) -> float:
        lower, upper = self.phases
        return max(abs(self.energy(np.full(self.shape, u))) for u in (lower, upper, (lower + upper) / 2))

    @property
    def flow_operators(self) -> FlowOperators:
        return FlowOperators(
            transport=self.discretisation.diffusion(self.grid, self.mobility) if self.conserved else None,
            transport_symbol=self.transport_symbol,
            well_symbol=self.symbol,
            implicit_symbol=self.implicit_symbol,
            eigenvalues=self._eigenvalues,
        )

    def _eigenvalues(self) -> Array:
        x, y = self.planes[0]
        return y.eigenvalues()[:, None] + x.eigenvalues()

    @property
    def outer_derivatives(self) -> tuple[Powers, ...]:
        terms = self.energy_terms
        if not self.discretisation.is_series or terms is None or terms.diffusion.sigma is not None:
            return ()
        return ((1, 0, 0),) if self.conserved else ((0, 0, 0),)

    @property
    def uniform_model(self) -> UniformModel:
        return _UniformFlow(self)

    def rates(self, n_t: int) -> Rates:
        return _FlowRates(self, n_t)

    @cached_property
    def frozen(self) -> FrozenJacobian:
        """The Jacobian with constant coefficients: at the wells, and at its weakest and strongest.

        It is weakest on an interface, where the potential resists nothing and only the highest derivative is left.
        """
        typical = self.symbol(LAMBDA).coef
        is_highest = np.arange(typical.size) == typical.size - 1
        least_sigma, greatest_sigma = self.sigma_range
        return FrozenJacobian(
            typical=Symbol.of_polynomial(typical),
            least=Symbol.of_polynomial(typical * np.where(is_highest, least_sigma, 0)),
            greatest=Symbol.of_polynomial(typical * np.where(is_highest, greatest_sigma, 1)),
        )

    @abstractmethod
    def _energy(self, u: Array) -> float:
        """The energy of one field, which has been checked."""

    @abstractmethod
    def derivatives(self, n_t: int) -> Derivatives:
        """Make an evaluator of the energy's derivatives, for `n_t` time levels at once."""

    @abstractmethod
    def symbol(self, lam: Lambda) -> Lambda:
        """The symbol S(λ) of N linearised at the wells. For one time level, the preconditioner is 1 + h_t·S."""

    @abstractmethod
    def about_uniform(self, u: float, lam: Array) -> tuple[float, Array]:
        """Return N at the uniform field `u`, walls aside, and the symbol of its Jacobian there."""

    def implicit_symbol(self, lam: Lambda) -> Lambda:
        """The symbol of the constant-coefficient part of the rate that an IMEX step treats implicitly."""
        return self.symbol(lam)

    @property
    @abstractmethod
    def interface_width(self) -> float:
        """The length over which u crosses from one phase to the other; infinite where there is no interface."""

    def transport_symbol(self, lam: Lambda) -> Lambda:
        """The symbol of 𝒢."""
        return self.mobility * lam if self.conserved else lam**0


class _FlowRates(Rates):
    """Evaluates N = 𝒢·δE/δu, whose Jacobian is 𝒢 times the Hessian."""

    constant = True

    def __init__(self, flow: GradientFlow, n_t: int) -> None:
        self._flow = flow
        self._frozen = flow.frozen
        self._derivatives = flow.derivatives(n_t)
        self._transport = flow.discretisation.diffusion(flow.grid, flow.mobility)
        # Holds the result of the first operator for the second. It is None where 𝒢 is the identity.
        self._between = aligned_blocks(1, (n_t, *flow.shape))[0] if flow.conserved else None

    def evaluate(self, u: Array, out: Array, step: TimeStep) -> float:
        return self._transported(self._derivatives.gradient, u, out, step)

    def jacobian(self, v: Array, out: Array, step: TimeStep) -> None:
        self._transported(self._derivatives.hessian, v, out, step)

    def transposed(self, p: Array, out: Array, step: TimeStep) -> None:
        if self._between is None:
            self._derivatives.hessian(p, out, step)
        else:
            self._transport.of_change(p, self._between)
            self._derivatives.hessian(self._between, out, step)

    def frozen(self) -> FrozenJacobian:
        return self._frozen

    def terms(self, u: Array, out: Array) -> None:
        slope, _ = self._differentiate(u)
        add_line(*slope, 0.0, u, u[0], out[0])

    @cached_property
    def _differentiate(self) -> Callable[[Array], tuple[Term, Term]]:
        """Gives the derivatives of the potential, times every factor that they have in N."""
        flow = self._flow
        terms = flow.energy_terms
        assert terms is not None  # or the flow has no `outer_derivatives`
        return terms.potential.differentiator(terms.b * (flow.mobility if flow.conserved else 1), (1, *flow.shape))

    def _transported(self, derivative: Callable[..., float], x: Array, out: Array, step: TimeStep) -> float:
        """Set out = step(𝒢·derivative(x))."""
        if self._between is None:
            return derivative(x, out, step)
        derivative(x, self._between)
        return self._transport.of_change(self._between, out, step=step)


class _UniformFlow(UniformModel):
    """A gradient flow near uniform states. Only the first row of `cases`, which holds u, is used."""

    def __init__(self, flow: GradientFlow) -> None:
        self._flow = flow

    @property
    def coordinates_used(self) -> list[str]:
        least, greatest = self._flow.sigma_range
        return ["x", "y"] if greatest > least else []

    @property
    def variable_parameters(self) -> frozenset[str]:
        return frozenset()

    def kinetics(self, cases: Array) -> tuple[Array, Array]:
        count = cases.shape[1]
        rates = np.empty((1, count))
        jacobians = np.empty((count, 1, 1))
        for case, u in enumerate(cases[0]):
            rates[0, case], jacobians[case, 0] = self._flow.about_uniform(u, np.zeros(1))
        return rates, jacobians

    def wave_matrices(self, cases: Array, k: Array) -> Iterator[Array]:
        low, high = self._flow.defined_range
        matrices = np.empty((1, 1, cases.shape[1], k.size))
        for case, u in enumerate(cases[0].tolist()):
            _, symbol = self._flow.about_uniform(u if low < u < high else np.nan, k**2)
            matrices[0, 0, case] = -symbol
        yield matrices
