"""The release at d88e378 wrote everything in the folder of that name: its interface, a link, saved runs and a table."""

import csv
import inspect
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import rdviz
import solver
from rdviz.cli import main
from rdviz.files import runfile
from rdviz.run.scenario import checked
from rdviz.settings import Settings, links

DATA = Path(__file__).parent / "d88e378"
INTERFACE = json.loads((DATA / "interface.json").read_bytes())


@pytest.fixture
def among_copies(tmp_path, monkeypatch):
    shutil.copytree(DATA, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def last_points(path):
    return xr.load_dataset(path).phi[-1, ::5, 3].values


def test_every_name_is_still_public():
    assert set(INTERFACE["names"]) <= set(solver.__all__)
    assert set(INTERFACE["simulation"]) <= set(dir(rdviz.Simulation))


@pytest.mark.parametrize("name", INTERFACE["signatures"])
def test_every_call_is_still_understood(name):
    package, function = name.split(".")
    now = inspect.signature(getattr({"solver": solver, "rdviz": rdviz}[package], function)).parameters
    for position, (argument, kind, default) in enumerate(INTERFACE["signatures"][name]):
        assert kind != "POSITIONAL_OR_KEYWORD" or list(now)[position] == argument
        assert now[argument].kind.name in (kind, "POSITIONAL_OR_KEYWORD")
        assert default is None or repr(now[argument].default) == default
    added = now.keys() - {argument for argument, _, _ in INTERFACE["signatures"][name]}
    assert [argument for argument in added if now[argument].default is inspect.Parameter.empty] == []


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_each_command_keeps_its_flags(command, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "1000")
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(INTERFACE["flags"][command]) <= set(re.findall(r"[-\w]+", capsys.readouterr().out))


def test_what_a_link_leaves_out_means_what_it_meant():
    assert {name: links.EVERY_OPTION[name].default for name in INTERFACE["defaults"]} == INTERFACE["defaults"]
    for preset, suggested in INTERFACE["suggested"].items():
        values = Settings.of(preset=preset).values()
        promised = {name: value for name, value in (INTERFACE["defaults"] | suggested).items() if name in values}
        assert values.items() >= promised.items()


def test_every_choice_and_range_is_still_accepted():
    for name, values in (INTERFACE["choices"] | INTERFACE["bounds"]).items():
        assert [links.EVERY_OPTION[name].parse(str(value)) for value in values] == values


@pytest.mark.slow
def test_a_link_to_a_system_gives_the_run_that_it_gave(among_copies):
    _, display, complaints = links.read(links.parameters_in(INTERFACE["link"]), checked)
    assert (display, complaints) == ({"field": "φ", "why": True, "tab": "tune"}, [])
    assert main(["run", INTERFACE["link"], "--quiet"]) == 0
    np.testing.assert_allclose(last_points("run.nc"), INTERFACE["linked"], rtol=1e-7)


@pytest.mark.parametrize("name", ["system.nc", "warned.nc"])
def test_a_saved_run_opens_whole(name, among_copies):
    runfile.save(runfile.load(name), "again.nc")
    old, new = xr.load_dataset(name), xr.load_dataset("again.nc")
    assert old.rdviz_format == 2
    for variable in old.variables:
        np.testing.assert_array_equal(new[variable].values, old[variable].values, err_msg=variable)
    assert new.attrs.get("system") == old.attrs.get("system")
    for attribute in ("settings", "changes", "state", "fields", "warnings"):
        lines = zip(old.attrs[attribute].splitlines(), new.attrs[attribute].splitlines(), strict=True)
        assert all(json.loads(now).items() >= json.loads(then).items() for then, now in lines), attribute


def test_a_saved_warning_keeps_its_advice():
    (warning,) = runfile.load(DATA / "warned.nc").warnings
    assert warning.kind == "grid" and f"Raise n to {warning.advised_n} or more" in warning


def test_a_saved_system_resumes_to_where_it_went(among_copies):
    assert main(["run", "--resume", "system.nc", "--t-end", "0.5", "--quiet"]) == 0
    np.testing.assert_allclose(last_points("system.nc"), INTERFACE["resumed"], rtol=1e-7)


@pytest.mark.slow
def test_a_sweep_table_of_a_system_is_continued_without_redoing_a_cell(among_copies, capsys):
    def rows():
        with Path("sweep.csv").open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    old = rows()
    sweep = ["sweep", "--preset", "schnakenberg", "--n", "16", "--blocks", "2", "--workers", "1", "--quiet"]
    assert main([*sweep, "--vary", "a=0.1,0.2,0.15"]) == 0
    assert "1 converged, 2 already done" in capsys.readouterr().out
    assert [{name: row[name] for name in old[0]} for row in rows()[:-1]] == old
