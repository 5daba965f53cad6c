"""The page's one Open, which tells a saved run, a system's text and a field apart."""

import io

import numpy as np
import pytest

from rdviz.files import runfile
from rdviz.files.kinds import kind_of
from rdviz.run.record import Record
from rdviz.settings import Settings
from solver.equations.examples import EXAMPLES

TABLES = [
    "1,2\n3,4\n",
    "t = 0.5\n1 2\n",
    "# n = 2\n# t = 1\n% h = 2\n1.5e-3;2,5\n",
    'TITLE = "u"\nVARIABLES = "x", "y", "u"\nZONE I=2, J=2\n0 0 1\n0 1 2\n1 0 3\n1 1 4\n',
    'u at t = 1\n"a","1","2",\n"b","3","4",\n',
    "",
]
SYSTEMS = ["u_t = u_xx", "u_t = u_xx\n  - u^3\n0 < x < 1\nperiodic", "u_t = (u", r"\partial_t u = \Delta u % 1, 2"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_text_is_judged_by_its_content(encoding):
    for text in TABLES:
        assert kind_of(text.encode(encoding), "system.txt") == "field", text
    for text in (*SYSTEMS, *(example.text for example in EXAMPLES.values())):
        assert kind_of(text.encode(encoding), "field.csv") == "system", text


def test_a_saved_run_is_known_even_if_renamed_or_cut_short():
    saved = runfile.dumps(Record.begin(Settings.of(n=16)))
    assert kind_of(saved, "run") == kind_of(saved[: len(saved) // 2], "run.nc") == "run"
    array = io.BytesIO()
    np.save(array, np.full((8, 8), ord("="), np.uint8))
    assert kind_of(array.getvalue(), "a.txt") == kind_of(b"CDF\x01" + bytes(28), "other.nc") == "field"
