"""PDHG in plain NumPy and SciPy, for the four presets on a periodic grid.

It is the baseline of the speed benchmarks and the oracle of the tests, so it takes only the initial field and the
domain's size from `solver`. Stencils use np.roll; an iteration has one rfft2 and one irfft2.
"""

from collections.abc import Iterator

import numpy as np
import scipy.fft

import solver
from solver.checks import Array


class PlainPDHG:
    """`begin(field)` poses a block, `iterate()` improves `u` once, and `solve(field)` does both to the tolerance."""

    def __init__(self, name: str, n: int, h_t: float, n_t: int = 1) -> None:
        problem = solver.preset(name, n=n)
        self.name, self.n, self.h_t, self.n_t = name, n, h_t, n_t
        self.u0, self.eps0, self.h = problem.u0, problem.eps0, problem.grid.length / n
        self.tau_u, self.tau_p, self.omega, self.eps = 0.5, 0.95, 1.0, 0.1

        along = (2 * np.sin(np.pi * np.arange(n) / n) / self.h) ** 2
        lam, e = along[:, None] + along[None, : n // 2 + 1], self.eps0
        symbol = {
            "allen-cahn": e * lam + 2 / e,
            "cahn-hilliard": lam * (e**2 * lam + 2),
            "variable-coefficient": 3.5 * e * lam + 2 / e,
            "sixth-order": lam * (e**2 * lam + 2 - e**2) * (e**2 * lam + 2),
        }[name]
        self.inverse_x = 1 / (1 + h_t * symbol)

        x, y = np.meshgrid(self.h * np.arange(n), self.h * np.arange(n))
        self.sigma_east = 1 + 2.5 * (np.sin(x + self.h / 2) ** 2 + np.sin(y) ** 2)
        self.sigma_north = 1 + 2.5 * (np.sin(x) ** 2 + np.sin(y + self.h / 2) ** 2)
        self.begin(self.u0)

    def laplacian(self, v: Array) -> Array:
        return (np.roll(v, 1, -1) + np.roll(v, -1, -1) + np.roll(v, 1, -2) + np.roll(v, -1, -2) - 4 * v) / self.h**2

    def diffusion(self, v: Array) -> Array:
        """∇·(σ∇v), where σ is 1 but for the variable-coefficient preset."""
        if self.name != "variable-coefficient":
            return self.laplacian(v)
        east, north = self.sigma_east * (np.roll(v, -1, -1) - v), self.sigma_north * (np.roll(v, -1, -2) - v)
        return (east - np.roll(east, 1, -1) + north - np.roll(north, 1, -2)) / self.h**2

    def rate(self, u: Array) -> Array:
        """N(u), where u_t = −N(u)."""
        e, slope = self.eps0, u * u * u - u
        if self.name == "cahn-hilliard":
            return self.laplacian(e**2 * self.laplacian(u) - slope)
        if self.name == "sixth-order":
            self.v = e**2 * self.laplacian(u) - slope  # kept for the Jacobian
            return -self.laplacian(e**2 * self.laplacian(self.v) - (3 * u * u - 1 - e**2) * self.v)
        return slope / e - e * self.diffusion(u)

    def transposed_rate(self, p: Array) -> Array:
        """DN(u)ᵀp."""
        e, bend = self.eps0, 3 * self.u * self.u - 1
        if self.name == "cahn-hilliard":
            w = self.laplacian(p)
            return e**2 * self.laplacian(w) - bend * w
        if self.name == "sixth-order":
            w = self.laplacian(p)
            z = e**2 * self.laplacian(w) - (bend - e**2) * w
            return bend * z - e**2 * self.laplacian(z) + 6 * self.u * self.v * w
        return bend * p / e - e * self.diffusion(p)

    def begin(self, before: Array) -> float:
        """Pose the block after the field `before`. Returns the residual of that field repeated."""
        self.before = before
        self.u = np.repeat(before[None], self.n_t, axis=0)
        self.q = np.zeros((self.n_t, *self.inverse_x.shape), dtype=complex)
        return self._evaluate()

    def iterate(self) -> float:
        """One iteration. Returns the new residual."""
        modes = scipy.fft.rfft2(self.f)
        for t in range(self.n_t):  # M⁻¹
            modes[t] = (modes[t] + modes[t - 1] if t else modes[t]) * self.inverse_x
        q = (self.q + self.tau_p * modes) / (1 + self.eps * self.tau_p)
        modes, self.q = q + self.omega * (q - self.q), q
        for t in reversed(range(self.n_t)):  # M⁻ᵀ
            modes[t] = (modes[t] + modes[t + 1] if t + 1 < self.n_t else modes[t]) * self.inverse_x
        p = scipy.fft.irfft2(modes, (self.n, self.n))
        direction = p + self.h_t * self.transposed_rate(p)
        direction[:-1] -= p[1:]
        self.u = self.u - self.tau_u * direction
        return self._evaluate()

    def solve(self, before: Array, tol: float = 1e-6, max_iter: int = 2000) -> tuple[Array, list[float]]:
        """The fields of the block after `before`, and its residuals."""
        residuals = [self.begin(before)]
        while residuals[-1] >= tol and len(residuals) <= max_iter:
            residuals.append(self.iterate())
        return self.u, residuals

    def blocks(self, count: int, tol: float = 1e-6) -> Iterator[tuple[Array, list[float]]]:
        """`solve` for the first `count` blocks of the preset."""
        field = self.u0
        for _ in range(count):
            fields, residuals = self.solve(field, tol)
            field = fields[-1]
            yield fields, residuals

    def _evaluate(self) -> float:
        self.f = self.u + self.h_t * self.rate(self.u)
        self.f[0] -= self.before
        self.f[1:] -= self.u[:-1]
        return float(np.abs(self.f).max()) / self.h_t
