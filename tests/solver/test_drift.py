"""Drift that outruns diffusion on the grid: bounds, the speed of shocks, and what the limiter must leave alone."""

import warnings

import numpy as np
import pytest

import solver
from solver.equations.typed.rates import TypedRates
from solver.implicit.system import BlockSystem
from solver.kernels.stencils import TimeStep

INFLOW = {"x-": {"value": 1}, "x+": {"derivative": 0}}
SQUARE = [(-1, 1), (-1, 1)]


def line(rate, initial, boundary="neumann", n=50, domain=(0, 1), **options):
    return solver.pde({"u": rate}, initial={"u": initial}, boundary=boundary, n=n, domain=domain, **options)


def held(left, right):
    return {"x-": {"value": left}, "x+": {"value": right}}


def solved(problem, t_end, rtol=1e-3, **options):
    """The first field at eleven times."""
    return solver.solve(problem, t_end, rtol=rtol, **options).fields[:, 0]


def assert_within(u, low, high):
    margin = 0.005 * (high - low)
    assert low - margin <= u.min() and u.max() <= high + margin


def rate_with(rates, u):
    block = u.reshape(1, -1, u.shape[-1]).copy()
    out = np.empty_like(block)
    rates.evaluate(block, out, TimeStep(np.zeros_like(block), -1, 1.0))
    return out


def correction(problem):
    """What the limiter adds to the central differences, at the initial field."""
    central = TypedRates(problem.system, problem.binding, problem.u0, 1)
    return rate_with(central, problem.u0) - rate_with(problem.rates(1), problem.u0)


def test_a_step_flows_in_and_meets_a_boundary_layer():
    u = solved(line("-d_dx(u) + 1e-4*laplace(u)", 0, held(1, 0)), 2.5)
    assert_within(u, 0, 1)
    assert u[2].mean() == pytest.approx(0.5, abs=2e-3) and np.allclose(u[-1], 1, atol=1e-3)


def test_a_field_that_is_flushed_out_is_not_followed_into_the_rounding_of_its_wall():
    run = solver.solve(line("-0.7*d_dx(u) + 1e-4*laplace(u)", "x", held(0, 0.3), n=20), 50, rtol=1e-3)
    assert np.abs(run.fields[-1]).max() < 1e-12 and run.steps < 1000


def test_a_square_pulse_does_not_grow_as_it_wears_down():
    assert_within(solved(line("-d_dx(u)", "0.205 < x < 0.345", "periodic", n=100), 1), 0, 1)


def test_a_shock_stands():
    problem = line("-u*d_dx(u) + 0.001*laplace(u)", "sin(x)", "periodic", n=128, domain=(0, 2 * np.pi))
    u = solved(problem, 2)
    feet = np.linspace(0, 1.8955, 500)  # of the characteristics that have not yet met the shock
    x = problem.coords["x"][:63]
    assert_within(u, -1, 1)
    assert np.allclose(u[-1, :63], np.interp(x, feet + 2 * np.sin(feet), np.sin(feet)), atol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "speed"),
    [
        ("-u*d_dx(u)", 1 / 2),
        ("-u^2*d_dx(u)", 1 / 3),
        ("-u*d_dx(u^2)", 2 / 3),
        ("-div(u^2*grad(x))/2", 1 / 2),
        ("d_dx(1e-5*d_dx(u) - max(u, 0)^(5/3))", 1),
    ],
)
def test_a_shock_moves_at_the_rankine_hugoniot_speed_however_it_is_spelt(rate, speed):
    u = solved(line(rate, 0, INFLOW), 0.7 / speed)
    assert_within(u, 0, 1)
    assert u[-1].mean() == pytest.approx(0.7, abs=0.01)
    assert u[-1].mean() - u[5].mean() == pytest.approx(0.35, abs=2e-3)


