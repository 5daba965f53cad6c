"""Saved runs and sweep tables say which release made them, and those from before that still open."""

import csv
import io
import shutil
from pathlib import Path

import xarray as xr

import rdviz
from rdviz.cli import main
from rdviz.files import runfile

EARLIER = Path(__file__).parents[1] / "promises" / "d88e378"


def test_a_run_without_a_version_opens_and_is_saved_with_one_in_the_same_format():
    old = xr.load_dataset(EARLIER / "system.nc")
    new = xr.load_dataset(io.BytesIO(runfile.dumps(runfile.load(EARLIER / "system.nc"))), engine="scipy")
    assert "rdviz_version" not in old.attrs
    assert (new.rdviz_version, new.rdviz_format) == (rdviz.__version__, old.rdviz_format)


def test_only_the_new_rows_of_an_old_sweep_table_get_a_version(tmp_path):
    table = Path(shutil.copy(EARLIER / "sweep.csv", tmp_path))
    sweep = ["sweep", "--preset", "schnakenberg", "--n", "16", "--blocks", "2", "--workers", "1", "--quiet"]
    assert main([*sweep, "--vary", "a=0.1,0.2,0.15", "-o", str(table)]) == 0
    with table.open(encoding="utf-8-sig", newline="") as file:
        assert [row["rdviz_version"] for row in csv.DictReader(file)] == ["", "", rdviz.__version__]
