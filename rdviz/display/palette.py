"""Colours that stay apart for colour-blind eyes."""

from solver.backend.reading import PALETTES

MAPS = {name: tuple(f"#{colour.tobytes().hex()}" for colour in colours) for name, colours in PALETTES.items()}
"""The colours of fields, from low to high."""

SERIES = ("#0072b2", "#e69f00", "#cc79a7", "#009e73", "#56b4e9", "#d55e00")
"""Okabe and Ito's, less the black and yellow that vanish on one theme or the other."""
