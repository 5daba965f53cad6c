"""Values too small to compute with: rounding on an unstable state, and a source that rises from underflow."""

import math

import numpy as np
import pytest

import solver

pytestmark = pytest.mark.filterwarnings("ignore::solver.AccuracyWarning")

TRANSFORM = solver.FixedPoint(anderson=5, preconditioner="transform")  # it spreads rounding everywhere; factors do not


def front(length, rate="laplace(u) + u - u^3", initial="x < 10", **more):
    return solver.pde({"u": rate}, initial={"u": initial}, **{"domain": [(0, length)], "n": 2 * length} | more)


def kinds(run):
    return [doubt.kind for doubt in run.warnings]


@pytest.mark.slow
@pytest.mark.parametrize("rectangle", [False, True])
def test_rounding_that_grows_ahead_of_a_front_is_reported_before_it_matters(rectangle):
    problem = front(200, **({"domain": [(0, 200), (0, 40)], "n": (400, 8)} if rectangle else {}))
    run = solver.solve(problem, 44, method=TRANSFORM)
    ahead = problem.coords["x"] > 150  # at speed 2, the front is short of x = 100
    assert np.abs(run.fields[-1][..., ahead]).max() > 0.01 and kinds(run) == ["rounding"]
    sooner = solver.solve(problem, 0.95 * run.warnings[0].t, method=TRANSFORM)
    assert np.abs(sooner.fields[-1][..., ahead]).max() < 1e-3 and not sooner.warnings


@pytest.mark.slow
def test_fixed_steps_report_it_too_in_any_units():
    problem = front(200, "1e6*(laplace(u) + u - 1e18*u^3)", "1e-9*(x < 10)")
    *_, last = solver.evolve(problem, TRANSFORM, h_t=1e-7, t_end=44e-6, order=2)
    assert kinds(last) == ["rounding"]


def test_a_false_blow_up_names_rounding():
    with pytest.raises(solver.SolveError, match=r"blows up.*rounding errors"):
        solver.solve(front(200, "laplace(u) + u*(1 + u)", "-(x < 10)/2 - 1e-17*(x < 100) + 1e-17*(x > 100)"), 60)


@pytest.mark.parametrize(
    "problem",
    [
        lambda: front(70),
        lambda: front(200, initial="(x < 10) + 1e-6*cos(x/9)"),
        lambda: front(200, "laplace(u) + u*(1 - u)*(u - 0.2)"),
    ],
    ids=["the front comes first", "the disturbance is given", "the state is stable"],
)
def test_true_growth_is_not_taken_for_rounding(problem):
    assert kinds(solver.solve(problem(), 44)) == []


def test_a_pulse_that_rises_from_underflow():
    run = solver.solve(front(4, "laplace(u) + exp(-100*(t - 3)^2)", 0), 4, rtol=1e-3)
    assert run.fields[-1] == pytest.approx(math.sqrt(math.pi) / 10, rel=1e-2) and not run.warnings


@pytest.mark.parametrize("rtol", [1e-2, 1e-3, 1e-4])
def test_a_front_that_enters_dry_ground_is_not_taken_for_rounding(rtol):
    assert solver.solve(solver.preset("porous-medium"), 10, rtol=rtol).warnings == ()
