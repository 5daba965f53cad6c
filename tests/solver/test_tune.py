"""`tune`, the survey behind it, and the forecast of whether parameters last. The truth is always a whole run."""

from functools import cache

import numpy as np
import pytest

import solver
from solver.analysis import survey as surveying
from solver.analysis.failures import first_failure
from solver.analysis.rate import singular_range
from solver.analysis.survey import Trajectory, TuningError, survey
from solver.analysis.tuning import checked_parameters
from solver.implicit.rate import best_parameters


def course_of(problem, h_t, t_end, n_t=1, u0=None):
    return Trajectory(problem, solver.State((0.0,), (problem.u0 if u0 is None else u0,)), h_t, n_t, t_end)


def run(course, method):
    return list(course.blocks(method, course.start, None))


def work(course, method):
    blocks = run(course, method)
    assert blocks[-1].converged and blocks[-1].times[-1] == course.t_end
    return sum(block.work for block in blocks)


def tuned(course):
    return solver.tune(course.problem, h_t=course.h_t, n_t=course.n_t, t_end=course.t_end, u0=course.start.u)


@cache
def separating(name):
    """Runs that begin almost uniform, with a narrower spectrum than they have once the phases part."""
    problem = solver.preset(name, n=64)
    if name == "flory-huggins":
        course = course_of(problem, 0.02, 2.0)
    else:
        course = course_of(problem, 0.01, 2.0, u0=np.random.default_rng(0).uniform(-0.05, 0.05, (64, 64)))
    return course, list(survey(course))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cahn-hilliard", "flory-huggins"])
def test_the_tuned_run_finishes_with_a_third_of_the_work(name):
    course, samples = separating(name)
    method = checked_parameters(course, samples)
    assert method.start == "previous"
    assert 3 * work(course, method) < work(course, solver.PDHG())
    assert first_failure(course, samples, method) is None
    assert first_failure(course, samples, solver.PDHG()) is None


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cahn-hilliard", "flory-huggins"])
def test_the_first_blocks_optimum_is_foreseen_to_fail(name):
    course, samples = separating(name)
    method = solver.PDHG(**best_parameters(samples[0].s_min, samples[0].s_max))
    last = run(course, method)[-1]
    assert not last.converged and last.state.t > 0.1
    assert first_failure(course, samples, method).t == pytest.approx(last.state.t, rel=0.4)


def test_too_low_a_cap_is_foreseen():
    course, samples = separating("flory-huggins")
    failure = first_failure(course, samples, solver.PDHG(max_iter=20))
    assert (failure.t, failure.status) == (0.0, solver.Status.max_iter)


@pytest.mark.slow
def test_the_first_block_of_sixth_order_needs_more_than_its_spectrum_says():
    course = course_of(solver.preset("sixth-order", n=64), 0.005, 0.1)
    first = next(survey(course))
    assert not run(course, solver.PDHG(**best_parameters(0.9 * first.s_min, 1.05 * first.s_max)))[0].converged
    assert 1.5 * work(course, tuned(course)) < work(course, solver.PDHG())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "h_t", "t_end", "n_t"),
    [
        (lambda: solver.preset("gray-scott", n=24), 0.5, 20.0, 1),
        (
            lambda: solver.pde({"u": "0.01*laplace(u) - t*u**3"}, initial={"u": "sin(x)"}, domain=[(0, 6)], n=32),
            0.1,
            5,
            1,
        ),
        (lambda: solver.preset("allen-cahn", n=24, boundary="neumann"), 0.002, 0.0511, 3),
    ],
)
def test_systems_forcing_and_several_levels(make, h_t, t_end, n_t):
    course = course_of(make(), h_t, t_end, n_t)
    assert 2 * work(course, tuned(course)) < work(course, solver.PDHG())


def test_samples_are_blocks_of_the_run_with_their_spectra():
    course = course_of(solver.preset("allen-cahn", n=24, eps0=0.03), 0.01, 1.5)
    samples, blocks = list(survey(course)), run(course, solver.PDHG())
    assert len(samples) == 18
    assert [index for sample in samples for index in sample.stretch] == list(range(len(blocks)))
    assert [sample.index for sample in samples[:4]] == [0, 1, 2, 3] and samples[-1].index == len(blocks) - 1
    for sample in samples[1::6]:
        before, block = blocks[sample.index - 1 : sample.index + 1]
        assert sample.t == pytest.approx(before.state.t)
        assert sample.state.u == pytest.approx(before.state.u, abs=1e-3)
        spectrum = singular_range(course.problem, block.fields, h_t=0.01)
        assert (sample.s_min, sample.s_max) == pytest.approx(spectrum, rel=0.01)
    assert not samples[0].at_rest and samples[-1].at_rest  # the disc has vanished


def test_a_survey_starts_from_any_state_and_keeps_few_large_fields(monkeypatch):
    problem = solver.preset("cahn-hilliard", n=16)
    state = run(course_of(problem, 0.005, 0.05), solver.AutoPDHG())[-1].state
    monkeypatch.setattr(surveying, "KEPT_BYTES", 13 * state.u.nbytes)
    samples = list(survey(Trajectory(problem, state, 0.005, 1, 0.7)))
    assert samples[0].t == state.t and samples[-1].t == pytest.approx(0.695)
    assert sum(len(sample.state.fields) for sample in samples) == 13


def test_a_field_at_rest_throughout():
    course = course_of(solver.preset("allen-cahn", n=16), 0.005, 0.1, u0=np.ones((16, 16)))
    assert work(course, tuned(course)) == 0


@pytest.mark.slow
def test_a_partial_survey_is_not_trusted():
    course, samples = separating("flory-huggins")
    assert run(course, checked_parameters(course, samples[:5]))[-1].converged


def test_the_tolerance_and_cap_are_kept():
    method = checked_parameters(*separating("flory-huggins"), solver.PDHG(tol=1e-4, max_iter=300))
    assert (method.tol, method.max_iter, method.omega) == (1e-4, 300, 0)


def test_a_cap_that_nothing_meets_is_an_error():
    with pytest.raises(TuningError, match=r"Found no fixed parameters.*at t = 0,"):
        checked_parameters(*separating("flory-huggins"), solver.PDHG(max_iter=3))


def test_a_solution_that_blows_up_is_an_error():
    problem = solver.pde({"u": "laplace(u) + u**2"}, initial={"u": 1}, domain=[(0, 1)], n=8)  # u = 1/(1 − t)
    with pytest.raises(RuntimeError, match=r"No method solves the block at t = 0.[789]") as error:
        solver.tune(problem, h_t=0.05, t_end=2)
    assert 0.7 <= error.value.t < 1


@pytest.mark.parametrize("sweeps", [1, 30, 200])
def test_cancelling_never_looks_like_an_answer(sweeps):
    course, samples = separating("flory-huggins")
    for call in (
        lambda observer: list(survey(course, observer)),
        lambda observer: checked_parameters(course, samples, observer=observer),
        lambda observer: first_failure(course, samples, solver.PDHG(), observer),
    ):
        calls = []

        def observer(residuals, calls=calls):
            calls.append(None)
            if len(calls) == sweeps:
                raise solver.Cancelled

        with pytest.raises(solver.Cancelled):
            call(observer)
        assert len(calls) == sweeps


@pytest.mark.parametrize(("name", "value"), [("h_t", 0), ("h_t", 1e-320), ("n_t", 1.5), ("t_end", -1), ("u0", [1.0])])
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} "):
        solver.tune(solver.preset("allen-cahn", n=16), **{"h_t": 0.005, "t_end": 1, name: value})
