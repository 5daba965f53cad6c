"""Colours that stay apart for colour-blind eyes."""

from bokeh.palettes import RdBu9, Viridis256, interp_palette

DIVERGING = interp_palette(RdBu9, 256)
"""From the lower phase, in blue, through white to the upper, in red."""

RATES = Viridis256[::-1]
"""From fast, in yellow, to slow."""

SERIES = ("#0072b2", "#e69f00", "#cc79a7", "#56b4e9", "#d55e00", "#009e73")
"""Okabe and Ito's, less the black and yellow that vanish on one theme or the other."""
