"""A run does not depend on the units of time, length or u."""

import numpy as np
import pytest

import solver

METHODS = [
    solver.PDHG(),
    solver.AutoPDHG(),
    solver.FixedPoint(anderson=5),
    solver.Newton(),
    solver.IMEX(),
    solver.ConvexSplitting("B"),
    solver.NonlinearSOR(),
]


def rescaled(method, conserved, controlled, time=1.0, length=1.0, size=1.0):
    """The same flow, with each quantity this many times as large. Gives the field and warnings in the first units."""
    rate = length ** (2 * conserved) / time
    problem = solver.custom(
        potential=f"((u/{size!r})^2 - 1)^2/4",
        u0=f"{size!r}*(0.5cos(x/{length!r})cos(y/{length!r}) + 0.2)",
        a=0.2 * length**2 * rate,
        b=rate * size**2,
        length=2 * np.pi * length,
        conserved=conserved,
        boundary="neumann" if conserved else "periodic",
        n=16,
    )
    steps = {"rtol": 1e-4} if controlled else {"h_t": 0.05 * time}
    *_, block = solver.evolve(problem, method, t_end=0.5 * time, **steps)
    assert block.converged, block.message
    return block.fields / size, [warning.kind for warning in block.warnings]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(42))
def test_rescaling_gives_the_same_run(seed):
    rng, method = np.random.default_rng(seed), METHODS[seed % len(METHODS)]
    conserved = bool(rng.integers(2)) and not isinstance(method, solver.NonlinearSOR)
    controlled = method.iterative and seed % 3 == 0
    exponents = rng.choice([-12, 12], 3) if seed % 2 else rng.uniform(-12, 12, 3)
    (expected, doubts), (u, rescaled_doubts) = (
        rescaled(method, conserved, controlled, *factors) for factors in ([], (10.0**exponents).tolist())
    )
    np.testing.assert_allclose(u, expected, atol=3e-5)
    assert rescaled_doubts == doubts


def last(problem, method, **options):
    *_, block = solver.evolve(problem, method, **options)
    assert block.converged, block.message
    return block.fields[-1]


@pytest.mark.parametrize("method", METHODS[:5], ids=str)
def test_slow_diffusion_in_metres_and_seconds(method):
    problem = solver.custom(
        potential="0", b=0, a=1e-17, length=1e-5, n=32, boundary="neumann", u0="0.5 + 0.5cos(pi x/1e-5)"
    )
    u = last(problem, method, h_t=1e5 / np.pi**2, t_end=1e7 / np.pi**2)
    assert np.ptp(u) / np.ptp(problem.u0) == pytest.approx(np.exp(-1), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("method", [solver.PDHG(start="extrapolate"), solver.Newton(), solver.IMEX()], ids=str)
def test_a_tiny_population_takes_over(method):
    problem = solver.custom(potential="u^3/3 - u^2/2", u0="1e-7", n=16)
    assert last(problem, method, h_t=0.01, n_t=10, t_end=25).mean() == pytest.approx(0.9999, abs=1e-4)


@pytest.mark.parametrize("method", METHODS[:4], ids=str)
@pytest.mark.parametrize("size", [1e-8, 1e-10])
def test_a_small_disturbance_of_a_large_mean_grows(method, size):
    problem = solver.custom(potential="c^2(1-c)^2", u0=f"0.5 + {size}cos(x)", conserved=True, n=16)
    lam = problem.grid.axis_eigenvalues()[1]
    growth = (1 - 0.02 * lam * (1 - 0.01 * lam)) ** -25
    assert last(problem, method, h_t=0.02, t_end=0.5).std() / problem.u0.std() == pytest.approx(growth, rel=0.01)


def test_a_loose_tolerance_does_not_freeze_the_field():
    problem = solver.custom(u0="0.1", n=16)
    assert last(problem, solver.PDHG(tol=1e3), h_t=0.1, t_end=10).mean() == pytest.approx(1, abs=1e-3)
