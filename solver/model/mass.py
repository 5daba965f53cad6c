"""The mass matrix m in m·u_t = −N(u). It is diagonal: 1 for a field that evolves, and 0 for a constrained field.

The constrained fields come last. A constraint N = 0 may be written in any units, so in an implicit step it has a weight
where the other equations have h. The weight makes its residual about as large as the error in its field, or larger.

A field *floats* if its constraint fixes it only up to a constant. The mean of that constraint is then replaced by the
mean of the field. What this leaves out is the *imbalance*, which must be 0 if the constraint is to have a solution.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array
from solver.kernels.axis import Plane
from solver.model.cells import Cells
from solver.model.symbol import FrozenJacobian, Symbol

INSTANT = 2.0**-100  # a step of this length holds the evolving fields still, and solves only the constraints
WEAKEST = 1e-3  # a coefficient counts as at least this share of its mean


@dataclass(frozen=True, eq=False)
class MassMatrix:
    """The mass matrix of a problem that has constraints. Each array has an entry, or a row, for every field."""

    evolving: int
    """How many fields have a time derivative."""
    floating: tuple[int, ...]
    """The indices of the fields that float."""
    weights: Array
    """For a constraint, 1 over the least factor by which it multiplies a wave in its own field, with that sign."""
    influences: Array
    """Entry [i, j] is about how far the constrained field i moves when field j moves by 1."""
    cells: Cells
    held_by_integrals: tuple[int, ...] = ()
    """The indices of the fields that would float without the integrals in their constraints."""

    @classmethod
    def of(
        cls, evolving: int, floating: tuple[int, ...], frozen: FrozenJacobian, planes: tuple[Plane, ...], cells: Cells
    ) -> Self:
        """Weigh the constraints by a Jacobian of N."""
        count = len(planes)
        weights, influences = np.ones(count), np.zeros((count, count))
        for field in range(evolving, count):
            k_x, k_y = _longest_waves(planes[field])
            typical, least, greatest = (
                symbol.at(k_x**2 + k_y**2, 1j * k_x, 1j * k_y)[field]
                for symbol in (frozen.typical, frozen.least, frozen.greatest)
            )
            own = typical[field].real
            felt = np.isfinite(own) & (own != 0)
            if felt.any():
                weakest = np.minimum(np.abs(least[field].real), np.abs(greatest[field].real))
                gains = np.clip(weakest, WEAKEST * np.abs(own), np.abs(own))
                weights[field] = np.sign(own[felt][-1]) / gains[felt].min()
                influences[field] = np.nan_to_num(np.abs(typical[:, felt] / own[felt]).max(axis=1), posinf=0.0)
                influences[field, field] = 0.0
        return cls(evolving, floating, weights, influences, cells)

    @cached_property
    def diagonal(self) -> Array:
        return (np.arange(self.weights.size) < self.evolving).astype(float)

    @cached_property
    def inside(self) -> Array:
        """1 at each point inside the region and 0 outside, as a flat array."""
        return self.cells.inside.ravel().astype(float)

    @cached_property
    def shares(self) -> Array:
        """Each point's share of the whole volume, as a flat array."""
        return np.ravel(self.cells.volumes / self.cells.volumes.sum())

    def row_factors(self, h_t: float) -> Array:
        """What each row of N is multiplied by, so that a step's residual is m·(its move) + h_t·(those rows)."""
        factors = self.weights / h_t
        factors[: self.evolving] = 0.0 if h_t == INSTANT else 1.0
        return factors

    def weighted(self, frozen: FrozenJacobian, factors: Array) -> FrozenJacobian:
        """Return the Jacobian with each row multiplied by its factor."""
        column = factors[:, None]
        low, high = frozen.least.scaled(column).terms, frozen.greatest.scaled(column).terms
        least = Symbol({powers: np.minimum(low[powers], high[powers]) for powers in low})
        greatest = Symbol({powers: np.maximum(low[powers], high[powers]) for powers in low})
        return FrozenJacobian(frozen.typical.scaled(column), least, greatest)

    def evolving_part(self, u: Array) -> Array:
        """Return m·u, for the fields at one time."""
        part = u.copy()
        part.reshape(self.weights.size, -1)[self.evolving :] = 0.0
        return part


def eliminated(matrices: NDArray[Any], evolving: int) -> NDArray[Any]:
    """Return what matrices over the last two axes do to the evolving fields once the constraints are solved.

    That is their Schur complement. Where the constraints are singular, as a floating field's is on a constant, the
    constrained fields are taken not to move.
    """
    if evolving == matrices.shape[-1]:
        return matrices
    top, bottom = matrices[..., :evolving, :], matrices[..., evolving:, :]
    row_sizes = np.abs(bottom[..., evolving:]).max(axis=-1, keepdims=True)
    finite = np.isfinite(bottom).all(axis=(-2, -1), keepdims=True)
    bottom = np.where(finite, bottom / np.where(row_sizes > 0, row_sizes, 1.0), 0.0)
    own = bottom[..., evolving:]
    # With its row scaled to 1, a lone constraint is inverted by its conjugate.
    inverse = own.conj() if own.shape[-1] == 1 else np.linalg.pinv(own)
    return np.where(finite, top[..., :evolving] - top[..., evolving:] @ inverse @ bottom[..., :evolving], np.nan)


def _longest_waves(plane: Plane) -> Array:
    """Return the wavenumbers along x and y of the first two modes of each axis, combined. The last is the shortest."""
    along_each = [axis.phases()[:2] / axis.h for axis in plane]
    return np.array(list(product(*along_each))).T
