"""Recognise a file by its content and hand it to the right reader."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

from solver.checks import Array
from solver.fields.datasets import read_netcdf
from solver.fields.limits import MAX_BYTES, size_limit
from solver.fields.matlab import read_mat, read_mat4
from solver.fields.npy import read_npy, read_npz
from solver.fields.pictures import read_picture
from solver.fields.request import ChoiceNeeded, Request, Shape
from solver.fields.tables import read_table
from solver.fields.tiff import read_tiff

_READERS: dict[tuple[bytes, ...], Callable[[bytes, Request], Array]] = {
    (np.lib.format.MAGIC_PREFIX,): read_npy,
    (b"PK\x03\x04", b"PK\x05\x06"): read_npz,
    (b"MATLAB 5.0 MAT",): read_mat,
    (b"CDF\x01", b"CDF\x02"): read_netcdf,
    (b"\x89PNG", b"\xff\xd8\xff"): read_picture,
    (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+"): read_tiff,
}
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an .xls workbook; save the sheet as CSV",
    b"MATLAB 7.": "a MATLAB 7.3 file; save it again with the option -v7",
    b"\x1f\x8b": "a gzip archive; unpack it first",
    b"\x89HDF": "an HDF5 or NetCDF 4 file; save the field as NetCDF 3 or .npy",
    b"CDF\x05": "a NetCDF 5 file; save the field as NetCDF 3 or .npy",
    b"GIF8": "a GIF picture; save it as PNG",
}
_BINARY_SUFFIXES = (".npy", ".npz", ".nc", ".png", ".jpg", ".jpeg", ".tif", ".tiff")


def read_field(
    path: str | os.PathLike[str], phases: tuple[float, float] = (-1, 1), *, array: str | None = None
) -> Array:
    """The (ny, nx) field, or the line, in a .npy, .npz, .mat, NetCDF, CSV or text file, or a PNG, JPEG or TIFF picture.

    Row 0 is y = 0. Matrices keep their row order and values. Pictures are turned so that they are
    drawn the right way up, with black at `phases[0]` and white at `phases[1]`. `array` names the one to read
    where there are several. What had to be assumed is given as a warning.
    A file that cannot be read as a field raises ValueError naming the cause.
    """
    notices: list[str] = []
    field = parse_field(content_of(path), Path(path).name, phases, array=array, notify=notices.append)
    for notice in notices:
        warnings.warn(notice, stacklevel=2)
    return field


def content_of(path: str | os.PathLike[str]) -> bytes:
    """No more of the file than shows that it is too large."""
    with Path(path).open("rb") as file:
        return file.read(size_limit(Path(path).name) + 1)


def parse_field(
    data: bytes,
    name: str,
    phases: tuple[float, float] = (-1, 1),
    *,
    array: str | None = None,
    grid: Shape | None = None,
    notify: Callable[[str], object] = warnings.warn,
) -> Array:
    """`read_field` for a file's content, such as an upload. Errors and notices start with `name`.

    `grid` is the shape that the field is meant for, which settles it where a picture fits several.
    """
    if np.shape(phases) != (2,) or not np.isfinite(phases).all():
        raise ValueError(f"phases must be two finite numbers, got {phases!r}")
    if array is not None and not isinstance(array, str):
        raise ValueError(f"array must be a name, got {array!r}")
    notices: list[str] = []
    try:
        field = np.ascontiguousarray(_read(data, name, Request(phases, array, grid, notices.append)))
    except ChoiceNeeded as error:
        raise ChoiceNeeded(f"{name}: {error.complaint}", error.arrays) from None
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    for notice in notices:
        notify(f"{name}: {notice}")
    return field


def _read(data: bytes, name: str, request: Request) -> Array:
    if not data:
        raise ValueError("the file is empty")
    limit = size_limit(name) if data.startswith(b"CDF") else MAX_BYTES
    if len(data) > limit:
        raise ValueError(f"the file is larger than the limit of {limit // 2**20} MB")
    for magics, reader in _READERS.items():
        if data.startswith(magics):
            return reader(data, request)
    for magic, advice in _UNSUPPORTED.items():
        if data.startswith(magic):
            raise ValueError(f"this is {advice}")
    suffix = Path(name).suffix.lower()
    if suffix == ".mat" and b"\0\0" in data[:4]:  # version 4 has no signature
        return read_mat4(data, request)
    if suffix in _BINARY_SUFFIXES or (suffix == ".mat" and b"\0" in data):  # Octave's .mat may be text
        raise ValueError(f"the content is not that of a {suffix} file")
    return read_table(data, request)
