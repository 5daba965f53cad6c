"""Opens NetCDF 3 files with SciPy, safely even if they are damaged or hostile.

SciPy trusts every count and size in a file's header. So the header is first walked here, which allocates nothing, and
SciPy then reads from a stream that gives it no more bytes in all than the file has.
"""

import io
from collections.abc import Iterator
from typing import Any

from scipy.io import netcdf_file

# Dimensions, variables, attributes and the axes of variables, together. SciPy makes Python objects for each, so this
# bounds its time and memory. A saved run has about a hundred.
MAX_HEADER_ENTRIES = 100_000
MAX_VARIABLES = 10_000  # each costs SciPy several times as much as an attribute

_MAX_AXES = 64  # of one variable; NumPy allows no more
_ITEM_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8}  # by type code: byte, char, short, int, float and double
# SciPy stores a file's attributes on its own objects, where these names would replace what it needs for reading.
_RESERVED_ATTRIBUTES = {
    "data",
    "dimensions",
    "variables",
    "fp",
    "use_mmap",
    "version_byte",
    "_dims",
    "_recs",
    "_recsize",
}
_CUT_SHORT = "the file is cut short; save or copy it again"
_DAMAGED = "the file's header is damaged"


class Dataset(netcdf_file):
    """A NetCDF 3 file on a stream that belongs to the caller."""

    def __del__(self) -> None:
        """Do nothing. SciPy's finaliser would write the whole file again, and close the stream."""

    def _read_att_array(self) -> dict[str, Any]:
        """Read a list of attributes as SciPy does, but leave out those with a reserved name."""
        return {name: value for name, value in super()._read_att_array().items() if name not in _RESERVED_ATTRIBUTES}


class _RefusedFileError(Exception):
    """Carries a message for the user, unlike the errors that SciPy raises on a damaged file."""


class _HeaderCheck:
    """Steps through a header, and refuses it if it is malformed, cut short, or has too many entries.

    After the signature and the number of records, a header has three lists: dimensions, attributes and variables.
    Numbers are big-endian 32-bit integers, and names and values are padded to a multiple of four bytes.
    """

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._position = 0
        self._entries_left = MAX_HEADER_ENTRIES

    def run(self) -> None:
        self._skip(3)
        if not self._data.startswith(b"CDF"):
            raise _RefusedFileError(_DAMAGED)
        self._skip(1)
        offset_bytes = 8 if self._data[3] == 2 else 4  # version 2 has 64-bit offsets
        self._skip(4)  # the number of records
        for _dimension in self._named_entries():
            self._skip(4)  # its length
        self._skip_attributes()
        for index, _variable in enumerate(self._named_entries()):
            if index == MAX_VARIABLES:
                raise _RefusedFileError(f"the file holds more than the limit of {MAX_VARIABLES:,} variables")
            axes = self._count()
            if axes > _MAX_AXES:
                raise _RefusedFileError(_DAMAGED)
            self._skip(4 * axes)
            self._skip_attributes()
            self._skip(4 + 4 + offset_bytes)  # its type, its size, and where its values start

    def _skip_attributes(self) -> None:
        for _attribute in self._named_entries():
            type_code = self._integer()
            if type_code not in _ITEM_BYTES:
                raise _RefusedFileError(_DAMAGED)
            self._skip_padded(self._integer() * _ITEM_BYTES[type_code])

    def _named_entries(self) -> Iterator[None]:
        """Step through a list, yielding after each entry's name so that the caller can skip the rest of the entry."""
        self._skip(4)  # the list's tag, which SciPy checks
        for _ in range(self._count()):
            name_length = self._integer()
            if name_length == 0:
                raise _RefusedFileError(_DAMAGED)
            self._skip_padded(name_length)
            yield

    def _count(self) -> int:
        """Read a number of entries, and charge it against the limit."""
        count = self._integer()
        self._entries_left -= count
        if self._entries_left < 0:
            raise _RefusedFileError(
                f"{_DAMAGED}, or lists more than the limit of {MAX_HEADER_ENTRIES:,} dimensions, variables, "
                "axes and attributes"
            )
        return count

    def _integer(self) -> int:
        """Read a count, a length or a type code, none of which may be negative."""
        self._skip(4)
        value = int.from_bytes(self._data[self._position - 4 : self._position], "big", signed=True)
        if value < 0:
            raise _RefusedFileError(_DAMAGED)
        return value

    def _skip_padded(self, size: int) -> None:
        self._skip(size + -size % 4)

    def _skip(self, size: int) -> None:
        self._position += size
        if self._position > len(self._data):
            raise _RefusedFileError(_CUT_SHORT)


class _MeteredStream(io.BytesIO):
    """A stream that gives no more bytes in all than it holds, so that overlapping variables cannot fill the memory."""

    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self._size = len(data)
        self._bytes_left = len(data)

    def read(self, size: int | None = -1, /) -> bytes:
        if size is not None and self.tell() + size > self._size:
            raise _RefusedFileError(_CUT_SHORT)
        if size is None or not 0 <= size <= self._bytes_left:
            raise _RefusedFileError(_DAMAGED)
        self._bytes_left -= size
        return super().read(size)


def parse(data: bytes) -> Dataset:
    """Open the content of a NetCDF 3 file, or raise ValueError with the reason."""
    try:
        _HeaderCheck(data).run()
        return Dataset(_MeteredStream(data), mmap=False)
    except _RefusedFileError as error:
        raise ValueError(str(error)) from None
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, SyntaxError):
        raise ValueError(_DAMAGED) from None
