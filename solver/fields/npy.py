"""Reads NumPy's .npy and .npz files. Each array's header is checked before its values, and nothing is unpickled."""

import io
import math
import zipfile
from typing import IO, NamedTuple

import numpy as np
from numpy.lib import format as npy_format

from solver.checks import Array
from solver.fields.limits import check_shape, finite_field, squeezed
from solver.fields.request import MAX_ARRAYS, Request, Shape, check_array_count, reporting_damage, size_text

_MAX_HEADER = 2**14  # bytes
_REAL_KINDS = "biuf"  # NumPy's codes for booleans, signed and unsigned integers, and floats


class _NpyHeader(NamedTuple):
    shape: Shape
    fortran_order: bool
    dtype: np.dtype[np.generic]
    length: int  # of the header itself, in bytes

    @property
    def end(self) -> int:
        """The size in bytes that the whole file must have."""
        return self.length + math.prod(self.shape) * self.dtype.itemsize


def read_npy(data: bytes, request: Request) -> Array:
    request.expect_no_name()
    header = _header(io.BytesIO(data))
    if header.dtype.kind not in _REAL_KINDS:
        raise ValueError(f"a field holds real numbers, but this array holds {header.dtype.name} values")
    check_shape(header.shape)
    return _values(data, header, request.gaps)


def read_stack(data: bytes, count: int, axes: int, gaps: bool = False) -> Array | None:
    """Return all fields at once if `data` is a .npy file of `count` fields with `axes` axes each, else None."""
    if not data.startswith(npy_format.MAGIC_PREFIX):
        return None
    header = _header(io.BytesIO(data))
    if len(header.shape) != axes + 1 or header.shape[0] != count or header.dtype.kind not in _REAL_KINDS:
        return None
    check_shape(header.shape[1:])
    return _values(data, header, gaps)


def read_npz(data: bytes, request: Request) -> Array:
    with reporting_damage("the zip archive, such as .npz or .xlsx,"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    members = [
        member
        for member in archive.infolist()
        if member.filename.endswith(".npy") and not member.filename.startswith("__MACOSX/")
    ][: MAX_ARRAYS + 1]
    if not members:
        raise ValueError("this is a zip archive with no .npy array in it; save an .xlsx or .ods sheet as CSV")
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise ValueError("the archive is not compressed as NumPy does it")  # zipfile unpacks the others without bound
    arrays = {}
    for member in members:
        with reporting_damage("the archive"), archive.open(member) as file:
            arrays[member.filename.removesuffix(".npy")] = member, _header(file)
    contents: dict[str, Shape | str] = {
        name: header.shape if header.dtype.kind in _REAL_KINDS else header.dtype.name
        for name, (_, header) in arrays.items()
    }
    check_array_count(len(members))
    member, header = arrays[request.choose(contents)]
    check_shape(header.shape)
    if member.file_size != header.end:
        raise ValueError("the archive is damaged (an array is not of the size that its header gives)")
    with reporting_damage("the archive"), archive.open(member) as file:
        unpacked = file.read(header.end)
    return _values(unpacked, header, request.gaps)


def _header(file: IO[bytes]) -> _NpyHeader:
    start = io.BytesIO(file.read(_MAX_HEADER))
    with reporting_damage("the .npy header"):
        if npy_format.read_magic(start) == (1, 0):
            shape, fortran_order, dtype = npy_format.read_array_header_1_0(start)
        else:
            shape, fortran_order, dtype = npy_format.read_array_header_2_0(start)
    return _NpyHeader(squeezed(shape), fortran_order, dtype, start.tell())


def _values(data: bytes, header: _NpyHeader, gaps: bool) -> Array:
    if len(data) < header.end:
        raise ValueError(f"the file is cut short: its header promises {size_text(header.shape)} values")
    stored = np.frombuffer(data, header.dtype, math.prod(header.shape), header.length)
    return finite_field(stored.reshape(header.shape, order="F" if header.fortran_order else "C"), gaps)
