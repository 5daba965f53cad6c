"""`integral` and `convolve`, against dense matrices and exact solutions."""

import numpy as np
import pytest
from scipy.special import erf

import solver
from solver.analysis.uniform import steady_states
from solver.implicit.sparse import SparseJacobian
from solver.model.rates import NoStep


def products(problem, u, v):
    """Return ∂u/∂t at u, and its Jacobian and the transpose times v."""
    shape = (1, u.size // u.shape[-1], u.shape[-1])
    rates, results = problem.rates(1), np.empty((3, *shape))
    for apply, x, out in zip((rates.evaluate, rates.jacobian, rates.transposed), (u, v, v), results, strict=True):
        apply(np.array(x).reshape(shape), out, NoStep.of(shape))
    return -results.reshape(3, *u.shape)


def rate(problem):
    u = problem.cells.zeroed(problem.u0)
    return products(problem, u, u)[0]


@pytest.mark.parametrize(("boundary", "n"), [("neumann", (7, 6)), ("periodic", (7, 6))])
def test_a_lopsided_kernel_gives_the_dense_matrix_of_its_cell_integrals(boundary, n):
    equations = {"u": "convolve(exp(-(x - 0.3)^2 - 2*(y + 0.2)^2), u)"}
    problem = solver.pde(equations, initial={"u": "randn"}, domain=[(0, 3), (0, 2)], boundary=boundary, n=n)

    def matrix(span, shift, scale):
        length = span.high - span.low
        gaps = span.points[:, None] - span.points
        limit = length / 2 if span.periodic else length
        total = 0
        for image in (-length, 0, length) if span.periodic else (0,):
            low, high = (erf(scale * (np.clip(gaps + image + s * span.h, -limit, limit) - shift)) for s in (-0.5, 0.5))
            total += (high - low) * np.sqrt(np.pi) / (2 * scale)
        return total

    along_x, along_y = matrix(problem.grid.spans[0], 0.3, 1), matrix(problem.grid.spans[1], -0.2, np.sqrt(2))
    u = problem.u0
    value, product, transposed = products(problem, u, u)
    assert value[0] == pytest.approx(along_y @ u[0] @ along_x.T, abs=1e-6)
    assert product == pytest.approx(value)
    assert transposed[0] == pytest.approx(along_y.T @ u[0] @ along_x, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        "u_t = ∇·(u ∇convolve(exp(-(x - 0.1)^2), u^2)) + Δu - u integral(u_x^2); u(0, t) = integral(u); 0 < x < 1",
        "u_t = Δu + u convolve(exp(x - y), u) + integral(x u^2); 0 < x, y < 1; inside hypot(x - 0.5, y - 0.5) < 0.4",
        "u_t = Δu - u integral(u^2); 0 < x < 1; sphere",
    ],
)
def test_the_jacobian_and_its_transpose_are_exact(text):
    problem = solver.pde(f"{text}; u(0) = 1 + 0.2 x", n=12)
    u = problem.cells.zeroed(problem.u0)
    v, w = (problem.cells.zeroed(x) for x in np.random.default_rng(0).normal(size=(2, *u.shape)))
    _, product, _ = products(problem, u, v)
    difference = (products(problem, u + 1e-6 * v, v)[0] - products(problem, u - 1e-6 * v, v)[0]) / 2e-6
    assert product == pytest.approx(difference, abs=1e-7 * np.abs(product).max())
    assert np.vdot(w, product) == pytest.approx(np.vdot(products(problem, u, w)[2], v))


