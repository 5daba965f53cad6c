"""Estimates of growth and stiffness for an equation u_t = −N(u), from how its Jacobian acts on plane waves.

A `Symbol` is a linear operator with constant coefficients, which acts on each wave as a small matrix with a row for
each field. A `FrozenJacobian` holds three symbols for the Jacobian of N: with typical, least and greatest coefficients.
"""

from functools import cache, lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array
from solver.kernels.axis import Plane
from solver.kernels.contrast import least_gains, step_contrast
from solver.model.mass import eliminated
from solver.model.symbol import FrozenJacobian, Powers, Symbol

SAMPLES = 48  # wavelengths, evenly spaced in their logarithm
# Two values of `Waves.contrast`.
POOR_CONTRAST = 4.0  # from here on, a preconditioner with constant coefficients can hide errors
HIGH_CONTRAST = 10.0  # from here on, it may cost more than factors


class Waves:
    """A sample of the waves that a grid can hold, from the constant to the shortest.

    If there are constraints, `evolving` is the number of fields that come before theirs.
    """

    def __init__(self, plane: Plane, evolving: int | None = None) -> None:
        self._evolving = evolving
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
        self._factors = cache(self._compute_factors)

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
        return least_gains(*self._diagonals(frozen), shift, h_t)

    def contrast(self, frozen: FrozenJacobian, h_t: float, *, long_waves: bool) -> float:
        """The most, over waves and fields, by which 1 + h_t·J is stiffer at its greatest coefficients than its least.

        Unlike `least_gain`, this counts drifts, diffusion along one axis, and what two fields do through each other.
        Without `long_waves` it looks at the shortest waves alone.
        """
        least, greatest = frozen.least, frozen.greatest
        factors = self._factors(tuple(least.terms), "sizes")
        if not long_waves:
            factors = factors[SAMPLES :: SAMPLES + 1].copy()  # the last along each axis
        return step_contrast(least.matrices, greatest.matrices, factors, h_t)

    def _compute_factors(self, terms: tuple[Powers, ...], kind: Literal["even", "all", "sizes"]) -> NDArray[Any]:
        """The factor by which each term's derivatives multiply each wave, with shape (waves, terms).

        The kind "even" counts only the powers of −Δ. The others have waves along x and then along y: "all" gives
        complex factors, and "sizes" only how large they are at most.
        """
        eigenvalues = self._eigenvalues
        d_dx = d_dy = np.zeros(eigenvalues.size)
        if kind != "even":
            k_x = k_y = np.sqrt(eigenvalues)
            if kind == "all":
                k_x, k_y = (1j * np.minimum(k_x, slope) for slope in self._largest_slopes)
            eigenvalues = np.tile(eigenvalues, 2)
            d_dx, d_dy = np.append(k_x, 0 * k_x), np.append(0 * k_y, k_y)
        return np.stack([eigenvalues**p * d_dx**a * d_dy**b for p, a, b in terms], axis=1)

    def _compute_growth(self, symbol: Symbol) -> float:
        """The fastest growth rate of any wave under u_t = −symbol·u, or 0 if none grows."""
        factors = self._factors(tuple(symbol.terms), "all" if _depends_on_direction(symbol) else "even")
        entries = factors @ symbol.matrices.reshape(len(symbol.terms), -1)  # a row for each wave
        if not np.isfinite(entries).all():
            return 0.0
        fields = self._evolving or symbol.fields
        if fields < symbol.fields:
            entries = eliminated(entries.reshape(-1, symbol.fields, symbol.fields), fields).reshape(len(entries), -1)
        if fields == 1:
            decay_rates = entries
        elif fields == 2:  # the formula is ten times faster than LAPACK
            a, b, c, d = entries.T
            decay_rates = (a + d) / 2 - np.sqrt(((a - d) / 2) ** 2 + b * c + 0j)
        else:
            decay_rates = np.linalg.eigvals(entries.reshape(-1, fields, fields))
        return max(0.0, -float(decay_rates.real.min()))

    def _compute_diagonals(self, frozen: FrozenJacobian) -> tuple[Array, Array]:
        """How fast each field damps itself, with shape (waves, fields): at the least and at typical coefficients."""
        least, typical = frozen.least, frozen.typical
        softest = self._factors(tuple(least.terms), "even") @ np.maximum(least.matrices.diagonal(0, 1, 2), 0.0)
        return softest, self._factors(tuple(typical.terms), "even") @ typical.matrices.diagonal(0, 1, 2)


def _depends_on_direction(symbol: Symbol) -> bool:
    """Whether the symbol has a term in ∂/∂x or ∂/∂y, besides powers of the Laplacian."""
    return any((x_order > 0 or y_order > 0) and term.any() for (_, x_order, y_order), term in symbol.terms.items())
