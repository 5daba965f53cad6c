"""Cases in which two features meet, each of which works alone."""

from contextvars import copy_context

import numpy as np
import pytest

import solver
from solver.implicit.memory import memory_guard
from solver.methods.fastest import Fastest

LINE = {"domain": [(0, 1)], "boundary": "neumann", "n": 16}


def kinds_of_warning(problem, method=None, **steps):
    *_, last = solver.evolve(problem, method or solver.AutoPDHG(), warn=False, **steps)
    assert last.converged
    return [warning.kind for warning in last.warnings]


@pytest.mark.slow
def test_a_thin_sensor_in_a_walls_integral_keeps_its_weight():
    walls = {"u": {"x-": {"flux": "integral(v*(0.499 < x < 0.501))/0.002"}}}
    problem = solver.pde({"u": "laplace(u)", "v": "0"}, initial={"u": 0, "v": 1}, **LINE | {"boundary": walls})
    assert solver.solve(problem, 1, rtol=1e-2).fields[-1, 0].mean() == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(
    ("side", "flux", "is_thin"),
    [
        ("edge", "abs(x - 0.01) < 0.001", True),
        ("edge", "x > 0.01", False),
        ("y-", "exp(-(x - 0.01t)^2/1e-6)", True),
        ("y-", "exp(-(x - 0.01t)^2 - (y + 1)^2/1e-6)", False),  # thin only across the wall
    ],
)
def test_a_thin_inflow_that_is_not_averaged_is_reported(side, flux, is_thin):
    problem = solver.pde(
        {"u": "laplace(u)"},
        initial={"u": 0},
        domain=[(-1, 1), (-1, 1)],
        region="x^2 + y^2 < 0.8" if side == "edge" else None,
        boundary={"*": "neumann", side: {"flux": flux}},
        n=16,
    )
    assert problem.has_thin_parts(0, 0.1) == is_thin


@pytest.mark.parametrize(
    ("factor", "kinds"),
    [("(0.499 < x < 0.501)", ["thin"]), ("(0.0051 < t < 0.0052)", ["pulse"]), ("(t > 0.0051)*(x > 0.4)", [])],
)
def test_noise_that_the_grid_or_the_steps_miss_is_reported(factor, kinds):
    problem = solver.pde({"u": f"laplace(u) + {factor}*white_noise"}, initial={"u": 0}, **LINE)
    assert kinds_of_warning(problem, solver.IMEX(), h_t=0.001, t_end=0.01) == kinds


@pytest.mark.slow
@pytest.mark.parametrize(
    ("decay", "constraints", "kinds"),
    [
        ("v", {"v": "v - 200u"}, ["error"]),
        ("v", {"v": "1000(v - u)"}, []),
        ("200*integral(u)", None, ["error"]),
        ("integral(u)", None, []),
    ],
)
def test_noisy_steps_are_judged_by_constraints_and_integrals_too(decay, constraints, kinds):
    problem = solver.pde({"u": f"white_noise - {decay}"}, constraints=constraints, initial={"u": 0}, **LINE)
    assert kinds_of_warning(problem, h_t=0.02, t_end=0.04) == kinds


def test_an_array_is_refused_as_a_kernel_and_a_table_is_not():
    with pytest.raises(ValueError, match=r"an array cannot be a kernel.*table"):
        solver.pde({"u": "convolve(K, u)"}, data={"K": np.arange(16.0)}, initial={"u": 1}, **LINE)
    problem = solver.pde({"u": "convolve(K(x), u)"}, data={"K": ([-0.2, 0, 0.2], [0, 5, 0])}, initial={"u": 1}, **LINE)
    assert solver.solve(problem, 1e-3).fields[-1, 0, 8] == pytest.approx(np.exp(1e-3), abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("bump", "warns"), [(0, False), (3, True)])
def test_the_smooth_crest_of_a_table_is_no_pulse(bump, warns):
    times = np.linspace(0, 2, 201)
    values = np.cos(2 * (times - 1.05))
    values[105] += bump
    problem = solver.pde({"u": "laplace(u) + g(t)"}, data={"g": (times, values)}, initial={"u": 0}, **LINE)
    assert ("pulse" in kinds_of_warning(problem, h_t=0.1, t_end=2)) == warns


@pytest.mark.slow
@pytest.mark.parametrize("method", [Fastest(), solver.AutoPDHG()])
def test_a_run_whose_limiter_comes_on_midway_resumes_bit_for_bit(method):
    rate = "0.01*laplace(u) - u*d_dx(u) + 2u"
    problem = solver.pde({"u": rate}, initial={"u": "0.2*sin(2*pi*x)"}, domain=[(0, 1)], boundary="periodic", n=32)
    blocks = list(solver.evolve(problem, method, rtol=1e-3, t_end=1, warn=False))
    for block in blocks[3:10:3]:
        *_, last = solver.evolve(problem, method, rtol=1e-3, t_end=1, resume=block.state, warn=False)
        assert np.array_equal(last.state.u, blocks[-1].state.u)


@pytest.mark.slow
@pytest.mark.parametrize("method", [None, solver.AutoPDHG(), solver.Newton()])
@pytest.mark.parametrize("options", [{"n": 32}, {"n": 32, "domain": [(0, 1), (0, 1)]}, {"space": "spectral"}])
def test_an_integral_can_fix_the_constant_of_a_constrained_field(method, options):
    constraints = {"v": "laplace(v) - integral(v) + u"}
    problem = solver.pde({"u": "-u"}, constraints=constraints, initial={"u": "2 + cos(pi*x)"}, **LINE | options)
    v = solver.solve(problem, 0.5, method=method).fields[-1, 1]
    assert np.abs(v - np.exp(-0.5) * (2 + np.cos(np.pi * problem.coords["x"]) / np.pi**2)).max() < 1e-3


@pytest.mark.slow
def test_an_integral_that_nearly_cancels_a_constraint_hides_no_error():
    problem = solver.pde({"u": "-u"}, constraints={"v": "0.99*integral(v) - v + u"}, initial={"u": "1 + x"}, **LINE)
    u, v = solver.solve(problem, 0.1).fields[-1]
    assert np.abs(v - u - 99 * u.mean()).max() < 1e-4 * v.std()


def test_the_advised_grid_is_within_the_size_limit():
    problem = solver.preset("allen-cahn", n=16, eps0=1e-4)
    (warning,) = next(solver.evolve(problem, solver.AutoPDHG(), h_t=1e-9, t_end=1, warn=False)).warnings
    assert warning.advised_n == 1024 and "too thin" in warning and "the limit is 1024" in warning
    assert warning.within_size_limit(512, 512).advised_n is None


def solved_without_room(problem, t_end):
    def refuse(owner, size):
        raise ValueError(f"no room for {size} bytes")

    context = copy_context()
    context.run(memory_guard.set, refuse)
    return context.run(solver.solve, problem, t_end, rtol=1e-2)


@pytest.mark.slow
def test_a_limiter_and_the_check_of_a_blow_up_ask_for_their_memory():
    with pytest.raises(ValueError, match="no room"):
        solved_without_room(solver.pde({"u": "-d_dx(u)"}, initial={"u": "x < 0.5"}, **LINE), 0.1)
    with pytest.raises(solver.SolveError, match="To tell whether the equation or the grid is the cause"):
        solved_without_room(solver.pde({"u": "laplace(u) + u^2"}, initial={"u": 1}, n=8), 2)
