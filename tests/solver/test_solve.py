"""`solve`: the answer at given times, in one call."""

import pickle

import numpy as np
import pytest

import solver

HEAT = solver.custom(potential="0", b=0, a=1, u0="cos(x) + sin(3y)", n=32)


def heat(t):
    lam, points = HEAT.grid.axis_eigenvalues(), HEAT.grid.points
    return np.exp(-lam[1] * t) * np.cos(points) + np.exp(-lam[3] * t) * np.sin(3 * points)[:, None]


@pytest.mark.parametrize("rtol", [1e-3, 1e-7])
def test_times_between_steps_are_as_accurate_as_the_steps(rtol):
    times = np.linspace(0, 1, 400)
    run = solver.solve(HEAT, t_end=1, t_eval=times, rtol=rtol)
    assert run.steps < 200 and run.work >= run.steps and run.warnings == ()
    np.testing.assert_array_equal(run.times, times)
    np.testing.assert_allclose(run.fields, [heat(t) for t in times], atol=3 * rtol)
    np.testing.assert_allclose(run.energies, [HEAT.energy(u) for u in run.fields])


def test_the_defaults_and_labelled_data():
    run = solver.solve(HEAT, t_end=2, u0=2 * HEAT.u0)
    data = run.to_xarray()
    assert data.u.dims == ("time", "y", "x") and (data.time[0], data.time[-1]) == (0, 2)
    assert float(data.u.sel(time=1.0, x=0, y=0)) == pytest.approx(2 * heat(1)[0, 0], abs=1e-3)
    np.testing.assert_array_equal(data.energy, run.energies)
    np.testing.assert_array_equal(run.fields[0], 2 * HEAT.u0)


def test_a_step_alone_gives_fixed_steps():
    *_, block = solver.evolve(HEAT, solver.IMEX(), h_t=0.01, t_end=0.1)
    run = solver.solve(HEAT, 0.1, h_t=0.01, method=solver.IMEX())
    assert run.steps == 10
    np.testing.assert_array_equal(run.fields[-1], block.fields[-1])


def test_it_falls_back_where_the_fixed_point_fails():
    problem = solver.custom(potential="100c^2(1-c)^2", u0="0.63 + 0.01noise", a=0.01, length=0.25, n=24, conserved=True)
    options = {"h_t": 3e-6, "t_end": 3e-5}
    with pytest.raises(solver.SolveError):
        solver.solve(problem, method=solver.FixedPoint(anderson=5, max_iter=40), **options)
    by_newton = solver.solve(problem, method=solver.Newton(), **options)
    np.testing.assert_allclose(solver.solve(problem, **options).fields, by_newton.fields, atol=1e-6)


def test_a_blow_up_ends_with_its_time_and_the_part_solved():
    problem = solver.custom(potential="u^3/3 - u^2/2", u0="-1", n=16)  # u = 1/(1 − 2e⁻ᵗ)
    with pytest.raises(solver.SolveError, match=r"blows up at t = 0\.693") as raised:
        solver.solve(problem, 1, t_eval=[0.25, 0.5, 0.75], rtol=1e-6)
    error = pickle.loads(pickle.dumps(raised.value))
    assert error.t == error.run.times[-1] == pytest.approx(np.log(2), abs=1e-4)
    np.testing.assert_allclose(error.run.fields[:2, 0, 0], 1 / (1 - 2 * np.exp([-0.25, -0.5])), rtol=1e-4)


@pytest.mark.parametrize("t_eval", [[], [-1], [2], [0.5, 0.2], [np.nan], "soon", [[0.5]]])
def test_bad_times_are_refused(t_eval):
    with pytest.raises(ValueError, match="t_eval"):
        solver.solve(HEAT, 1, t_eval=t_eval)


def test_a_vanishing_disc_is_met_with_a_shorter_step_before_newtons_method():
    problem = solver.preset("cahn-hilliard")
    assert solver.solve(problem, 20, rtol=1e-2).work < 450
