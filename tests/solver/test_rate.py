"""The local rate: closed form, best parameters, and prediction against measurement."""

import numpy as np
import pytest

import solver
from solver.analysis.rate import measured_rate, singular_range
from solver.implicit.rate import best_parameters, contraction


def test_contraction_is_the_largest_spectral_radius():
    rng = np.random.default_rng(0)
    for tau_u, tau_p, omega, eps in rng.uniform(0, 2, (100, 4)):
        s_min, s_max = np.sort(rng.uniform(0.05, 1.5, 2))
        radii = []
        for s in np.linspace(s_min, s_max, 20):
            u, q = np.eye(2)  # the paper's three lines, for F̂(u) = s·u
            new_q = (q + tau_p * s * u) / (1 + eps * tau_p)
            radii.append(np.abs(np.linalg.eigvals([u - tau_u * s * (new_q + omega * (new_q - q)), new_q])).max())
        assert contraction(s_min, s_max, tau_u, tau_p, omega, eps) == pytest.approx(max(radii))


def test_contraction_broadcasts():
    grid = contraction(0.446, 1.0, np.array([0.5, 1.0, 5.0]), np.array([[0.95], [0.1]]), 1.0, 0.1)
    assert grid.shape == (2, 3) and grid[0, 0] == pytest.approx(0.909, abs=1e-3) and grid[0, 2] > 1


@pytest.mark.parametrize("s_min", [0.002, 0.05, 0.45, 0.8])
def test_no_parameters_beat_the_best(s_min):
    best = contraction(s_min, 1.1, **best_parameters(s_min, 1.1))
    assert best == pytest.approx((1.1 - s_min) / (1.1 + s_min), abs=1e-6)
    assert contraction(s_min, 1.1, *10 ** np.random.default_rng(0).uniform(-3, 1, (4, 50_000))).min() > best


@pytest.mark.parametrize("s_min", [0.002, 0.3, 0.9, 1.0])
def test_the_best_parameters_fit_the_sliders(s_min):
    best = best_parameters(s_min, 1.0)
    assert all(0.01 <= best[name] <= 10 + 1e-9 for name in ("tau_u", "tau_p")) and 0.001 <= best["eps"] <= 100


@pytest.mark.parametrize("n_t", [1, 2])
@pytest.mark.parametrize(
    ("name", "boundary", "h_t"),
    [
        ("allen-cahn", "periodic", 0.005),
        ("allen-cahn", "dirichlet", 0.002),
        ("cahn-hilliard", "neumann", 0.005),
        ("variable-coefficient", "periodic", 0.002),
        ("sixth-order", "periodic", 0.002),
    ],
)
def test_prediction_is_close_to_measurement(name, boundary, h_t, n_t):
    problem = solver.preset(name, n=64, boundary=boundary)
    for method in (solver.PDHG(), solver.PDHG(tau_u=0.3, eps=0.5)):
        *_, block = solver.evolve(problem, method, h_t=h_t, n_t=n_t, t_end=2 * n_t * h_t)
        predicted = solver.predict_rate(problem, method, block.fields[-1], h_t=h_t, n_t=n_t)
        assert -0.02 <= predicted - measured_rate(block.residuals) <= 0.06


def test_prediction_for_divergence_and_for_auto():
    problem = solver.preset("allen-cahn", n=32)
    flat = np.zeros((32, 32))  # there s runs from (1 − h_t/ε₀)/(1 + 2h_t/ε₀) = ¼ to about 1
    s_min, s_max = singular_range(problem, flat, h_t=0.005)
    assert s_min == pytest.approx(0.25, rel=1e-2)
    assert solver.predict_rate(problem, solver.PDHG(tau_u=5), flat, h_t=0.005) > 1
    auto = solver.predict_rate(problem, solver.AutoPDHG(), flat, h_t=0.005)
    assert auto == pytest.approx((s_max - s_min) / (s_max + s_min), abs=1e-6)


def test_an_exact_preconditioner_has_only_ones():
    problem = solver.preset("allen-cahn", n=32)
    assert singular_range(problem, problem.u0, h_t=0.005, n_t=2) == pytest.approx((1, 1))


def test_the_estimate_can_be_cancelled():
    def cancel(residuals):
        raise solver.Cancelled

    problem = solver.preset("cahn-hilliard", n=32)
    with pytest.raises(solver.Cancelled):
        singular_range(problem, problem.u0, h_t=0.005, observer=cancel)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"h_t": 0}, "h_t"),
        ({"u": np.zeros((2, 32, 32))}, "one field or n_t"),
        ({"u": np.full((32, 32), 1e200)}, "overflows"),
        ({"method": solver.IMEX()}, "method"),
    ],
)
def test_prediction_rejects_bad_arguments(change, message):
    problem = solver.preset("cahn-hilliard", n=32)
    with pytest.raises(ValueError, match=message):
        solver.predict_rate(problem, **{"method": solver.PDHG(), "u": problem.u0, "h_t": 0.01, **change})


def test_measured_rate_ignores_transient_and_oscillation():
    k = np.arange(150)
    assert measured_rate(0.9**k * (1.05 + np.cos(0.7 * k)) + 1e4 * k * 0.5**k) == pytest.approx(0.9, abs=0.005)
    assert measured_rate([1, 2, 4, 8]) == pytest.approx(2)
    assert measured_rate([]) is None and measured_rate([1.0, 0.1, 0.0, 0.0]) is None
