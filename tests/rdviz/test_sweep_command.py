import csv
import multiprocessing
import signal
import sys
from pathlib import Path

import numpy as np
import pytest

import solver
from rdviz.cli import main
from rdviz.commands.axes import parse_axes
from rdviz.files.sweep_table import SweepTable

SMALL = ["--n", "16", "--eps0", "0.4", "--quiet"]
ENDLESS = ["--vary", "t_end=0.01,1e8,1e9", "--workers", "2"]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sweep(*arguments):
    return main(["sweep", *SMALL, *arguments])


def sweep_here(*arguments):
    return sweep("--workers", "1", "--blocks", "2", *arguments)


def rows(name="sweep.csv"):
    with Path(name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def results(name="sweep.csv"):
    return sorted((row["cell"], row["status"], row["iterations"], row["energy"]) for row in rows(name))


def after_first_row(monkeypatch, action):
    append = SweepTable.append

    def append_then_act(table, key, values):
        append(table, key, values)
        if len(table.finished) == 1:
            action()

    monkeypatch.setattr(SweepTable, "append", append_then_act)


@pytest.mark.parametrize(
    ("spec", "values"),
    [
        ("tau-u=0.5, 1,0.5", [0.5, 1]),
        ("mean=-0.1:0.2:4", [-0.1, 0, 0.1, 0.2]),
        ("h_t=1e-3:1:4:log,2", [0.001, 0.01, 0.1, 1, 2]),
        ("n=16:128:4:log", [16, 32, 64, 128]),
        ("n_t=1:2:9", [1, 2]),
        ("auto=true,false", [True, False]),
        ("u0=max(x, sin(y)),(x)", ["max(x, sin(y))", "(x)"]),
    ],
)
def test_lists_and_ranges(spec, values):
    assert [axis.values for axis in parse_axes([spec], {})] == [values]


def test_each_row_is_the_run_of_its_cell():
    assert sweep_here("--vary", "tau_u=0.5,50", "--vary", "boundary=periodic,dirichlet") == 0
    good, _, bad, refused = rows()
    blocks = list(solver.evolve(solver.preset("cahn-hilliard", n=16, eps0=0.4), solver.PDHG(), h_t=0.005, t_end=0.01))
    assert (good["status"], good["blocks"], good["t"], good["n"]) == ("converged", "2", "0.01", "16")
    assert int(good["iterations"]) == sum(block.iterations for block in blocks)
    assert float(good["energy"]) == blocks[-1].energies[-1]
    assert (bad["status"], bad["blocks"], bad["energy"]) == ("diverged", "0", "") and "Try smaller" in bad["message"]
    assert refused["status"] == "refused" and "leak mass" in refused["message"]


def test_a_varied_preset_brings_its_own_values():
    assert sweep_here("--vary", "preset=allen-cahn,fisher-kpp") == 0
    assert [row["h_t"] for row in rows()] == ["0.005", "0.05"]


def test_a_rerun_skips_only_what_is_really_finished(capsys):
    assert sweep_here("--vary", "tau_u=0.4,0.5") == 0
    first = rows()
    assert sweep_here("--vary", "tau_u=0.3:0.5:3") == 0
    assert "1 converged, 2 already done" in capsys.readouterr().out
    assert rows()[:2] == first and len(rows()) == 3
    for count, other in enumerate([["--h-t", "0.02"], ["--blocks", "1"], *[["--field", "u.npy"]] * 2], start=4):
        np.save("u.npy", np.full((20, 20), count / 10))
        assert sweep_here("--vary", "tau_u=0.5", *other) == 0
        assert len(rows()) == count
    assert float(rows()[-1]["energy"]) == pytest.approx((0.7**2 - 1) ** 2 / 4 * (2 * np.pi) ** 2)


def test_each_array_of_a_file_is_a_cell_of_its_own():
    np.savez("two.npz", u=np.full((16, 16), 0.5), v=np.full((16, 16), 0.7))
    for name in "uvu":
        assert sweep_here("--vary", "tau_u=0.5", "--field", "two.npz", "--field-array", name) == 0
    assert [row["field"] for row in rows()] == ["u in two.npz", "v in two.npz"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--vary", "colour=1"], "--vary takes a setting"),
        (["--vary", "tau_u=1,-1"], "tau_u must be"),
        (["--vary", "tau_u=1:2"], "FIRST:LAST:COUNT"),
        (["--vary", "omega=0:1:3:log"], "positive ends"),
        (["--vary", "omega=0:1:1000", "--vary", "eps=0:1:1000"], "over the limit"),
        (["--vary", "omega=1", "--vary", "omega=2"], "varied twice"),
        (["--vary", "n=32"], "both varied and set"),
        (["--vary", "omega=1,2", "--boundary", "dirichlet"], "leak mass"),
        (["--vary", "omega=1", "--blocks", "0"], "--blocks must be"),
        (["--vary", "omega=1", "-o", "absent/sweep.csv"], "cannot write"),
    ],
)
def test_bad_input_is_named_before_any_work(arguments, message, capsys, tmp_path):
    assert sweep(*arguments) == 2
    assert message in capsys.readouterr().err and not list(tmp_path.iterdir())


