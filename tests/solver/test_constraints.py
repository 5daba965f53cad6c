"""Fields with no time derivative, against exact solutions and dense matrices."""

from dataclasses import replace

import numpy as np
import pytest

import solver
from solver.implicit.system import BlockSystem

IONS = """
p_t = (p_x + p φ_x)_x
m_t = (m_x - m φ_x)_x
φ_xx = m - p
V = 1
p(0) = 1, m(0) = 1
φ(0, t) = -V, φ(10, t) = V
0 < x < 10
"""
WAVE = "cos(pi*x)*cos(pi*y)"


def screened(n=12, start=WAVE, **options):
    """u_t = 0.1Δu + Δφ with Δφ = −u, so a wave decays at the rate 0.1k² + 1, and φ = u/k²."""
    rates = {"u": "0.1*laplace(u) + laplace(phi)"}
    return solver.pde(rates, constraints={"phi": "laplace(phi) + u"}, initial={"u": start}, n=n, **options)


def on_a_line(constraint, start="1 + x", rate="-u", **options):
    return solver.pde(
        {"u": rate}, constraints={"v": constraint}, initial={"u": start}, domain=[(0, 1)], **{"n": 32, **options}
    )


@pytest.mark.slow
def test_ions_come_to_rest_at_the_published_profile():
    ions = solver.pde(IONS, n=600)
    x = ions.coords["x"]
    assert ions.names == ("p", "m", "φ")
    assert np.allclose(ions.u0[2], x / 5 - 1, atol=1e-9)
    run = solver.solve(ions, t_end=300, rtol=1e-5)
    p, _, phi = run.fields[-1]
    at_wall = np.polyval(np.polyfit(x[:3], p[:3], 2), 0)
    assert [np.interp(5, x, p), at_wall, np.interp(1, x, phi)] == pytest.approx([0.964548, 2.621914, -0.244578], 2e-4)
    assert p.mean() == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(
    "method",
    [
        solver.PDHG(),
        solver.PDHG(preconditioner="factored", start="imex"),
        solver.AutoPDHG(),
        solver.FixedPoint(anderson=5, preconditioner="factored"),
        solver.Newton(),
    ],
)
def test_a_block_is_backward_euler_with_a_potential_of_mean_zero(method):
    problem = screened()
    k2 = 2 * (24 * np.sin(np.pi / 24)) ** 2
    block = next(solver.evolve(problem, method, h_t=0.01, n_t=3, t_end=1))
    assert block.converged
    for level, (u, phi) in enumerate(block.fields, 1):
        assert np.allclose(u, problem.u0[0] / (1 + 0.01 * (0.1 * k2 + 1)) ** level, atol=1e-7)
        assert np.allclose(phi, u / k2, atol=1e-7)


@pytest.mark.slow
def test_a_series_meets_the_exact_decay():
    problem = screened(space="spectral")
    u, phi = solver.solve(problem, t_end=0.5, rtol=1e-7).fields[-1]
    assert np.allclose(u, problem.u0[0] * np.exp(-0.5 * (0.2 * np.pi**2 + 1)), atol=3e-7)
    assert np.allclose(phi, u / (2 * np.pi**2), atol=1e-8)


@pytest.mark.slow
def test_bdf2_is_of_second_order():
    problem = screened(space="spectral")
    exact = problem.u0 * np.exp(-0.2 * (0.2 * np.pi**2 + 1))
    runs = (list(solver.evolve(problem, solver.Newton(tol=1e-9), h_t=h, t_end=0.2, order=2)) for h in (0.02, 0.01))
    coarse, fine = (np.abs(blocks[-1].fields[-1] - exact).max(axis=(1, 2)) for blocks in runs)
    assert coarse / fine == pytest.approx([4, 4], rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["transform", "factored", "none"])
