"""The words, layout and idioms of printed problems, each against the plain text that it means."""
# ruff: noqa: E501

import re

import numpy as np
import pytest

import solver
from solver.equations.notation import read_system
from solver.equations.notation.idioms import IDIOMS
from tests.solver.test_system_operators import rate_of

HEAT = "u_t = u_xx; u(0) = x; 0 < x < 1"
COLD = f"{HEAT}; u = 0 at x = 0, 1"


def understood(text):
    system = read_system(text)
    arguments = {
        key: sorted(value.items()) if isinstance(value, dict) else value for key, value in system.arguments.items()
    }
    return re.sub(r"[\s']", "", str((sorted(arguments.items()), sorted(system.parameters.items()))))


def test_each_idiom_has_a_true_example():
    assert [idiom.example for idiom in IDIOMS if not re.search(idiom.pattern, idiom.example)] == []


@pytest.mark.parametrize(
    ("printed", "plain"),
    [
        ("u_t = u_xx   (2.1)\nu(0) = x, 0 < x < 1", HEAT),
        ("u_t = u_xx (1)\nu(0,t) = 0   u(1,t) = 0 (2)\nu(x,0) = x (3)", COLD),
        ("Solve the heat equation u_t = u_xx on (0, 1), subject to the boundary conditions u(0,t) = u(1,t) = 0 and the initial condition u(x,0) = x.", COLD),
        ("u_t = u_xx   (0 < x < 1, t > 0)\nIC: u = x\nx = 0: u = 0\nRight: u = 0", COLD),
        ("u_t = u_xx in Ω × (0,T)\nu = 0, x ∈ ∂Ω, t > 0\nu(·,0) = x in Ω = (0,1)", f"{HEAT}; u = 0 on the walls"),
        ("u_t = u_xx, x ∈ ℝ\nu → 0 as |x| → ∞\nu(x,0) = x, |x| ≤ 1", "u_t = u_xx; u(0) = x; -1 < x < 1; u = 0 at x = -1, 1"),
        ("u_t = c_t k_{-1} u_xx; u(0) = x; 0 < x < 1; c_t = 2; k_{-1} = 3", "u_t = c_t k_m1 u_xx; u(0) = x; 0 < x < 1; k_m1 = 3; c_t = 2"),
        ("u_t = u_xx; x from 0 to 1; zero initial data; f = x^2. b = 1", "u_t = u_xx; 0 < x < 1; u(0) = 0; f = x^2; b = 1"),
        (f"{HEAT} (periodic BC)", f"{HEAT}; periodic"),
        (f"{HEAT} (homogeneous Dirichlet conditions)", f"{HEAT}; homogeneous Dirichlet"),
        ("u_t = u_xx; 0 < x < 1; u_x(0,t) = 0 (insulated); at t = 0, u(x,0) = x", f"{HEAT}; u_x(0,t) = 0"),
        (f"{HEAT}; u = 2 x on ∂Ω", f"{HEAT}; u = 2 x on the walls"),
        ("u_t = u_xx; u(x,0) = x; u(0) = u(1) = 0", COLD),
        (f"{HEAT}; u(0,t) = 5    t > 0", f"{HEAT}; u(0,t) = 5"),
        (f"{HEAT}; u(x + 1, t) = u(x, t)", f"{HEAT}; periodic"),
        (f"{HEAT} with reflecting walls", f"{HEAT}; no flux"),
        ("u_t = u_xx; 0 < x < 2\nu(x,0) = 1 for x < 1, 0 otherwise", "u_t = u_xx; 0 < x < 2; u(0) = where(x < 1, 1, 0)"),
        ("u_t = u_xx; 0 < x < 2\nu(x,0) = { x, x < 1\n 3, otherwise }", "u_t = u_xx; 0 < x < 2; u(0) = where(x < 1, x, 3)"),
        ("u_t = u_xx; u(x,0) = u_0(x) ≥ 0; u_0(x) = x; 0 < x < 1", "u_t = u_xx; u(x,0) = u_0(x); u_0(x) = x; 0 < x < 1"),
        (f"{HEAT}; (k, c) = (1, 2); L = 3 m; h = 5 W/m²·K", f"{HEAT}; k = 1; c = 2; L = 3; h = 5"),
        ("u_t = u (1-2u)\nu(0) = c (1-2c)\nc = 1; 0 < x < 1", "u_t = u (1-2u); u(0) = c (1-2c); c = 1; 0 < x < 1"),
        ("u_t = a u_xx (1a)\nu(0) = x (1b)\na = 1; 0 < x < 1", "u_t = a u_xx; u(0) = x; a = 1; 0 < x < 1"),
        ("u_t = u_xx - 2 W/K; W = 3; K = 4; u(0) = x; 0 < x < 1", "u_t = u_xx - 2W/K; W = 3; K = 4; u(0) = x; 0 < x < 1"),
        (f"{HEAT}; D = 1 m²/s; N = 3; f = x - 2 N^2", f"{HEAT}; D = 1; N = 3; f = x - 2N^2"),
        (f"{HEAT}; f = χ_[0, 1](t)", f"{HEAT}; f = (0 <= t <= 1)"),
        ("u_t = u_xx on (0, 1) with homogeneous Dirichlet conditions subject to u(x, 0) = x", f"{HEAT}; zero Dirichlet"),
        (f"{HEAT}; v_t = u; v(0) = 0; u satisfies homogeneous Dirichlet conditions", f"{HEAT}; v_t = u; v(0) = 0; zero Dirichlet of u"),
        (f"{HEAT}; u = -p_xx; p = 0 on the walls", f"{HEAT}; u = -p_xx\np = 0 on the walls"),
        (f"{HEAT} with absorbing walls", f"{HEAT}; zero Dirichlet"),
        ("u_t = u_xx; u(x, 0) = x, t = 0; 0 < x < 1; u(0, t) = 1, x = 0", f"{HEAT}; u(0, t) = 1"),
        ("u_t = Δu; cylinder; 0 < x < 5; 0 < r < 1; u(x, r, 0) = r; u(0, r, t) = 1", "u_t = Δu; cylinder; 0 < r < 1; 0 < x < 5; u(0) = r; u = 1 at x = 0"),
    ],
)  # fmt: skip
def test_printed_means_plain(printed, plain):
    assert understood(printed) == understood(plain)


