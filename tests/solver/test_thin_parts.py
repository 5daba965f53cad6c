"""Sources and starts that the grid does not resolve keep their integrals, and layers add as resistances do."""

import pickle

import numpy as np
import pytest
from scipy import integrate, optimize

import solver
from solver.kernels.stencils import TimeStep

pytestmark = pytest.mark.slow

LINE = [(0, 1)]
ROOT_PI = np.sqrt(np.pi)
HELD = {"left": {"value": 1}, "right": {"value": 0}}


def line(rate, initial=0, n=20, **options):
    return solver.pde({"u": rate}, initial={"u": initial}, domain=LINE, n=n, **options)


def rate_at_start(problem, t=0.0):
    rates = problem.rates(1)
    rates.set_times(np.array([t]))
    u = np.array(problem.u0).reshape(1, -1, problem.shape[-1])
    out = np.empty_like(u)
    rates.evaluate(u, out, TimeStep(np.zeros_like(u), -1, 1.0))
    return -out[0]


def at_rest(problem):
    *_, last = solver.evolve(problem, solver.FixedPoint(tol=1e-7, preconditioner="factored"), h_t=1e4, t_end=3e4)
    assert last.converged
    return last.fields[-1, 0]


@pytest.mark.parametrize(
    ("profile", "integral"),
    [
        ("exp(-((x - 0.3)/1e-6)^2)", 1e-6 * ROOT_PI),
        ("(x > 0.5) - (x > 0.500001)", 1e-6),
        ("1/(1 + ((x - 0.31)/1e-7)^2)", 1e-7 * np.pi),
        ("tanh((x - 0.3)/1e-7) - tanh((x - 0.300001)/1e-7)", 2e-6),
        ("max(0, 1 - abs(x - 0.31)/1e-5)", 1e-5),
        ("exp(-x/1e-9)", 1e-9),
        ("mod(x, 0.1) < 1e-6", 1e-5),
        ("x < 0.325", 0.325),
        ("1/sqrt(x)", 2),
    ],
)
def test_a_thin_start_keeps_its_integral(profile, integral):
    assert line("laplace(u)", profile).u0.mean() == pytest.approx(integral, rel=3e-4)


@pytest.mark.parametrize(
    ("profile", "integral"),
    [
        ("exp(-((x - 0.3)^2 + (y - 0.4)^2)/1e-12)", 1e-12 * np.pi),
        ("hypot(x - 0.3, y - 0.4) < 1e-6", 1e-12 * np.pi),
        ("abs(hypot(x - 0.5, y - 0.4) - 0.3) < 1e-6", 1.2e-6 * np.pi),
        ("abs(x - y) < 1e-6", 2e-6),
        ("abs(x - 0.3) < 1e-6 and 0.2 < y < 0.73", 1.06e-6),
    ],
)
def test_a_thin_source_keeps_its_integral_in_a_plane(profile, integral):
    problem = solver.pde({"u": f"laplace(u) + ({profile})"}, initial={"u": 0}, n=(16, 20), boundary={"x": "periodic"})
    assert rate_at_start(problem).mean() == pytest.approx(integral, rel=3e-3)


@pytest.mark.parametrize(
    ("source", "integral"),  # at u = 2 and t = 3
    [
        ("t*u^2*exp(-((x - 0.3)/1e-6)^2)", 12e-6 * ROOT_PI),
        ("exp(-((x - 0.3)^2 + 1e-12*(t - 2)^2)/1e-12)", 1e-6 * ROOT_PI / np.e),
        ("where(0.3 < x < 0.300001 and t > 1, log(u), 0)", 1e-6 * np.log(2)),
        ("u^(1 + 20*(0.3 < x < 0.300001))", 2 + 1e-6 * (2**21 - 2)),
    ],
)
def test_a_thin_source_may_depend_on_time_and_the_field(source, integral):
    assert rate_at_start(line(f"laplace(u) + {source}", 2), t=3).mean() == pytest.approx(integral, rel=1e-6)


def test_an_implant_thinner_than_a_cell_has_the_right_peak():
    implant = "2.5e19*exp(-((x - 1e-8)/2.5e-9)^2/2)/(2.5e-9*sqrt(2*pi))"
    options = {"initial": {"c": 0}, "domain": [(0, 2e-5)], "boundary": {"right": {"value": 0}}}
    problem = solver.pde({"c": f"1.146e-8*laplace(c) + {implant}"}, n=500, **options)
    assert solver.solve(problem, 1).fields[-1].max() == pytest.approx(4.36e22, rel=2e-3)


