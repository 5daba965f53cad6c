"""The lean steps that `solve` takes on a line, against SciPy's LSODA and against the general iteration."""

import numpy as np
import pytest

import solver
from benchmarks import lines
from solver.methods.fastest import Fastest

pytestmark = pytest.mark.filterwarnings("ignore::solver.AccuracyWarning")


@pytest.mark.parametrize("make", lines.CASES)
def test_a_stiff_line_agrees_with_lsoda_in_the_steps_of_the_general_iteration(make):
    case = make(40)
    run = solver.solve(case.problem, case.t_end, t_eval=case.times)
    general = solver.solve(case.problem, case.t_end, method=solver.FixedPoint(anderson=5))
    assert lines.error_of(run.fields, lines.scipy("LSODA", case, 1e-7)) < 1e-3
    assert run.steps == pytest.approx(general.steps, rel=0.1) and run.work < 1.1 * general.work


def test_a_guess_where_the_equation_is_undefined_goes_to_the_general_iteration():
    problem = solver.pde({"u": "0.01*laplace(u) - sqrt(u)*u^0.4"}, initial={"u": 1}, domain=[(0, 1)], n=8)
    run = solver.solve(problem, 9, rtol=0.03, atol=0.01, t_eval=[9])  # u = (1 − t/10)^10
    assert np.isfinite(run.fields).all() and np.abs(run.fields).max() < 0.01


def test_a_line_resumes_bit_for_bit():
    problem = lines.exchange(40).problem
    whole = list(solver.evolve(problem, Fastest(), t_end=1, rtol=1e-3, warn=False))
    rest = list(solver.evolve(problem, Fastest(), t_end=1, rtol=1e-3, warn=False, resume=whole[20].state))
    assert [block.work for block in rest] == [block.work for block in whole[21:]]
    assert rest[-1].state.hints == whole[-1].state.hints
    np.testing.assert_array_equal(rest[-1].fields, whole[-1].fields)


def test_a_pattern_that_comes_only_from_a_wall_starts_with_a_sound_step():
    first = next(solver.evolve(lines.exchange(40).problem, Fastest(), t_end=2, rtol=1e-4))
    assert first.h_t > 1e-9 and first.iterations < 4