@pytest.mark.slow
def test_a_flux_that_is_not_convex_has_the_entropy_shock():
    """Buckley-Leverett. The shock is at the saturation where the flux's tangent passes through the origin."""
    problem = line("-d_dx(u^2/(u^2 + (1 - u)^2/2))", 0, INFLOW, n=200)
    s = np.linspace(1, 1 / np.sqrt(3), 500)
    speeds = s * (1 - s) / (s**2 + (1 - s) ** 2 / 2) ** 2
    exact = np.interp(problem.coords["x"] / 0.5, speeds, s, right=0)
    assert np.abs(solved(problem, 0.5)[-1] - exact).mean() < 5e-3


@pytest.mark.slow
def test_a_dam_breaks_without_ripples():
    rates = {"h": "-d_dx(q)", "q": "-d_dx(q^2/h + h^2/2)"}
    problem = solver.pde(rates, initial={"h": "1 + (x < 0)", "q": 0}, domain=(-1, 1), n=80, boundary={"q": held(0, 0)})
    depth = solved(problem, 0.5)
    assert_within(depth, 1, 2)
    assert np.allclose(depth[-1, 30:62], 1.4538, atol=0.01)  # Stoker's solution


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "initial", "boundary"),
    [
        ("y*d_dx(u) - x*d_dy(u)", "hypot(x - 0.4, y) < 0.35", {"value": 0}),
        ("div(u*(1 - u)*grad(x + y^2)) + 1e-4*laplace(u)", 0.4, "neumann"),
    ],
)
def test_bounds_hold_on_a_rectangle(rate, initial, boundary):
    u = solved(solver.pde({"u": rate}, initial={"u": initial}, domain=SQUARE, n=24, boundary=boundary), 1)
    assert_within(u, 0, 1)
    assert u[-1].mean() == pytest.approx(u[0].mean(), rel=5e-3)


def test_a_weighted_divergence_keeps_its_weighted_total():
    problem = line("div(u*grad(x^2))/(1 + 3*(x > 0.5))", "rand")
    added = correction(problem).ravel() * (1 + 3 * (problem.coords["x"] > 0.5))
    assert abs(added.sum()) < 1e-13 * np.abs(added).sum()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "initial", "boundary", "exact"),
    [
        ("-0.5*d_dx(u)^2", "x^2/2", {"value": "0.5/(1 + t)"}, lambda x: x**2 / 3),
        ("-0.5*gradient_squared(u)", "abs(x)", "neumann", lambda x: np.where(abs(x) < 0.5, x**2, abs(x) - 0.25)),
        ("1 - abs(d_dx(u))", 0, {"value": 0}, lambda x: np.minimum(1 - abs(x), 0.5)),
    ],
)
def test_hamilton_jacobi_equations_have_their_viscosity_solutions(rate, initial, boundary, exact):
    problem = line(rate, initial, boundary, n=100, domain=(-1, 1))
    assert np.allclose(solved(problem, 0.5)[-1], exact(problem.coords["x"]), atol=0.02)


@pytest.mark.slow
def test_smooth_transport_between_walls_is_second_order():
    errors = []
    for n in (32, 128):
        problem = line("-d_dx(u)", "sin(2*pi*x)", {"x-": {"value": "-sin(2*pi*t)"}}, n=n)
        errors.append(np.abs(solved(problem, 1, rtol=1e-5)[-1] - problem.u0[0]).mean())
    assert np.log(errors[0] / errors[1]) / np.log(4) > 1.8


@pytest.mark.parametrize(
    ("rate", "initial"),
    [
        ("-d_dx(u)", "sin(2*pi*x + 1)"),  # smooth
        ("-u*d_dx(u)", "exp(cos(2*pi*x))"),
        ("-u*d_dx(u) + 0.011*laplace(u)", "rand"),  # resolved
        ("-6*u*d_dx(u) - d_dx(laplace(u))", "rand"),  # dispersive
        ("div(u^3*grad(u)) + d_dx(u^2*d_dx(u))", "x < 0.5"),  # no drift
    ],
)
def test_the_central_stencil_is_kept_exactly(rate, initial):
    assert not correction(line(rate, initial, "periodic")).any()


