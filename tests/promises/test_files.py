"""Files that 0.1.0 wrote. The run has Auto and adaptive steps, a change of ε₀ and then paint."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from rdviz.cli import main
from rdviz.files import runfile

DATA = Path(__file__).parent / "data"
SWEEP = ["sweep", "--n", "16", "--eps0", "0.4", "--blocks", "2", "--workers", "1", "--quiet"]


@pytest.fixture(autouse=True)
def among_copies(tmp_path, monkeypatch):
    shutil.copytree(DATA, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def rows(name="sweep.csv"):
    with Path(name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_a_saved_run_opens_whole():
    record = runfile.load("run.nc")
    runfile.save(record, "again.nc")
    old, new = xr.load_dataset("run.nc"), xr.load_dataset("again.nc")
    assert old.piece.max() == 2
    for name in old.variables.keys() - {"step_time"}:
        np.testing.assert_array_equal(new[name].values, old[name].values, err_msg=name)
    np.testing.assert_array_equal(record.curves["t"], old.step_time)
    np.testing.assert_array_equal(runfile.load("again.nc").curves["t"], old.step_time)
    assert (new.rdviz_format, new.stride) == (2, old.stride)
    for name in ("settings", "changes", "state"):
        assert json.loads(new.attrs[name]).items() >= json.loads(old.attrs[name]).items()


def test_a_saved_run_resumes_to_where_it_went():
    assert main(["run", "--resume", "run.nc", "--quiet"]) == 0
    run = xr.load_dataset("run.nc")
    for name, values in json.loads(Path("interface.json").read_bytes())["resumed"].items():
        np.testing.assert_allclose(run[name], values, rtol=1e-6)


def test_a_sweep_table_is_continued_without_redoing_a_cell(capsys):
    old = rows()
    assert main([*SWEEP, "--vary", "tau_u=0.4,0.5,50,0.3"]) == 0
    assert "1 converged, 3 already done" in capsys.readouterr().out
    *kept, added = rows()
    assert [{name: row[name] for name in old[0]} for row in kept] == old
    assert (added["tau_u"], added["status"]) == ("0.3", "converged")
