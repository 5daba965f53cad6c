"""The five-point diffusion operator on the square.

To save passes over memory, its stencil can add a reaction term and apply the arithmetic of a time step as it goes.
"""

from dataclasses import dataclass, field

from solver.checks import Array
from solver.kernels.axis import BOUNDARIES
from solver.kernels.stencils import Product, Stencil, Term, TimeStep, sweep
from solver.model.grid import PointFunction, Square


@dataclass(frozen=True)
class Coefficient:
    """A diffusion coefficient σ, given by its values `at` any points (x, y)."""

    at: PointFunction

    def on_edges(self, grid: Square) -> tuple[Array, Array]:
        """Return the values that stand for σ between neighbours, laid out as by `Square.sample_edges`."""
        return grid.sample_edges(self.at)


@dataclass(frozen=True, eq=False)
class Diffusion:
    """The operator −coefficient·∇·(σ∇), with σ on the edges as `Square.sample_edges` gives it, or σ = 1."""

    grid: Square
    coefficient: float
    sigma: tuple[Array, Array] | None = None
    scale: float = field(init=False)
    """The coefficient over h²."""
    _for_fields: Stencil = field(init=False)
    _for_changes: Stencil = field(init=False)

    def __post_init__(self) -> None:
        scale = self.coefficient / self.grid.h**2
        walls = BOUNDARIES.index(self.grid.boundary)
        object.__setattr__(self, "scale", scale)
        object.__setattr__(self, "_for_fields", Stencil(scale, walls, float(self.grid.wall_value)))
        object.__setattr__(self, "_for_changes", Stencil(scale, walls, 0.0))

    def of_field(self, u: Array, out: Array, plus: Term, step: TimeStep | None = None) -> float:
        """Set out = step(Du + plus), where D is this operator with the walls' values. With `step`, return max|out|."""
        return sweep(u, out, self._for_fields, sigma=self.sigma, reaction=plus, step=step)

    def of_change(
        self,
        v: Array,
        out: Array,
        gain: Term | None = None,
        step: TimeStep | None = None,
        product: Product | None = None,
    ) -> float:
        """Set out = step(Dv + gain·v + product), for a change v to a field, which is 0 on fixed-value walls."""
        return sweep(v, out, self._for_changes, sigma=self.sigma, gain=gain, product=product, step=step)

    def energy(self, u: Array) -> float:
        """∫ coefficient/2·σ|∇u|² for one field. It uses NumPy, so that a run can be set up before any kernel loads."""
        sigma_x = None if self.sigma is None else self.sigma[0].T
        sigma_y = None if self.sigma is None else self.sigma[1]
        total = 0.0
        # Edges along x, then along y. Transposing the first makes both run down the rows.
        for rows, sigma in ((u.T, sigma_x), (u, sigma_y)):
            inner, start, end = (1.0, 1.0, 1.0) if sigma is None else (sigma[1:-1], sigma[0], sigma[-1])
            squares = rows[1:] - rows[:-1]
            squares *= squares
            squares *= inner
            total += squares.sum()
            del squares  # frees this array before the next is made
            if self.grid.periodic:
                total += (start * (rows[0] - rows[-1]) ** 2).sum()
            elif self.grid.boundary == "dirichlet":  # each wall is half a cell away
                wall = self.grid.wall_value
                total += 2 * (start * (rows[0] - wall) ** 2 + end * (rows[-1] - wall) ** 2).sum()
        return self.coefficient / 2 * float(total)
