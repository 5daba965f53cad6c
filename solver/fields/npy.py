"""NumPy's .npy and .npz files, with each header checked first and nothing unpickled."""

import io
import math
import zipfile
from typing import IO, NamedTuple

import numpy as np
from numpy.lib import format as npy_format

from solver.checks import Array
from solver.fields.limits import check_shape, finite_field, squeezed
from solver.fields.request import MAX_ARRAYS, Request, Shape, blaming, size_text

_MAX_HEADER = 2**14


class _Header(NamedTuple):
    shape: Shape
    by_column: bool
    dtype: np.dtype[np.generic]
    length: int

    @property
    def end(self) -> int:
        return self.length + math.prod(self.shape) * self.dtype.itemsize


def read_npy(data: bytes, request: Request) -> Array:
    request.expect_no_name()
    header = _header(io.BytesIO(data))
    if header.dtype.kind not in "biuf":
        raise ValueError(f"a field holds real numbers, but this array holds {header.dtype.name} values")
    check_shape(header.shape)
    return _values(data, header)


def read_stack(data: bytes, count: int, axes: int) -> Array | None:
    """If this is a .npy file of `count` fields, each with so many axes."""
    if not data.startswith(npy_format.MAGIC_PREFIX):
        return None
    header = _header(io.BytesIO(data))
    if len(header.shape) != axes + 1 or header.shape[0] != count or header.dtype.kind not in "biuf":
        return None
    check_shape(header.shape[1:])
    return _values(data, header)


def read_npz(data: bytes, request: Request) -> Array:
    with blaming("the zip archive, such as .npz or .xlsx,"):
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
        with blaming("the archive"), archive.open(member) as file:
            arrays[member.filename.removesuffix(".npy")] = member, _header(file)
    contents: dict[str, Shape | str] = {
        name: header.shape if header.dtype.kind in "biuf" else header.dtype.name for name, (_, header) in arrays.items()
    }
    member, header = arrays[request.choose(contents)]
    check_shape(header.shape)
    if member.file_size != header.end:
        raise ValueError("the archive is damaged (an array is not of the size that its header gives)")
    with blaming("the archive"), archive.open(member) as file:
        unpacked = file.read(header.end)
    return _values(unpacked, header)


def _header(file: IO[bytes]) -> _Header:
    start = io.BytesIO(file.read(_MAX_HEADER))
    with blaming("the .npy header"):
        first = npy_format.read_magic(start) == (1, 0)
        shape, by_column, dtype = (npy_format.read_array_header_1_0 if first else npy_format.read_array_header_2_0)(
            start
        )
    return _Header(squeezed(shape), by_column, dtype, start.tell())


def _values(data: bytes, header: _Header) -> Array:
    if len(data) < header.end:
        raise ValueError(f"the file is cut short: its header promises {size_text(header.shape)} values")
    stored = np.frombuffer(data, header.dtype, math.prod(header.shape), header.length)
    return finite_field(stored.reshape(header.shape, order="F" if header.by_column else "C"))