def test_linear_waves_and_a_resolved_wind_pay_nothing():
    waves = solver.pde({"u": "d_dx(v)", "v": "d_dx(u)"}, initial={"u": "rand", "v": 0}, n=50, boundary="periodic")
    wind = line("D*laplace(u) - d_dx(u)", "rand", parameters={"D": 0.011})
    for problem in (waves, wind):
        assert isinstance(problem.rates(1), TypedRates) and problem.reach == 1 and problem.fixed_jacobian
    assert correction(wind.with_parameters({"D": 0.009})).any()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rates", "n"),
    [
        ({"u": "1e-3*laplace(u) - div(u*(2 - u)*grad(v)) - u^2*d_dx(u)", "v": "laplace(v) + u"}, (12,)),
        ({"u": "-d_dx(u)^2 - v*d_dy(u)", "v": "-v"}, (5, 6)),
    ],
)
def test_the_jacobian_and_its_transpose_are_exact(rates, n):
    boundary = {"u": {"x-": {"value": "1 + t"}, "x+": {"derivative": 0}}}
    domain = SQUARE[: len(n)]
    problem = solver.pde(rates, initial=dict.fromkeys(rates, "1 + noise"), domain=domain, n=n, boundary=boundary)
    system = BlockSystem(problem, problem.u0, 0.1, 2)
    point = system.u.copy()

    def residual(u):
        system.u[:] = u
        system.evaluate()
        return system.f.copy()

    units = np.eye(point.size).reshape(-1, *point.shape)
    expected = np.array([(residual(point + 1e-7 * v) - residual(point - 1e-7 * v)) / 2e-7 for v in units])
    residual(point)
    forward, backward = np.empty((2, *units.shape))
    for unit, column, row in zip(units, forward, backward, strict=True):
        system.jacobian(unit, column)
        system.jacobian_transpose(unit, row)
    assert correction(problem).any() and np.allclose(forward, expected, atol=1e-6)
    matrix = forward.reshape(point.size, -1)
    assert np.allclose(matrix, backward.reshape(point.size, -1).T, rtol=0, atol=1e-12)
    rows, columns = np.nonzero(matrix)
    assert len(n) > 1 or np.abs(rows % n[0] - columns % n[0]).max() <= problem.reach


@pytest.mark.slow
@pytest.mark.parametrize("method", [solver.PDHG(), solver.AutoPDHG()], ids=["PDHG", "AutoPDHG"])
def test_pdhg_converges_across_a_front(method):
    with warnings.catch_warnings(action="ignore"):
        u = solved(line("-d_dx(u) + 1e-4*laplace(u)", 0, INFLOW), 0.2, rtol=None, h_t=0.005, method=method)
    assert_within(u, 0, 1)
    assert u[-1].mean() == pytest.approx(0.2, abs=1e-3)


@pytest.mark.slow
def test_pdhg_converges_as_a_smooth_peak_turns_into_a_shock():
    problem = line("-u*d_dx(u) + 0.001*laplace(u)", "sin(x)", "periodic", n=64, domain=(0, 2 * np.pi))
    blocks = solver.evolve(problem, solver.PDHG(max_iter=400), h_t=0.04, t_end=1.6, warn=False)
    assert all(block.converged for block in blocks)


def test_the_rate_is_continuous_as_a_wall_turns_from_inlet_to_outlet():
    problem = line("-u*d_dx(u)", 0, n=8)
    before, after = (rate_with(problem.rates(1), np.linspace(-0.7, 0, 8)[None] + last) for last in (-1e-9, 1e-9))
    assert np.allclose(before, after, atol=1e-6)


def test_an_outflow_through_a_held_edge_of_a_region_stays_bounded():
    problem = solver.pde(
        {"u": "-d_dx(u) + 1e-3*laplace(u)"},
        initial={"u": 1},
        domain=SQUARE,
        n=16,
        region="hypot(x, y) < 0.9",
        boundary={"edge": {"value": "x < 0"}},
    )
    u = solved(problem, 0.5)
    assert np.nanmin(u) > -0.02 and np.nanmax(u) < 1.02