def test_the_factors_leave_integrals_out():
    both = [solver.pde(f"u_t = Δu + {term}; u(0) = 1; 0 < x < 1", n=9) for term in ("5 integral(u)", "0")]
    with_integral, without = (SparseJacobian(problem).at(problem.u0, 0.0) for problem in both)
    assert with_integral == pytest.approx(without)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("u_t = integral(u); u(0) = 1; 0 < x < 2; sphere", 32 * np.pi / 3),
        ("u_t = ∫ u dV; u(0) = 1; -1 < x, y < 1; inside hypot(x, y) < 0.9", 0.81 * np.pi),
        ("u_t = ∬ u dx dy; u(0) = 3; 0 < x, y < 2", 12),
        (r"u_t = \int_0^{0.33} u \, dx; u(0) = 2; 0 < x < 1", 0.66),
        ("u_t = convolve(exp(-(x/1e-5)^2)/1e-5, u); u(0) = 1; 0 < x < 1; periodic", np.sqrt(np.pi)),
        ("u_t = convolve(log(|x|), u); u(0) = 1; 0 < x < 2; periodic", -2),
        ("u_t = W ∗ u; W(x) = (|x| < 0.123); u(0) = 1; 0 < x < 1; periodic", 0.246),
        ("u_t = a ∗ u; a = 3; u(0) = 1; 0 < x < 1", 3),
        ("u_t = ∫ w(x - s) u(s, t)^2 ds; w(x) = x^2; u(0) = 2; 0 < x < 2; periodic", 8 / 3),
    ],
)
def test_each_spelling_gives_the_exact_integral(text, expected):
    problem = solver.pde(text, n=32)
    assert problem.cells.values_inside(rate(problem)) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("u_t = convolve(u, exp(-x^2)); 0 < x < 1", "not a kernel"),
        ("u_t = convolve(1/x^2, u); 0 < x < 1", "cannot be integrated"),
        ("u_t = convolve(x, u); 0 < x < 1; sphere", "along a radius"),
        ("u_t = ∫ u dx; 0 < x, y < 1", "not over the whole domain"),
        ("u_t = ∫_0^x u dx; 0 < x < 1", "in a limit"),
        ("u_t = ∫ exp(x s) u(s) ds; 0 < x < 1", "not a convolution"),
        ("u_t = ∫ u; 0 < x < 1", "has no dx"),
    ],
)
def test_what_is_no_such_integral_is_refused(text, complaint):
    with pytest.raises(ValueError, match=complaint):
        solver.pde(f"{text}; u(0) = 1", n=8)


@pytest.mark.slow
def test_fokker_planck_with_attraction_rests_at_the_gaussian_of_the_right_variance():
    text = "ρ_t = ∇·(ρ∇(V + W∗ρ)) + D Δρ; V = x^2/2; W(x) = κ x^2/2; D = 0.5; κ = 2; ρ(0) = (0 < x < 1); -4 < x < 4"
    run = solver.solve(solver.pde(text, n=400), t_end=12)
    mass, x = run.fields[-1, 0] * run.problem.volumes, run.problem.coords["x"]
    assert mass.sum() == pytest.approx(1, abs=1e-9)
    assert mass @ x**2 == pytest.approx(0.5 / 3, rel=1e-3)


@pytest.mark.slow
def test_births_at_a_wall_make_a_population_grow_at_lotka_s_rate():
    text = "p_t + p_a = 0; p(0, t) = ∫ 2 p da; p(a, 0) = exp(-1.593624 a); 0 < a < 1"  # r = 2(1 − exp(−r))
    run = solver.solve(solver.pde(text, n=100), t_end=1)
    assert run.fields[-1] == pytest.approx(np.exp(1.593624) * run.problem.u0, rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("method", [None, solver.AutoPDHG()])
def test_an_integral_that_cancels_a_stiff_reaction_does_not_hide_the_error(method):
    text = "u_t = 1000 (convolve(exp(-(x/a)^2)/(a sqrt(pi)), u) - u); a = 0.06; u(0) = sin(x); 0 < x < 2pi; periodic"
    problem = solver.pde(text, n=32).in_space("spectral")
    run = solver.solve(problem, t_end=1, rtol=1e-5, method=method)
    exact = np.exp(1000 * np.expm1(-(0.06**2) / 4)) * problem.u0
    assert run.fields[-1] == pytest.approx(exact, abs=2e-4)


@pytest.mark.slow
def test_dispersion_has_the_kernel_s_transform():
    k = np.array([0.0, 1.0, 4.2, 30.0])
    line = solver.pde("u_t = 0.01 Δu + u (1 - W∗u); W(x) = (|x| < 1)/2; u(0) = 0.9; 0 < x < 20; periodic", n=32)
    assert solver.dispersion(line, k) == pytest.approx(-0.01 * k**2 - np.sinc(k / np.pi), abs=1e-4)
    text = "u_t = Δu - ∇·(u ∇(W∗u)) + 1 - integral(u)/50; W(x, y) = exp(-x^2 - y^2); u(0) = 1; 0 < x, y < 10; periodic"
    expected = k**2 * (np.pi / 2 * np.exp(-(k**2) / 4) - 1) - 2 * (k == 0)
    assert solver.dispersion(solver.pde(text, n=16), k) == pytest.approx(expected, abs=1e-5)


def test_steady_states_follow_a_kernel_s_parameter_across_a_map():
    problem = solver.pde("u_t = u (1 - convolve(exp(-(x/a)^2), u)); a = 1; u(0) = 1; 0 < x < 20; periodic", n=64)
    widths = np.linspace(0.5, 1.5, 6)
    found = steady_states(problem, {"u": 1.0}, {"a": widths})
    assert found["u"] == pytest.approx(1 / (widths * np.sqrt(np.pi)), rel=1e-3)
