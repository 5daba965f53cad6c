"""`space="spectral"` against exact solutions, adjoint identities and the stencil's own limit."""

import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest

import solver
from solver.implicit.system import BlockSystem

HELD = {"value": 0}
CIRCLE = [(0, 2 * np.pi)]
SYSTEMS = {
    "chemotaxis": {
        "equations": {"u": "laplace(u) - div(u*grad(v)/(1 + u^2))", "v": "laplace(v) + cos(pi*x)*u - v"},
        "boundary": {"x": "neumann", "y": "periodic"},
    },
    "waves": {
        "equations": {"u": "d_dx(v) + u*gradient_squared(v)", "v": "d_dx(u) + laplace(v) + u*sin(u)"},
        "boundary": {"u": {"x": HELD, "y": "neumann"}, "v": "neumann"},
    },
    "quarter waves": {
        "equations": {"u": "d_dx((1 + u^2)*d_dx(u)) + d_dy(d_dy(u)) - u^3"},
        "boundary": {"x-": HELD, "y+": HELD, "*": "neumann"},
    },
    "semilinear": {"equations": {"u": "laplace(u^3 + u) + sin(u)"}, "boundary": "neumann"},
    "dispersion": {"equations": {"u": "d_dx(laplace(u)) + d_dy(u) - u^3"}, "boundary": "periodic"},
}


def system(name, n=(8, 7)):
    initial = dict.fromkeys(SYSTEMS[name]["equations"], "1 + 0.3*noise")
    return solver.pde(**SYSTEMS[name], initial=initial, n=n, space="spectral")


def line(rate, initial, n, domain=CIRCLE, boundary="periodic"):
    return solver.pde({"u": rate}, initial={"u": initial}, domain=domain, n=n, boundary=boundary, space="spectral")


def last(problem, t_end, **options):
    return solver.solve(problem, t_end, t_eval=[t_end], **options).fields[-1]


def assert_adjoint_and_exact(problem):
    block = BlockSystem(problem, problem.u0, 0.01, 2)
    v, p, jv, jtp = np.random.default_rng(0).normal(size=(4, *block.shape))
    block.evaluate()
    block.jacobian(v, jv)
    block.jacobian_transpose(p, jtp)
    assert np.vdot(jv, p) == pytest.approx(np.vdot(v, jtp), rel=1e-11)
    here, sides = block.u.copy(), []
    for sign in (1, -1):
        block.u[:] = here + sign * 1e-6 * v
        block.evaluate()
        sides.append(block.f.copy())
    assert np.abs((sides[0] - sides[1]) / 2e-6 - jv).max() < 1e-7 * np.abs(jv).max()


@pytest.mark.slow
@pytest.mark.parametrize("name", SYSTEMS)
def test_a_system_has_its_exact_jacobian_and_transpose(name):
    assert_adjoint_and_exact(system(name))