def test_a_word_that_is_a_name_stays_one():
    system = read_system("u_t = take*u + H(1 - x) + periodic; take = 2; H = 3; periodic = 1; u(0) = 2 (3); 0 < x < 1")
    assert system.arguments["equations"]["u"].strip() == "take*u + H(1 - x) + periodic"
    assert system.arguments["initial"]["u"].strip() == "2 (3)"


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        (f"{HEAT} with Dirichlet boundary conditions", "needs its value"),
        (f"{HEAT}; periodic with period 2", "one period long"),
        (f"{HEAT}; L = 3 cm; k = 1 W/m", "unknown name 'cm'"),
        ("u_t = D (1 - u); D(u) = u^2; u(0) = 1; 0 < x < 1", "ambiguous bracket after D"),
        (f"{HEAT}; a = 2 b = 3", "put a comma between"),
        ("u_t = K * u - u; K(x) = exp(-x^2); u(0) = 1; 0 < x < 1", "may be a convolution"),
        ("u_t = u_xx - u_x; u(0) = 1; 0 < x < 1; no flux at x = 0", "may or may not leave through the wall x"),
        (f"{HEAT}; f = η(x, t)", "write white_noise"),
        (f"{HEAT}; " + "a = " * 600 + "1", "too many statements"),
    ],
)
def test_what_is_unclear_is_refused(text, cure):
    with pytest.raises(ValueError, match=cure):
        solver.pde(text, n=8)


def test_a_factor_that_starts_a_line_is_no_number():
    assert read_system("(1-2c) c_t = c_xx; c(0) = 0; 0 < x < 1").arguments["equations"]["c"] == "(1-2c) c_t = c_xx"


