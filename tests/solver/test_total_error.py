"""`Solution.estimate_error` and `solve(refine=True)`, against known solutions."""

import pickle

import numpy as np
import pytest
from known_solutions import CASES, FED, front, solved, true_errors

import solver
from solver.stepping.refinement.estimate import Estimate
from solver.stepping.refinement.refine import refined
from solver.stepping.refinement.trials import Leg, Task

QUICK = ("smooth", "fixed steps", "front", "tight spectral", "hidden wave", "sphere")
SLOW = ("u0 given", "rough start", "layers", "stuck front", "disc")


def task_of(problem, *times):
    return Task([Leg(0.0, problem)], np.array(times, dtype=float))


@pytest.mark.filterwarnings("ignore::solver.AccuracyWarning")
@pytest.mark.parametrize("name", [*QUICK, *(pytest.param(name, marks=pytest.mark.slow) for name in SLOW)])
def test_the_estimate_is_near_the_truth(name):
    run = CASES[name].run()
    ratios = run.estimate_error() / true_errors(run, CASES[name].exact)
    assert ratios.min() > 0.5 and ratios.max() < 2


def test_a_series_is_wrong_from_the_start_if_that_is_rough():
    problem = solver.pde({"u": "laplace(u)"}, initial={"u": "abs(x)"}, domain=[(-1, 1)], n=16, space="spectral")
    run = pickle.loads(pickle.dumps(solver.solve(problem, 1, t_eval=[0])))
    assert run.estimate_error() == pytest.approx(true_errors(run, lambda _, x: abs(x)))


def test_a_constrained_field_has_an_error_at_the_start():
    posing = {"initial": {"u": "cos(pi*x)"}, "domain": [(0, 1)], "n": 16}
    problem = solver.pde({"u": "0*u"}, constraints={"p": "laplace(p) + u"}, **posing)
    too_large = (np.pi / 32 / np.sin(np.pi / 32)) ** 2 - 1  # the stencil's eigenvalue is too small by this share
    assert solver.solve(problem, 1, t_eval=[0, 1]).estimate_error() == pytest.approx(too_large, rel=0.1)


def test_a_uniform_field_is_measured_against_its_size():
    run = solved("laplace(u) - u", 1, 1, n=16, steps={"h_t": 0.01})
    assert run.estimate_error()[-1] == pytest.approx(1.01**-100 * np.e - 1, rel=0.05)


@pytest.mark.slow
def test_grids_that_all_miss_a_front_are_not_believed():
    run = CASES["stuck front"].run()
    estimate = Estimate(task_of(run.problem, *run.times), run.fields, most_n=60).settle()
    assert "not known" in estimate.caveat and estimate.errors.min() > 0.3
    run = solved("2e-4*laplace(u) + 1e4*(1 - u^2)*(u - 0.1)", "tanh((x - 0.2)/2e-4)", 1, n=20, steps={"rtol": 1e-3})
    estimate = Estimate(task_of(run.problem, *run.times), run.fields, most_n=180).settle()
    assert "still disagree" in estimate.caveat and estimate.errors.min() > 0.3


def test_noise_is_refused():
    run = solved("laplace(u) + white_noise", 0, 0.002, n=16, steps={"h_t": 0.001})
    with pytest.raises(ValueError, match="noise"):
        run.estimate_error()
    with pytest.raises(ValueError, match="noise"):
        solver.solve(run.problem, 1, refine=True)


def test_refine_chooses_a_series_for_a_smooth_solution():
    run = solved("-d_dx(u)", "exp(3*sin(2*pi*x))", 0.3, n=16, boundary="periodic", steps={"refine": True})
    assert run.problem.space == "spectral"
    assert true_errors(run, lambda t, x: np.exp(3 * np.sin(2 * np.pi * (x - t)))).max() < 1e-4


def test_refine_falls_back_on_the_stencil():
    run = CASES["front"].run()
    run = solver.solve(run.problem, 10, t_eval=[0, 5, 10], rtol=1e-3, refine=True)
    assert 1e-5 < true_errors(run, front).max() < 1e-3


def test_refine_takes_no_step():
    with pytest.raises(ValueError, match="h_t cannot be given with refine"):
        solved("laplace(u)", "cos(pi*x)", 1, n=16, steps={"h_t": 0.1, "refine": True})


def test_refine_names_the_size_limit():
    with pytest.warns(solver.AccuracyWarning, match="cannot be brought to 1e-11: .* size limit of n = 16384"):
        solved("laplace(u)", "1 - x^2", 1e-3, n=2048, geometry="sphere", steps={"rtol": 1e-11, "refine": True})


@pytest.mark.slow
def test_refine_names_a_jump():
    problem = solver.pde({"u": "-d_dx(u)"}, initial={"u": "x < 0.2"}, domain=[(0, 1)], n=32, boundary=FED)
    assert "has a jump" in refined(task_of(problem, 0.2), 0.2, 1e-3, most_n=512).obstacle


@pytest.mark.slow
def test_refine_names_chaos(monkeypatch):
    monkeypatch.setattr("solver.stepping.refinement.refine.CHAOS_RTOL", 1e-3)  # which spares the costly trials
    flame = "-d_dx(u^2)/2 - laplace(u) - laplace(laplace(u))"
    posing = {"n": 64, "domain": [(0, 16 * np.pi)], "boundary": "periodic", "steps": {"refine": True}}
    with pytest.warns(solver.AccuracyWarning, match="chaos"):
        solved(flame, "cos(x/8)*(1 + sin(x/8)) + sin(x + 1)", 600, **posing)


@pytest.mark.slow
def test_refine_reports_a_blow_up():
    with pytest.raises(solver.SolveError) as caught:
        solved("laplace(u) + u^2", 1, 3, n=16, steps={"rtol": 1e-2, "refine": True})
    assert caught.value.t == pytest.approx(1, abs=0.02)
