"""No pulse is skipped. Between no-flux walls the mean of u gains the integral of the source, which is known exactly."""

import re
from math import acos, exp, pi, sqrt

import numpy as np
import pytest

import solver

LINE = [(0, 1)]
TRAIN = "(10 <= mod(t, 500) < 12)"
LASER = "1e15*exp(-((t - 1e-12)/1e-13)^2)"
PULSES = [  # the source, the end time and the integral
    (TRAIN, 5000, 20),
    (LASER, 1e-9, 100 * sqrt(pi)),
    (LASER, 1e3, 100 * sqrt(pi)),
    ("1e9*x*exp(-((t - 1)/1e-9)^2)", 2, sqrt(pi) / 2),
    ("1e13*exp(-t/1e-13)", 1, 1),
    ("where(t > 3, 1e9*exp((3 - t)/1e-9), 0)", 10, 1),
    ("1 + 1e7*heaviside(t - 3)/(1 + (t - 3)/1e-7)^2", 10, 11),
    ("1e3*(tanh((t - 3)/1e-5) - tanh((t - 3.001)/1e-5))", 10, 2),
    ("1e8*x*max(0, 1 - abs(t - 5)/1e-8)", 10, 0.5),
    ("6e9*max(0, (t - 5)*(5.001 - t))", 10, 1),
    ("1e7/(1 + ((t - 5)/1e-7)^2)", 10, pi),
    ("100*(sin(2*pi*t) > 0.99999)", 3, 300 * acos(0.99999) / pi),
    ("100*exp(-t/10 - ((mod(t, 50) - 10)/0.01)^2)", 100, sqrt(pi) * (exp(-1) + exp(-6))),
    ("1e4*exp(-((t - 5)/1e-3)^2)*cos(2e3*(t - 5))", 10, 10 * sqrt(pi) / exp(1)),
    ("1e4*(abs(x - 1000*(t - 5)) < 0.05)", 10, 1),
    ("1e4*exp(-((x - 1000*(t - 5))/0.1)^2)", 10, sqrt(pi)),
]


def heated(source, start=300, **options):
    return solver.pde({"u": f"laplace(u) + {source}"}, initial={"u": start}, domain=LINE, n=16, **options)


def blocks(problem, **options):
    return list(solver.evolve(problem, solver.Newton(), warn=False, **options))


@pytest.mark.parametrize(
    ("source", "t_end", "gain"), [*PULSES[:2], *(pytest.param(*case, marks=pytest.mark.slow) for case in PULSES[2:])]
)
def test_a_source_deposits_its_integral(source, t_end, gain):
    run = solver.solve(heated(source), t_end)
    assert run.fields[-1].mean() - 300 == pytest.approx(gain, rel=2e-3)


def test_a_pulse_in_a_wall_or_a_coefficient():
    wall = heated("0", 0, boundary={"left": {"derivative": "1e6*(7 < t < 7.000001)"}})
    assert abs(solver.solve(wall, 100).fields[-1].mean()) == pytest.approx(1, rel=1e-6)
    define = {"on": "7 < t < 7.000001", "D": "on*1e5", "current": "D*grad(u)"}
    stirred = solver.pde({"u": "div(current)"}, define=define, initial={"u": "cos(pi*x)"}, domain=LINE, n=64)
    assert solver.solve(stirred, 100).fields[-1] == pytest.approx(exp(-0.1 * pi**2) * stirred.u0, abs=1e-3)


def test_steps_land_on_each_jump_and_resume_from_anywhere_bit_for_bit():
    problem = heated("x*(0.1 < mod(t, 0.3) <= 0.2)", 0)
    whole = blocks(problem, rtol=1e-2, t_end=0.5, h_max=1)
    times = [block.state.t for block in whole]
    jumps = [times.index(t) for t in (0.1, 0.2, 0.3, 0.4)]
    assert times[-1] == 0.5 and not whole[jumps[0]].fields.any()
    assert [len(whole[i + 1].state.times) for i in jumps] == [2] * 4
    for i in (jumps[1] - 1, jumps[1], jumps[1] + 1):
        rest = blocks(problem, rtol=1e-2, t_end=0.5, h_max=1, resume=whole[i].state)
        assert [block.state.t for block in rest] == times[i + 1 :]
        assert np.array_equal(rest[-1].fields, whole[-1].fields)