def test_a_named_side_is_an_exception_to_a_condition_on_the_others():
    walls = "insulated on the left; u = 0 on the other sides; v = 0 on all walls"
    problem = solver.pde(f"u_t = u_xx; v_t = v_xx; u(0) = v(0) = 1; 0 < x < 1; {walls}", n=4)
    np.testing.assert_allclose(rate_of(problem, problem.u0), [[0, 0, 0, -32], [-32, 0, 0, -32]])


def test_the_radius_is_the_first_axis():
    assert list(read_system("u_t = Δu; u(0) = 1; cylinder; 0 < x < 5; 0 < r < 1").arguments["domain"]) == ["r", "x"]


def test_a_second_derivative_on_the_left_is_a_constraint():
    assert read_system(f"{HEAT}; p_xx = -u").names == ("u", "p")
    assert read_system(f"{HEAT}; D_xx = 2").names == ("u",)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("printed", "plain"),
    [
        ("k ∗ u + exp(-x^2) ∗ u; k = exp(-x^2)", "2 exp(-x^2) u"),  # as in earlier releases
        ("σ²(x) u + 1/x u_x + H(x - 1.3); σ(x) = 1 + x", "(1 + x)^2 u + u_x/x + (x > 1.3)"),
        (r"∂/∂x(K ∂u/∂x) + K \frac{u}{2}; K(x) = 1 + x", "((1 + x) u_x)_x + (1 + x) u/2"),
        (r"g'(w) + ∂f/∂w + 1/\frac{d_1}{d_2}; f = w^2; g(w) = w^3; w = u + 1; d_1 = 2; d_2 = 6", "3(u + 1)^2 + 2u + 5"),
        ("-δF/δu; F[u] = ∫ (u u_x^2 + u_xx^2/2 + u^4) dx", "-u_x^2 + (2 u u_x)_x - u_xxxx - 4u^3"),
    ],
)
def test_rates(printed, plain):
    first, second = (
        solver.pde(f"u_t = {rate}; u(0) = 2 + sin(2πx); 1 < x < 2; periodic", n=8) for rate in (printed, plain)
    )
    np.testing.assert_allclose(rate_of(first, first.u0), rate_of(second, second.u0), atol=1e-9)


@pytest.mark.slow
def test_a_mixed_derivative_slows_a_wave():
    problem = solver.pde("u_t + u_x - u_xxt = 0; u(x, 0) = sin x; 0 < x < 2π; periodic", n=64)
    end = solver.solve(problem, 1).fields[-1, 0]
    np.testing.assert_allclose(end, np.sin(problem.coords["x"] - 0.5), atol=3e-3)


@pytest.mark.slow
def test_a_wall_that_is_named_no_flux_stops_a_drift():
    text = "P_t = (xP)_x + P_xx; P(0) = 1; 0 < x < 1"
    closed, outlet = solver.pde(f"{text}; no flux", n=32), solver.pde(text, n=32)
    boltzmann = np.exp(-(closed.coords["x"] ** 2) / 2)
    np.testing.assert_allclose(solver.solve(closed, 3).fields[-1, 0], boltzmann / boltzmann.mean(), atol=2e-4)
    assert rate_of(outlet, outlet.u0).mean() == pytest.approx(1, rel=0.02)
    assert "no flux through" in closed.conditions_latex and "drift carries" in outlet.conditions_latex


@pytest.mark.slow
@pytest.mark.parametrize(("wall", "gain"), [("no-flux", 0), ({"flux": 1}, 4)])
def test_a_given_flux_includes_every_drift(wall, gain):
    rate = "-d_dx(a*u) + x*d_dy(u) + D*laplace(u)"
    problem = solver.pde({"u": rate}, initial={"u": "1 + x + y^2"}, parameters={"a": 2, "D": 1}, boundary=wall, n=8)
    assert rate_of(problem, problem.u0).mean() == pytest.approx(gain, abs=1e-12)
