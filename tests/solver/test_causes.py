"""A run that fails or warns names the true cause, and following its advice ends the trouble."""

import re

import numpy as np
import pytest

import solver

HELD = {"left": {"value": 1}, "right": {"value": 0}}


def line(equations, domain=(0, 1), **options):
    return solver.pde(equations, domain=[domain], **options)


def last(problem, method=None, **options):
    *_, block = solver.evolve(problem, method or solver.Newton(), warn=False, **options)
    return block


def test_a_field_that_overflows_stops_the_run():
    exchange = line({"u": "laplace(u) - 1000*(u - v)", "v": "1000*(u - v)"}, initial={"u": 1, "v": 0}, n=4)
    block = last(exchange, solver.IMEX(), h_t=0.1, t_end=20)
    assert not block.converged and block.message.startswith("Blew up") and "smaller h_t" in block.message
    assert np.abs(block.state.u).max() < 1e30
    block = last(line({"u": "u"}, initial={"u": 1}, n=4), h_t=0.99, t_end=500)
    assert not block.converged and "overflow" in block.message and 1e147 < block.state.u.max() <= 1e150


@pytest.mark.slow
def test_a_true_blow_up_is_confirmed_on_a_finer_grid_and_after_a_pause():
    problem = line({"u": "laplace(u) + u^2"}, initial={"u": "2 + cos(pi*x)"}, n=8)
    paused = last(problem, rtol=1e-3, t_end=0.2).state
    for start in ({}, {"resume": paused}, {"u0": 3 * problem.u0}):
        assert "blows up" in last(problem, rtol=1e-3, t_end=1, **start).message
    edited = solver.State((0.2,), (10 * paused.u,))
    assert "whether the equation or the grid" in last(problem, rtol=1e-3, t_end=1, resume=edited).message


@pytest.mark.slow
def test_a_blow_up_that_a_finer_grid_lacks_is_blamed_on_the_grid():
    # The second difference of cos(16x) is 104 times it on 32 points, and 208 times it on 64. The truth is 256.
    problem = line(
        {"u": "0", "v": "v^2*max(0, u*laplace(u) + 200*u^2)"},
        initial={"u": "cos(16*x)", "v": 1},
        domain=(0, 2 * np.pi),
        boundary="periodic",
        n=32,
    )
    with pytest.raises(solver.SolveError, match=r"the grid fails.*Raise n to 64") as raised:
        solver.solve(problem, 1, rtol=1e-2)
    assert "blows up" not in str(raised.value)
    assert solver.solve(problem.on_grid(64), 1).fields[-1, 1] == pytest.approx(1)


def test_a_formula_that_is_not_finite_is_named():
    problem = line({"u": "laplace(u) + (t > 3)*exp((3 - t)/1e-3)"}, initial={"u": 0}, n=8)
    with pytest.raises(solver.SolveError, match=r"u_t is not finite.*where\("):
        solver.solve(problem, 10)


@pytest.mark.parametrize(
    ("equation", "options"),
    [
        ("div(where(0.5 < x < 0.53, 1e-3, 1)*grad(u))", {"boundary": HELD}),
        ("laplace(u) - 0.1*(u - 1) + 1e-6*(t > 9)*exp(-((x - 0.5)/0.01)^2)", {}),
    ],
    ids=["two layers", "a small source"],
)
def test_steep_data_is_no_thin_interface(equation, options):
    problem = line({"u": equation}, initial={"u": 1}, n=32, **options)
    assert last(problem, rtol=1e-2, t_end=10).warnings == ()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("equation", "start", "words"),
    [
        ("laplace(u) - 1e6*u", "0", "makes a layer"),
        ("laplace(u) + 1e5*u*(1 - u)*(2*u - 1)", "x < 0.5", "interface"),
        ("laplace(u) + 3e3*t*u*(1 - u)*(2*u - 1)", "1 - x", "interface"),
    ],
    ids=["a boundary layer", "a far thinner front", "a front that goes on sharpening"],
)
def test_the_advised_grid_ends_the_warning(equation, start, words):
    problem = line({"u": equation}, initial={"u": start}, boundary=HELD, n=32)
    (warning,) = last(problem, rtol=1e-2, t_end=10).warnings
    assert words in warning and f"Raise n to {warning.advised_n} " in warning
    assert last(problem.on_grid(warning.advised_n), rtol=1e-2, t_end=10).warnings == ()


@pytest.mark.parametrize(
    "equations",
    [{"u": "laplace(u) + t"}, {"a": "-a", "u": "a - u", "w": "u"}],
    ids=["a source that rises from 0", "a chain of reactions"],
)
def test_the_advised_step_ends_the_warning_of_a_field_that_starts_from_rest(equations):
    problem = line(equations, initial={name: float(name == "a") for name in equations}, n=4)
    (warning,) = last(problem, h_t=0.5, t_end=1).warnings
    assert last(problem, h_t=float(re.search(r"h_t at (\S+) or less", warning)[1]), t_end=1).warnings == ()


@pytest.mark.slow
def test_a_blow_up_in_a_region_is_confirmed_with_no_advice_about_the_grid():
    problem = solver.pde({"u": "laplace(u) + u^2"}, initial={"u": "2 + x"}, region="hypot(x - .5, y - .5) < .4", n=8)
    block = last(problem, rtol=1e-2, t_end=1)
    assert "blows up" in block.message and block.warnings == ()


def test_a_front_that_sticks_under_slow_diffusion_warns_and_the_advised_grid_frees_it():
    def front(n):
        rate = {"u": "1e-6*laplace(u) + u*(1 - u)*(u - 0.3)"}
        problem = solver.pde(rate, initial={"u": "x < 0.1"}, domain=[(0, 0.3)], n=n)
        return solver.solve(problem, t_end=300, rtol=1e-3)

    (warning,) = front(30).warnings
    fine = front(warning.advised_n)
    exact_speed = (2e-6) ** 0.5 * (0.5 - 0.3)
    assert fine.warnings == ()
    assert fine.fields[-1].mean() * 0.3 == pytest.approx(0.1 + 300 * exact_speed, rel=0.03)
