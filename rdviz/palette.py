"""Colours that stay apart for colour-blind eyes."""

import numpy as np

# ColorBrewer's RdBu, by Cynthia Brewer.
_STOPS = np.array(bytearray.fromhex("2166ac 4393c3 92c5de d1e5f0 f7f7f7 fddbc7 f4a582 d6604d b2182b")).reshape(-1, 3)
_CHANNELS = [np.interp(np.linspace(0, len(_STOPS) - 1, 256), range(len(_STOPS)), stops).round() for stops in _STOPS.T]

DIVERGING = tuple(f"#{bytes(map(int, colour)).hex()}" for colour in zip(*_CHANNELS, strict=True))
"""From the lower phase, in blue, through white to the upper, in red."""

SERIES = ("#0072b2", "#e69f00", "#cc79a7", "#009e73", "#56b4e9", "#d55e00")
"""Okabe and Ito's, less the black and yellow that vanish on one theme or the other."""
