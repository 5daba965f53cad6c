"""Recognise a file by its content and hand it to the right reader."""

import os
from pathlib import Path

import numpy as np

from solver.checks import Array
from solver.fields.limits import MAX_BYTES
from solver.fields.npy import read_npy
from solver.fields.pictures import read_brightness
from solver.fields.tables import read_table

_PICTURES = (b"\x89PNG", b"\xff\xd8\xff")
_UNSUPPORTED = {
    b"PK\x03\x04": "a zip archive (.xlsx, .ods or .npz)",
    b"\xd0\xcf\x11\xe0": "an .xls workbook",
    b"MATLAB 5.0 MAT": "a MATLAB .mat file",
    b"MATLAB 7.3 MAT": "a MATLAB .mat file",
    b"\x1f\x8b": "a gzip archive",
    b"\x89HDF": "an HDF5 or NetCDF file",
    b"CDF\x01": "a NetCDF file",
    b"CDF\x02": "a NetCDF file",
    b"GIF8": "a GIF picture",
    b"II*\x00": "a TIFF picture",
    b"MM\x00*": "a TIFF picture",
}


def read_field(path: str | os.PathLike[str], phases: tuple[float, float] = (-1, 1)) -> Array:
    """The (ny, nx) field in a .npy file, a CSV or text matrix, or a PNG or JPEG picture.

    Row 0 is y = 0. Matrices keep their row order and values. Pictures are turned so that they are
    drawn the right way up, with black at `phases[0]` and white at `phases[1]`.
    A file that cannot be read as a field raises ValueError naming the cause.
    """
    with Path(path).open("rb") as file:
        return parse_field(file.read(MAX_BYTES + 1), Path(path).name, phases)


def parse_field(data: bytes, name: str, phases: tuple[float, float] = (-1, 1)) -> Array:
    """`read_field` for a file's content, such as an upload. Messages start with `name`."""
    if np.shape(phases) != (2,) or not np.isfinite(phases).all():
        raise ValueError(f"phases must be two finite numbers, got {phases!r}")
    try:
        return np.ascontiguousarray(_read(data, Path(name).suffix.lower(), phases))
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _read(data: bytes, suffix: str, phases: tuple[float, float]) -> Array:
    if not data:
        raise ValueError("the file is empty")
    if len(data) > MAX_BYTES:
        raise ValueError(f"the file is larger than the limit of {MAX_BYTES // 2**20} MB")
    if data.startswith(np.lib.format.MAGIC_PREFIX):
        return read_npy(data)
    if data.startswith(_PICTURES):
        return np.interp(read_brightness(data), (0, 1), phases)
    for magic, kind in _UNSUPPORTED.items():
        if data.startswith(magic):
            raise ValueError(f"this is {kind}; save the field as .npy, CSV, text, PNG or JPEG")
    if suffix in (".npy", ".png", ".jpg", ".jpeg"):
        raise ValueError(f"the content is not that of a {suffix} file")
    return read_table(data)
