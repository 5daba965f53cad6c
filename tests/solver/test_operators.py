"""The block's operators, and their singular values, against dense matrices built from the formulas."""

from functools import partial

import numpy as np
import pytest
from scipy.linalg import block_diag

import solver
from solver.analysis.rate import singular_range
from solver.implicit.preconditioner import RecurrencePreconditioner, SpectralPreconditioner
from solver.implicit.system import BlockSystem
from solver.kernels.transforms import Transform

N, N_T, H_T = 16, 3, 0.002
CASES = [
    (name, boundary)
    for name in ("allen-cahn", "variable-coefficient", "cahn-hilliard", "sixth-order")
    for boundary in ("periodic", "neumann", "dirichlet")
    if boundary != "dirichlet" or name in ("allen-cahn", "variable-coefficient")
]


def diffusion_matrix(grid, sigma):
    """−∇·(σ∇), assembled edge by edge, and what walls held at −1 add to its product."""
    matrix, from_walls = np.zeros((N * N, N * N)), np.zeros(N * N)
    for row, column in np.ndindex(N, N):
        for down, across in ((0, 1), (0, -1), (1, 0), (-1, 0)):
            here, i, j = row * N + column, row + down, column + across
            weight = sigma(grid.points[column] + across * grid.h / 2, grid.points[row] + down * grid.h / 2) / grid.h**2
            if grid.periodic or (0 <= i < N and 0 <= j < N):
                matrix[here, here] += weight
                matrix[here, i % N * N + j % N] -= weight
            elif grid.boundary == "dirichlet":
                matrix[here, here] += 2 * weight
                from_walls[here] += 2 * weight
    return matrix, from_walls


def dense(problem, fields):
    """F, DF and M for a block that follows u0. DF is differentiated from F by complex steps."""
    e, one = problem.eps0, np.eye(N * N)
    lap, walls = diffusion_matrix(problem.grid, lambda x, y: 1.0)
    varying, varying_walls = diffusion_matrix(problem.grid, lambda x, y: 1 + 2.5 * (np.sin(x) ** 2 + np.sin(y) ** 2))

    def sixth_order(u):
        v = -(e**2) * lap @ u - u**3 + u
        return lap @ (-(e**2) * lap @ v - (3 * u**2 - 1 - e**2) * v)

    frozen = e**2 * lap + 2 * one
    rate, symbol = {
        "allen-cahn": (lambda u: e * (lap @ u + walls[:, None]) + (u**3 - u) / e, e * lap + 2 / e * one),
        "variable-coefficient": (
            lambda u: e * (varying @ u + varying_walls[:, None]) + (u**3 - u) / e,
            3.5 * e * lap + 2 / e * one,
        ),
        "cahn-hilliard": (lambda u: lap @ (e**2 * lap @ u + u**3 - u), lap @ frozen),
        "sixth-order": (sixth_order, lap @ (frozen - e**2 * one) @ frozen),
    }[problem.name]
    columns = fields.reshape(N_T, -1, 1)
    f = np.diff(columns, axis=0, prepend=problem.u0.reshape(1, -1, 1)) + H_T * np.array([rate(u) for u in columns])
    difference = np.kron(np.eye(N_T) - np.eye(N_T, k=-1), one)
    jacobian = difference + H_T * block_diag(*(rate(u + 1e-30j * one).imag / 1e-30 for u in columns))
    return f.ravel(), jacobian, difference + H_T * np.kron(np.eye(N_T), symbol)


@pytest.fixture(scope="module", params=CASES, ids="-".join)
def case(request):
    problem = solver.preset(request.param[0], n=N, boundary=request.param[1])
    fields = np.random.default_rng(1).uniform(-1, 1, (N_T, N, N))
    return problem, fields, *dense(problem, fields)


def test_operators_match_dense_matrices(case):
    problem, fields, f, jacobian, _ = case
    system = BlockSystem(problem, problem.u0, H_T, N_T)
    system.u[:] = fields
    assert system.evaluate() == pytest.approx(np.abs(f).max() / H_T)
    np.testing.assert_allclose(system.f.ravel(), f, atol=1e-11)

    v, out = np.random.default_rng(2).normal(size=fields.shape), np.empty_like(fields)
    for apply, matrix in [(system.jacobian, jacobian), (system.jacobian_transpose, jacobian.T)]:
        apply(v, out)
        np.testing.assert_allclose(out.ravel(), matrix @ v.ravel(), atol=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [RecurrencePreconditioner, SpectralPreconditioner])
def test_preconditioners_match_dense_matrices(case, kind):
    problem, fields, _, _, m = case
    system = BlockSystem(problem, problem.u0, H_T, N_T)
    preconditioner = system.preconditioner
    if kind is SpectralPreconditioner:
        preconditioner = SpectralPreconditioner(Transform(problem.planes, N_T), system.symbol)
    assert type(preconditioner) is kind

    out, inverse = np.empty_like(fields), np.linalg.inv(m)
    for apply, matrix in [
        (preconditioner.apply, inverse),
        (preconditioner.apply_transposed, inverse.T),
        (partial(preconditioner.apply, normal=True), inverse.T @ inverse),
    ]:
        apply(fields, out)
        np.testing.assert_allclose(out.ravel(), matrix @ fields.ravel(), atol=1e-11)


@pytest.mark.slow
def test_singular_range_matches_dense_singular_values(case):
    problem, fields, _, jacobian, m = case
    values = np.linalg.svd(np.linalg.solve(m, jacobian), compute_uv=False)
    assert singular_range(problem, fields, h_t=H_T, n_t=N_T) == pytest.approx((values[-1], values[0]), rel=3e-3)
