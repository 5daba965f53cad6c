"""A picture's pixels as a field between the two phases."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array
from solver.fields.drawings import read_drawing
from solver.fields.request import Request

# Up to these levels a picture looks black: it holds labels, or a camera's 10 to 14 bits.
_LOOKS_BLACK = {255: 15, 65535: 2**14 - 1}
_TINT = 0.125  # of white, between a pixel's channels; a scan or a JPEG of something grey has less
_LUMA = (19595.0, 38470.0, 7471.0)  # in 2⁻¹⁶ths, and rounded, to give Pillow's grey exactly


def read_pixels(pixels: NDArray[Any], white: int, request: Request, legend: str | None = None) -> Array:
    """From (rows, columns, channels) whole numbers, top row first: grey or RGB, and perhaps opacity after that."""
    colour = pixels[..., : 3 if pixels.shape[2] > 2 else 1]
    opacity = pixels[..., -1] if pixels.shape[2] in (2, 4) and pixels[..., -1].min() < white else None
    channels = list(np.moveaxis(colour, 2, 0))
    tint = np.maximum.reduce(channels) - np.minimum.reduce(channels)
    if not tint.any():
        grey = channels[0].astype(np.float64)
    else:
        if white == 255 and opacity is None and (field := read_drawing(colour, legend, request)) is not None:
            return field
        if np.mean(tint > _TINT * white) > 0.01:
            request.notify("only its brightness was read. If its colours stand for values, use the numbers instead.")
        grey = np.floor(np.dot(colour, _LUMA) / 2**16 + 0.5)
    if opacity is not None:  # as seen on white paper
        grey = white - (white - grey) * (opacity / white)
    return np.interp(grey[::-1], _black_and_white(grey, white, request), request.phases)


def _black_and_white(grey: Array, white: int, request: Request) -> tuple[float, float]:
    """The levels that stand for the two phases."""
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
