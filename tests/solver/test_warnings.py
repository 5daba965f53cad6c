"""A doubtful result says so, and the advice works."""

import re
import warnings

import numpy as np
import pytest

import solver
from solver.equations import PRESETS

UNIFORM = solver.custom(u0="0.1", n=16)
FISHER = solver.preset("fisher-kpp", n=64)
CASES = {
    "the energy rises": (UNIFORM, solver.PDHG(), {"h_t": 3, "t_end": 30}, "energy", 1),
    "the wrong well": (UNIFORM, solver.Newton(), {"h_t": 1.5, "t_end": 30}, "growth", 1),
    "a damped ripple": (
        solver.custom(u0="1e-9cos(x)", n=32, eps0=0.3),
        solver.Newton(),
        {"h_t": 4, "t_end": 12},
        "growth",
        0,
    ),
    "a front runs ahead": (FISHER, solver.AutoPDHG(), {"h_t": 0.05, "t_end": 8, "adaptive": True}, "error", 0.474),
    "a front lags": (FISHER, solver.ConvexSplitting("A"), {"h_t": 0.4, "t_end": 8}, "error", 0.474),
}


def last(problem, method, **options):
    *_, block = solver.evolve(problem, method, warn=False, **options)
    return block


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_a_doubtful_step_is_named_and_both_cures_work(name):
    problem, method, options, kind, mean = CASES[name]
    block = last(problem, method, **options)
    (doubt,) = (doubt for doubt in block.warnings if doubt.kind == kind)
    assert block.converged and "let rtol choose" in doubt
    advised = float(re.search(r"h_t at (\S+) or less", doubt)[1])
    for cured in (
        last(problem, method, h_t=advised, t_end=min(options["t_end"], 8)),
        last(problem, solver.AutoPDHG(), rtol=1e-3, t_end=options["t_end"]),
    ):
        assert cured.fields.mean() == pytest.approx(mean, abs=0.02)
        assert cured.converged and cured.warnings == ()


@pytest.mark.slow
@pytest.mark.parametrize("steps", [{"h_t": 0.005}, {"rtol": 1e-3}], ids=str)
def test_a_grid_that_pins_the_front(steps):
    def radius_and_warnings(n):
        block = last(solver.preset("allen-cahn", n=n), solver.AutoPDHG(), t_end=1.5, **steps)
        return np.sqrt((block.fields > 0).mean() * 0.25 / np.pi), block.warnings

    stuck, (doubt,) = radius_and_warnings(24)
    assert stuck > 0.19 and "too thin" in doubt
    assert radius_and_warnings(int(re.search(r"Raise n to (\d+)", doubt)[1])) == (pytest.approx(0.1, abs=0.015), ())


@pytest.mark.slow
@pytest.mark.parametrize("name", PRESETS)
def test_no_preset_warns_at_its_own_values(name):
    block = last(solver.preset(name), solver.FixedPoint(anderson=5), h_t=PRESETS[name].h_t, t_end=PRESETS[name].t_end)
    assert block.converged and block.warnings == ()


def test_python_warns_once_a_run_at_the_callers_line():
    for run in (
        lambda: list(solver.evolve(UNIFORM, solver.PDHG(), h_t=3, t_end=30)),
        lambda: solver.solve(UNIFORM, 30, h_t=3),
    ):
        with pytest.warns(solver.AccuracyWarning, match="Run again with h_t") as caught:
            run()
        assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings(action="error"):
        assert last(UNIFORM, solver.PDHG(), h_t=3, t_end=30).warnings


def test_doubts_outlive_a_pause():
    first = last(UNIFORM, solver.Newton(), h_t=1.5, t_end=15)
    assert last(UNIFORM, solver.Newton(), h_t=0.01, t_end=15.1, resume=first.state).warnings == first.warnings != ()


def test_a_sentence_can_take_other_words():
    doubt = last(UNIFORM, solver.PDHG(), h_t=3, t_end=3).warnings[0]
    assert "with --h_t at" in doubt.worded("--{}".format) and "`" not in doubt


@pytest.mark.slow
@pytest.mark.parametrize("method", [solver.PDHG(), solver.AutoPDHG()], ids=str)
def test_the_advice_for_a_hard_step_works(method):
    problem = solver.custom(
        potential="100c^2(1-c)^2", u0="0.63 + 0.01noise", a=0.01, length=1, n=96, conserved=True, boundary="neumann"
    )
    failed = last(problem, method, h_t=5e-6, t_end=5e-5)
    assert not failed.converged and "rtol choose" in failed.message and "max_iter" not in failed.message
    assert last(problem, method, rtol=1e-3, t_end=5e-5).converged
