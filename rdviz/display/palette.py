"""The colours of fields and of curves, chosen so that colour-blind readers can tell them apart."""

import numpy as np
from numpy.typing import NDArray

from solver.backend.reading import PALETTES


def _as_hex(colours: NDArray[np.uint8]) -> tuple[str, ...]:
    return tuple(f"#{rgb.tobytes().hex()}" for rgb in colours)


MAPS = {name: _as_hex(colours) for name, colours in PALETTES.items()}
"""The palettes for fields by name, each as CSS colours from low values to high."""

SERIES = ("#0072b2", "#e69f00", "#cc79a7", "#009e73", "#56b4e9", "#d55e00")
"""The colours for curves: Okabe and Ito's set, less the black and yellow that vanish on one theme or the other."""

FIELD_COLOURS = (*SERIES, "#999933", "#aa4499", "#44aa99", "#8c6d31", "#7f7fd5", "#888888")
"""The colour of each field's curve, for as many fields as a system may have."""