@pytest.mark.parametrize("name", ["cahn-hilliard", "sixth-order", "variable-coefficient"])
@pytest.mark.parametrize("boundary", ["periodic", "neumann"])
def test_a_flow_has_its_exact_jacobian_and_transpose(name, boundary):
    assert_adjoint_and_exact(solver.preset(name, n=16, boundary=boundary, space="spectral"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("boundary", "mode", "k"),
    [
        ("periodic", "sin(6*pi*x + 1)", 6),
        ("neumann", "cos(5*pi*x)", 5),
        (HELD, "sin(5*pi*x)", 5),
        ({"x-": HELD, "x+": "neumann"}, "sin(4.5*pi*x)", 4.5),
        ({"x+": HELD, "x-": "neumann"}, "cos(4.5*pi*x)", 4.5),
    ],
)
def test_a_mode_decays_exactly_on_ten_points(boundary, mode, k):
    problem = line("laplace(u)", mode, 10, [(0, 1)], boundary)
    assert np.abs(last(problem, 0.003, rtol=1e-9) - problem.u0 * np.exp(-0.003 * (k * np.pi) ** 2)).max() < 1e-8


@pytest.mark.slow
@pytest.mark.parametrize(("domain", "boundary"), [(CIRCLE, "periodic"), ([(0, np.pi)], HELD)])
def test_burgers_follows_cole_and_hopf(domain, boundary):
    problem = line("laplace(u) - u*d_dx(u)", "2*sin(x)/(2 + cos(x))", 32, domain, boundary)
    x, decay = problem.coords["x"], np.exp(-0.5)
    assert np.abs(last(problem, 0.5, rtol=1e-8) - 2 * decay * np.sin(x) / (2 + decay * np.cos(x))).max() < 1e-7


@pytest.mark.slow
def test_the_gradient_of_a_periodic_coordinate_is_a_wind():
    rate = "-div(u*(2*grad(x) - grad(y)))"
    problem = solver.pde({"u": rate}, initial={"u": "sin(2*pi*(x + 3*y))"}, n=12, boundary="periodic", space="spectral")
    x, y = np.meshgrid(*problem.coords.values())
    assert np.abs(last(problem, 0.1, rtol=1e-6) - np.sin(2 * np.pi * (x + 3 * y + 0.1))).max() < 1e-4


def test_advection_of_a_rough_field_neither_makes_nor_loses_energy():
    problem = line("-u*d_dx(u)", "noise", 31)
    block = BlockSystem(problem, problem.u0, 1.0, 1)
    block.evaluate()
    assert abs(np.vdot(block.f, block.u)) < 1e-13 * np.abs(block.f).sum()


@pytest.mark.slow
def test_varying_diffusion_damps_the_wave_that_alternates():
    typed = line("div((2 + sin(x))*grad(u))", (-1.0) ** np.arange(16), 16)
    flow = solver.custom(sigma="2 + sin(x)", a=1, b=0, u0="cos(8x)", n=16, space="spectral")
    for problem in (typed, flow):
        with warnings.catch_warnings(action="ignore"):
            assert np.abs(last(problem, 1, rtol=1e-2)).max() < 1e-2


def test_the_start_is_projected():
    problem = solver.preset("cahn-hilliard", n=32, space="spectral")
    mass = solver.preset("cahn-hilliard", n=512).u0.mean()
    assert abs(problem.u0.mean() - mass) < 0.1 * abs(solver.preset("cahn-hilliard", n=32).u0.mean() - mass)
    assert np.abs(line("laplace(u)", "cos(x) + cos(15*x)", 16).u0 - np.cos(np.arange(16) * np.pi / 8)).max() < 1e-14


def test_an_array_is_its_own_series():
    values = np.sin(np.pi * (np.arange(8) + 0.5) / 8)
    problem = line("laplace(u)", values, 8, [(0, 1)], HELD)
    assert np.allclose(problem.u0, values, rtol=0, atol=1e-14)
    assert np.allclose(problem.on_grid(13).u0, np.sin(np.pi * (np.arange(13) + 0.5) / 13), rtol=0, atol=1e-14)


@pytest.mark.slow
@pytest.mark.parametrize("boundary", ["periodic", "neumann", "dirichlet"])
def test_the_stencil_converges_to_the_series(boundary):
    sigma = "2 + cos(x)*cos(y)"
    u0 = "sin(x)*sin(2y)" if boundary == "dirichlet" else "cos(x)*cos(2y)/2 + 0.2"
    problem = solver.custom(sigma=sigma, u0=u0, a=0.2, wall_value=0, boundary=boundary, n=32, space="spectral")
    exact = last(problem, 0.2, rtol=1e-6)
    errors = []
    for n in (24, 48):
        stencil = problem.on_grid(n, "stencil")
        errors.append((last(stencil, 0.2, rtol=1e-6) - problem.carry(exact, stencil)).std())
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.03)
    assert stencil.energy(stencil.u0) == pytest.approx(problem.energy(problem.u0), rel=3e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [solver.PDHG(tol=1e-7), solver.AutoPDHG(tol=1e-7), solver.Newton(tol=1e-7), solver.FixedPoint(tol=1e-7)],
    ids=lambda method: type(method).__name__,
)
def test_every_iteration_solves_the_same_steps_and_keeps_mass(method):
    problem = solver.custom(u0="0.2 + cos(x)*cos(y)/2", conserved=True, eps0=0.5, n=16, space="spectral")
    u = last(pickle.loads(pickle.dumps(problem)), 0.01, h_t=0.005, method=method)
    assert abs(u.mean() - problem.u0.mean()) < 1e-15
    assert np.abs(u - last(problem, 0.01, h_t=0.005)).max() < 1e-7


