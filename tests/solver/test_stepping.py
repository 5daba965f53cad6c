"""`evolve`: time levels, starts, observers, resuming, arguments and how a solve ends."""

import subprocess
import sys
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import solver
from solver.implicit.goals import Tolerance
from solver.implicit.monitor import Monitor

PROBLEM = solver.preset("cahn-hilliard", n=32)
PAPER = solver.PDHG()


def run(method=PAPER, problem=PROBLEM, **options):
    return list(solver.evolve(problem, method, **{"h_t": 0.005, "t_end": 0.03, **options}))


def failure(method=PAPER, problem=PROBLEM, **options):
    """The failed first block, which must be finite and the last."""
    (block,) = run(method, problem, **options)
    assert not block.converged and block.state.t == 0
    assert all(np.isfinite(array).all() for array in (block.fields, block.energies, block.residuals))
    return block


def test_the_last_block_is_cut_short():
    blocks = run(n_t=3, t_end=0.022)
    np.testing.assert_allclose(np.concatenate([b.times for b in blocks]), [0.005, 0.01, 0.015, 0.0185, 0.022])
    assert blocks[-1].times[-1] == 0.022 and blocks[-1].fields.shape == (2, 32, 32)


def test_rounding_adds_no_sliver_of_a_step():
    assert len(run(solver.PDHG(tol=1e3), h_t=0.001, t_end=0.1)) == 100


def test_changing_a_block_does_not_change_the_run():
    for block, expected in zip(solver.evolve(PROBLEM, PAPER, h_t=0.005, t_end=0.03), run(), strict=True):
        np.testing.assert_array_equal(block.fields, expected.fields)
        assert block.residuals.size == block.iterations + 1 == block.work + 1
        block.fields[:] = 0


@pytest.mark.parametrize("n_t", [1, 2])
@pytest.mark.parametrize("start", ["imex", "extrapolate"])
def test_better_starts_reach_the_same_root(start, n_t):
    plain, better = run(h_t=0.001, n_t=n_t)[-1], run(solver.PDHG(start=start), h_t=0.001, n_t=n_t)[-1]
    np.testing.assert_allclose(better.fields, plain.fields, atol=1e-6)
    assert better.residuals[0] < plain.residuals[0] / 2


@pytest.mark.slow
@pytest.mark.parametrize("adaptive", [False, True])
@pytest.mark.parametrize("method", [PAPER, solver.PDHG(start="extrapolate"), solver.AutoPDHG()])
def test_resuming_is_bit_exact(method, adaptive):
    options = {"t_end": 0.2, "adaptive": adaptive}
    whole = run(method, **options)
    for stop in (0, 8):
        for again, block in zip(run(method, resume=whole[stop].state, **options), whole[stop + 1 :], strict=True):
            np.testing.assert_array_equal(again.fields, block.fields)
            np.testing.assert_array_equal(again.residuals, block.residuals)


def test_an_observer_sees_every_residual():
    seen = []
    (block,) = run(t_end=0.005, observer=lambda residuals: seen.append(residuals[-1]))
    assert seen == list(block.residuals)


def test_cancelling_drops_the_block_in_hand():
    first, calls = run()[0], []

    def observer(residuals):
        calls.append(len(residuals))
        if len(calls) == first.residuals.size + 5:
            raise solver.Cancelled

    assert len(run(observer=observer)) == 1 and calls[-1] == 5


@pytest.mark.parametrize("boundary", ["periodic", "neumann"])
@pytest.mark.parametrize("method", [PAPER, solver.AutoPDHG()])
def test_the_loop_allocates_no_field(method, boundary):
    problem, peaks = solver.preset("sixth-order", boundary=boundary), []
    next(solver.evolve(problem, method, h_t=1e-5, t_end=1))  # compiles

    def observer(residuals):
        if len(residuals) == 3 and not tracemalloc.is_tracing():
            tracemalloc.start()
        elif len(residuals) == 15:
            peaks.append(tracemalloc.get_traced_memory()[1])
            raise solver.Cancelled

    try:
        run(method, problem, h_t=0.002, observer=observer)
    finally:
        tracemalloc.stop()
    assert peaks[0] < problem.u0.nbytes / 4


