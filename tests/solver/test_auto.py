"""AutoPDHG: the same root for far less work, and recovery from bad guesses."""

from dataclasses import replace

import numpy as np
import pytest

import solver
from benchmarks.auto_robustness import draw, solved
from benchmarks.plain import PlainPDHG
from solver.kernels.transforms import Transform
from solver.methods import auto_tuner
from solver.stepping.guesses import useful_history

AUTO = solver.AutoPDHG()
PROBLEM = solver.preset("cahn-hilliard", n=48)


def run(method=AUTO, problem=PROBLEM, **options):
    return list(solver.evolve(problem, method, **{"h_t": 0.005, "t_end": 0.05, **options}))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["allen-cahn", "cahn-hilliard", "variable-coefficient", "sixth-order"])
def test_far_less_work_for_the_same_tolerance(name):
    problem = solver.preset(name, n=64)
    paper, tuned = run(solver.PDHG(), problem, t_end=0.2), run(AUTO, problem, t_end=0.2)
    assert len(tuned) == 40 and sum(b.work for b in paper) > 5 * sum(b.work for b in tuned)
    np.testing.assert_allclose(tuned[-1].fields, paper[-1].fields, atol=1e-4)
    oracle = PlainPDHG(name, 64, 0.005)
    true_residual = (tuned[-1].fields - tuned[-2].fields) / 0.005 + oracle.rate(tuned[-1].fields)
    assert np.abs(true_residual).max() == pytest.approx(tuned[-1].residuals[-1], abs=1e-8)
    assert all(block.residuals[-1] < 1e-6 for block in tuned)


def test_work_counts_every_transform_pair(monkeypatch):
    forward, calls = Transform.forward_rows, []
    monkeypatch.setattr(Transform, "forward_rows", lambda *arguments: calls.append(forward(*arguments)))
    blocks = run(t_end=0.2)
    assert sum(block.work for block in blocks) == len(calls) > sum(block.iterations for block in blocks)


def test_the_reported_parameters_are_good_for_pdhg():
    *_, before, block = run()
    (again,) = run(solver.PDHG(**block.parameters), resume=before.state)
    assert again.converged and again.iterations < 35


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_converges_wherever_the_papers_values_do(seed):
    setting = draw(seed, sizes=(16, 31, 48))
    assert solved(setting.run(AUTO, blocks=3)) >= solved(setting.run(solver.PDHG(), blocks=3))


@pytest.mark.parametrize(("n", "h_t", "n_t"), [(128, 0.005, 3), (384, 0.01, 1)])
def test_solves_the_sixth_order_blow_ups(n, h_t, n_t):
    assert next(solver.evolve(solver.preset("sixth-order", n=n), AUTO, h_t=h_t, n_t=n_t, t_end=1)).converged


def test_recovers_from_a_wrong_estimate():
    *_, before, usual = run()
    wrong = replace(before.state, hints={**before.state.hints, "s_min": 0.95, "age": 0.0})
    (block,) = run(resume=wrong)
    assert block.converged and "new parameters" in block.fallbacks[0] and block.work < 2.5 * usual.work


@pytest.mark.parametrize("change", ["h_t", "n_t", "eps0", "paint", "hints"])
def test_resumes_a_stale_state(change):
    state = run()[-1].state
    painted = state.u.copy()
    painted[5:20, 5:20] = 1
    options = {
        "h_t": {"h_t": 0.02},
        "n_t": {"n_t": 4},
        "eps0": {"problem": solver.preset("cahn-hilliard", n=48, eps0=0.2)},
        "paint": {"resume": replace(state, fields=(*state.fields[:-1], painted))},
        "hints": {"resume": replace(state, hints=dict.fromkeys(state.hints, 0.0))},
    }[change]
    tuned, paper = (run(method, **{"resume": state, "t_end": 0.13, **options}) for method in (AUTO, solver.PDHG()))
    assert tuned[-1].converged and 3 * sum(b.work for b in tuned) < sum(b.work for b in paper)


def test_the_last_resort_is_the_papers_iteration(monkeypatch):
    monkeypatch.setattr(auto_tuner, "best_parameters", lambda low, high: solver.PDHG(tau_u=50).parameters)
    problem = solver.preset("sixth-order", n=48)
    block, paper = run(AUTO, problem, t_end=0.005)[0], run(solver.PDHG(), problem, t_end=0.005)[0]
    np.testing.assert_array_equal(block.residuals, paper.residuals)
    assert block.parameters == paper.parameters and block.work > paper.work
    assert sum("began again" in note for note in block.fallbacks) == 2


def test_mass_does_not_drift_at_rest():
    problem = solver.preset("cahn-hilliard", n=32, eps0=0.3)
    assert run(problem=problem, h_t=0.1, t_end=40)[-1].fields.mean() == pytest.approx(problem.u0.mean(), abs=1e-7)


def test_history_is_used_back_to_a_jump():
    times = 0.01 * np.arange(6)
    fields = [np.exp(t) * PROBLEM.u0 for t in times]
    assert useful_history(times, fields, 0.06) == 6
    assert useful_history(times, [0 * fields[0], 0 * fields[1], *fields[2:]], 0.06) in (3, 4)
    assert useful_history(times, [*fields[:-1], -fields[-1]], 0.06) == 1
