"""The recurrences down the columns, against SciPy's two-dimensional transforms, where they are hardest pressed."""

import numpy as np
import pytest
import scipy.fft
from numpy.polynomial import Polynomial

import solver
from solver.implicit.preconditioner import RecurrencePreconditioner, SpectralPreconditioner, preconditioner_for
from solver.kernels.axis import BOUNDARIES, Axis
from solver.kernels.transforms import Transform
from solver.model.gradient_flow import LAMBDA
from solver.model.grid import Square
from solver.model.symbol import Symbol

PAIRS = {
    "periodic": (scipy.fft.fft2, scipy.fft.ifft2),
    "neumann": (scipy.fft.dctn, scipy.fft.idctn),
    "dirichlet": (scipy.fft.dstn, scipy.fft.idstn),
}


def filtered(grid, v, weights):
    forward, inverse = PAIRS[grid.boundary]
    return inverse(forward(v) * weights).real


def solved(grid, x):
    """The kind of preconditioner, a rough field, and X⁻¹ of that field."""
    axis = Axis(grid.n, grid.h, (grid.boundary,) * 2)
    preconditioner = preconditioner_for(Transform([(axis, axis)], 1), Symbol.of_polynomial(x.coef))
    v = np.random.default_rng(0).normal(size=(grid.n, grid.n))
    out = np.empty((1, *v.shape))
    preconditioner.apply(v[None], out)
    return type(preconditioner), v, out[0]


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("n", [16, 17, 30, 31, 100])
@pytest.mark.parametrize(
    "roots",
    [[], [-3], [-1e9], [-2, -2], [-1, -1e6], [5 + 40j, 5 - 40j], [-2, -2, -2], [-1, -30, -900], [-9, 3 + 8j, 3 - 8j]],
    ids=str,
)
def test_real_repeated_and_complex_roots(boundary, n, roots):
    grid = Square(n, 2.0, boundary)
    x = Polynomial(np.atleast_1d(np.poly(roots)).real[::-1])
    kind, v, result = solved(grid, x)
    expected = filtered(grid, v, 1 / x(grid.eigenvalues()))
    assert kind is RecurrencePreconditioner
    np.testing.assert_allclose(result, expected, rtol=0, atol=1e-13 * np.abs(expected).max())


@pytest.mark.parametrize("seed", range(60))
def test_any_equation_at_any_step(seed):
    rng = np.random.default_rng(seed)
    name = str(rng.choice(["allen-cahn", "cahn-hilliard", "sixth-order"]))
    boundary = str(rng.choice(BOUNDARIES if name == "allen-cahn" else BOUNDARIES[:2]))
    problem = solver.preset(name, n=int(rng.integers(16, 80)), eps0=10 ** rng.uniform(-12, 6), boundary=boundary)
    x = 1 + 10 ** rng.uniform(-14, 12) * problem.symbol(LAMBDA)
    _, v, result = solved(problem.grid, x)
    expected = filtered(problem.grid, v, 1 / x(problem.grid.eigenvalues()))
    np.testing.assert_allclose(result, expected, rtol=0, atol=1e-11 * np.abs(expected).max())


def test_a_fine_grid_leaves_no_seam_where_the_ring_closes():
    """The sixth-order stencil would magnify a seam 10¹³ times, so it must be no rougher than rounding."""
    problem = solver.preset("sixth-order", n=1024)
    grid, x = problem.grid, 1 + problem.symbol(LAMBDA)
    kind, v, result = solved(grid, x)
    expected = filtered(grid, v, 1 / x(grid.eigenvalues()))
    error = np.roll(result - expected, 8, axis=0)
    assert kind is RecurrencePreconditioner
    assert np.abs(np.diff(error, 2, axis=0)).max() < 1e-14 * np.abs(expected).max()


@pytest.mark.parametrize("coefficients", [[1, -0.013], [1, 1e12], [1, 1, 1, 1, 1], [0, 1, 1]], ids=str)
def test_other_polynomials_are_diagonalised(coefficients):
    grid, x = Square(16, 2.0), Polynomial(coefficients)
    kind, v, result = solved(grid, x)
    values = x(grid.eigenvalues())
    assert kind is SpectralPreconditioner
    expected = filtered(grid, v, np.divide(1, values, out=np.zeros_like(values), where=values != 0))
    np.testing.assert_allclose(result, expected, atol=1e-12)
