"""Estimates of growth and stiffness for an equation u_t = −N(u), from how its Jacobian acts on plane waves.

A `Symbol` is a linear operator with constant coefficients, which acts on each wave as a small matrix with a row for
each field. A `FrozenJacobian` holds three symbols for the Jacobian of N: with typical, least and greatest coefficients.
"""

from functools import lru_cache

import numpy as np

from solver.checks import Array
from solver.kernels.axis import Plane
from solver.model.symbol import FrozenJacobian, Symbol

SAMPLES = 48  # wavelengths, evenly spaced in their logarithm


class Waves:
    """A sample of the waves that a grid can hold, from the constant to the shortest."""

    def __init__(self, plane: Plane) -> None:
        axes = [axis for axis in plane if axis.n > 1]
        # A wave is known by its eigenvalue of −Δ, which is about its squared wavenumber.
        self._largest_eigenvalue = sum(float(axis.eigenvalues().max()) for axis in axes)
        smallest_eigenvalue = min((np.pi / (2 * axis.n * axis.h)) ** 2 for axis in axes)
        self._eigenvalues = np.append(0.0, np.geomspace(smallest_eigenvalue, self._largest_eigenvalue, SAMPLES))
        # The largest factor by which a central difference along x, and along y, multiplies a wave.
        self._largest_slopes = [1 / axis.h if axis.n > 1 else 0.0 for axis in plane]
        # The last answers are cached, since one symbol is asked about several times, and may serve a whole run.
        self.growth = lru_cache(1)(self._compute_growth)
        self._diagonals = lru_cache(1)(self._compute_diagonals)

    def largest(self, frozen: FrozenJacobian) -> float:
        """About the largest factor by which the Jacobian can amplify a rounding error."""
        least, greatest = frozen.least.terms, frozen.greatest.terms
        magnitudes = {powers: np.maximum(np.abs(least[powers]), np.abs(greatest[powers])) for powers in greatest}
        on_shortest_wave = Symbol(magnitudes).at(self._largest_eigenvalue, *self._largest_slopes)
        return float(on_shortest_wave.sum(axis=1).max())

    def least_gain(self, frozen: FrozenJacobian, shift: float, h_t: float) -> Array:
        """For each field, about the smallest share of an error that shows in the preconditioned residual M⁻¹F.

        The preconditioner M = 1 + h_t·(typical + shift) overstates the stiffness where the coefficients are least.
        """
        softest, typical = self._diagonals(frozen)
        ratios = (1 + h_t * softest) / np.maximum(1 + h_t * (typical + shift), 1.0)
        return np.minimum(ratios.min(axis=0), 1.0)

    def _compute_growth(self, symbol: Symbol) -> float:
        """The fastest growth rate of any wave under u_t = −symbol·u, or 0 if none grows."""
        eigenvalues = self._eigenvalues
        if symbol.polynomial is not None:
            decay_rates = np.polynomial.polynomial.polyval(eigenvalues, symbol.polynomial)
            return max(-float(decay_rates.min()), 0.0)
        if _depends_on_direction(symbol):
            k_x, k_y = (np.minimum(np.sqrt(eigenvalues), slope) for slope in self._largest_slopes)
            along_x = symbol.at(eigenvalues, 1j * k_x)
            along_y = symbol.at(eigenvalues, 0.0, 1j * k_y)
            matrices = np.concatenate([along_x, along_y], axis=-1)
        else:
            matrices = symbol.at(eigenvalues)
        if not np.isfinite(matrices).all():
            return 0.0
        decay_rates = np.linalg.eigvals(matrices.transpose(2, 0, 1)).real
        return max(-float(decay_rates.min()), 0.0)

    def _compute_diagonals(self, frozen: FrozenJacobian) -> tuple[Array, Array]:
        """How fast each field damps itself, with shape (waves, fields): at the least and at typical coefficients."""
        softest = Symbol({powers: np.maximum(term, 0.0) for powers, term in frozen.least.terms.items()})
        return softest.at(self._eigenvalues).diagonal(), frozen.typical.at(self._eigenvalues).diagonal()


def _depends_on_direction(symbol: Symbol) -> bool:
    """Whether the symbol has a term in ∂/∂x or ∂/∂y, besides powers of the Laplacian."""
    return any((x_order > 0 or y_order > 0) and term.any() for (_, x_order, y_order), term in symbol.terms.items())
