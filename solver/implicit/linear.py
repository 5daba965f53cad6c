"""The linear system of a semi-implicit step."""

from solver.checks import Array
from solver.implicit.symmetric import SymmetricForm
from solver.implicit.system import BlockSystem
from solver.kernels.vectors import combine, largest


class LinearSystem:
    """A·δ = −F for the change δ of a level, where F is the level's residual at its old field.

    A is the Jacobian of `operator`, and `exact` says whether its preconditioner is A itself. The iterate is `level.u`,
    and `level.f` follows as this system's residual.
    """

    def __init__(self, level: BlockSystem, operator: BlockSystem, exact: bool) -> None:
        self.level, self.operator, self.exact = level, operator, exact
        self.symmetric = SymmetricForm(operator)

    def move(self, weight: float, change: Array, image: Array) -> float:
        """Add weight·change, given its image under A, and return the new residual."""
        level = self.level
        combine(weight, change, level.u, level.u)
        combine(weight, image, level.f, level.f)
        return largest(level.f) / level.h_t
