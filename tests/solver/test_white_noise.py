"""`white_noise`, against exact variances and moments. Each tolerance is about four standard errors."""

import numpy as np
import pytest
from scipy import stats

import solver
from solver.model.noise import draw_normals


def first_step(text, n, h_t=0.01, seed=0):
    """Return the problem, and the change that one step makes."""
    problem = solver.pde(text, n=n, seed=seed)
    block = next(solver.evolve(problem, solver.IMEX(), h_t=h_t, t_end=1, warn=False))
    return problem, block.fields[0] - problem.u0


def test_the_numbers_are_normal_and_independent_between_steps_and_cells():
    first, second = np.empty((2, 100_001))
    draw_normals(0, 0.0, 0.1, first)
    draw_normals(0, 0.1, 0.1, second)
    assert stats.kstest(first, "norm").pvalue > 0.001
    for a, b in [(first, second), (first[1:], first[:-1]), (first[:50_000] ** 2, first[50_001:] ** 2)]:
        assert abs(np.corrcoef(a, b)[0, 1]) < 0.02


@pytest.mark.slow
@pytest.mark.parametrize("n", [16, 64])
@pytest.mark.parametrize(("noise", "order"), [("0.5 ξ(x, t)", 0), ("(0.5 white_noise)_x", 1)])
def test_each_mode_of_the_noisy_heat_equation_has_its_exact_variance(n, noise, order):
    problem = solver.pde(f"u_t = u_xx + {noise}; u(0) = 0; 0 < x < 2pi; periodic", n=n)
    run = solver.solve(problem, t_end=200, h_t=0.04, t_eval=np.arange(5, 200, 0.2), method=solver.IMEX())
    k = np.array([1, 2, 3])
    squares = np.abs(np.fft.rfft(run.fields[:, 0])[:, k] / n) ** 2
    exact = 0.5**2 * k ** (2 * order) / (2 * k**2 * 2 * np.pi)
    assert squares.mean(axis=0) * (1 + 0.02 * k**2) == pytest.approx(exact, rel=0.25)  # less backward Euler's damping
    assert problem.conserves == (order == 1,)
    assert (np.abs(run.fields.mean(axis=-1)).max() < 1e-12) == (order == 1)


def test_multiplied_noise_has_ito_s_moments():
    problem = solver.pde("du = 0 dt + 0.5 u dW; u(0) = 1; 0 < x < 16000", n=16000)
    u = solver.solve(problem, t_end=1, h_t=0.02, method=solver.IMEX()).fields[-1]
    assert u.mean() == pytest.approx(1, abs=0.02)  # Stratonovich's would be 1.13
    assert (u**2).mean() == pytest.approx(np.exp(0.25), abs=0.06)


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "n"), [("0 < x < 2; sphere", 4000), ("-1 < x, y < 1; inside hypot(x, y) < 1", 64)])
def test_the_variance_follows_the_volumes_and_a_flux_keeps_the_total(shape, n):
    text = f"u_t = white_noise; v_t = white_noise; w_t = div(white_noise); u(0) = 0; v(0) = 0; w(0) = 0; {shape}"
    problem, change = first_step(text, n)
    u, v, w = problem.cells.values_inside(change * np.sqrt(problem.volumes / 0.01))
    assert (u.var(), v.var(), (u * v).mean()) == pytest.approx((1, 1, 0), abs=0.1)
    h = problem.grid.spans[0].h
    assert np.median(np.abs(w)) * h / 0.6745 == pytest.approx(np.sqrt(2 * len(problem.grid.spans)), rel=0.08)
    assert np.nansum(change[2] * problem.volumes) == pytest.approx(0, abs=1e-9)


def test_a_named_noise_is_one_noise_and_a_root_is_safe_below_zero():
    text = "u_t = η; v_t = -η; w_t = sqrt(w) white_noise; η = 2 white_noise; u(0) = 0; v(0) = 0; w(0) = -1; 0 < x < 1"
    _, (u, v, w) = first_step(text, 8)
    assert u.any() and u == pytest.approx(-v) and not w.any()


@pytest.mark.parametrize("method", [solver.PDHG(), solver.Newton()])
def test_a_run_repeats_from_its_seed_and_resumes_bit_for_bit(method):
    def blocks(seed, **options):
        problem = solver.pde({"u": "0.01*laplace(u) - u^3 + 0.1*u*white_noise"}, initial={"u": 1}, n=8, seed=seed)
        return list(solver.evolve(problem, method, h_t=0.01, t_end=0.06, **options))

    whole = blocks(1)
    assert not whole[-1].warnings
    assert np.array_equal(blocks(1, resume=whole[2].state)[-1].fields, whole[-1].fields)
    assert blocks(1, n_t=3)[-1].state.u == pytest.approx(whole[-1].state.u, abs=1e-6)
    assert np.abs(blocks(2)[-1].fields - whole[-1].fields).max() > 0.01


@pytest.mark.parametrize("options", [{"rtol": 1e-3}, {"adaptive": True}, {"order": 2}])
def test_only_fixed_first_order_steps_are_taken(options):
    problem = solver.pde("u_t = -50 u + ξ; u(0) = 0; 0 < x < 1", n=8)
    with pytest.raises(ValueError, match=f"{next(iter(options))}.*white noise"):
        solver.evolve(problem, solver.Newton(), h_t=0.01, t_end=1, **options)


@pytest.mark.slow
def test_a_long_step_warns_and_the_default_step_does_not():
    problem = solver.pde("u_t = -50 u + ξ; u(0) = 0; 0 < x < 4000", n=4000)
    with pytest.warns(solver.AccuracyWarning, match="distort the statistics"):
        solver.solve(problem, t_end=0.2, h_t=0.02)
    assert solver.solve(problem, t_end=0.2).fields[-1].var() == pytest.approx(1 / 100, rel=0.1)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("u_t = ξ^2", "no value at a point"),
        (r"u_t = \log(-u) \dot{W}", "factor is not finite"),
        ("u_t = Δ(u + ξ)", "one divergence"),
        ("u_t = Δu; u(0, t) = white_noise", "only an equation in time"),
    ],
)
def test_noise_that_means_nothing_is_refused(text, complaint):
    with pytest.raises(ValueError, match=complaint):
        solver.pde(f"{text}; u(0) = 1; 0 < x < 1", n=8)
