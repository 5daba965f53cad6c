"""What a run carries along: a state's times, and the data behind a warning."""

import math
import pickle

import numpy as np
import pytest

import solver

U = np.zeros((16, 16))


@pytest.mark.parametrize(
    ("times", "count", "cause"),
    [
        ((math.nan,), 1, "times must be finite"),
        ((0.0, math.inf), 2, "times must be finite"),
        ((1.0, 1.0), 2, "times must increase strictly"),
        ((2.0, 1.0), 2, "times must increase strictly"),
        ((), 0, "at least one time"),
        ((0.0, 1.0), 1, "one field for each time: got 1 for 2"),
        ((0.0,), 2, "one field for each time: got 2 for 1"),
        (0.0, 1, "times must be a tuple of numbers"),
        (("0",), 1, "times must be a tuple of numbers"),
    ],
)
def test_an_impossible_state_is_refused_with_the_cause(times, count, cause):
    with pytest.raises(ValueError, match=cause):
        solver.State(times, (U,) * count)


def test_a_warning_has_its_advice_as_data_and_keeps_it_when_pickled():
    problem = solver.preset("allen-cahn", n=16, eps0=0.01)
    block = next(solver.evolve(problem, solver.Newton(), rtol=1e-3, t_end=0.001, warn=False))
    (warning,) = pickle.loads(pickle.dumps(block.warnings))
    cells = problem.interface_width / problem.grid.h
    assert (warning.kind, warning.advised_n, warning.about_steps) == ("grid", math.ceil(16 * 3 / cells), False)
    assert warning == block.warnings[0] and warning.marked == block.warnings[0].marked


def test_a_system_has_an_energy_only_if_it_was_given_one():
    arguments = {"initial": {"u": 2}, "n": 16}
    with pytest.raises(ValueError, match="has no energy"):
        solver.pde({"u": "laplace(u) - u"}, **arguments).energy(np.ones((1, 16, 16)))
    problem = solver.pde({"u": "laplace(u) - u"}, energy="u^2/2", **arguments)
    assert problem.energy(problem.u0) == pytest.approx(2 * problem.grid.cell * 16**2)
