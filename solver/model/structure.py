"""Descriptions of structure that an equation may have, and that some methods and analyses need.

A `Problem` offers each through a property. Code asks for the description it needs, never for the problem's class.

A *symbol* of an operator is the number by which it multiplies a mode of −Δ, as a function of that mode's eigenvalue λ.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from solver.checks import Array
from solver.model.diffusion import Diffusion
from solver.model.potentials import Potential

SymbolFunction = Callable[[Any], Any]
"""Maps an array of λ to an array, or a polynomial in λ to a polynomial."""


@dataclass(frozen=True, eq=False, kw_only=True)
class FlowOperators:
    """The operators of u_t = −𝒢·δE/δu, for one field and a fixed, symmetric, non-negative 𝒢.

    The Jacobian of such an equation times 𝒢 is symmetric, so conjugate gradients can solve with it.
    """

    transport: Diffusion | None
    """𝒢, or None if it is the identity."""
    transport_symbol: SymbolFunction
    """The symbol of 𝒢."""
    well_symbol: SymbolFunction
    """The symbol of the Jacobian, linearised at the wells of the potential."""
    implicit_symbol: SymbolFunction
    """The symbol of the part of the rate that an IMEX step treats implicitly."""
    eigenvalues: Callable[[], Array]
    """Gives every λ of the problem's grid."""


@dataclass(frozen=True, eq=False, kw_only=True)
class EnergyTerms:
    """The two terms of an energy E = ∫ a/2·σ|∇u|² + b·W(u), whose flow is u_t = −𝒢(a𝓛u + bW′(u))."""

    diffusion: Diffusion
    """a𝓛 = −a∇·σ∇. Its `coefficient` is a."""
    mean_sigma: float
    potential: Potential
    """W."""
    b: float
    with_potential: Callable[[Potential], Any]
    """Gives the same `Problem` with another W."""


class UniformModel(ABC):
    """How an equation behaves at and near spatially uniform states, walls aside. It is written u_t = −N(u).

    The methods work on many cases at once. `cases` has a row for each field and then for each of the problem's
    parameters, and a column for each case.
    """

    @property
    @abstractmethod
    def coordinates_used(self) -> list[str]:
        """Those of x, y and t that the equation depends on. If there are any, the methods below do not apply."""

    @property
    @abstractmethod
    def variable_parameters(self) -> frozenset[str]:
        """The parameters whose rows in `cases` may differ from the problem's own values."""

    @abstractmethod
    def kinetics(self, cases: Array) -> tuple[Array, Array]:
        """N on uniform fields, with shape (fields, cases), and its Jacobian, with shape (cases, fields, fields)."""

    @abstractmethod
    def wave_matrices(self, cases: Array, k: Array) -> Iterator[NDArray[Any]]:
        """Yield the matrices A for which a small wave of wavenumber k obeys v_t = Av, or NaN where there are none.

        Each array has shape (fields, fields, cases, len(k)), without any fields that constraints give. There is one
        for each direction of the wave that matters.
        """
