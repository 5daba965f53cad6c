"""Reads TIFF files. Integers are a picture's shades, and floating-point numbers are the field's own values.

tifffile decodes a page that is uncompressed or deflated, and Pillow decodes the others.
"""

import io
import math
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array
from solver.fields.limits import MAX_VALUES, check_shape, finite_field, inflate
from solver.fields.pictures import read_opened
from solver.fields.request import MAX_ARRAYS, Request, check_array_count, reporting_damage
from solver.fields.shades import read_pixels

# Values of the Compression tag.
_UNCOMPRESSED = 1
_DEFLATED = (8, 32946)
# Values of the PhotometricInterpretation tag.
_WHITE_IS_ZERO = 0
_BLACK_IS_ZERO = 1
_RGB = 2
_PALETTE = 3

_INTEGER_PREDICTORS = (1, 2)  # values of the Predictor tag: none, and differences along each row
_OPACITY = ((1,), (2,))  # values of the ExtraSamples tag: one channel of opacity, premultiplied or not
_ORIENTATION = 274  # a tag's number; its values 1 to 4 are the flips below, and 5 to 8 transpose first
_FLIPPED_AXES = [(), (1,), (0, 1), (0,)]
_MAX_BYTES_UNPACKED = 8 * MAX_VALUES


def read_tiff(data: bytes, request: Request) -> Array:
    import tifffile  # imported here to keep start-up fast

    with reporting_damage("the TIFF file"):
        file = tifffile.TiffFile(io.BytesIO(data), is_ome=False, is_lsm=False, is_ndpi=False, is_scanimage=False)
        all_pages: list[Any] = list(islice(file.pages, MAX_ARRAYS + 1))
        pages = {f"page{number}": page for number, page in enumerate(all_pages, start=1) if not page.is_reduced}
        shapes = {name: (int(page.imagelength), int(page.imagewidth)) for name, page in pages.items()}
    if not pages:
        raise ValueError("the TIFF file is damaged (it has no picture, and may be cut short)")
    check_array_count(len(pages))
    name = request.choose(shapes)
    check_shape(shapes[name])
    page = pages[name]
    with reporting_damage("the TIFF file"):
        segments = _segments(page, data)
        size = page.nbytes
        segment_size = math.prod(page.chunks) * page.dtype.itemsize
        whole_bytes = page.bitspersample in (1, 8 * page.dtype.itemsize)
    # Tiles may overhang the picture, so together they are allowed four times the limit.
    if max(size, segment_size * len(segments) // 4) > _MAX_BYTES_UNPACKED:
        raise ValueError(f"unpacked, it would be over the limit of {_MAX_BYTES_UNPACKED // 10**6} MB")
    decodable = (
        page.compression in (_UNCOMPRESSED, *_DEFLATED) and page.predictor in _INTEGER_PREDICTORS and whole_bytes
    )
    if not decodable or page.photometric not in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE):
        return _read_by_pillow(data, all_pages.index(page), page, request)
    if page.compression in _DEFLATED:
        for segment in segments:  # tifffile would unpack any amount
            inflate(segment, segment_size)
    with reporting_damage("the TIFF file"):
        samples = _samples(page)
    return _interpret(samples, page, request)


def _segments(page: Any, data: bytes) -> list[memoryview]:
    """Return the page's strips or tiles. Raise if any is missing, since tifffile would fill it with zeros."""
    if page.dtype is None:
        raise ValueError("its type of number is unknown")
    spans = list(zip(page.dataoffsets, page.databytecounts, strict=True))
    if len(spans) != math.prod(page.chunked) or not all(start > 0 and 0 < n <= len(data) - start for start, n in spans):
        raise ValueError("part of the picture is missing, so it may be cut short")
    return [memoryview(data)[start : start + count] for start, count in spans]


def _samples(page: Any) -> NDArray[Any]:
    """Decode the page into an array of shape (rows, columns, channels), turned as its orientation tag says."""
    planes, _, rows, columns, _ = page.shaped
    stored = page.asarray(squeeze=False, maxworkers=1).reshape(planes, rows, columns, -1)
    samples = np.moveaxis(stored, 0, 2).reshape(rows, columns, -1)
    transposed, flip = divmod(int(page.tags.valueof(_ORIENTATION, 1)) - 1, 4)
    if transposed == 1:
        samples = samples.swapaxes(0, 1)
    samples = np.flip(samples, _FLIPPED_AXES[flip])
    if page.photometric == _PALETTE:
        colours = page.colormap.reshape(3, -1).T
        if colours.max() > 255:  # 16 bits, as the standard asks; some programs write 8
            colours = colours >> 8
        indices = samples[..., 0] + 0  # turns the booleans of a 1-bit picture into integers
        return np.asarray(colours.astype(np.uint8)[indices])
    return samples


def _interpret(samples: NDArray[Any], page: Any, request: Request) -> Array:
    """Turn decoded samples into a field: floats as they are, and integers as a picture's shades."""
    channels = samples.shape[2]
    kind = samples.dtype.kind
    if kind == "f" and channels == 1:
        return finite_field(samples[..., 0])[::-1]
    has_opacity = tuple(page.extrasamples) in _OPACITY
    colour_channels = 3 if page.photometric in (_RGB, _PALETTE) else 1
    if kind not in "biu" or channels != colour_channels + int(has_opacity):
        raise ValueError(f"each pixel holds {channels} × {samples.dtype.name}; save one real number for each")
    white = 1 if kind == "b" else int(np.iinfo(samples.dtype).max)
    samples = samples.astype(np.uint8) if kind == "b" else samples
    if page.photometric == _WHITE_IS_ZERO:
        return _inverted(read_pixels(samples, white, request), request)
    return read_pixels(samples, white, request)


def _inverted(field: Array, request: Request) -> Array:
    """Swap the two phases, for a picture in which 0 is white."""
    return sum(request.phases) - field


def _read_by_pillow(data: bytes, index: int, page: Any, request: Request) -> Array:
    """Read page number `index` with Pillow, unless Pillow would change its values."""
    from PIL import TiffImagePlugin

    try:
        stored = TiffImagePlugin.TiffImageFile(io.BytesIO(data))
        stored.seek(index)
        # Pillow would drop the low bytes of 16-bit colour, and swap those of big-endian floating-point numbers.
        exact = page.dtype.itemsize == 1 or (page.samplesperpixel == 1 and (data[:2] == b"II" or "16" in stored.mode))
        if not exact or sorted(stored.size) != sorted((page.imagelength, page.imagewidth)):
            raise ValueError
    except Exception:
        compression = getattr(page.compression, "name", "unknown")
        raise ValueError(
            f"this kind of TIFF ({page.dtype.name}, compression {compression}) cannot be read, or it is damaged; "
            "save it without compression"
        ) from None
    field = read_opened(stored, request)
    return _inverted(field, request) if page.photometric == _WHITE_IS_ZERO and stored.mode.startswith("I") else field
