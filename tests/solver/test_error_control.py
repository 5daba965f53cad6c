"""BDF with error control, against SciPy's integrators, exact solutions and published figures."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import solver
from benchmarks.plain import PlainPDHG
from solver.equations import PRESETS
from solver.implicit.goals import Tolerance
from solver.stepping.schemes import BDF, SolveOptions

ANDERSON = solver.FixedPoint(anderson=5)
METHODS = {
    "pdhg": solver.PDHG(),
    "auto": solver.AutoPDHG(),
    "fixed-point": solver.FixedPoint(),
    "newton": solver.Newton(),
    "sor": solver.NonlinearSOR(),
}
STRETCHES = {"allen-cahn": 0.2, "cahn-hilliard": 0.1, "variable-coefficient": 0.06, "sixth-order": 0.05}
PROBLEM = solver.preset("cahn-hilliard", n=32, eps0=0.2)
LOGISTIC = solver.custom(potential="u^3/3 - u^2/2", u0="0.1", n=16)


def logistic(t):
    return 1 / (1 + 9 * np.exp(-t))


def rms(x):
    return np.sqrt(np.mean(np.square(x)))


def run(problem=PROBLEM, method=ANDERSON, **options):
    blocks = list(solver.evolve(problem, method, **options))
    assert blocks[-1].converged, blocks[-1].message
    return blocks


@cache
@np.errstate(all="ignore")  # its first trial steps overflow
def truth(name):
    """By an explicit method, on stencils written in plain NumPy."""
    plain = PlainPDHG(name, 32, 1.0)
    rate = lambda _, u: -plain.rate(u.reshape(1, 32, 32)).ravel()  # noqa: E731
    u0, span = solver.preset(name, n=32).u0.ravel(), (0, STRETCHES[name])
    return solve_ivp(rate, span, u0, "DOP853", t_eval=span[1:], rtol=1e-13, atol=1e-13).y.reshape(32, 32)


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5])
def test_each_order_is_measured_on_uneven_steps(order):
    def error(steps):
        shares = np.arange(1 - order, steps + 1) / steps
        times = 2 * shares + 0.1 * np.sin(3 * shares)
        past = solver.State(tuple(times[:order]), tuple(np.full((16, 16), logistic(t)) for t in times[:order]))
        scheme, options = BDF(LOGISTIC, solver.Newton()), SolveOptions(Tolerance(1e-14), 20, order=order)
        errors = []
        for t in times[order:, None]:
            past = past.extended(t, scheme.advance(past, t, t[0] - past.t, options, {})[0], order)
            errors.append(abs(past.u.mean() - logistic(past.t)))
        return max(errors)

    assert np.log2(error(40) / error(80)) == pytest.approx(order, abs=0.25)


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5])
def test_order_caps_the_order(order):
    assert max(block.order for block in run(t_end=0.02, rtol=1e-3 / 3**order, order=order)) == order


@pytest.mark.parametrize(("method", "n_t"), [("pdhg", 1), ("auto", 3), ("newton", 2)])
def test_fixed_steps_of_second_order(method, n_t):
    ends = [run(LOGISTIC, METHODS[method], h_t=h_t, n_t=n_t, t_end=3, order=2)[-1] for h_t in (0.1, 0.05)]
    coarse, fine = (abs(block.fields[-1].mean() - logistic(3)) for block in ends)
    assert coarse / fine == pytest.approx(4, rel=0.15) and ends[0].order == 2


def test_a_fixed_second_order_step_is_plain_bdf2():
    plain = PlainPDHG("cahn-hilliard", 32, 1.0)
    problem = solver.preset("cahn-hilliard", n=32)
    older, old, new = (block.fields for block in run(problem, h_t=0.01, t_end=0.03, order=2))
    assert np.abs((3 * new - 4 * old + older) / 0.02 + plain.rate(new)).max() < 2e-6


@pytest.mark.slow
@pytest.mark.parametrize("name", STRETCHES)
def test_the_error_falls_in_step_with_rtol(name):
    problem, rtols = solver.preset(name, n=32), 10.0 ** -np.arange(3, 9)
    errors = np.array([rms(run(problem, t_end=STRETCHES[name], rtol=r)[-1].fields - truth(name)) for r in rtols])
    assert (errors < 30 * rtols).all()
    assert np.polyfit(np.log(rtols), np.log(errors), 1)[0] == pytest.approx(1, abs=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("name", PRESETS)
def test_every_method_and_wall_gives_the_same_answer(name):
    for boundary in ("periodic", "neumann", "dirichlet"):
        if boundary == "dirichlet" and any(solver.preset(name, n=16).conserves):
            continue
        problem, t_end = solver.preset(name, n=20, boundary=boundary), 5 * PRESETS[name].h_t
        fine = run(problem, t_end=t_end, rtol=1e-6)[-1].fields
        for method in (method for method in METHODS.values() if not method.unsupported(problem)):
            u = run(problem, method, t_end=t_end, rtol=1e-3)[-1].fields
            assert rms(u - fine) < 1e-2 * fine.std(), (boundary, method)
            assert not problem.conserved or u.mean() == pytest.approx(problem.u0.mean(), abs=1e-14)


@pytest.mark.parametrize("options", [{"rtol": 1e-4}, {"h_t": 0.01}, {"h_t": 0.02, "order": 2}], ids=str)
def test_the_estimate_is_near_the_error_of_a_step(options):
    *_, before, block, _ = run(t_end=0.5, **options)
    exact = solver.solve(PROBLEM, block.h_t, u0=before.state.u, rtol=1e-9).fields[-1]
    assert 0.2 < block.error / rms(block.fields - exact) < 5


@pytest.mark.parametrize("method", [solver.IMEX(), solver.ConvexSplitting("A"), solver.ConvexSplitting("B")], ids=str)
def test_the_estimate_sees_the_error_of_splitting(method):
    *_, before, block = run(LOGISTIC, method, h_t=0.05, t_end=1)
    start = np.log(9 * before.fields.mean() / (1 - before.fields.mean()))
    assert block.error == pytest.approx(abs(block.fields.mean() - logistic(start + 0.05)), rel=0.2)


@pytest.mark.parametrize("method", [*METHODS.values()][:4], ids=str)
def test_a_small_disturbance_of_a_large_mean_grows(method):
    wave, h = 2 * np.pi * 11, 1 / 32
    problem = solver.custom(
        potential="100c^2(1-c)^2", u0=f"0.5 + 1e-8cos({wave}x)", a=0.01, length=1, n=32, conserved=True
    )
    lam = (2 * np.sin(wave * h / 2) / h) ** 2
    t_end = np.log(40) / (lam * (100 - 0.01 * lam))
    assert run(problem, method, t_end=t_end, rtol=1e-4)[-1].fields.std() == pytest.approx(40 * problem.u0.std(), 0.01)


@pytest.mark.parametrize("u0", ["0.5 + 1e-8", "0.5 + 1e-8cos(x)"])
def test_the_trap_of_an_unseen_growing_mode(u0):
    problem = solver.custom(potential="c^2(1-c)^2", u0=u0, n=16)
    rate = 1 - ("x" in u0) * 0.01 * problem.grid.eigenvalues()[0, 1]
    u = run(problem, t_end=np.log(39_220) / rate, rtol=1e-4)[-1].fields
    assert rms(u - 0.5) / rms(problem.u0 - 0.5) == pytest.approx(39_220, rel=0.01)


@pytest.mark.slow
def test_churchs_first_benchmark():
    """Church et al. (2019): the time at which the centre of a shrinking disc changes sign."""

    def vanishing(n):
        disc = solver.custom(u0="tanh((sqrt((x - pi)^2 + (y - pi)^2) - 2)/(eps0*sqrt(2)))", eps0=0.2, n=n)
        solved = solver.solve(disc, 49, t_eval=np.linspace(47.5, 49, 61), rtol=1e-6)
        return np.interp(0, solved.fields[:, n // 2, n // 2], solved.times)

    coarse, fine = vanishing(128), vanishing(256)
    assert (coarse, fine) == pytest.approx((48.306, 48.197), abs=0.005)
    assert (4 * fine - coarse) / 3 == pytest.approx(48.161, rel=5e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("t_end", "error", "budgets"), [(1, 1e-3, (200, 700)), (1, 1e-6, (600, 900)), (20, 1e-3, (700, 3000))]
)
def test_sweeps_to_an_accuracy(t_end, error, budgets):
    problem = solver.preset("cahn-hilliard")
    fine = solver.solve(problem, t_end, rtol=error / 100).fields[-1]
    for method, budget in zip((None, solver.AutoPDHG()), budgets, strict=True):
        solved = solver.solve(problem, t_end, rtol=error, method=method)
        assert rms(solved.fields[-1] - fine) < error and solved.work <= budget


@pytest.mark.parametrize("method", ["pdhg", "auto", "newton"])
def test_resuming_is_bit_exact(method):
    whole = run(method=METHODS[method], t_end=1, rtol=1e-3)
    for stop in (0, 2, len(whole) // 2):
        rest = run(method=METHODS[method], t_end=1, rtol=1e-3, resume=whole[stop].state)
        assert [block.work for block in rest] == [block.work for block in whole[stop + 1 :]]
        np.testing.assert_array_equal(rest[-1].fields, whole[-1].fields)


@pytest.mark.parametrize("change", ["paint", "eps0", "rtol", "fixed steps"])
def test_a_change_starts_again_at_first_order(change):
    state = run(t_end=0.5, **({"h_t": 0.05} if change == "fixed steps" else {"rtol": 1e-4}))[-1].state
    if change == "paint":
        state = replace(state, fields=(*state.fields[:-1], np.where(np.eye(32) > 0, 1.0, state.u)))
    problem = solver.preset("cahn-hilliard", n=32, eps0=0.25) if change == "eps0" else PROBLEM
    blocks = run(problem, t_end=0.6, rtol=1e-5 if change == "rtol" else 1e-4, resume=state)
    assert blocks[0].order == 1 < blocks[-1].order
    assert rms(blocks[-1].fields - solver.solve(problem, 0.1, u0=state.u, rtol=1e-7).fields[-1]) < 1e-3


def test_a_failed_solve_shortens_the_step_and_is_counted():
    blocks = run(method=solver.PDHG(max_iter=25), t_end=3, rtol=1e-2)
    hard = [block for block in blocks if any("not converging" in note for note in block.fallbacks)]
    assert hard and all(block.work > block.iterations for block in hard) and len(hard) < len(blocks) / 3


def test_pdhg_is_not_driven_into_steps_that_it_cannot_solve():
    blocks = run(solver.preset("allen-cahn", n=64), solver.PDHG(), t_end=1.9, rtol=1e-2)
    assert sum(block.work - block.iterations for block in blocks) < 0.2 * sum(block.work for block in blocks)


@pytest.mark.parametrize("u0", ["1", "0", "0.9 + 0.1cos(x)"])
def test_rest_is_crossed_in_few_steps(u0):
    assert len(run(solver.custom(u0=u0, n=16), t_end=1e9, rtol=1e-3)) < 250


def test_steps_keep_to_their_limits():
    blocks = run(t_end=2, rtol=1e-2, h_t=1e-7, h_max=0.05)
    assert blocks[0].h_t <= 1e-7 and max(block.h_t for block in blocks) == pytest.approx(0.05)
    assert blocks[-1].times[-1] == 2 and len(run(t_end=2, rtol=1e-6, atol=1e-2)) < len(run(t_end=2, rtol=1e-3))


def test_the_run_ends_when_no_step_can_be_solved():
    *_, block = solver.evolve(PROBLEM, solver.PDHG(tau_u=50), t_end=1, rtol=1e-3)
    assert block.status == "diverged" and "smaller steps τ_U" in block.message and "rtol" not in block.message


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("h_t", {}),
        ("rtol", {"rtol": 0}),
        ("rtol", {"rtol": 1}),
        ("rtol", {"rtol": 1e-3, "method": solver.IMEX()}),
        ("atol", {"rtol": 1e-3, "atol": -1}),
        ("atol", {"h_t": 0.1, "atol": 1e-3}),
        ("order", {"rtol": 1e-3, "order": 6}),
        ("order", {"h_t": 0.1, "order": 3}),
        ("order", {"h_t": 0.1, "order": 2, "method": solver.IMEX()}),
        ("n_t", {"rtol": 1e-3, "n_t": 2}),
        ("adaptive", {"rtol": 1e-3, "adaptive": True}),
    ],
)
def test_bad_arguments_are_named_at_the_call(name, options):
    with pytest.raises(ValueError, match=f"^{name} "):
        solver.evolve(**{"problem": PROBLEM, "method": ANDERSON, "t_end": 1, **options})
