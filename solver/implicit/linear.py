"""The linear system of a semi-implicit step."""

from solver.checks import Array
from solver.implicit.symmetric import SymmetricForm
from solver.implicit.system import BlockSystem
from solver.kernels.vectors import combine, largest


class LinearSystem:
    """The equations A·δ = −F for the change δ of a field in one time step.

    F is the residual of `level`, the fully implicit step, at the old field. A is the Jacobian of `operator`, which
    holds only the terms that the scheme treats implicitly. `exact` says whether the preconditioner of `operator` is A
    itself.

    During a solve, `level.u` holds the old field plus δ, and `level.f` holds the linear residual F + A·δ.
    """

    def __init__(self, level: BlockSystem, operator: BlockSystem, exact: bool) -> None:
        self.level = level
        self.operator = operator
        self.exact = exact
        self.symmetric = SymmetricForm(operator)

    def move(self, weight: float, change: Array, image: Array) -> float:
        """Add weight·change to δ, given that `image` is A·change. Return the new residual, max|F + A·δ|/h_t."""
        level = self.level
        combine(weight, change, level.u, level.u)
        combine(weight, image, level.f, level.f)
        return largest(level.f) / level.h_t
