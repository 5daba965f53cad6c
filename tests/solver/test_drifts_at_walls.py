"""A wall that is named "no flux" stops a drift, or else the run says that it does not."""

import numpy as np
import pytest

import solver
from solver.equations.typed.painted_walls import with_painted_walls
from solver.model.data import Raster
from tests.solver.test_system_operators import rate_of

CLOSED = {"initial": {"u": "1 + x"}, "boundary": "no-flux", "n": 8}


def gain(problem):
    return np.nansum(problem.volumes * rate_of(problem, problem.cells.zeroed(problem.u0)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "options"),
    [
        ("laplace(u) - (1 - x^2)*d_dy(y*u)", {"geometry": "cylinder"}),
        ("laplace(u) - d_dx(x^2*u)/x^2", {"geometry": "sphere", "domain": [(0, 1)]}),
        ("laplace(u) - d_dx(u)/x^2", {"geometry": "sphere", "domain": [(1, 2)]}),
        ("(1 + y)*d_dx(d_dx(u)) + d_dy(d_dy(u)) - d_dy(y*u)", {}),
    ],
)
def test_a_drift_that_is_a_divergence_keeps_the_total(rate, options):
    assert gain(solver.pde({"u": rate}, **CLOSED, **options)) == pytest.approx(0, abs=1e-12)


@pytest.mark.slow
def test_painted_walls_stop_a_drift_if_all_other_walls_do():
    problem = solver.pde({"u": "laplace(u) - d_dx(u)"}, **CLOSED)
    drawn = Raster(np.pad(np.ones((2, 2)), 3))
    assert gain(with_painted_walls(problem, drawn, None)) == pytest.approx(0, abs=1e-12)
