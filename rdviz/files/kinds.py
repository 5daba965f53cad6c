"""Tells apart the three kinds of file that the page opens, so that each goes to its own reader."""

import re
from typing import Literal

from rdviz.files import layout
from solver.backend.reading import encoding_of, is_text

Kind = Literal["run", "system", "field"]

SAMPLE_BYTES = 2**16
_ROW_OF_NUMBERS = re.compile(r"[^=^*<>\[(]*\d[\s.,;|\"]*")  # it may start with a name, but holds no formula


def kind_of(data: bytes, name: str) -> Kind:
    """Whether a file is a saved run, the text of a system, or a field.

    A text is a system if it has more lines with "=" than rows of numbers, since a table's title may have one too.
    """
    if data.startswith(b"CDF") and layout.MARK.encode() in data:
        return "run"
    if not is_text(data, name):
        return "field"
    text = data[:SAMPLE_BYTES].decode(encoding_of(data), "replace").lstrip("\ufeff")
    lines = [re.split("[#%]", line)[0] for line in text.splitlines()]
    equations = sum("=" in line for line in lines)
    rows = sum(bool(_ROW_OF_NUMBERS.fullmatch(line[-200:])) for line in lines if "=" not in line)
    return "system" if equations > rows else "field"
