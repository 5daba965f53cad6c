"""Turns a picture's pixels into a field.

Black and white become the two phases, which are values that the caller gives.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array
from solver.fields.drawings import read_drawing
from solver.fields.request import Request

# By the level of white: a picture no lighter than this looks black, and holds labels or a camera's 10 to 14 bits.
_LOOKS_BLACK = {255: 15, 65535: 2**14 - 1}
# A pixel is coloured if its channels differ by more than this share of white. A scan or a JPEG of grey stays below it.
_TINT = 0.125
# The weights of red, green and blue in brightness, times 2¹⁶ and rounded, which gives Pillow's grey exactly.
_LUMA = (19595.0, 38470.0, 7471.0)


def read_pixels(pixels: NDArray[Any], white: int, request: Request, legend: str | None = None) -> Array:
    """Return the field in `pixels`, which are integers up to `white` of shape (rows, columns, channels).

    The top row comes first. The channels are grey or RGB, perhaps followed by opacity. A picture in the colours of one
    of our palettes is read by that palette, with the `legend` that an export carries. Any other is read by brightness.
    """
    colour = pixels[..., :3] if pixels.shape[2] > 2 else pixels[..., :1]
    has_transparency = pixels.shape[2] in (2, 4) and pixels[..., -1].min() < white
    opacity = pixels[..., -1] if has_transparency else None
    channels = list(np.moveaxis(colour, 2, 0))
    tint = np.maximum.reduce(channels) - np.minimum.reduce(channels)
    if not tint.any():
        grey = channels[0].astype(np.float64)
    else:
        if white == 255 and opacity is None:
            field = read_drawing(colour, legend, request)
            if field is not None:
                return field
        if np.mean(tint > _TINT * white) > 0.01:
            request.notify("only its brightness was read. If its colours stand for values, use the numbers instead.")
        grey = np.floor(np.dot(colour, _LUMA) / 2**16 + 0.5)
    if opacity is not None:  # as seen on white paper
        grey = white - (white - grey) * (opacity / white)
    return np.interp(grey[::-1], _black_and_white(grey, white, request), request.phases)


def _black_and_white(grey: Array, white: int, request: Request) -> tuple[float, float]:
    """Return the grey levels that stand for the two phases: 0 and `white`, unless the picture looks black."""
    darkest, lightest = float(grey.min()), float(grey.max())
    if darkest == lightest:
        request.notify("it is all one shade, so the field is uniform.")
    elif darkest < 0 or lightest < white / 2:
        is_mask = darkest == 0 and np.isin(grey, (0, lightest)).all()
        if is_mask or darkest < 0 or lightest <= _LOOKS_BLACK.get(white, white):
            request.notify(
                f"its levels run only from {darkest:g} to {lightest:g}, so those were taken as the two phases."
            )
            return darkest, lightest
        request.notify("it is all darker than mid-grey, so the whole field is on the side of the lower phase.")
    elif darkest > white / 2:
        request.notify("it is all lighter than mid-grey, so the whole field is on the side of the upper phase.")
    return 0, white
