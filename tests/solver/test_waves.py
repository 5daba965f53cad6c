"""Undamped waves under error control, where BDF above second order is unstable."""

import numpy as np
import pytest
from scipy.linalg import expm

import solver
from solver.implicit.goals import Accuracy
from solver.stepping.schemes import BDF, SolveOptions
from solver.stepping.stability import WAVES, TwoStageStep

ANDERSON = solver.FixedPoint(anderson=5)


def string(n):
    equations, initial = {"u": "v", "v": "laplace(u)"}, {"u": "exp(-(x/0.2)^2)", "v": 0}
    return solver.pde(equations, initial=initial, domain=[(-1, 1)], n=n, boundary="periodic")


def steps(problem, method=ANDERSON, **options):
    blocks = list(solver.evolve(problem, method, warn=False, **options))
    assert blocks[-1].converged, blocks[-1].message
    return blocks


def growth_per_step(z):
    """The largest root of the two-stage step's recurrence on u_t = z·u, with steps of 1."""
    step = TwoStageStep(solver.State((-2.0, -1.0, 0.0), tuple(np.eye(3))), 1.0)
    y = step.first_start / (1 - step.gamma * z)
    weights = step.second_start(y) / (1 - step.gamma * z)
    return np.abs(np.roots([1, *-weights[::-1]])).max()


def test_the_two_stage_step_magnifies_no_wave():
    assert max(growth_per_step(1j * angle) for angle in np.geomspace(0.01, 1e3, 200)) < 1
    assert growth_per_step(0.1j) > 1 - 1e-5 and growth_per_step(-1e6) < 0.02


def test_the_two_stage_step_has_third_order_on_uneven_steps():
    problem = solver.pde({"u": "u^2*cos(t)"}, initial={"u": 0.5}, domain=[(0, 1)], n=4)

    def error(count):
        shares = np.arange(-3, count + 1) / count
        times = 2 * shares + 0.1 * np.sin(3 * shares)
        exact = 1 / (2 - np.sin(times))
        past = solver.State(tuple(times[:4]), tuple(np.full((1, 4), u) for u in exact[:4]))
        scheme, options = BDF(problem, ANDERSON), SolveOptions(Accuracy([1e-14], 1e-14), 20, order=3)
        errors = []
        for t, u in zip(times[4:, None], exact[4:], strict=True):
            past = past.extended(t, scheme.advance(past, t, t[0] - past.t, options, {WAVES: 1.0})[0], 4)
            errors.append(abs(past.u.mean() - u))
        return max(errors)

    assert np.log2(error(60) / error(120)) == pytest.approx(3, abs=0.25)


def test_a_string_takes_fewer_steps_than_at_second_order_and_is_nearer_the_truth():
    n = 150
    problem = string(n)
    frequencies = n * np.sin(np.pi * np.arange(n // 2 + 1) / n)
    exact = np.fft.irfft(np.fft.rfft(problem.u0[0]) * np.cos(3 * frequencies), n)
    second, chosen = (steps(problem, t_end=3, rtol=1e-3, order=order) for order in (2, 5))
    errors = [np.abs(run[-1].fields[0, 0] - exact).max() for run in (second, chosen)]
    assert chosen[-1].state.hints[WAVES] and len(chosen) < 0.7 * len(second) and errors[1] < errors[0] / 2


def test_a_soliton_of_kdv_arrives_in_few_steps():
    equation, initial = {"u": "-6*u*d_dx(u) - d_dx(laplace(u))"}, {"u": "2/cosh(x + 10)^2"}
    problem = solver.pde(equation, initial=initial, domain=[(-20, 20)], n=512, boundary="periodic")
    run = solver.solve(problem, 5)
    assert run.steps < 450  # second order takes 710
    assert problem.coords["x"][run.fields[-1].argmax()] == pytest.approx(10, abs=0.15)
    assert run.fields[-1].max() == pytest.approx(2, rel=0.01)


def test_a_wave_packet_of_schrodinger_keeps_its_norm():
    n, equations = 128, {"a": "x^2*b/2 - laplace(b)/2", "b": "laplace(a)/2 - x^2*a/2"}
    initial = {"a": "exp(-(x - 2)^2/2)", "b": 0}
    problem = solver.pde(equations, initial=initial, domain=[(-10, 10)], n=n, boundary="periodic")
    second_difference = (np.roll(np.eye(n), 1, 0) + np.roll(np.eye(n), -1, 0) - 2 * np.eye(n)) * (n / 20) ** 2
    exact = expm(-10j * (np.diag(problem.coords["x"] ** 2) - second_difference) / 2) @ problem.u0[0]
    run = solver.solve(problem, 10)
    psi = run.fields[-1, 0] + 1j * run.fields[-1, 1]
    assert run.steps < 520  # second order takes 1,000
    assert np.linalg.norm(psi - exact) < 0.02 * np.linalg.norm(exact)
    assert np.linalg.norm(psi) == pytest.approx(np.linalg.norm(exact), rel=0.01)


@pytest.mark.parametrize("method", [ANDERSON, solver.AutoPDHG()], ids=["anderson", "auto"])
def test_a_run_on_waves_resumes_bit_for_bit(method):
    whole = steps(string(200), method, t_end=1.5, rtol=3e-3)
    found = next(i for i, block in enumerate(whole) if WAVES in block.state.hints)
    for stop in (found - 3, found + 3):
        rest = steps(string(200), method, t_end=1.5, rtol=3e-3, resume=whole[stop].state)
        assert [block.work for block in rest] == [block.work for block in whole[stop + 1 :]]
        np.testing.assert_array_equal(rest[-1].fields, whole[-1].fields)


def test_high_orders_return_once_the_waves_have_gone():
    equations = {"u": "v", "v": "laplace(u) - 0.5*v", "w": "0.1*w*(1 - w)"}
    initial = {"u": "exp(-(x/0.2)^2)", "v": 0, "w": 1e-4}
    problem = solver.pde(equations, initial=initial, domain=[(-1, 1)], n=64, boundary="periodic")
    blocks = steps(problem, t_end=150, rtol=1e-4, atol=1e-3)
    assert any(WAVES in block.state.hints for block in blocks) and WAVES not in blocks[-1].state.hints