@pytest.mark.parametrize(
    "rate",
    [
        "div(k*grad(u))",
        "d_dx(k*d_dx(u))",
        "laplace(u) - div(J)",
        "2*d_dx(d_dx(u)) + div((k - 2)*grad(u))",
    ],
)
def test_layers_add_in_series_however_they_are_spelt(rate):
    define = {"k": "where(a < x < b, 1e-6, 1)", "J": "(1 - k)*grad(u)"}
    problem = line(rate, define=define, parameters={"a": 0.3, "b": 0.300001}, boundary=HELD)
    for a, b in [(0.3, 0.300001), (0, 2e-6)]:
        u = at_rest(problem.with_parameters({"a": a, "b": b}))
        assert u[-1] / 0.025 == pytest.approx(1 / (1 + (b - a) * (1e6 - 1)), rel=1e-6)


@pytest.mark.parametrize("second", ["3", "(3 + 1e-9*u)"])
def test_a_gap_of_one_point_between_two_layers_does_not_insulate(second):
    u = at_rest(line(f"div(((x < 0.5) + {second}*(x > 0.5))*grad(u))", boundary=HELD))
    assert (1 - u[0]) / 0.025 == pytest.approx(1.5)


@pytest.mark.parametrize("n", [30, 50, 70])
def test_an_insulated_wall_passes_the_same_heat_on_any_grid(n):
    rate = "div(where(0.1 <= x < 0.11, 0.026, 0.7)*grad(u))"
    walls = {"left": {"value": 20}, "right": {"value": 0}}
    u = at_rest(solver.pde({"u": rate}, initial={"u": 0}, domain=[(0, 0.2)], n=n, boundary=walls))
    assert 0.7 * u[-1] / (0.1 / n) == pytest.approx(20 / (0.19 / 0.7 + 0.01 / 0.026), rel=1e-7)


@pytest.mark.parametrize("loss", [{"derivative": "-2*u/1e-4"}, {"flux": "-2*u"}])
def test_a_coating_on_a_wall_that_loses_heat_adds_its_resistance(loss):
    walls = {"left": {"value": 1}, "right": loss}
    u = at_rest(line("div(where(x > 0.9999, 1e-4, 1)*grad(u))", boundary=walls))
    assert (1 - u[0]) / 0.025 == pytest.approx(1 / (0.9999 + 1 + 1 / 2), rel=1e-6)


def test_a_layer_that_does_not_conduct_lets_nothing_through():
    u = at_rest(line("div(where(0.41 < x < 0.4101, 0, 1)*grad(u))", 0.5, boundary=HELD))
    assert u == pytest.approx([1] * 8 + [0] * 12, abs=1e-6)


def test_each_material_may_depend_on_the_field_in_its_own_way():
    def mismatch(u):  # of the fluxes on the two sides of the jump, by Kirchhoff's transform
        return (1.5 - u - u**2 / 2) / 0.33 - 0.1 * integrate.quad(np.exp, 0, u)[0] / 0.67

    jump = optimize.brentq(mismatch, 0, 1)
    problem = line("div(where(x < 0.33, 1 + u, 0.1*exp(u))*grad(u))", "1 - x", n=40, boundary=HELD)
    u = solver.solve(problem, 20).fields[-1, 0]
    assert 2 * (1 - u[0]) * 80 == pytest.approx((1.5 - jump - jump**2 / 2) / 0.33, rel=2e-3)


def test_a_jump_across_a_layer_is_no_reason_to_warn():
    run = solver.solve(line("div((1 + u)*where(0.41 < x < 0.4101, 1e-4, 1)*grad(u))", "1 - x", boundary=HELD), 50)
    assert run.fields[-1, 0, -1] / 0.025 == pytest.approx(0.75, rel=0.01)
    assert not run.warnings


def test_a_thin_layer_keeps_its_capacity():
    heavy = "(1 + 1e4*(0.3 < x < 0.3001))"
    u = solver.solve(line(f"(laplace(u) + 1)/{heavy}"), 100, rtol=1e-5).fields[-1]
    assert u.mean() == pytest.approx(50, rel=3e-3)


def test_layers_along_the_flux_add_in_parallel():
    rate = "div((1 + 1e5*(0.3 < y < 0.30001))*grad(u))"
    problem = solver.pde({"u": rate}, initial={"u": "x^2/2"}, n=8)
    assert rate_at_start(problem)[:, 3].mean() == pytest.approx(2)


def test_a_curved_membrane_has_its_own_resistance():
    radius = "hypot(x - 0.5, y - 0.5)"
    rate = f"div(where(abs({radius} - 0.3) < 1e-6, 2e-9, 1)*grad(u))"
    problem = solver.pde({"u": rate}, initial={"u": 0}, n=24)
    x, y = np.meshgrid(*problem.coords.values())
    inside = np.hypot(x - 0.5, y - 0.5) < 0.3
    full = solver.pde({"u": rate}, initial={"u": inside * 1.0}, n=24)
    assert -rate_at_start(full)[inside].sum() / 24**2 == pytest.approx(1e-3 * 0.6 * np.pi, rel=0.02)


