"""The Python of 0.1.0 gives the results that it gave, in as many iterations."""

import json
import runpy
from pathlib import Path

import pytest

import solver

HERE = Path(__file__).parent
PARTS = runpy.run_path(str(HERE / "script.py"))["PARTS"]
RESULTS, INTERFACE = (json.loads((HERE / "data" / name).read_bytes()) for name in ("results.json", "interface.json"))


def leaves(value, path=""):
    if isinstance(value, dict | list):
        pairs = value.items() if isinstance(value, dict) else enumerate(value)
        return {name: leaf for key, item in pairs for name, leaf in leaves(item, f"{path}/{key}").items()}
    return {path: value}


@pytest.mark.parametrize("part", PARTS, ids=lambda part: part.__name__)
def test_a_script_gives_what_it_gave(part):
    expected = {
        name: pytest.approx(value, rel=1e-6, abs=1e-7) if isinstance(value, float) else value
        for name, value in leaves(RESULTS[part.__name__]).items()
    }
    assert leaves(part()) == expected


def test_every_name_is_still_public():
    assert set(INTERFACE["names"]) <= set(solver.__all__)
