"""A rate's Jacobian with its coefficients frozen, which acts on each wave as one small matrix."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Self

import numpy as np

from solver.checks import Array

Powers = tuple[int, int, int]
"""Of −Δ, ∂/∂x and ∂/∂y."""

_identity = cache(np.eye)


@dataclass(frozen=True, eq=False)
class Symbol:
    """Σ terms[p, a, b]·(−Δ)ᵖ(∂/∂x)ᵃ(∂/∂y)ᵇ. Each term is a matrix, with a row and a column for each field."""

    terms: Mapping[Powers, Array]
    """Never empty."""

    @classmethod
    def of_polynomial(cls, coefficients: Any) -> Self:
        """For one field: a polynomial in −Δ, lowest power first."""
        return cls({(p, 0, 0): np.array([[c]], dtype=np.float64) for p, c in enumerate(coefficients)})

    @property
    def fields(self) -> int:
        return len(next(iter(self.terms.values())))

    @cached_property
    def polynomial(self) -> Array | None:
        """The reverse of `of_polynomial`, if this is one."""
        if self.fields > 1 or any((a or b) and term.any() for (_, a, b), term in self.terms.items()):
            return None
        none = np.zeros((1, 1))
        return np.array([self.terms.get((p, 0, 0), none).item() for p in range(max(self.terms)[0] + 1)])

    def at(self, lam: Any, d_dx: Any = 0.0, d_dy: Any = 0.0) -> Any:
        """Its matrices, shape (fields, fields, …), for waves on which the three operators are these numbers."""
        ones = np.ones(np.broadcast(lam, d_dx, d_dy).shape)
        waves = np.array([ones * lam**p * (d_dx**a * d_dy**b) for p, a, b in self.terms])
        return np.einsum("pij,p...->ij...", np.array(list(self.terms.values())), waves)

    def scaled(self, factor: float | Array) -> "Symbol":
        return Symbol({powers: factor * term for powers, term in self.terms.items()})

    def plus(self, constant: float) -> "Symbol":
        """With a multiple of the identity added."""
        return Symbol({**self.terms, (0, 0, 0): self.terms.get((0, 0, 0), 0.0) + constant * _identity(self.fields)})

    def without_reaction(self) -> "Symbol":
        """Only the terms with a derivative."""
        return Symbol({**self.terms, (0, 0, 0): np.zeros((self.fields, self.fields))})


@dataclass(frozen=True, eq=False)
class FrozenJacobian:
    """The Jacobian of N, in u_t = −N(u), with each coefficient at a typical value, and at its two extremes."""

    typical: Symbol
    least: Symbol
    greatest: Symbol