@pytest.mark.parametrize("walls", ["periodic", {"phi": {"left": {"value": 1}}}])
def test_the_transposes_are_exact(name, walls):
    problem = solver.pde(
        {"u": "laplace(u) + div(u*grad(phi)) + phi"},
        constraints={"phi": "-30*div((2 + u)*grad(phi)) - u"},
        initial={"u": "sin(2*pi*x)*cos(2*pi*y)/2"},
        boundary=walls,
        n=8,
    )
    system = BlockSystem(problem, problem.u0, 0.1, 2)
    system.evaluate()
    system.precondition_with(name)
    v, p, image, back = np.random.default_rng(0).standard_normal((4, *system.shape))
    m = system.preconditioner
    for forward, transposed in ((system.jacobian, system.jacobian_transpose), (m.apply, m.apply_transposed)):
        forward(v, image)
        transposed(p, back)
        assert np.vdot(p, image) == pytest.approx(np.vdot(back, v), rel=1e-9)
    if name == "factored":
        system.jacobian(v, image)
        m.apply(image, image)
        assert np.allclose(image, v, atol=1e-2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("constraint", "exact"),
    [
        ("v^3 - u", np.cbrt),
        ("log(v) = u", np.exp),
        ("1e-12*(exp(v) - 1e6*u)", lambda u: np.log(1e6 * u)),
        ("1e9*(1 - u*v)", np.reciprocal),
    ],
)
def test_algebraic_constraints_in_any_units(constraint, exact):
    problem = on_a_line(constraint)
    run = solver.solve(problem, t_end=2, rtol=1e-6)
    assert np.allclose(run.fields[:, 1], exact(np.outer(np.exp(-run.times), problem.u0[0])), rtol=2e-5)


@pytest.mark.slow
def test_an_initial_value_chooses_between_roots():
    problem = solver.pde("u_t = -u; v^2 = u; u(0) = 4; v(0) = -1; 0 < x < 1", n=8)
    assert np.allclose(problem.u0[1], -2)


@pytest.mark.slow
def test_poisson_boltzmann_has_the_gouy_chapman_layer():
    walls = {"v": {"left": {"value": 4}}}
    problem = on_a_line("d_dx(d_dx(v))/400 - u*sinh(v)", start="1", boundary=walls, n=2000)
    exact = 4 * np.arctanh(np.tanh(1) * np.exp(-20 * problem.coords["x"]))
    assert np.abs(problem.u0[1] - exact).max() < 2e-3


@pytest.mark.slow
@pytest.mark.parametrize("sign", ["", "-"])
def test_a_flux_is_inward_whatever_the_sign_of_the_constraint(sign):
    problem = on_a_line(f"{sign}laplace(v)", boundary={"v": {"left": {"flux": -2}, "right": {"flux": 2}}})
    assert np.allclose(problem.u0[1], 2 * problem.coords["x"] - 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "exact"),
    [
        ({"domain": [(0, 1)], "geometry": "sphere"}, lambda r2: (1 - r2) / 6),
        ({"domain": [(-1.1, 1.1)] * 2, "region": "x^2 + y^2 < 1"}, lambda r2: (1 - r2) / 4),
    ],
)
def test_the_potential_of_a_charged_ball_and_disc(shape, exact):
    problem = solver.pde(
        {"u": "-u"},
        constraints={"phi": "laplace(phi) + u"},
        initial={"u": 1},
        boundary={"phi": {"value": 0}},
        n=24,
        **shape,
    )
    r2 = sum(c**2 for c in np.meshgrid(*problem.coords.values()))
    run = solver.solve(problem, t_end=1, method=solver.AutoPDHG())
    assert np.nanmax(np.abs(run.fields[-1, 1] - exact(r2) / np.e)) < 5e-4
    assert "factored" in solver.PDHG().unsupported(problem)


@pytest.mark.slow
def test_the_field_is_found_again_after_any_change():
    ions = solver.pde(IONS, n=32)
    line = ions.coords["x"] / 5 - 1
    assert np.allclose(ions.with_parameters({"V": 3}).u0[2], 3 * line)
    assert np.allclose(ions.on_grid(64).u0[2], ions.on_grid(64).coords["x"] / 5 - 1)
    assert np.allclose(solver.solve(ions, t_end=0.1, u0=np.ones((3, 32))).fields[0, 2], line)

    *_, last = solver.evolve(ions, solver.AutoPDHG(), rtol=1e-3, t_end=1e-6)
    changed = ions.with_parameters({"V": 3})
    block = next(solver.evolve(changed, solver.AutoPDHG(), rtol=1e-3, t_end=1, resume=last.state))
    assert np.allclose(block.state.fields[0][2], 3 * line, atol=1e-4)


