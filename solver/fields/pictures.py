"""Reads the pictures that Pillow decodes: PNG, JPEG, and TIFF in the compressions that tifffile lacks."""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array
from solver.fields.drawings import KEYWORD
from solver.fields.limits import check_shape, finite_field
from solver.fields.request import Request, reporting_damage
from solver.fields.shades import read_pixels

# Pillow keeps only the high byte of 16-bit colour. For each such raw mode, this gives another mode to decode the file
# in, and the channels of that result which hold the low bytes.
_LOW_BYTES = {
    "RGB;16B": ("RGB;16L", [0, 1, 2]),
    "RGBA;16B": ("RGBA;16L", [0, 1, 2, 3]),
    "LA;16B": ("RGBA", [1, 1, 1, 3]),
}


def read_picture(data: bytes, request: Request) -> Array:
    """Return the field in a PNG or JPEG file."""
    # Imported here to keep start-up fast.
    from PIL import JpegImagePlugin, PngImagePlugin

    request.expect_no_name()
    # Unlike Image.open, these read the header without warning of a size that is refused below.
    reader = PngImagePlugin.PngImageFile if data[1:4] == b"PNG" else JpegImagePlugin.JpegImageFile
    with reporting_damage("the picture"):
        stored: Any = reader(io.BytesIO(data))
    check_shape((stored.height, stored.width))
    with reporting_damage("the picture"):
        reader(io.BytesIO(data)).verify()
        low_bytes = _LOW_BYTES.get(stored.tile[0].args)
    if low_bytes is None:
        return read_opened(stored, request)
    low_mode, low_channels = low_bytes
    second_copy = reader(io.BytesIO(data))
    second_copy.tile = [tile._replace(args=low_mode) for tile in second_copy.tile]
    high, low = (np.asarray(_upright(picture), np.uint16) for picture in (stored, second_copy))
    return read_pixels(high << 8 | low[..., low_channels], 65535, request)


def read_opened(stored: Any, request: Request) -> Array:
    """The field in a Pillow image whose size has been checked."""
    picture = _upright(stored)
    if picture.mode == "F":
        return finite_field(np.asarray(picture))[::-1]
    if picture.mode.startswith("I"):  # 16 bits or more, which Pillow's conversions would clip
        levels: NDArray[Any] = np.asarray(picture)[..., None]
        white = 2**31 - 1 if picture.mode == "I" else 65535
        if "transparency" in picture.info:
            levels = np.where(levels == picture.info["transparency"], white, levels)
        return read_pixels(levels, white, request)
    if picture.has_transparency_data and KEYWORD not in picture.info:  # an export has colours outside its region too
        mode = "RGBA"
    elif picture.mode in ("1", "L"):
        mode = "L"
    else:
        mode = "RGB"
    with reporting_damage("the picture"):
        pixels = np.atleast_3d(np.asarray(picture.convert(mode)))
    return read_pixels(pixels, 255, request, picture.info.get(KEYWORD))


def _upright(stored: Any) -> Any:
    """Decode the image, and turn it as its EXIF orientation says."""
    from PIL import ImageOps

    with reporting_damage("the picture"):
        return ImageOps.exif_transpose(stored)
