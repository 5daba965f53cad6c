"""The diffusion operator on the square, acting on the series through a field's values."""

from dataclasses import dataclass, field

import numpy as np

from solver.checks import Array
from solver.kernels.axis import SpectralAxis
from solver.kernels.stencils import Product, Stencil, Term, TimeStep, sweep, time_step
from solver.model.diffusion import Diffusion
from solver.model.series import laplacian_on

NO_STENCIL = Stencil(0.0, 0, 0.0)  # leaves `sweep` with only its pointwise terms


@dataclass(frozen=True, eq=False)
class SpectralDiffusion(Diffusion):
    """The operator −coefficient·∇·(σ∇), between walls that are periodic, closed, or held at 0."""

    sigma_at_points: Array | None = None
    _axis: SpectralAxis = field(init=False)
    _sigma_laplacian: Array | None = field(init=False, default=None)

    def __post_init__(self) -> None:
        super().__post_init__()
        grid = self.grid
        object.__setattr__(self, "_axis", SpectralAxis(grid.n, grid.h, (grid.boundary, grid.boundary)))
        if self.sigma_at_points is not None:
            walls = "periodic" if grid.periodic else "neumann"  # σ is mirrored without a change of sign
            axis = SpectralAxis(grid.n, grid.h, (walls, walls))
            object.__setattr__(self, "_sigma_laplacian", laplacian_on(axis)(self.sigma_at_points))

    def of_field(self, u: Array, out: Array, plus: Term, step: TimeStep | None = None) -> float:
        sweep(u, out, NO_STENCIL, reaction=plus)
        return self._add_to(out, u, step)

    def of_change(
        self,
        v: Array,
        out: Array,
        gain: Term | None = None,
        step: TimeStep | None = None,
        product: Product | None = None,
    ) -> float:
        sweep(v, out, NO_STENCIL, gain=gain, product=product)
        return self._add_to(out, v, step)

    def energy(self, u: Array) -> float:
        return -self.coefficient / 2 * self.grid.cell * float((u * self._divergence(u)).sum())

    def _add_to(self, out: Array, v: Array, step: TimeStep | None) -> float:
        with np.errstate(all="ignore"):  # overflow is reported as divergence
            out -= self.coefficient * self._divergence(v)
        return 0.0 if step is None else time_step(out, step)

    def _divergence(self, v: Array) -> Array:
        """∇·(σ∇v). First derivatives would miss the wave that alternates, so the product rule removes them."""
        sigma, laplacian = self.sigma_at_points, laplacian_on(self._axis)
        if sigma is None or self._sigma_laplacian is None:
            return laplacian(v)
        return (laplacian(sigma * v) + sigma * laplacian(v) - v * self._sigma_laplacian) / 2
