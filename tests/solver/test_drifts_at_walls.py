"""A wall that is named "no flux" stops a drift, or else the run says that it does not."""

import numpy as np
import pytest

import solver
from solver.equations.typed.painted_walls import with_painted_walls
from solver.expressions.workspace import Workspace, workspace_bytes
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


LINE = "; u(0) = 1 + x; 0 < x < 1; no flux"
SQUARE = "; u(0) = x; -1 < x < 1; -1 < y < 1; no flux"
RELAXING = "u_t = -J_x; J_t = -J - u_x; J(0) = 0" + LINE


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "leaks"),
    [
        ("u_t = u_xx - u u_x" + LINE, True),
        ("u_t = u_xx - x u_x" + LINE, True),
        (RELAXING, True),
        (RELAXING + "; J = 0 at x = 0, 1", False),
        ("u_t = u_xx - (u^2/2)_x" + LINE, False),
        ("u_t = u_xx - sin(pi x) u_x" + LINE, False),
        ("u_t = u_xx + 2 u_x/x" + LINE, False),
        ("u_t = u_xx - u u_x" + LINE.replace("no flux", "Neumann"), False),
        ("u_t = Δu - cos(pi x/2) u_x - y u_y" + SQUARE, True),
        ("u_t = Δu + u (y u_x - x u_y)" + SQUARE + "; inside hypot(x, y) < 0.9", False),
        ("u_t = Δu + x u_x + y u_y" + SQUARE + "; inside hypot(x, y) < 0.9", True),
    ],
)
def test_what_still_crosses_is_found(text, leaks):
    assert solver.pde(text, n=12).has_leaking_wall == leaks


def test_a_run_warns_of_a_leak():
    with pytest.warns(solver.AccuracyWarning, match="crosses a wall"):
        solver.solve(solver.pde("u_t = u_xx - u u_x" + LINE, n=12), 0.01)


def test_a_workspace_takes_about_what_is_reserved_for_it():
    problem = solver.pde("u_t = u_xx - u u_x" + LINE, n=12)
    work = Workspace(problem.system.schedule, problem.binding, 3)
    taken = sum(slab.shifted[0].base.nbytes for slab in (work._grid, work._walls))
    assert workspace_bytes(problem.system.schedule, problem.grid, 3) == pytest.approx(taken, rel=0.06)
