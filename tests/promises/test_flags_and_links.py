"""The flags and link parameters of 0.1.0 keep their names, ranges and defaults."""

import json
import re
from pathlib import Path
from urllib.parse import urlencode

import pytest
import xarray as xr

from rdviz.cli import main
from rdviz.run.scenario import checked
from rdviz.settings import Settings, links

INTERFACE = json.loads((Path(__file__).parent / "data" / "interface.json").read_bytes())
# fmt: off
SETTINGS = {
    "preset": "custom", "eps0": 0.3, "h_t": 0.01, "n_t": 2, "tau_u": 0.4, "tau_p": 0.9, "omega": 0.8, "eps": 0.2,
    "auto": True, "n": 16, "boundary": "neumann", "t_end": 0.02, "method": "newton", "start": "imex", "tol": 1e-7,
    "max_iter": 500, "adaptive": True, "initial": "noise", "mean": 0.1, "seed": 3, "potential": "(u^2 - 1)^2/2",
    "sigma": "2", "u0": "cos(x)", "a": "2 eps0^2", "b": "2", "length": 3.0, "wall_value": 0.5, "conserved": True,
}
# fmt: on
DISPLAY = {"speed": "slow", "contour": True, "loglog": True, "dark": True, "projector": True}
QUERY = urlencode({name: str(value).lower() for name, value in (SETTINGS | DISPLAY).items()})
OWN_FLAGS = {
    "serve": "--address --port",
    "run": "-o --output --overwrite --resume --checkpoint --field --quiet --no-auto --no-adaptive --no-conserved",
    "sweep": "-o --output --vary --blocks --workers --scheduler --field --quiet",
    "reproduce": "--quick --out rates theory grid flow large-steps long-run parameters solvers",
}


def as_flags(joint):
    flags = {"--" + name.replace("_", joint): value for name, value in SETTINGS.items()}
    return [flag if value is True else f"{flag}={value}" for flag, value in flags.items()]


@pytest.mark.parametrize("arguments", [as_flags("-"), as_flags("_"), [f"http://localhost:5006/app?{QUERY}"]])
def test_every_setting_reaches_the_run(arguments, tmp_path):
    assert SETTINGS.keys() == INTERFACE["defaults"].keys()
    assert main(["run", *arguments, "--quiet", "--checkpoint", "5", "-o", str(tmp_path / "run.nc")]) == 0
    assert json.loads(xr.load_dataset(tmp_path / "run.nc").settings).items() >= SETTINGS.items()


def test_the_page_reads_every_link_parameter():
    settings, display, complaints = links.read(links.parameters_in(QUERY), checked)
    assert (settings.values(*SETTINGS), display, complaints) == (SETTINGS, DISPLAY, [])


@pytest.mark.parametrize("command", OWN_FLAGS)
def test_each_command_keeps_its_flags(command, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "1000")
    with pytest.raises(SystemExit):
        main([command, "--help"])
    wanted = OWN_FLAGS[command].split() + [f"--{name}" for name in SETTINGS if command in ("run", "sweep")]
    assert set(wanted) <= set(re.findall(r"[-\w]+", capsys.readouterr().out))


def test_what_a_link_leaves_out_means_what_it_meant():
    for preset, suggested in INTERFACE["suggested"].items():
        assert Settings.of(preset=preset).values(*SETTINGS) == INTERFACE["defaults"] | suggested | {"preset": preset}


def test_every_choice_and_range_is_still_accepted():
    for name, values in (INTERFACE["choices"] | INTERFACE["bounds"]).items():
        assert [links.EVERY_OPTION[name].parse(str(value)) for value in values] == values
