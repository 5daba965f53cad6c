"""Saves and loads runs, as bytes (`dumps`, `loads`) or as files (`save`, `load`).

A reopened run continues bit for bit. docs/files.md describes the format, which is NetCDF 3. Its reader and writer
are imported on first use, so that the first page does not wait for scipy.io.
"""

import copy
import io
import os
from pathlib import Path
from typing import BinaryIO

from rdviz.files import atomic
from rdviz.run.record import Record
from solver.backend.reading import MAX_NETCDF_BYTES

MAX_BYTES = MAX_NETCDF_BYTES
"""Above the most that snapshots (44 MB), the state (101), changes (33), curves (7) and a residual curve (8) take."""


def dumps(record: Record) -> bytes:
    file = io.BytesIO()
    _write(record, file)
    return file.getvalue()


def save(record: Record, path: str | os.PathLike[str]) -> None:
    """Whatever goes wrong, `path` holds either what it held before or the whole run."""
    with atomic.replacing(path) as file:
        _write(record, file)


def _write(record: Record, file: BinaryIO) -> None:
    from rdviz.files.writing import write

    write(copy.copy(record), file)  # a copy, as a run in progress goes on changing its record


def loads(data: bytes, name: str) -> Record:
    """The run in `data`, or ValueError with a message that starts with `name`."""
    from rdviz.files.reading import read

    _check_size(len(data), name)
    try:
        return read(data)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def load(path: str | os.PathLike[str]) -> Record:
    source = Path(path)
    size = source.stat().st_size
    _check_size(size, source.name)
    with source.open("rb") as file:
        return loads(file.read(size), source.name)


def _check_size(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise ValueError(f"{name}: the file is over the limit of {MAX_BYTES // 10**6} MB, which no saved run reaches")