@pytest.mark.slow
def test_the_predicted_rate_is_the_measured_one_and_tuning_beats_it():
    problem = solver.preset("allen-cahn", n=32, eps0=0.05, space="spectral")
    steps = {"h_t": 0.01, "t_end": 0.01, "warn": False}
    block = next(solver.evolve(problem, solver.PDHG(tol=1e-9), **steps))
    measured = np.exp(np.polyfit(np.arange(block.residuals.size), np.log(block.residuals), 1)[0])
    assert solver.predict_rate(problem, solver.PDHG(), block.fields, h_t=0.01) == pytest.approx(measured, abs=0.03)
    tuned = replace(solver.tune(problem, h_t=0.01, t_end=0.01), tol=1e-9)
    assert 2 * next(solver.evolve(problem, tuned, **steps)).work < block.work


@pytest.mark.slow
def test_an_unresolved_run_warns_and_the_advice_cures_it():
    problem = solver.preset("cahn-hilliard", n=32, space="spectral")
    with pytest.warns(solver.AccuracyWarning, match="does not resolve"):
        run = solver.solve(problem, 0.05, rtol=1e-2)
    assert not solver.solve(problem.on_grid(run.warnings[0].advised_n), 0.05, rtol=1e-2).warnings


@pytest.mark.slow
def test_ripples_that_grow_ahead_of_a_front_are_reported():
    problem = line("laplace(u) + u*(1 - u)", "x < 10", 200, [(0, 100)], "neumann")
    assert not solver.solve(problem, 5).warnings
    with pytest.warns(solver.AccuracyWarning, match="unstable state"):
        solver.solve(problem, 20)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "boundary", "reason"),
    [
        ("laplace(u)", {"value": 1}, "closed or hold 0"),
        ("laplace(u)", {"derivative": "-u"}, "closed or hold 0"),
        ("laplace(u) - d_dx(u)", "neumann", "mirror"),
        ("laplace(u) + u^2", HELD, "mirror"),
        ("laplace(u) + 1", HELD, "mirror"),
        ("div((1 + (x < 3))*grad(u))", "periodic", "jumps"),
        ("laplace(u) + x*u", "periodic", "jumps"),
        ("laplace(u) + (t > 30)*(x < 3)", "periodic", "jumps"),
        ("laplace(u) + x", "neumann", "corner"),
        ("div(u*grad(u))", "periodic", "vanishes"),
    ],
)
def test_what_is_no_smooth_series_is_refused(rate, boundary, reason):
    with pytest.raises(ValueError, match=f"^space cannot be spectral.*{reason}"):
        line(rate, "max(sin(x), 0)", 16, boundary=boundary)


def test_a_flow_that_is_no_smooth_series_is_refused():
    with pytest.raises(ValueError, match="hold 0"):
        solver.preset("fisher-kpp", n=16, boundary="dirichlet", space="spectral")
    with pytest.raises(ValueError, match="σ jumps"):
        solver.custom(sigma="1 + (y < 2)", n=16, space="spectral")
    assert "stencil" in solver.NonlinearSOR().unsupported(solver.preset("allen-cahn", n=16, space="spectral"))
