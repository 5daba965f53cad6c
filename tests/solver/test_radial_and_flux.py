"""Radial geometry, walls given as a flux, and walls that use other fields, against exact solutions."""

import numpy as np
import pytest
from scipy.special import j0, jn_zeros

import solver


def rate(problem, u=None):
    from solver.stepping.errors import Estimator

    return Estimator(problem).rate(problem.cells.zeroed(problem.u0 if u is None else u), 0.0)


def totals(problem, fields):
    return np.nansum(fields * problem.volumes, axis=tuple(range(-problem.volumes.ndim, 0)))


def line(equations, n=32, domain=((0, 1),), **options):
    options.setdefault("initial", dict.fromkeys(equations, 0))
    return solver.pde(equations, domain=domain, n=n, **options)


def at_rest(problem):
    *_, block = solver.evolve(problem, solver.Newton(tol=1e-9), h_t=1e3, t_end=4e3, warn=False)
    assert block.converged
    return block.state.u


@pytest.mark.parametrize(
    ("geometry", "mode", "k"), [("sphere", lambda s: np.sin(s) / s, np.pi), ("cylinder", j0, jn_zeros(0, 1)[0])]
)
def test_a_radial_mode_decays_at_second_order_up_to_the_centre(geometry, mode, k):
    errors = []
    for n in (16, 32):
        start = mode(k * (np.arange(n) + 0.5) / n)
        problem = line({"u": "laplace(u)"}, n, initial={"u": start}, geometry=geometry, boundary={"value": 0})
        u = solver.solve(problem, t_end=0.1, rtol=1e-7).fields[-1, 0]
        errors.append(np.abs(u - start * np.exp(-0.1 * k * k)).max())
    assert errors[1] < 5e-4
    assert 3.6 < errors[0] / errors[1] < 4.4


def test_a_particle_gains_exactly_its_flux():
    radius = 5e-6
    options = {"parameters": {"D": 1e-14}, "boundary": {"right": {"flux": 2e-6}}, "geometry": "sphere"}
    problem = line({"c": "div(D*(1 + c/1000)*grad(c))"}, domain=[(0, radius)], **options)
    assert problem.volumes.sum() == pytest.approx(4 / 3 * np.pi * radius**3, rel=1e-13, abs=0)
    gain = totals(problem, rate(problem, np.linspace(0, 500, 32)[None] ** 1.1))
    assert gain == pytest.approx(2e-6 * 4 * np.pi * radius**2, rel=1e-11, abs=0)


def test_a_shell_and_a_cylinder_with_an_axis():
    walls = {"left": {"value": 1}, "right": {"value": 0}}
    shell = line({"u": "laplace(u)"}, domain=[(1, 2)], geometry="sphere", boundary=walls)
    assert at_rest(shell)[0] == pytest.approx(2 / shell.coords["x"] - 1, abs=6e-4)

    harmonic = "x^2 - 2*y^2"
    can = solver.pde({"u": "laplace(u)"}, initial={"u": 0}, n=16, geometry="cylinder", boundary={"value": harmonic})
    r, z = np.meshgrid(*can.coords.values())
    assert can.volumes.sum() == pytest.approx(np.pi)
    assert at_rest(can)[0] == pytest.approx(r**2 - 2 * z**2, abs=3e-3)


def test_d_dx_stays_the_plain_derivative_and_only_true_divergences_conserve():
    equations = {"u": "d_dx(d_dx(u))", "v": "laplace(v)"}
    problem = line(equations, initial={"u": "x^2", "v": "x^2"}, geometry="sphere")
    assert rate(problem)[:, :-1] == pytest.approx(np.array([[2.0], [6.0]]) * np.ones(31))
    assert problem.conserves == (False, True)


@pytest.mark.parametrize(
    ("equation", "gain"),
    [
        ("D*laplace(u)", 3),
        ("D*laplace(u) - div(u*grad(x))", 3),
        ("d_dx((1 + u^2)*d_dx(u))", 3),
        ("laplace(u^3 - u - 0.1*laplace(u))", 3),
        ("div(D*grad(u))/C", 3 / 4),
    ],
)
def test_a_flux_is_what_enters(equation, gain):
    options = {"parameters": {"D": 0.5, "C": 4}, "boundary": {"left": {"flux": 5}, "right": {"flux": -2}}}
    problem = line({"u": equation}, 8, initial={"u": "1 + sin(3*x)"}, **options)
    assert totals(problem, rate(problem)) == pytest.approx(gain)


def test_a_flux_that_depends_on_the_field_is_second_order():
    # With u = 0 at x = 0, u + u²/2 = 1.5x has u = 1 and a flux of 1.5 at x = 1.
    walls = {"left": {"value": 0}, "right": {"flux": "1.5 + 3*(1 - u^4)"}}
    errors = []
    for n in (16, 32):
        problem = line({"u": "div((1 + u)*grad(u))"}, n, initial={"u": "x"}, boundary=walls)
        errors.append(np.abs(at_rest(problem)[0] - (np.sqrt(1 + 3 * problem.coords["x"]) - 1)).max())
    assert errors[1] < 4e-4
    assert errors[0] / errors[1] > 3.4


def test_two_layers_are_joined_through_their_walls():
    walls = {
        "u": {"left": {"value": 1}, "right": {"value": "v"}},
        "v": {"left": {"value": 0}, "right": {"flux": "-d_dx(u)"}},
    }
    problem = line({"u": "laplace(u)", "v": "3*laplace(v)"}, 8, boundary=walls)
    x = problem.coords["x"]
    assert at_rest(problem) == pytest.approx(np.array([1 - 0.75 * x, 0.25 * x]), abs=1e-8)


def test_a_wall_may_use_a_slope_along_itself():
    walls = {"u": {"value": "x*y"}, "v": {"*": {"value": "d_dx(u) + 2*d_dy(u)"}}}
    problem = solver.pde({"u": "laplace(u)", "v": "laplace(v)"}, initial={"u": 0, "v": 0}, n=8, boundary=walls)
    x, y = np.meshgrid(*problem.coords.values())
    assert at_rest(problem)[1] == pytest.approx(y + 2 * x, abs=1e-8)


@pytest.mark.parametrize(
    ("equation", "options", "message"),
    [
        ("laplace(u)", {"geometry": "sphere", "boundary": {"left": {"value": 1}}}, "is at the centre"),
        ("laplace(u)", {"geometry": "sphere", "domain": [(-1, 1)]}, "x is the radius"),
        ("laplace(u)", {"geometry": "sphere", "domain": [(0, 1), (0, 1)]}, "only on a line"),
        ("laplace(u)", {"geometry": "cylinder", "boundary": "periodic"}, "cannot make x periodic"),
        ("laplace(u)", {"geometry": "sphere", "space": "spectral"}, "in a sphere"),
        ("laplace(u)", {"boundary": {"flux": 1}, "space": "spectral"}, "a wall must be closed"),
        ("-u", {"boundary": {"flux": 1}}, "nothing in the rate of u carries it"),
        ("laplace(u)/C", {"boundary": {"flux": 1}, "parameters": {"C": 2}}, "unclear whether the factor"),
        ("laplace(u)", {"boundary": {"derivative": "d_dx(u)"}}, "depends on itself"),
        ("laplace(u)", {"boundary": {"value": "2*u"}}, "cannot depend on itself"),
    ],
)
def test_mistakes_are_named(equation, options, message):
    with pytest.raises(ValueError, match=message):
        line({"u": equation}, **options)