def test_a_constraint_jumps_with_its_source():
    problem = on_a_line("v - (t > 1)*(1 + x)", start="0", rate="v - u")
    u, v = solver.solve(problem, t_end=2, t_eval=[0.5, 1.001, 2], rtol=1e-6).fields.swapaxes(0, 1)
    profile = 1 + problem.coords["x"]
    assert np.allclose(v, np.outer([0, 1, 1], profile), atol=1e-8)
    assert np.allclose(u, np.outer([0, 1 - np.exp(-0.001), 1 - np.exp(-1)], profile), atol=1e-5)


@pytest.mark.slow
def test_a_field_that_is_only_rounding_error_does_not_stop_a_run():
    neutral = IONS.replace("p(0) = 1, m(0) = 1", "p(0) = 2 + cos(pi x/10), m(0) = 1 + 2 cos(pi x/20)^2")
    problem = solver.pde(neutral, parameters={"V": 0}, n=64)
    run = solver.solve(problem, t_end=10)
    assert run.steps < 60
    assert np.abs(run.fields[:, 2]).max() < 1e-11


@pytest.mark.parametrize("steps", [{"rtol": 1e-3}, {"h_t": 0.01, "order": 2}, {"h_t": 0.01, "n_t": 2}])
@pytest.mark.parametrize("name", ["transform", "factored"])
def test_a_run_resumes_bit_for_bit(steps, name):
    method = solver.AutoPDHG(preconditioner=name)
    whole = list(solver.evolve(screened(8), method, t_end=0.08, **steps))
    *_, last = solver.evolve(screened(8), method, t_end=0.08, resume=whole[0].state, **steps)
    assert last.converged
    assert np.array_equal(last.fields, whole[-1].fields)


@pytest.mark.slow
def test_a_source_that_does_not_add_up_to_zero_is_an_error():
    with pytest.raises(ValueError, match=r"constraints\['v'\] has no solution at t = 0:.* off by 0.01\."):
        on_a_line("laplace(v) + u", start="cos(pi*x) + 0.01")
    with pytest.raises(solver.SolveError, match="its source must add up to 0"):
        solver.solve(on_a_line("laplace(v) + u", start="cos(pi*x)", rate="1"), t_end=1)
    only_on_the_grid = on_a_line("laplace(v) + u", start="x^2 - 1/3")
    assert abs(solver.solve(only_on_the_grid, t_end=20).fields[-1, 1].mean()) < 1e-12


@pytest.mark.slow
@pytest.mark.parametrize(
    ("constraint", "options", "complaint"),
    [
        ("u - 1", {}, "does not determine v, since v does not appear"),
        ("d_dx(v) - u", {}, "does not determine v: central differences"),
        ("a*v - u", {"parameters": {"a": 0}}, "does not determine v"),
        ("(x > 0.5)*(v - u)", {}, "does not determine v"),
        ("laplace(v)", {"region": "abs(x - 0.5) > 0.2"}, "does not determine v"),
        ("v^2 + u", {}, "has no solution for v"),
        ("v - u", {"rate": "v_t"}, "cannot use v_t"),
    ],
)
def test_a_constraint_that_cannot_fix_its_field_is_refused(constraint, options, complaint):
    with pytest.raises(ValueError, match=complaint):
        on_a_line(constraint, **options)


@pytest.mark.slow
def test_a_direction_in_which_nothing_fixes_the_field_is_refused():
    with pytest.raises(ValueError, match="does not determine v"):
        solver.pde({"u": "-u"}, constraints={"v": "v_xx + u"}, initial={"u": "cos(pi*x)"}, n=8)


def test_semi_implicit_schemes_are_refused_beforehand():
    assert "constraint" in solver.IMEX().unsupported(screened())
    assert solver.ConvexSplitting().unsupported(screened())


