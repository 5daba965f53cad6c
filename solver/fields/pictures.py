"""PNG and JPEG pictures as brightness."""

import io
import struct

import numpy as np

from solver.checks import Array
from solver.fields.limits import check_shape


def read_brightness(data: bytes) -> Array:
    """0 for black to 1 for white, as seen on white paper, with the bottom row first."""
    # Pillow is imported only by those who read pictures.
    from PIL import ImageOps, JpegImagePlugin, PngImagePlugin

    # Unlike Image.open, these read the header without warning of a size that is refused below.
    reader = PngImagePlugin.PngImageFile if data[1:4] == b"PNG" else JpegImagePlugin.JpegImageFile
    try:
        stored = reader(io.BytesIO(data))
        check_shape((stored.height, stored.width))
        picture = ImageOps.exif_transpose(stored)
    except (OSError, SyntaxError, EOFError, TypeError, struct.error) as error:
        raise ValueError(f"the picture is damaged ({error})") from None
    if picture.mode.startswith("I"):  # 16-bit grey, which Pillow's conversions would clip
        levels = np.asarray(picture)
        brightness = np.where(levels == picture.info.get("transparency", -1), 1, levels / 65535)
    elif picture.has_transparency_data:
        grey, alpha = (np.asarray(band) for band in picture.convert("RGBA").convert("LA").split())
        brightness = 1 - (255 - grey).astype(np.uint16) * alpha / 255**2
    else:
        brightness = np.asarray(picture.convert("L")) / 255
    return np.asarray(brightness[::-1], dtype=np.float64)
