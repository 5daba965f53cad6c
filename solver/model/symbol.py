"""Linear differential operators with constant coefficients.

Such an operator acts on each Fourier mode as one small matrix, its *symbol*, with a row and a column for each field.
Freezing the coefficients of a Jacobian gives such an operator, which is cheap to invert and so makes a preconditioner.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Self

import numpy as np

from solver.checks import Array

Powers = tuple[int, int, int]
"""The powers of −Δ, ∂/∂x and ∂/∂y in one term."""

_identity = cache(np.eye)


@dataclass(frozen=True, eq=False)
class Symbol:
    """The operator Σ terms[p, a, b]·(−Δ)ᵖ(∂/∂x)ᵃ(∂/∂y)ᵇ."""

    terms: Mapping[Powers, Array]
    """The matrix of coefficients for each term. There is at least one term."""

    @classmethod
    def of_polynomial(cls, coefficients: Any) -> Self:
        """Make the operator on one field that is a polynomial in −Δ with these coefficients, lowest power first."""
        return cls({(p, 0, 0): np.array([[c]], dtype=np.float64) for p, c in enumerate(coefficients)})

    @property
    def fields(self) -> int:
        """The number of fields that the operator acts on."""
        return len(next(iter(self.terms.values())))

    @cached_property
    def matrices(self) -> Array:
        """The terms' matrices in one array, in the order of `terms`."""
        return np.array(list(self.terms.values()))

    @cached_property
    def polynomial(self) -> Array | None:
        """The coefficients that `of_polynomial` takes, or None if this operator is not of that form."""
        if self.fields > 1:
            return None
        for (_, along_x, along_y), term in self.terms.items():
            if (along_x or along_y) and term.any():
                return None
        degree = max(self.terms)[0]
        zero = np.zeros((1, 1))
        return np.array([self.terms.get((p, 0, 0), zero).item() for p in range(degree + 1)])

    def at(self, lam: Any, d_dx: Any = 0.0, d_dy: Any = 0.0) -> Any:
        """The matrices, with shape (fields, fields, …), for modes on which −Δ, ∂/∂x and ∂/∂y are these numbers."""
        ones = np.ones(np.broadcast(lam, d_dx, d_dy).shape)
        waves = np.array([ones * lam**p * (d_dx**a * d_dy**b) for p, a, b in self.terms])
        return np.einsum("pij,p...->ij...", self.matrices, waves)

    def scaled(self, factor: float | Array) -> "Symbol":
        return Symbol({powers: factor * term for powers, term in self.terms.items()})

    def plus(self, constant: float | Array) -> "Symbol":
        """This operator plus a multiple of the identity, which may differ from field to field."""
        reaction = self.terms.get((0, 0, 0), 0.0) + constant * _identity(self.fields)
        return Symbol({**self.terms, (0, 0, 0): reaction})

    def plus_diffusion(self, matrix: Array) -> "Symbol":
        """This operator plus matrix·(−Δ)."""
        return Symbol({**self.terms, (1, 0, 0): self.terms.get((1, 0, 0), 0.0) + matrix})

    def without_reaction(self) -> "Symbol":
        """This operator with only the terms that have a derivative."""
        return Symbol({**self.terms, (0, 0, 0): np.zeros((self.fields, self.fields))})


@dataclass(frozen=True, eq=False)
class FrozenJacobian:
    """The Jacobian of N, in u_t = −N(u), with each coefficient at a typical value, and at its two extremes."""

    typical: Symbol
    least: Symbol
    greatest: Symbol
