"""Every method on typed systems, and `solve` on the hard ones."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import solver

BRUSSELATOR = {"u": "laplace(u)/50 + 1 + u^2*v - 4u", "v": "laplace(v)/50 + 3u - u^2*v"}
METHODS = [solver.PDHG(), solver.AutoPDHG(), solver.FixedPoint(), solver.FixedPoint(anderson=5), solver.Newton()]
PLACES = {
    "line": {"domain": [(0, 1)], "n": 24, "boundary": {"u": {"x-": {"value": 1}}}},
    "strip": {"domain": [(0, 1), (0, 0.5)], "n": (12, 9), "boundary": {"y": "periodic", "x+": {"derivative": "1 - u"}}},
    "torus": {"n": (10, 13), "boundary": "periodic"},
}


def brusselator(place):
    return solver.pde(BRUSSELATOR, initial={"u": "1 + sin(2pi x)/2", "v": 3}, **PLACES[place])


@pytest.mark.parametrize("place", PLACES)
def test_every_method_solves_the_same_steps(place):
    problem = brusselator(place)
    options = {"h_t": 0.02, "t_end": 0.12}
    root = solver.solve(problem, **options).fields[-1]
    for method in [*METHODS, solver.PDHG(start="imex")]:
        for n_t in (1, 3):
            *_, block = solver.evolve(problem, method, n_t=n_t, **options)
            assert block.converged and block.energies is None and block.fields.shape == (n_t, *problem.u0.shape)
            np.testing.assert_allclose(block.fields[-1], root, atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("place", PLACES)
def test_every_method_meets_an_accuracy_and_resumes(place):
    problem = brusselator(place)
    fine = solver.solve(problem, 1, rtol=1e-7).fields[-1]
    for method in METHODS:
        blocks = list(solver.evolve(problem, method, t_end=1, rtol=1e-3))
        np.testing.assert_allclose(blocks[-1].fields[-1], fine, atol=0.02)
        *_, again = solver.evolve(problem, method, t_end=1, rtol=1e-3, resume=blocks[-4].state)
        np.testing.assert_array_equal(again.fields, blocks[-1].fields)
    coarse, finer = (solver.solve(problem, 1, h_t=h, method=solver.IMEX()).fields[-1] - fine for h in (0.01, 0.005))
    assert np.abs(coarse).max() / np.abs(finer).max() == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("method", [solver.NonlinearSOR(), solver.ConvexSplitting()], ids=str)
def test_the_rest_refuse_with_the_reason(method):
    with pytest.raises(ValueError, match=r"does not apply.*(gradient flow|energy)"):
        solver.solve(brusselator("line"), 1, h_t=0.1, method=method)


def test_the_predicted_rate_is_what_a_sweep_measures():
    problem = brusselator("torus")
    cells = [{"tau_u": 0.05}, {"tau_u": 5}]
    slow, wild = solver.sweep(problem, solver.PDHG(tol=1e-10), cells, h_t=0.1)
    root = solver.solve(problem, 0.1, h_t=0.1).fields[-1]
    predicted = [solver.predict_rate(problem, solver.PDHG(**cell), root, h_t=0.1) for cell in cells]
    assert slow.rate == pytest.approx(predicted[0], abs=0.015) and wild.status == "diverged" and predicted[1] > 1


def test_hairer_and_wanners_bruss():
    walls = {"u": {"value": 1}, "v": {"value": 3}}
    problem = solver.pde(BRUSSELATOR, initial={"u": "1 + sin(2pi x)/2", "v": 3}, domain=[(0, 1)], n=500, boundary=walls)
    u, v = solver.solve(problem, 10, rtol=1e-7).fields[-1]
    found = [np.interp(node / 501, problem.coords["x"], field) for node, field in ((127, u), (253, u), (249, v))]
    assert found == pytest.approx([0.535899, 0.442717, 3.526580], abs=5e-5)


@pytest.mark.parametrize("rate", ["div(u*grad(u))", "laplace(u^2)/2"])
@pytest.mark.parametrize("n", [256, pytest.param(4096, marks=pytest.mark.slow)])
def test_barenblatts_front(n, rate):
    problem = solver.pde({"u": rate}, initial={"u": "max(1 - x^2/6, 0)"}, domain=[(-6, 6)], n=n)
    run, x = solver.solve(problem, 7, rtol=1e-3), problem.coords["x"]
    assert np.abs(run.fields[-1, 0] - np.maximum(1 - x**2 / 24, 0) / 2).mean() < 2e-4
    assert run.fields[-1].mean() == pytest.approx(problem.u0.mean(), abs=1e-14) and run.warnings == ()


def test_diffusion_that_turns_backward_is_reported():
    problem = solver.pde({"u": "div((1 - u)*grad(u))/100 + x"}, initial={"u": 0}, domain=[(0, 1)], n=32)
    (doubt,) = (doubt for doubt in solver.solve(problem, 2, rtol=1e-3).warnings if doubt.kind == "backward")
    assert 1 < doubt.t < 1.7  # the check runs at every eighth step


@pytest.mark.slow
def test_a_degenerate_mobility_in_the_plane():
    problem = solver.pde(
        {"c": "div((1 - c^2)*grad(mu))"},
        define={"mu": "c^3 - c - laplace(c)"},
        initial={"c": "0.1*noise"},
        domain=[(0, 32), (0, 32)],
        n=48,
        boundary="periodic",
        energy="(c^2 - 1)^2/4 + gradient_squared(c)/2",
    )
    run = solver.solve(problem, 200, rtol=1e-3)
    assert (np.diff(run.energies) < 0).all() and 0.9 < np.abs(run.fields[-1]).max() < 1.1 and run.steps < 400
    assert run.warnings == ()


@pytest.mark.slow
@pytest.mark.parametrize("method", [None, solver.AutoPDHG()], ids=str)
@pytest.mark.parametrize("start", ["3", "0"])
def test_fields_that_differ_by_a_billion(method, start):
    def solved(unit):
        equations = {"u": "laplace(u)/50 + 1 + u^2*v/s - 4u", "v": "laplace(v)/50 + 3s*u - u^2*v"}
        initial = {"u": "1 + sin(2pi x)/2", "v": f"{start}*s"}
        problem = solver.pde(equations, initial=initial, parameters={"s": unit}, n=(16, 4))
        return solver.solve(problem, 3, method=method).fields[-1] / np.array([1, unit])[:, None, None]

    for unit in (1e-9, 1e9):
        np.testing.assert_allclose(solved(unit), solved(1), atol=3e-3)


def test_robertsons_stiff_reactions_from_nothing():
    equations = {"a": "-0.04a + 1e4*b*c", "b": "0.04a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}
    problem = solver.pde(equations, initial={"a": 1, "b": 0, "c": 0}, domain=[(0, 1)], n=4)

    def rate(_, y):
        return [-0.04 * y[0] + 1e4 * y[1] * y[2], 0.04 * y[0] - 1e4 * y[1] * y[2] - 3e7 * y[1] ** 2, 3e7 * y[1] ** 2]

    run = solver.solve(problem, 4e5, rtol=1e-5)
    exact = solve_ivp(rate, (0, 4e5), [1, 0, 0], "Radau", rtol=1e-9, atol=1e-14).y[:, -1]
    assert run.fields[-1, :, 0] == pytest.approx(exact, rel=1e-3) and run.steps < 1500


@pytest.mark.slow
@pytest.mark.parametrize(("source", "total"), [("exp(-((t - 5)/0.05)^2)", 0.05 * np.sqrt(np.pi)), ("(t > 7)", 3)])
@pytest.mark.parametrize("start", [0, 1])
def test_a_late_source_is_not_stepped_over(source, total, start):
    problem = solver.pde({"u": f"laplace(u) + 2x*{source}"}, initial={"u": start}, domain=[(0, 1)], n=8)
    assert solver.solve(problem, 10).fields[-1].mean() == pytest.approx(start + total, rel=1e-3)


def test_a_blow_up_ends_with_the_time():
    problem = solver.pde({"u": "laplace(u) + u^2"}, initial={"u": "2 + cos(pi x)/1000"}, domain=[(0, 1)], n=16)
    with pytest.raises(solver.SolveError, match=r"blows up at t = 0\.(49|5).*: u has reached") as raised:
        solver.solve(problem, 1, rtol=1e-3)
    assert raised.value.run.to_xarray().u.dims == ("time", "x")


def test_fixed_steps_warn_on_a_system():
    problem = solver.pde({"u": "v", "v": "-u"}, initial={"u": 1, "v": 0}, domain=[(0, 1)], n=4)
    assert [doubt.kind for doubt in solver.solve(problem, 20, h_t=0.2).warnings] == ["error"]
    assert solver.solve(problem, 20, h_t=0.05, rtol=1e-4).warnings == ()
    front = {"equations": {"u": "laplace(u)/1e4 + u - u^3"}, "initial": {"u": "x - 0.4"}, "domain": [(0, 1)]}
    assert [doubt.kind for doubt in solver.solve(solver.pde(**front, n=48), 300).warnings] == ["grid"]
    assert solver.solve(solver.pde(**front, n=256), 300).warnings == ()
