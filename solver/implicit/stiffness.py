"""Estimates of growth and stiffness for an equation u_t = −N(u), from how its Jacobian acts on plane waves.

A `Symbol` is a linear operator with constant coefficients, which acts on each wave as a small matrix with a row for
each field. A `FrozenJacobian` holds three symbols for the Jacobian of N: with typical, least and greatest coefficients.
"""

from functools import lru_cache

import numpy as np

from solver.checks import Array
from solver.kernels.axis import Plane
from solver.model.symbol import FrozenJacobian, Powers, Symbol

SAMPLES = 48  # wavelengths, evenly spaced in their logarithm
# Two values of `Waves.contrast`.
POOR_CONTRAST = 4.0  # from here on, a preconditioner with constant coefficients can hide errors
HIGH_CONTRAST = 10.0  # from here on, it may cost more than factors


class Waves:
    """A sample of the waves that a grid can hold, from the constant to the shortest."""

    def __init__(self, plane: Plane) -> None:
        axes = [axis for axis in plane if axis.n > 1]
        # A wave is known by its eigenvalue of −Δ, which is about its squared wavenumber.
        self._largest_eigenvalue = sum(float(axis.eigenvalues().max()) for axis in axes)
        smallest_eigenvalue = min((np.pi / (2 * axis.n * axis.h)) ** 2 for axis in axes)
        self._eigenvalues = np.append(0.0, np.geomspace(smallest_eigenvalue, self._largest_eigenvalue, SAMPLES))
        # The largest factor by which a first derivative along x, and along y, multiplies a wave.
        self._largest_slopes = [axis.largest_slope if axis.n > 1 else 0.0 for axis in plane]
        # The last answers are cached, since one symbol is asked about several times, and may serve a whole run.
        self.growth = lru_cache(1)(self._compute_growth)
        self._diagonals = lru_cache(1)(self._compute_diagonals)
        self._term_factors = lru_cache(1)(self._compute_term_factors)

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

    def contrast(self, frozen: FrozenJacobian, h_t: float, *, long_waves: bool) -> float:
        """The most, over waves and fields, by which 1 + h_t·J is stiffer at its greatest coefficients than its least.

        Unlike `least_gain`, this counts drifts, diffusion along one axis, and what two fields do through each other.
        Without `long_waves` it looks at the shortest waves alone.
        """
        factors = self._term_factors(tuple(frozen.least.terms), long_waves)
        least, greatest = (np.array(list(symbol.terms.values())) for symbol in (frozen.least, frozen.greatest))
        largest_sizes = np.maximum(greatest, -least)
        smallest_sizes = np.maximum(np.maximum(least, -greatest), 0.0)  # 0 for a coefficient that changes sign
        # The axes are: the softest or the stiffest, row, column and wave.
        matrices = h_t * np.einsum("eprc,pw->ercw", np.array([smallest_sizes, largest_sizes]), factors)
        own = 1 + np.einsum("errw->erw", matrices)
        if own.shape[1] > 1:
            # Eliminating field c from the equation of field r leaves the product of their couplings, over c's own term.
            products = matrices * matrices.swapaxes(1, 2) / own[1]
            own = own + products.sum(axis=2) - np.einsum("errw->erw", products)
        return float((own[1] / own[0]).max())

    def _compute_term_factors(self, terms: tuple[Powers, ...], long_waves: bool) -> Array:
        """The size of the factor by which each term's derivatives multiply each wave, with shape (terms, waves)."""
        eigenvalues = self._eigenvalues if long_waves else self._eigenvalues[-1:]
        k = np.sqrt(eigenvalues)
        k_x, k_y = np.append(k, 0 * k), np.append(0 * k, k)  # waves along x, and then along y
        eigenvalues = np.tile(eigenvalues, 2)
        return np.array([eigenvalues**p * k_x**a * k_y**b for p, a, b in terms])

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
