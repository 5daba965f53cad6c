"""Reads MATLAB's .mat files up to version 7.

SciPy's reader trusts every size and type code, and a wrong one can crash the interpreter. So SciPy is given only the
chosen array, after it has been unpacked and checked here.

From version 5, a file is a header and then elements, each of which is a tag (type code and size) and its content. A
variable is a matrix element, perhaps inside a compressed one. It holds four more: flags, shape, name and values.
`order` is the file's byte order, as `struct` writes it.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from solver.checks import Array
from solver.fields.limits import check_shape, finite_field, inflate, squeezed
from solver.fields.request import MAX_ARRAYS, Request, Shape, check_array_count, reporting_damage

_FILE_HEADER = 128  # bytes, of which the last four give the version and the byte order
_BYTE_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}
_MAX_ARRAY_HEADER = 1024  # bytes before a variable's values
_MATRIX = 14  # an element's type code
_COMPRESSED = 15  # an element's type code
_COMPLEX = 0x800  # a bit in a variable's flags
# The lowest byte of the flags is the variable's class.
_NUMERIC_CLASSES = range(6, 16)
_OPAQUE_CLASS = 17  # an object, which has no shape element
_OTHER_CLASSES = {1: "cell array", 2: "struct", 4: "text", 5: "sparse"}
_ITEM_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8}  # by the values' type code


class _Element(NamedTuple):
    kind: int
    size: int
    content: memoryview
    """Shorter than `size` if the data is cut short, or if only its start was unpacked."""


class _Variable(NamedTuple):
    name: str
    holds: Shape | str  # the shape of a real array, or a word for anything else
    stored: _Element


def read_mat(data: bytes, request: Request) -> Array:
    order = _BYTE_ORDERS.get(data[_FILE_HEADER - 4 : _FILE_HEADER])
    if order is None:
        raise ValueError("the .mat file is damaged (its header is cut short or of an unknown version)")
    with reporting_damage("the .mat file"):
        elements = islice(_elements(memoryview(data)[_FILE_HEADER:], order, padded=False), MAX_ARRAYS + 1)
        listed = [_variable(element, order) for element in elements]
    variables = {variable.name: variable for variable in listed if variable.name}
    check_array_count(len(variables))
    name, shape, stored = variables[request.choose({name: variable.holds for name, variable in variables.items()})]
    assert not isinstance(shape, str)
    check_shape(shape)
    matrix = stored.content
    if stored.kind == _COMPRESSED:
        matrix = memoryview(inflate(matrix, _MAX_ARRAY_HEADER + 8 * math.prod(shape)))[8:]  # without its tag
    tag = struct.pack(f"{order}II", _MATRIX, len(matrix))
    return _load(b"".join([data[:_FILE_HEADER], tag, matrix]), name, shape)


def read_mat4(data: bytes, request: Request) -> Array:
    """Read a file of version 4. It has no compression and SciPy reads it in plain Python, so it needs no guard."""
    from scipy.io import whosmat

    with reporting_damage("the .mat file"):
        listed = whosmat(io.BytesIO(data))
    check_array_count(len(listed))
    shapes = {name: squeezed(tuple(map(int, shape))) for name, shape, _ in listed}
    name = request.choose({name: shapes[name] if kind == "double" else kind for name, _, kind in listed})
    check_shape(shapes[name])
    return _load(data, name, shapes[name])


def _load(data: bytes, name: str, shape: Shape) -> Array:
    from scipy.io import loadmat

    with reporting_damage("the .mat file"):
        stored = loadmat(io.BytesIO(data), variable_names=[name])[name].reshape(shape)
    if stored.dtype.kind not in "biuf":
        raise ValueError(f"a field holds real numbers, but this array holds {stored.dtype.name} values")
    return finite_field(stored)


def _elements(data: memoryview, order: str, padded: bool = True) -> Iterator[_Element]:
    """Yield the elements in `data`. If `padded`, each starts at a multiple of eight bytes."""
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # the short form: size and type share four bytes, and the content takes the other four
            yield _Element(kind & 0xFFFF, kind >> 16, data[at + 4 : at + 8][: kind >> 16])
            at += 8
        else:
            yield _Element(kind, size, data[at + 8 : at + 8 + size])
            at += 8 + size + (-size % 8 if padded else 0)


def _variable(stored: _Element, order: str) -> _Variable:
    """Describe the variable in a top-level element, unpacking no more than its header."""
    if len(stored.content) < stored.size:
        raise ValueError("it is cut short")
    matrix = stored
    if stored.kind == _COMPRESSED:
        start = zlib.decompressobj().decompress(stored.content[: 64 * _MAX_ARRAY_HEADER], _MAX_ARRAY_HEADER)
        matrix = next(_elements(memoryview(start), order))
    parts = list(islice(_elements(matrix.content, order), 4))
    if matrix.kind != _MATRIX or len(parts) < 3 or parts[0].size != 8:
        raise ValueError("a variable has no header")
    (flags,) = struct.unpack_from(f"{order}I", parts[0].content)
    array_class = flags & 0xFF
    name_element = parts[1] if array_class == _OPAQUE_CLASS else parts[2]
    name = bytes(name_element.content[:64]).decode("latin-1")
    if array_class not in _NUMERIC_CLASSES:
        return _Variable(name, _OTHER_CLASSES.get(array_class, "object"), stored)
    if flags & _COMPLEX:
        return _Variable(name, "complex", stored)
    shape = struct.unpack(f"{order}{parts[1].size // 4}i", parts[1].content[:128])
    values = parts[-1]
    if len(parts) < 4 or values.kind not in _ITEM_BYTES or values.size != math.prod(shape) * _ITEM_BYTES[values.kind]:
        raise ValueError(f"{name} is not of the size that its header gives")
    return _Variable(name, squeezed(shape) if all(shape) else "empty", stored)
