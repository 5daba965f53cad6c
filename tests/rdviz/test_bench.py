"""The Tune tab, whatever the run's steps and equation."""

import pytest
from test_engine import client, eventually  # noqa: F401

import solver
from rdviz.engine.bench import Bench
from rdviz.page.session import Session
from rdviz.run.scenario import blocks_for, problem_for
from rdviz.settings import Settings


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "kept", "told"),
    [
        ({"rtol": "1e-3"}, {"rtol": 1e-3, "h_t": 0.005}, "own steps"),
        ({"order": "2"}, {"order": 2, "h_t": 0.02}, "second-order steps"),
    ],
)
def test_apply_keeps_the_runs_kind_of_step_and_says_so(client, link, kept, told):  # noqa: F811
    session = Session(client, {"n": "16", "auto": "true", "t_end": "0.5"} | link)
    session.act({"do": "view", "value": "tune"})
    session.act({"do": "tune", "values": {"h_t": 0.02, "tau_u": 0.3}})
    session.act({"do": "apply"})
    eventually(lambda: client.notices)
    assert session.run.settings.values("auto", "tau_u", *kept) == {"auto": False, "tau_u": 0.3, **kept}
    assert told in client.notices[-1][1]


def test_the_bench_takes_the_system_that_error_control_last_solved(client):  # noqa: F811
    session = Session(client, {"n": "16", "rtol": "1e-3", "t_end": "0.5", "eps0": "0.4"})
    for block in blocks_for(session.run.settings):
        session.run.record.add(block)
    session.act({"do": "view", "value": "tune"})
    harmonic = sum(1 / k for k in range(1, block.order + 1))
    assert block.order > 1
    assert session._tune_tab._bench.settings.h_t == pytest.approx(block.h_t / harmonic, rel=0.01)


def test_the_bench_poses_its_block_at_the_fields_own_time(client):  # noqa: F811
    """The reaction is switched on at t = 1. Before that, the preconditioner is exact."""
    text = "u_t = Δu - 30 (t > 1) (1 + cos(x)) u^3\nu(0) = 1 + sin(x)/2\nx in [0, 2pi], periodic"
    settings, bench = Settings.of(preset="system", system=text, n=16, rtol=0, h_t=0.1, auto=False), Bench(client)
    problem = problem_for(settings)
    start = solver.State((2.0,), (problem.u0,))
    bench.freeze(settings, start)
    bench.set_axes("h_t", "n_t")
    bench.measure()
    eventually(lambda: bench.trial.status and bench.spectrum and bench.measurement.cells)
    assert list(bench.trial.residuals) == next(blocks_for(settings, start)).residuals.tolist()
    assert bench.spectrum[1] > 1.5 * bench.spectrum[0]
    cell = bench.measurement.cells[0]
    assert cell.residual == next(blocks_for(settings.changed(max_iter=500, **cell.values), start)).residuals[-1]
