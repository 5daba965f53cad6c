"""`solver.read_field`: recognises a file by its content, and hands it to the reader for that format."""

from __future__ import annotations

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
from solver.fields.request import Request, Shape, naming_the_file
from solver.fields.tables import read_table
from solver.fields.tiff import read_tiff

# Both tables are keyed by the bytes that a file starts with.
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
    r"""Read an initial field from an array file, a text table, a picture or the end of a saved run.

    The format is told from the file's content. Nothing is unpickled, and the field is not resampled: to pass it to
    `solve` or `evolve` as `u0`, it must have the problem's shape.

    Parameters
    ----------
    path : str or path-like
        The file, of at most 64 MB, or 200 MB for a ``.nc`` file. It is read as follows:

        - ``.npy``, ``.npz``: an array of real numbers, as stored.
        - ``.mat``, versions 4 to 7: a full, real matrix, as stored. Structs, cells and version 7.3 are not read.
        - ``.nc``, NetCDF 3: a variable at its last time, such as the end of a saved run. Packed values are unpacked,
          and x and y are made to ascend.
        - CSV or text: a matrix whose first line is row 0, a list of points (x, y, value) on an even grid, or a line
          under a header such as ``x,u``. The values are unchanged.
        - PNG, JPEG, TIFF: a picture, by brightness and the right way up. The page's PNG export is read by its colour
          scale, and a TIFF of floating-point numbers keeps its values.
    phases : (float, float), default (-1, 1)
        The values of u that a picture's black and white stand for; usually ``problem.phases``. Transparent counts as
        white. A picture wholly on the page's blue-red scale or on viridis runs from the first to the second.
    array : str, optional
        The name of the field to read where the file holds several. A TIFF's pages are ``page1``, ``page2``…, and a
        list's values have their header's names, or else ``column3``, ``column4``… By default the file must hold one
        field; coordinates and single numbers beside it are passed over.

    Returns
    -------
    numpy.ndarray
        A float64 array of shape (ny, nx), indexed [y, x], or (nx,) if the file holds only a line. Row 0 is y = 0, which
        is drawn at the bottom.

    Raises
    ------
    ValueError
        If the file is damaged, could be read in two ways, or holds NaN or infinity. If it holds several fields and
        `array` names none of them; the message lists them. If the field is over 8,192 a side or 25 million values, a
        text matrix over 2,048 a side, or a list over 1,025² points.
    OSError
        If the file cannot be opened.

    Warns
    -----
    UserWarning
        For whatever had to be assumed, such as which columns are x and y.

    Notes
    -----
    Pictures
        One that looks black, such as a mask of 0 and 1 or a camera's 10 to 14 bits in a 16-bit file, has its darkest
        and lightest levels as the phases. That holds for levels up to 15 of 255 or 16,383 of 65,535, for 0 and one
        dark level, and for a TIFF's signed or wider integers. Axes, a colour bar or JPEG compression keep a picture
        from being read by its colour scale. A TIFF of 64-bit numbers or 16-bit colour must be uncompressed or
        deflated; the rest may also use LZW, PackBits or JPEG.
    Any text
        It may be UTF-8, UTF-16 or a legacy code page. Cells may be quoted, and separated by commas, semicolons, tabs,
        bars or spaces. Decimal commas and Fortran's ``1D-3`` are read. Titles, headers and lines that start with ``#``
        or ``%`` are passed over. ``1,234`` is refused unless another number shows that the comma is decimal.
    Matrices
        An index column, row names, coordinates along the top and side, and empty rows and columns round the matrix are
        left out. Ragged rows, empty cells and words are refused with their row and column. So is a first row or column
        0, 1, 2… beside mostly whole numbers, unless dropping it leaves a square: write ``0.0`` to keep it.
    Lists of points
        They may come in any order, with a constant z or an index beside them. A header or a comment such as
        ``# y x c`` says which column is which; otherwise the two that span a grid are x and then y. Scattered, missing
        or repeated points and uneven spacing are refused. A tall table of 3 to 6 columns with no header and no grid
        is a matrix only if it is smooth along or across, or is plain noise (of at most 256 lines, for 3 or 4 columns).
    Lines
        x must be evenly spaced. A table with a column ``t`` is read at its last time. For a system on a line, the page
        and ``--field`` also take one or two bare columns, and the mean over y of an array with over 8 values a side.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import solver
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "start.csv")
    ...     _ = path.write_text("0.5, -0.5, 0.1\n0.2, 0.3, -1.0\n")
    ...     field = solver.read_field(path)
    >>> field.tolist()
    [[0.5, -0.5, 0.1], [0.2, 0.3, -1.0]]
    """
    notices: list[str] = []
    field = parse_field(content_of(path), Path(path).name, phases, array=array, notify=notices.append)
    for notice in notices:
        warnings.warn(notice, stacklevel=2)
    return field


def content_of(path: str | os.PathLike[str]) -> bytes:
    """Return the file's bytes. A file that is too large is read only to one byte past its limit."""
    with Path(path).open("rb") as file:
        return file.read(size_limit(Path(path).name) + 1)


def parse_field(
    data: bytes,
    name: str,
    phases: tuple[float, float] = (-1, 1),
    *,
    array: str | None = None,
    grid: Shape | None = None,
    gaps: bool = False,
    notify: Callable[[str], object] = warnings.warn,
) -> Array:
    """Do what `read_field` does, for a file's content such as an upload. Errors and notices start with `name`.

    `grid` is the shape that the field is meant for, which decides where a file can be read in several shapes. `notify`
    is called with each notice about what had to be assumed, once the file has been read. With `gaps`, an array
    or a list of points may lack some values, which are NaN in the result.
    """
    if np.shape(phases) != (2,) or not np.isfinite(phases).all():
        raise ValueError(f"phases must be two finite numbers, got {phases!r}")
    if array is not None and not isinstance(array, str):
        raise ValueError(f"array must be a name, got {array!r}")
    with naming_the_file(name, notify) as note:
        return np.ascontiguousarray(_read(data, name, Request(phases, array, grid, note, gaps)))


def is_text(data: bytes, name: str) -> bool:
    """Whether a file of this name and content is within the size limit, and has no mark of any other format."""
    magics = (*(magic for magics in _READERS for magic in magics), *_UNSUPPORTED)
    has_binary_suffix = Path(name).suffix.lower() in (*_BINARY_SUFFIXES, ".mat")
    return len(data) <= MAX_BYTES and not data.startswith(magics) and not has_binary_suffix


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