@pytest.mark.parametrize("tau_u", [5.0, 1e200])
def test_long_steps_diverge(tau_u):
    block = failure(solver.PDHG(tau_u=tau_u))
    assert block.status == "diverged" and "smaller steps" in block.message


def test_a_field_that_overflows_diverges():
    for method in (PAPER, solver.AutoPDHG()):
        assert failure(method, u0=1e150 * PROBLEM.u0).status == "diverged"


@pytest.mark.parametrize(("n", "h_t", "n_t"), [(128, 0.005, 3), (384, 0.01, 1)])
def test_sixth_order_blows_up_at_the_papers_values(n, h_t, n_t):
    block = failure(problem=solver.preset("sixth-order", n=n), h_t=h_t, n_t=n_t)
    assert block.status == "diverged" and block.iterations <= 20


def test_a_rise_alone_is_not_divergence():
    (block,) = run(problem=solver.preset("sixth-order"), h_t=0.01, t_end=0.01)
    assert block.status == "converged" and block.residuals.max() > 500 * block.residuals[0]


def test_a_step_that_is_not_convex_stalls():
    block = failure(solver.PDHG(max_iter=600), solver.preset("variable-coefficient", n=64), h_t=0.03)
    assert block.status == "max_iter" and block.message.startswith("Stalled")


def test_running_out_says_how_many_more_it_needs():
    block = failure(solver.PDHG(max_iter=60))
    assert block.status == "max_iter" and block.iterations == 60
    more = int(block.message.split("About ")[1].split()[0])
    assert 60 + more == pytest.approx(run()[0].iterations, rel=0.2)


@pytest.mark.parametrize("kind", [solver.PDHG, solver.AutoPDHG])
@pytest.mark.parametrize("name", ["allen-cahn", "cahn-hilliard", "variable-coefficient", "sixth-order"])
def test_the_roundoff_floor_counts_as_convergence(name, kind):
    (block,) = run(kind(tol=1e-18), solver.preset(name, n=48), h_t=0.002, t_end=0.002)
    assert block.status == "roundoff" and block.converged and "round-off" in block.message
    assert block.residuals[-1] < 1e-9 and block.iterations < 600


def test_a_plateau_above_the_floor_is_not_roundoff():
    monitor = Monitor(SimpleNamespace(n_t=1, roundoff_floor=1e-8), Tolerance(1e-9), max_iter=100)
    while not monitor.done(1e-5):
        pass
    assert monitor.status == "max_iter"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("h_t", bad) for bad in (0, -1, np.nan, "0.1")],
        *[("n_t", bad) for bad in (0, 1.5, True)],
        *[("u0", bad) for bad in (np.zeros((3, 3)), np.full((32, 32), np.nan), "text")],
        *[("t_end", np.inf), ("h_max", 0), ("easy_work", 0), ("resume", 3), ("method", "pdhg"), ("problem", None)],
    ],
)
def test_evolve_rejects_bad_arguments_at_the_call(name, value):
    with pytest.raises(ValueError, match=name):
        solver.evolve(**{"problem": PROBLEM, "method": PAPER, "h_t": 0.01, "t_end": 1.0, name: value})


@pytest.mark.parametrize(
    ("name", "value"),
    [("tau_u", 0), ("tau_p", np.inf), ("omega", -1), ("eps", None), ("tol", 0), ("max_iter", 0), ("start", "zero")],
)
def test_pdhg_rejects_bad_arguments(name, value):
    with pytest.raises(ValueError, match=name):
        solver.PDHG(**{name: value})


@pytest.mark.parametrize(
    ("name", "value"), [("name", "wave"), ("n", 15), ("n", 1025), ("eps0", 0), ("boundary", "dirichlet")]
)
def test_preset_rejects_bad_arguments(name, value):
    with pytest.raises(ValueError, match=name):
        solver.preset(**{"name": "cahn-hilliard", name: value})


@pytest.mark.slow
def test_solver_imports_no_user_interface():
    code = "import sys, solver; print(*{'rdviz', 'panel', 'holoviews', 'bokeh', 'param'} & set(sys.modules))"
    done = subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[2], capture_output=True, check=True)
    assert not done.stdout.strip()
