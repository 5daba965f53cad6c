"""Named data along the user's path: saved runs, links, scripts, commands and notebooks."""

import csv
import io
import json
import runpy
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from test_runfile import advance, reopened

import rdviz
from rdviz.cli import main
from rdviz.files import runfile
from rdviz.files.script import script_for
from rdviz.run.recipe import link_to
from rdviz.run.record import Record
from rdviz.settings import Display, Settings

VERSION_3 = Path(__file__).parent / "data" / "version-3.nc"
TEXT = "u_t = div(k grad(u)) + g(t); u(0) = x; 0 < x < 1; 0 < y < 1; inside dish"
DISH = np.add.outer(np.arange(16), np.arange(16)) < 22
DATA = {"k": np.arange(1.0, 13).reshape(3, 4) / 20, "g": ([0, 0.5, 1], [0, 2, 0]), "dish": DISH}
LINE = "u_t = k g(t); u(0) = 0; 0 < x < 1"


def begun():
    return Record.begin(Settings.of(system=TEXT, data=DATA, n=16, rtol=1e-4, t_end=1))


@pytest.mark.slow
def test_the_version_3_fixture_opens_and_continues():
    """At t = 0.25 the source g was doubled. The edge is closed, so the mean grows by the source's integral."""
    record = runfile.load(VERSION_3)
    first, second = (change.settings.data for change in record.changes)
    assert first == begun().settings.data and second["g"].values.tolist() == [0, 4, 0]
    assert first["k"] is second["k"]
    record.change(record.settings.changed(t_end=1))
    advance(record, 1000)
    np.testing.assert_array_equal(np.isnan(record.state.u[0]), ~DISH)
    assert np.nanmean(record.state.u - record.snapshots[0].field) == pytest.approx(0.125 + 2 * 0.875, rel=1e-3)
    run = xr.load_dataset(VERSION_3)
    variables = json.loads(run.settings)["data"]
    np.testing.assert_array_equal(run[variables["k"]], DATA["k"])
    assert run.rdviz_format == 3 and run[variables["g"]].interp({f"{variables['g']}_points": 0.25}) == 1


def test_a_run_in_a_region_with_data_resumes_bit_for_bit_even_as_its_walls_change():
    record = begun()
    advance(record, 6)
    for dish in (DISH, DISH[::-1]):
        record.change(record.settings.changed(data={**record.settings.data, "dish": dish}))
        copy = reopened(record)
        assert copy.changes == record.changes
        advance(record, 4)
        advance(copy, 4)
        np.testing.assert_array_equal(copy.state.u, record.state.u)
        np.testing.assert_array_equal(np.isnan(copy.state.u[0]), ~dish)
    assert "given other data" in script_for(record).warning


def test_a_link_says_that_it_lacks_the_data_and_a_script_brings_them(tmp_path, monkeypatch):
    record = begun()
    advance(record, 1000)
    query, warning = link_to(record, Display())
    assert "data=" not in query and "cannot carry the data for dish, g, k" in warning
    script = script_for(record)
    monkeypatch.chdir(tmp_path)
    for name, content in {**script.files, "script.py": script.text.encode()}.items():
        Path(name).write_bytes(content)
    np.testing.assert_array_equal(runpy.run_path("script.py")["u"], record.state.u)


def test_data_that_the_text_does_not_use_are_left_out():
    settings = begun().settings.changed(system="u_t = -kappa u + g; kappa = 1; g = 2; u(0) = 1; 0 < x < 1")
    record = Record.begin(settings)
    assert link_to(record, Display())[1] == ""
    assert xr.load_dataset(io.BytesIO(runfile.dumps(record)), engine="scipy").rdviz_format == 2


@pytest.fixture
def flags(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("k.csv").write_text("1\n2\n3\n4\n")
    Path("g.csv").write_text("t;g\n0;0,5\n1;1,5\n")
    Path("twice.csv").write_text("0 2\n1 2\n")
    return ["--system", LINE, "--n", "16", "--t-end", "1", "--rtol", "1e-5", "--quiet", "--data", "k=k.csv"]


def test_a_command_takes_files_and_resumes_without_them(flags, capsys):
    assert main(["run", *flags]) == 2
    assert "--data g=FILE" in capsys.readouterr().err
    assert main(["run", *flags, "--data", "g=g.csv"]) == 0
    Path("g.csv").unlink()
    assert main(["run", "--resume", "--t-end", "2", "--quiet"]) == 0
    np.testing.assert_allclose(runfile.load("run.nc").state.u[0], 2.5 * np.repeat([1, 2, 3, 4], 4), rtol=1e-3)


@pytest.mark.slow
def test_a_sweep_varies_a_file_and_knows_it_by_its_numbers(flags, capsys):
    sweep = ["sweep", *flags, "--workers", "1", "--vary", "data=g=g.csv,g=twice.csv"]
    assert main(sweep) == 0
    Path("twice.csv").write_text("0 3\n1 3\n")
    assert main(sweep) == 0
    with Path("sweep.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["u_max"]) for row in rows] == pytest.approx([4, 8, 12], rel=1e-3)
    assert rows[0]["data"] == "g=g.csv, k=k.csv"


@pytest.mark.slow
def test_a_simulation_takes_data_and_changes_some(tmp_path):
    data = {"k": np.arange(4.0), "g": ([0, 1], [1, 1])}
    with rdviz.Simulation(system=LINE, data=data, n=16, t_end=1) as sim:
        sim.finish()
        with pytest.raises(ValueError, match="rising order"):
            sim.data = {"g": ([1, 0], [1, 1])}
        sim.param.update(data={"g": (np.array([0, 1]), np.array([2, 2]))}, t_end=2)
        np.testing.assert_allclose(sim.finish().to_xarray().u[-1], 3 * np.repeat(np.arange(4), 4), atol=1e-3)
        sim.save(tmp_path / "run.nc")
    with rdviz.Simulation(**rdviz.open(tmp_path / "run.nc").settings) as again:
        assert again.data == sim.data
