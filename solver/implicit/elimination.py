"""The transform preconditioner M of a problem with constraints, as a block LU factorisation of the Jacobian DF.

A transform couples only fields whose walls match, and a potential's seldom match those of what it drives. So the
constraints and the evolving fields are inverted in turn, and are coupled by products with DF at the present iterate.
With frozen coefficients there, a short wave in a potential would seem to move the other fields far more than it does.
"""

import numpy as np

from solver.checks import Array
from solver.implicit.constrained import ANCHOR, STAND_IN, ConstrainedRates, inverse_by
from solver.implicit.preconditioner import PointPreconditioner, preconditioner_for
from solver.kernels.axis import Plane
from solver.kernels.stencils import TimeStep
from solver.kernels.transforms import Transform
from solver.model.mass import MassMatrix
from solver.model.symbol import Symbol


class Elimination(PointPreconditioner):
    """Solves the constraints, then the evolving fields, then the constraints again. Call `freeze` before each step.

    The middle solve allows for how the constraints respond, as if their fields had the first field's walls.
    """

    def __init__(
        self, rates: ConstrainedRates, mass: MassMatrix, planes: tuple[Plane, ...], shape: tuple[int, ...]
    ) -> None:
        super().__init__(shape, len(planes))
        self._rates = rates
        self._mass = mass
        self._rows = shape[1] // len(planes) * mass.evolving
        evolving, constrained = planes[: mass.evolving], planes[mass.evolving :]
        self._of_all = Transform(evolving + planes[:1] * len(constrained), 1)
        self._of_constraints = Transform(constrained, 1)
        self._vector, self._image = np.empty((2, *shape))

    def freeze(self, x: Symbol) -> None:
        """Make the transforms invert `x`, which is the operator on the diagonal of DF with constant coefficients."""
        mass, first = self._mass, self._mass.evolving
        added = np.where((mass.diagonal == 0) & (x.terms[0, 0, 0].diagonal() == 0), STAND_IN, 0.0)
        self._reduced = preconditioner_for(self._of_all, x.plus(added))
        added[list(mass.floating)] = ANCHOR
        is_held = [any("dirichlet" in axis.ends for axis in plane) for plane in self._of_constraints.planes]
        own = Symbol({powers: term[first:, first:] for powers, term in x.terms.items()})
        own = own.plus(np.where(is_held, 0.0, added[first:]))
        self._constraints = inverse_by(preconditioner_for(self._of_constraints, own), mass, first)

    def _solve(self, levels: tuple[int, int, int]) -> None:
        first, _, direction = levels
        transposed = direction < 0
        block, vector, rows = self.modes, self._vector, self._rows
        vector[:, :rows] = 0.0
        vector[:, rows:] = block[:, rows:]
        self._solve_constraints(vector, transposed)

        np.subtract(block, self._product(transposed), out=vector)
        vector[:, rows:] = 0.0
        invert = self._reduced.apply_transposed if transposed else self._reduced.apply
        for t in range(*levels):
            if t != first:
                vector[t] += vector[t - direction]
            invert(vector[t : t + 1], vector[t : t + 1])
            vector[t, rows:] = 0.0
        block[:, :rows] = vector[:, :rows]

        block[:, rows:] -= self._product(transposed)[:, rows:]
        self._solve_constraints(block, transposed)

    def _solve_constraints(self, block: Array, transposed: bool) -> None:
        for level in block:
            self._constraints(level[None, self._rows :], transposed)

    def _product(self, transposed: bool) -> Array:
        """DF, or its transpose, times `_vector`."""
        multiply = self._rates.transposed if transposed else self._rates.jacobian
        multiply(self._vector, self._image, TimeStep(self._vector, 1 if transposed else -1, self._rates.h_t))
        return self._image
