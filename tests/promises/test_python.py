"""The Python of each release gives the results that it gave, in as many iterations."""

import json
import runpy
from pathlib import Path

import pytest

import solver

HERE = Path(__file__).parent
INTERFACE = json.loads((HERE / "data" / "interface.json").read_bytes())
RELEASES = {
    "first": (HERE / "script.py", HERE / "data" / "results.json"),
    "d88e378": (HERE / "d88e378" / "script.py", HERE / "d88e378" / "results.json"),
}
CASES = [
    pytest.param(part, json.loads(results.read_bytes())[part.__name__], id=f"{release}-{part.__name__}")
    for release, (script, results) in RELEASES.items()
    for part in runpy.run_path(str(script))["PARTS"]
]


def leaves(value, path=""):
    if isinstance(value, dict | list):
        pairs = value.items() if isinstance(value, dict) else enumerate(value)
        return {name: leaf for key, item in pairs for name, leaf in leaves(item, f"{path}/{key}").items()}
    return {path: value}


@pytest.mark.parametrize(("part", "printed"), CASES)
def test_a_script_gives_what_it_gave(part, printed):
    expected = {
        name: pytest.approx(value, rel=1e-6, abs=1e-7) if isinstance(value, float) else value
        for name, value in leaves(printed).items()
    }
    assert leaves(part()) == expected


def test_every_name_is_still_public():
    assert set(INTERFACE["names"]) <= set(solver.__all__)
