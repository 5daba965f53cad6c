"""The factored preconditioner, no preconditioner, and the choice between preconditioners."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from scipy.linalg import expm

import solver
from solver.implicit.factored import FACTORED_AT
from solver.implicit.system import BlockSystem

LAYERS = "div((1e-4 + (abs(x-.5) > .1)*(abs(y-.5) > .05))*grad(u))"
SQUARE = [(0, 1), (0, 1)]
PLACES = {
    "line": {"domain": [(0, 1)], "n": 12, "boundary": {"u": {"x-": {"value": 1}}}},
    "ring": {"domain": [(0, 1)], "n": 13, "boundary": "periodic"},
    "strip": {"domain": [(0, 1), (0, 0.5)], "n": (8, 11), "boundary": {"y": "periodic", "x+": {"derivative": "1 - u"}}},
}


def dense(apply, shape):
    columns = np.empty((np.prod(shape), *shape))
    for v, column in zip(np.eye(len(columns)), columns, strict=True):
        apply(v.reshape(shape), column)
    return columns.reshape(len(columns), -1).T


def layered_square(n, equation=LAYERS):
    return solver.pde({"u": equation}, initial={"u": 0}, domain=SQUARE, n=n, boundary={"x-": {"value": 1}})


def exact_solution(problem, t):
    """Of a linear problem on its own grid, from the exponential of its dense matrix."""
    system = BlockSystem(problem, np.zeros(problem.shape), 1.0, 1)
    system.evaluate()
    size = system.u.size
    generator = np.zeros((size + 1, size + 1))
    generator[:size, size] = -system.f.ravel()
    generator[:size, :size] = np.eye(size) - dense(system.jacobian, system.shape)
    return (expm(t * generator) @ np.append(problem.u0, 1.0))[:size].reshape(problem.shape)


def check_inverts_the_jacobian(problem, n_t):
    system = BlockSystem(problem, problem.u0, 1e-3, n_t)
    system.evaluate()
    system.precondition_with("factored")
    inverse = np.linalg.inv(dense(system.jacobian, system.shape))
    assert np.allclose(dense(system.preconditioner.apply, system.shape), inverse, rtol=0, atol=1e-9)
    assert np.allclose(dense(system.preconditioner.apply_transposed, system.shape), inverse.T, rtol=0, atol=1e-9)


@pytest.mark.parametrize("place", PLACES)
def test_factors_invert_the_jacobian_of_a_block_of_unequal_fields(place):
    equations = {"u": "div(v*grad(u))/1000 - d_dx(u*v)/1000", "v": "u*v - laplace(laplace(v))/100"}
    problem = solver.pde(equations, initial={"u": "noise", "v": "2000 + 1000*noise"}, **PLACES[place])
    check_inverts_the_jacobian(problem, n_t=2)


def test_factors_invert_a_tridiagonal_jacobian_and_a_gradient_flows():
    drift = solver.pde({"u": "laplace(u) - 9*u*d_dx(u)"}, initial={"u": "noise"}, **PLACES["line"])
    check_inverts_the_jacobian(drift, n_t=3)
    check_inverts_the_jacobian(solver.preset("cahn-hilliard", n=16, eps0=0.3), n_t=1)


@pytest.mark.parametrize("name", ["factored", "none"])
def test_a_preconditioner_does_not_move_the_solution(name):
    problem = solver.preset("allen-cahn", n=16, eps0=0.1)
    steps = {"h_t": 1e-3, "n_t": 2, "t_end": 2e-3, "warn": False}
    expected = next(solver.evolve(problem, solver.PDHG(), **steps)).fields
    for method in solver.PDHG(tau_u=0.02), solver.AutoPDHG(), solver.FixedPoint():
        block = next(solver.evolve(problem, replace(method, preconditioner=name), **steps))
        assert block.converged
        assert np.abs(block.fields - expected).max() < 1e-7


@pytest.mark.parametrize("method", [solver.AutoPDHG(preconditioner="factored"), solver.FixedPoint()], ids=repr)
def test_kept_factors_are_rebuilt_bit_for_bit(method):
    problem = layered_square(16, LAYERS + " - u^3")
    run = {"t_end": 1, "rtol": 1e-2, "warn": False}
    blocks = list(solver.evolve(problem, method, **run))
    kept = [index for index, block in enumerate(blocks) if FACTORED_AT in block.state.hints]
    assert len({blocks[index].state.hints[FACTORED_AT] for index in kept}) < len(kept) / 2
    for index in kept[::4]:
        resumed = islice(solver.evolve(problem, method, resume=blocks[index].state, **run), 6)
        for again, first in zip(resumed, blocks[index + 1 :], strict=False):
            assert np.array_equal(again.fields, first.fields)
            assert (again.work, again.state.hints) == (first.work, first.state.hints)


def test_factors_outlast_the_history_and_are_paid_for_once():
    method = solver.FixedPoint(preconditioner="factored")
    blocks = list(solver.evolve(layered_square(16, LAYERS + " - u^3"), method, h_t=1e-3, t_end=0.012, warn=False))
    assert blocks[-1].state.times[0] == blocks[-1].state.hints[FACTORED_AT] == 0
    assert blocks[0].work > 20 > max(block.work for block in blocks[1:])


def test_auto_solves_the_layered_square_to_rtol_in_few_sweeps():
    problem = layered_square(20)
    blocks = list(solver.evolve(problem, solver.AutoPDHG(), t_end=1, rtol=3e-3, warn=False))
    exact = exact_solution(problem, 1.0)
    assert np.abs(blocks[-1].state.u - exact).max() < 0.01
    assert np.mean([block.work for block in blocks]) <= 9  # a finer grid takes more steps, and fewer sweeps in each


@pytest.mark.slow
@pytest.mark.parametrize("name", ["transform", "factored", "none"])
def test_every_method_meets_rtol_where_a_coefficient_hides_errors(name):
    along_x = "d_dx((1e-4 + (abs(x-.5) > .1)*(abs(y-.5) > .05))*d_dx(u)) + 1e-4*d_dy(d_dy(u))"
    problem = layered_square(16, along_x)
    exact = exact_solution(problem, 1.0)
    for method in solver.PDHG(), solver.AutoPDHG(), solver.FixedPoint(), solver.FixedPoint(anderson=5):
        *_, last = solver.evolve(problem, replace(method, preconditioner=name), t_end=1, rtol=3e-3, warn=False)
        assert last.state.t == 1
        assert np.sqrt(np.mean((last.state.u - exact) ** 2)) < 3e-3 * exact.std()


def test_a_preconditioner_is_checked_before_the_run():
    with pytest.raises(ValueError, match="preconditioner"):
        solver.PDHG(preconditioner=None)
    with pytest.raises(ValueError, match="factored"):
        solver.AutoPDHG(preconditioner="lu")
    huge = solver.preset("sixth-order", n=512)
    with pytest.raises(ValueError, match="MB"):
        solver.evolve(huge, solver.PDHG(preconditioner="factored"), h_t=1e-3, t_end=1)
