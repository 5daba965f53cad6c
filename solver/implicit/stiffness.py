"""What a frozen Jacobian says about a system: what grows, how stiff it is, and how far M may overstate it."""

from functools import lru_cache

import numpy as np

from solver.checks import Array
from solver.kernels.axis import Plane
from solver.model.symbol import FrozenJacobian, Symbol

SAMPLES = 48


class Waves:
    """A sample of a grid's waves, from the constant to the shortest."""

    def __init__(self, plane: Plane) -> None:
        axes = [axis for axis in plane if axis.n > 1]
        self._top = sum(float(axis.eigenvalues().max()) for axis in axes)
        longest = min((np.pi / (2 * axis.n * axis.h)) ** 2 for axis in axes)
        self._lam = np.append(0.0, np.geomspace(longest, self._top, SAMPLES))
        self._slopes = [1 / axis.h if axis.n > 1 else 0.0 for axis in plane]  # the most that a central difference is
        # Several questions are asked of one symbol, and a constant one serves a whole run.
        self.growth, self._diagonals = lru_cache(1)(self._growth), lru_cache(1)(self._diagonals_of)

    def _growth(self, symbol: Symbol) -> float:
        """The fastest growth under u_t = −symbol·u, or 0 if nothing grows."""
        if symbol.polynomial is not None:
            return max(-float(np.polynomial.polynomial.polyval(self._lam, symbol.polynomial).min()), 0.0)
        lam = self._lam
        if any((a or b) and term.any() for (_, a, b), term in symbol.terms.items()):
            k_x, k_y = (np.minimum(np.sqrt(lam), slope) for slope in self._slopes)
            matrices = np.concatenate([symbol.at(lam, 1j * k_x), symbol.at(lam, 0.0, 1j * k_y)], axis=-1)
        else:
            matrices = symbol.at(lam)
        if not np.isfinite(matrices).all():
            return 0.0
        return max(-float(np.linalg.eigvals(matrices.transpose(2, 0, 1)).real.min()), 0.0)

    def largest(self, frozen: FrozenJacobian) -> float:
        """How much the Jacobian can amplify a rounding error."""
        least, greatest = frozen.least.terms, frozen.greatest.terms
        sizes = {powers: np.maximum(np.abs(least[powers]), np.abs(greatest[powers])) for powers in greatest}
        return float(Symbol(sizes).at(self._top, *self._slopes).sum(axis=1).max())

    def least_gain(self, frozen: FrozenJacobian, shift: float, h_t: float) -> Array:
        """For each field, about the least share of an error that shows in M⁻¹F."""
        softest, typical = self._diagonals(frozen)
        ratios = (1 + h_t * softest) / np.maximum(1 + h_t * (typical + shift), 1.0)
        return np.minimum(ratios.min(axis=0), 1.0)

    def _diagonals_of(self, frozen: FrozenJacobian) -> tuple[Array, Array]:
        softest = Symbol({powers: np.maximum(term, 0.0) for powers, term in frozen.least.terms.items()})
        return softest.at(self._lam).diagonal(), frozen.typical.at(self._lam).diagonal()