@pytest.mark.parametrize("source", ["(t < 1e-3)*sin(1e5*t)", "where(t > 1e-3, 0, sin(1e5*t))"])
def test_what_is_switched_off_does_not_hold_the_steps_back(source):
    assert heated(source).next_stop(0.002, 100).t == 100


def test_solve_takes_h_max():
    assert solver.solve(heated("1"), 1, h_max=0.01).steps >= 100
    with pytest.raises(ValueError, match="h_max has no effect"):
        solver.solve(heated("1"), 1, h_t=0.1, h_max=0.01)


@pytest.mark.parametrize(
    ("source", "steps", "gain"),
    [
        ("(1.2 <= t < 1.7)", {"h_t": 1}, 0.5),
        ("(0.1 < mod(t, 1) < 0.9)", {"h_t": 1, "n_t": 3}, 2.4),
        ("exp(-((t - 1.5)/0.1)^2)", {"h_t": 1, "adaptive": True}, 0.1 * sqrt(pi)),
    ],
)
def test_given_steps_that_skip_a_pulse_warn_and_the_advice_works(source, steps, gain):
    problem = heated(source)
    (warning,) = blocks(problem, t_end=3, **steps)[-1].warnings
    assert "passed over a pulse" in warning and warning.about_steps
    cured = blocks(problem, t_end=3, h_t=float(re.search(r"h_t at (\S+) or less", warning)[1]))[-1]
    assert cured.warnings == () and cured.fields.mean() - 300 == pytest.approx(gain, rel=0.05)


@pytest.mark.parametrize("source", ["(0.99 < t < 1.01)", "(0.99 < t < 1.11)", "exp(-((t - 1)/0.01)^2)"])
def test_a_pulse_that_given_steps_catch_but_stretch_warns(source):
    assert any(warning.about_steps for warning in blocks(heated(source), t_end=2, h_t=0.1)[-1].warnings)


@pytest.mark.parametrize("source", ["sin(t)", "(t > 1.01)", "(1 <= t < 2.5)", "exp(-((x - t)/0.3)^2)"])
def test_steps_that_follow_the_source_do_not_warn(source):
    assert blocks(heated(source), t_end=3, h_t=0.02)[-1].warnings == ()


@pytest.mark.parametrize("start", [2, 4, 40])
def test_a_pulse_wakes_a_field_that_has_died_away(start):
    text = f"u_t = u_xx + ({start} < t < {start + 2}); u(0) = sin(pi x); u = 0 on walls; x in [0, 1]"
    problem = solver.pde(text, n=32)
    x = problem.coords["x"]
    assert solver.solve(problem, t_end=start + 2).fields[-1, 0] == pytest.approx(x * (1 - x) / 2, abs=2e-4)


def test_newton_follows_a_pulse_from_a_field_that_is_all_but_zero():
    problem = solver.pde("u_t = u_xx + (40 < t < 42); u(0) = sin(pi x); u = 0 on walls; x in [0, 1]", n=32)
    x, last = problem.coords["x"], blocks(problem, t_end=42, rtol=1e-2)[-1]
    assert last.state.t == 42 and last.state.u[0] == pytest.approx(x * (1 - x) / 2, abs=2e-4)


def test_a_noisy_block_whose_own_steps_catch_a_pulse_does_not_warn():
    problem = heated("(0.0205 < t < 0.0605) + 1e-3*white_noise")
    last = blocks(problem, t_end=0.1, h_t=0.001, n_t=100)[-1]
    assert last.warnings == () and last.fields[-1].mean() - 300 == pytest.approx(0.04, abs=2e-3)