@pytest.mark.slow
def test_waves_grow_as_the_reduced_equation_says():
    k = np.array([0.5, 1, 2])
    assert np.allclose(solver.dispersion(screened(), k, state={"u": 0, "phi": 0}), -0.1 * k**2 - 1)
    mixed = solver.pde("c_t = Δμ; μ + Δc = c^3 - c; c(0) = 0.5; 0 < x < 9", n=16)
    assert np.allclose(solver.dispersion(mixed, k), k**2 * (0.25 - k**2))
    with pytest.raises(ValueError, match="diffuses backwards"):
        solver.pde("c_t = Δμ; 0 = μ + c; c(0) = 0.5; 0 < x < 9", n=16)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lines", "names"),
    [
        ("u_t = Δu + a; -Δa = u", "ua"),
        ("u_t + a_x = 0; u = a - a_xx", "ua"),
        ("u_t = Δu + a; u = -∇²a", "ua"),
        ("u_t = Δu + a; ∇·((1 + u^2) ∇a) + u = 0", "ua"),
        ("u_t = Δu + E; E = -a_x; a_xx = -u", "ua"),
        ("u_t = Δu + a; ∂²a/∂x² = -u", "ua"),
        ("u_t = Δu + a; 0 = ua + 2a - 1", "ua"),
        ("u_t = Δu + b + a_x; 0 = b - a - u; laplace(a) = -u", "uba"),
    ],
)
def test_a_text_says_which_field_each_constraint_is_for(lines, names):
    assert solver.pde(f"{lines}; u(0) = cos(pi x); 0 < x < 1", n=8).names == tuple(names)


def test_a_replaced_start_is_made_consistent():
    problem = screened()
    doubled = replace(problem, u0=problem.u0 * [[[2]], [[0]]])
    assert np.allclose(solver.solve(doubled, t_end=0.01).fields[0], 2 * problem.u0)


@pytest.mark.slow
def test_convection_sets_in_at_rayleighs_rate():
    rolls = solver.preset("convection", n=48).with_parameters({"R": 1000, "P": 1})
    x, y = np.meshgrid(*rolls.coords.values())
    k2 = (2 * np.pi / 3) ** 2
    u0 = np.array([1 - y + 1e-4 * np.sin(np.pi * y) * np.cos(2 * np.pi * x / 3), 0 * y, 0 * y])
    psi = solver.solve(rolls, t_end=1, t_eval=[0.5, 1], u0=u0).fields[:, 2]
    exact = np.sqrt(1000 * k2 / (k2 + np.pi**2)) - (k2 + np.pi**2)
    assert np.log(psi[1].std() / psi[0].std()) / 0.5 == pytest.approx(exact, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("method", [None, solver.AutoPDHG(preconditioner="transform")])
def test_an_integral_balances_a_source(method):
    problem = on_a_line("laplace(v) + u - integral(u)", start="1 + cos(pi*x)", n=64)
    v = solver.solve(problem, t_end=1, method=method).fields[-1, 1]
    assert np.allclose(v, np.cos(np.pi * problem.coords["x"]) / np.pi**2 / np.e, atol=3e-5)


@pytest.mark.slow
def test_the_default_pdhg_solves_ions_with_either_preconditioner():
    ions = solver.preset("ions")
    blocks = [
        next(solver.evolve(ions, solver.PDHG(preconditioner=name), h_t=0.02, t_end=1, warn=False))
        for name in ("transform", "factored")
    ]
    assert blocks[0].converged and blocks[1].converged
    assert np.allclose(blocks[0].fields, blocks[1].fields, atol=1e-6)


@pytest.mark.slow
def test_a_field_that_is_an_integral_keeps_up_with_it():
    run = solver.solve(solver.pde("u_t = -v; 0 = v - integral(u); u(0) = 1 + cos(pi x); 0 < x < 1", n=16), t_end=1)
    assert run.fields[-1].mean(axis=1) == pytest.approx([1 / np.e] * 2, rel=3e-4)
    assert run.steps < 60
