"""SciPy's NetCDF 3 files, made safe to open when they are damaged."""

import io

from scipy.io import netcdf_file

MAX_READS = 5000  # the header of a saved run takes about 500


class Dataset(netcdf_file):
    def __del__(self) -> None:
        """SciPy's would write the whole file again, and close a stream that is the caller's."""


class _Damaged(Exception):
    pass


class _MeteredStream(io.BytesIO):
    """SciPy trusts every size in a header. This gives it no more bytes in all than the file has."""

    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self._size = self._bytes_left = len(data)
        self._reads_left = MAX_READS

    def read(self, size: int | None = -1, /) -> bytes:
        if size is not None and self.tell() + size > self._size:
            raise _Damaged("the file is cut short; save or copy it again")
        self._reads_left -= 1
        if size is None or not 0 <= size <= self._bytes_left or self._reads_left < 0:
            raise _Damaged("the file's header is damaged")
        self._bytes_left -= size
        return super().read(size)


def parse(data: bytes) -> Dataset:
    try:
        return Dataset(_MeteredStream(data), mmap=False)
    except _Damaged as error:
        raise ValueError(str(error)) from None
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, SyntaxError):
        raise ValueError("the file's header is damaged") from None
