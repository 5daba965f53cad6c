"""`on_grid` poses the same problem on another grid, and `carry` moves a solution there."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import solver
from solver.equations import PRESETS


@pytest.mark.slow
@pytest.mark.parametrize("name", [*sorted(PRESETS.keys() - {"flory-huggins", "custom"}), "gray-scott", "heat"])
def test_a_formula_is_evaluated_again(name):
    moved = pickle.loads(pickle.dumps(solver.preset(name, n=16))).on_grid(40).on_grid(24)
    direct = solver.preset(name, n=24)
    assert np.array_equal(moved.u0, direct.u0)
    assert moved.sigma_range == direct.sigma_range


@pytest.mark.parametrize("boundary", ["periodic", "neumann"])
def test_noise_is_the_same_field_on_every_grid(boundary):
    flow = solver.custom(u0="0.1*noise + (x < 1)*(rand < 0.5)", n=16, boundary=boundary)
    system = solver.pde({"u": "laplace(u)"}, initial={"u": "noise"}, n=16, boundary=boundary)
    shared = slice(0 if boundary == "periodic" else 1, None, 3)
    for problem in (flow, system):
        fine = problem.on_grid(48)
        assert np.allclose(fine.u0[..., shared, shared], problem.u0, rtol=0, atol=1e-14)
        assert fine.u0.mean() == pytest.approx(problem.u0.mean(), abs=1e-15)
        assert np.allclose(problem.on_grid(17).on_grid(48).u0, fine.u0, rtol=0, atol=1e-14)
        assert np.allclose(replace(fine, start=None).on_grid(16).u0, problem.u0, rtol=0, atol=1e-14)


def test_a_replaced_start_is_not_mistaken_for_the_formula():
    problem = solver.preset("cahn-hilliard", n=16)
    painted = replace(problem, u0=problem.grid.sample(lambda x, y: np.sin(x) * np.cos(2 * y))).on_grid(20)
    assert np.allclose(painted.u0, painted.grid.sample(lambda x, y: np.sin(x) * np.cos(2 * y)))


def test_a_series_stays_where_the_potential_is_defined():
    problem = solver.preset("flory-huggins", n=16)
    painted = replace(problem, u0=problem.grid.sample(lambda x, y: np.where(x < 3, 0.99, -0.99)))
    assert 0.99 <= np.abs(painted.on_grid(32).u0).max() < 1


def test_a_moved_system_keeps_its_proportions_and_its_noise_when_a_parameter_changes():
    initial = {"u": "a*noise", "v": "a*x", "w": 0.3}
    problem = solver.pde(dict.fromkeys(initial, "laplace(u)"), initial=initial, parameters={"a": 1}, n=(12, 6))
    fine = problem.on_grid(24)
    assert fine.shape == (3, 12, 24) and problem.on_grid((8, 9)).shape == (3, 9, 8)
    assert (fine.u0[1] == fine.coords["x"]).all() and (fine.u0[2] == 0.3).all()
    assert np.allclose(fine.with_parameters({"a": 2}).u0[:2], 2 * fine.u0[:2])


def test_carrying_a_smooth_field_is_accurate_whatever_its_walls():
    walls = {"x": "periodic", "y": {"value": 1}}
    problem = solver.pde({"u": "laplace(u)"}, initial={"u": "exp(y + sin(2*pi*x))"}, n=24, boundary=walls)
    fine = problem.on_grid(50)
    assert np.abs(problem.carry(problem.u0, fine) - fine.u0).max() < 1e-7