@pytest.mark.slow
def test_local_processes_give_the_same_results():
    assert sweep("--vary", "tau_u=0.3:0.6:4", "--blocks", "2", "--workers", "2") == 0
    assert sweep_here("--vary", "tau_u=0.3:0.6:4", "-o", "here.csv") == 0
    assert results() == results("here.csv")


@pytest.mark.slow
def test_ctrl_c_keeps_the_rows_and_ends_the_workers(monkeypatch):
    others = set(multiprocessing.active_children())
    after_first_row(monkeypatch, lambda: signal.raise_signal(signal.SIGINT))
    assert sweep(*ENDLESS) == 130
    assert len(rows()) == 1 and set(multiprocessing.active_children()) <= others


@pytest.mark.slow
def test_the_death_of_a_local_worker_is_reported(monkeypatch, capsys):
    others = set(multiprocessing.active_children())
    after_first_row(monkeypatch, lambda: (set(multiprocessing.active_children()) - others).pop().kill())
    assert sweep(*ENDLESS) == 1
    assert "worker process died" in capsys.readouterr().err and len(rows()) == 1


def test_a_scheduler_without_dask_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert sweep("--vary", "omega=1", "--scheduler", "unused") == 2
    assert "pip install 'rdviz[dask]'" in capsys.readouterr().err


@pytest.mark.cluster
def test_a_dask_cluster_finishes_every_cell_although_a_worker_dies(monkeypatch, tmp_path):
    distributed = pytest.importorskip("distributed")
    cells = ["--vary", "tau_u=0.3:0.6:12", "--blocks", "20"]
    assert sweep(*cells, "--workers", "1", "-o", "here.csv") == 0
    with distributed.LocalCluster(
        host="127.0.0.1",
        n_workers=2,
        threads_per_worker=1,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path,
    ) as cluster:
        lost = []

        def kill_a_busy_worker():
            workers = cluster.scheduler.workers
            nanny = next(n for n in cluster.workers.values() if workers[n.worker_address].processing)
            lost.append(nanny.worker_address)
            next(child for child in multiprocessing.active_children() if child.pid == nanny.pid).kill()

        after_first_row(monkeypatch, kill_a_busy_worker)
        assert sweep(*cells, "--scheduler", cluster.scheduler_address) == 0
        assert lost[0] not in cluster.scheduler.workers
    assert results() == results("here.csv")


def test_a_flag_with_no_effect_does_not_let_a_cell_that_is_too_large_stop_the_sweep():
    assert main(["sweep", "--vary=n=16,2000", "--wall-value=0", "--blocks=1", "--workers=1", "--quiet"]) == 0
    assert [row["status"] for row in rows()] == ["converged", "refused"]