def test_a_thin_spot_on_a_wall_lets_its_heat_in():
    walls = {"left": {"derivative": "1e6*(0.3 < y < 0.300001)"}}
    problem = solver.pde({"u": "laplace(u)"}, initial={"u": 0}, n=8, boundary=walls)
    assert rate_at_start(problem).mean() == pytest.approx(1)


def test_thin_parts_are_weighed_by_volume_in_a_sphere():
    rate = "div(where(0.51 < x < 0.510001, 1e-6, 1)*grad(u)) + 3e12*(x < 1e-4)"
    u = at_rest(line(rate, geometry="sphere", boundary={"right": {"value": 0}}))
    assert u[9] == pytest.approx(1 / 0.475 - 1 + 1 / 0.51**2, rel=3e-3)
    start = line("laplace(u)", "0.51 < x < 0.510001", geometry="sphere")
    assert (start.u0 * start.volumes).sum() == pytest.approx(4e-6 * np.pi * 0.51**2, rel=1e-5)


def test_an_inflow_fills_the_mean_capacity_of_a_layered_cell():
    problem = line("div(grad(u))/(1 + 1e3*(x < 1e-3))", boundary={"left": {"flux": 1}})
    assert rate_at_start(problem)[0, 0] == pytest.approx(1 / 1.05)


def test_a_field_that_piles_up_at_a_wall_drives_another_by_its_slope():
    rates = {"u": "div(grad(u) - u*grad(x))", "v": "laplace(v) + laplace(u)"}
    options = {"initial": {"u": "exp(x)", "v": "-exp(x)"}, "boundary": {"v": {"value": "-exp(x)"}}}
    problem = solver.pde(rates, domain=LINE, n=20, **options)
    assert solver.solve(problem, 1).fields[-1] == pytest.approx(problem.u0, abs=5e-3)


def test_custom_averages_its_start_and_its_sigma():
    options = {"n": 16, "length": 1, "b": 0, "a": 1}
    problem = solver.custom(sigma="where(0.4 < x < 0.4001, 1e-4, 1)", u0="1e5*(0.3 < x < 0.30001)", **options)
    problem = pickle.loads(pickle.dumps(problem))
    for n in (16, 23):
        moved = problem.on_grid(n)
        assert moved.u0.mean() == pytest.approx(1)
        assert (1 / moved.diffusion.sigma[0][:, 1:]).mean() == pytest.approx(1.9999)


@pytest.mark.parametrize("profile", ["sin(9*x)", "exp(-((x - 0.4)/0.05)^2)", "x < 0.5", "1/x", "sin(x)/x", "x^2"])
def test_what_the_grid_resolves_keeps_its_point_values(profile):
    problem = line(f"div(x*exp(3*x)*grad(u))/x + ({profile})")
    x = problem.coords["x"]
    values = eval(profile.replace("^", "**"), {"x": x, "sin": np.sin, "exp": np.exp})
    assert rate_at_start(problem)[0] == pytest.approx(1.0 * values, rel=1e-12)
    assert line("laplace(u)", profile).u0[0] == pytest.approx(1.0 * values, rel=1e-12)
    assert problem.system is problem.on_grid(400).system


@pytest.mark.parametrize(
    ("rate", "domain"),
    [
        ("laplace(u) + exp(-((x - 0.2 - t)/1e-5)^2)", LINE),
        ("div(grad(u) + u*grad(9*exp(-((x - 0.4)/1e-5)^2)))", LINE),
        ("div((1 + 1e6*(abs(x - 2*y) < 1e-6))*grad(u))", LINE * 2),
    ],
)
def test_what_cannot_be_averaged_warns(rate, domain):
    problem = solver.pde({"u": rate}, initial={"u": "1 + x"}, domain=domain, n=12)
    with pytest.warns(solver.AccuracyWarning, match="thinner than a grid cell"):
        solver.solve(problem, 0.01, h_t=0.01)


@pytest.mark.parametrize(
    "rate",
    [
        "0.6*laplace(u) + 0.8*d_dx(d_dy(u))",
        "0.6*laplace(u) + 0.4*d_dx(d_dy(u)) + 0.4*d_dy(d_dx(u))",
        "0.6*d_dx(d_dx(u)) + 0.8*d_dy(d_dx(u)) + 0.6*d_dy(d_dy(u))",
    ],
)
def test_a_mixed_derivative_lets_nothing_through_a_closed_wall(rate):
    options = {"initial": {"u": "exp(-4*(x - 0.5)^2 - 3*(y - 0.3)^2)"}, "domain": [(-1, 1)] * 2, "n": 12}
    problem = solver.pde({"u": rate}, **options)
    tensor = solver.pde({"u": "d_dx(0.6*d_dx(u) + 0.4*d_dy(u)) + d_dy(0.4*d_dx(u) + 0.6*d_dy(u))"}, **options)
    assert problem.conserves == (True,)
    assert rate_at_start(problem).sum() == pytest.approx(0, abs=1e-11)
    assert rate_at_start(problem) == pytest.approx(rate_at_start(tensor))
