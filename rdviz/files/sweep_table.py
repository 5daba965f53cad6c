"""The CSV table of a sweep, which has a row for each *cell*: one combination of the varied settings.

A row ends with a key that identifies its cell, so that an interrupted sweep can carry on. The file only ever gains rows
and columns, in whatever encoding, separator and decimal mark a spreadsheet left it with.
"""

import codecs
import csv
import io
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from rdviz.files import atomic, layout
from rdviz.settings import OPTIONS
from solver.backend.reading import encoding_of

KEY = "cell"
KEY_PATTERN = re.compile(r"cell-[0-9a-f]{16}")
"""Starts with letters, so that no spreadsheet takes it for a number."""
VERSION = "rdviz_version"
"""The column that says which release of rdviz made the row. It is empty in rows from before it was added."""

# fmt: off
RESULTS = (
    "status", "blocks", "t", "iterations", "work", "sweeps", "residual", "rate", "energy", "seconds", "message",
    "warnings",
)
# fmt: on
OWN_COLUMNS = frozenset((*RESULTS, *OPTIONS, "max_blocks", "field", VERSION, KEY))
"""These are recognised in upper or lower case. In other columns, named after parameters and fields, case matters."""
FIRST_COLUMNS = OWN_COLUMNS - {"sweeps", "warnings", VERSION, KEY} - (OPTIONS.keys() - layout.SETTINGS)
"""Every release writes these. Any other column is added to a table that lacks it."""

BYTE_ORDER_MARK = "\ufeff"  # without it, Excel reads UTF-8 as a legacy code page
SEPARATORS = ",;\t|"
# Where a spreadsheet would take text for a formula. Some locales split at semicolons, quoted or not.
FORMULA_START = re.compile(r"(^|;)(?=[ \"]*[=+\-@＝＋－＠])")
LINE = re.compile(r"[^\r\n]+")


class SweepTable:
    """Creates the file with `columns` and then `KEY`, or opens an existing one. `finished` holds the keys in it."""

    def __init__(self, path: Path, columns: Sequence[str]) -> None:
        self.path = path
        self.finished: set[str] = set()
        self.dropped = ""
        """A last line that was cut short, and has been removed."""
        self._header = [*columns, KEY]
        self._needed = len(self._header)
        """How many values a complete row has, not counting any columns that the user added after ours."""
        self._encoding = "utf-8"
        self._separator = ","
        self._decimal_mark = "."
        self._newline = "\r\n"
        if path.is_file() and path.stat().st_size:
            try:
                self._resume(path.read_bytes())
            except (ValueError, csv.Error) as error:
                raise ValueError(f"{path}: {error}. It was left alone; choose another --output") from None
        else:
            with atomic.replacing(path) as file:
                file.write(BYTE_ORDER_MARK.encode() + self._line(self._header))

    def append(self, key: str, values: Mapping[str, object]) -> None:
        row = {**values, KEY: key}
        with atomic.patiently(lambda: self.path.open("ab")) as file:
            file.write(self._line([self._cell_text(row.get(name)) for name in self._header]))
            file.flush()
            os.fsync(file.fileno())
        self.finished.add(key)

    def _cell_text(self, value: object) -> str:
        if isinstance(value, str):
            return FORMULA_START.sub(r"\1'", " ".join(value.replace("\0", " ").split()))
        if isinstance(value, float):
            return str(value).replace(".", self._decimal_mark)
        return "" if value is None else str(value).lower()

    def _line(self, cells: Sequence[str]) -> bytes:
        return self._joined(cells).encode(self._encoding, "backslashreplace")

    def _joined(self, cells: Sequence[str]) -> str:
        text = io.StringIO()
        csv.writer(text, delimiter=self._separator).writerow(cells)  # its own line end has it quote both \r and \n
        return text.getvalue().removesuffix("\r\n") + self._newline

    def _rows(self, text: str) -> Iterator[list[str]]:
        return csv.reader(io.StringIO(text, newline=""), delimiter=self._separator, skipinitialspace=True)

    def _resume(self, data: bytes) -> None:
        """Adopt an existing file's dialect, read its keys, drop a last line that was cut short, and add new columns."""
        self._encoding, text = _decode(data)
        ending = re.search(r"\r\n|\n|\r", text)
        if ending:
            self._newline = ending.group()
        wanted = self._header
        start, end = self._find_header(text)
        body = text[end:]
        tail = body[max(body.rfind("\n"), body.rfind("\r")) + 1 :]
        if self._is_cut_short(tail):
            self.dropped = tail
            body = body.removesuffix(tail)
            text = text.removesuffix(tail)
        self._read_rows(body)
        missing = [name for name in wanted if name not in self._header]
        if missing:
            self._add_columns(missing, text[:start], text[start:])
            return
        with atomic.patiently(lambda: self.path.open("r+b")) as file:
            file.truncate(len(text.encode(self._encoding, _errors(self._encoding))))
            if not text.endswith(("\n", "\r")):
                file.seek(0, os.SEEK_END)
                file.write(self._newline.encode(self._encoding))

    def _add_columns(self, names: list[str], preamble: str, table: str) -> None:
        """Rewrite the file with new, empty columns. They go before the key, which shows that a row is whole."""
        at = self._header.index(KEY)
        rows = list(self._rows(table))
        for index, cells in enumerate(rows):
            if len(cells) > at:
                cells[at:at] = names if index == 0 else [""] * len(names)
        with atomic.replacing(self.path) as file:
            file.write((preamble + "".join(map(self._joined, rows))).encode(self._encoding, _errors(self._encoding)))
        self._header[at:at] = names

    def _find_header(self, text: str) -> tuple[int, int]:
        """Adopt the file's separator and order of columns, and return where its header starts and ends."""
        for line in LINE.finditer(text):
            for separator in SEPARATORS:
                cells = _cells(line.group().lstrip(BYTE_ORDER_MARK), separator)
                names = [cell.lower() if cell.lower() in OWN_COLUMNS else cell for cell in cells]
                if KEY in names and "status" in names:
                    missing = [name for name in self._header if name in FIRST_COLUMNS and name not in names]
                    if missing:
                        raise ValueError(f"its header lacks the column {', '.join(missing)}")
                    self._needed = max(names.index(name) for name in self._header if name in names) + 1
                    self._header, self._separator = names, separator
                    return line.end() - len(line.group().lstrip(BYTE_ORDER_MARK)), line.end()
        raise ValueError(f"this is not the CSV table of a sweep: no header has the columns status and {KEY}")

    def _is_cut_short(self, line: str) -> bool:
        cells = _cells(line, self._separator)
        if len(cells) < self._needed:
            return True
        key = cells[self._header.index(KEY)]
        # A row of the user's own, such as a total, has no key but is whole. Ours has a status.
        return not KEY_PATTERN.fullmatch(key) and bool(cells[self._header.index("status")])

    def _read_rows(self, body: str) -> None:
        """Collect the keys of finished cells, and learn the decimal mark from two columns that hold floats."""
        for cells in self._rows(body):
            row = dict(zip(self._header, map(str.strip, cells), strict=False))
            key = row.get(KEY, "").lower()
            if KEY_PATTERN.fullmatch(key):
                self.finished.add(key)
                if any(re.fullmatch(r"\d+,\d+([eE][-+]?\d+)?", row.get(name, "")) for name in ("tau_p", "length")):
                    self._decimal_mark = ","


def _cells(line: str, separator: str) -> list[str]:
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def _errors(encoding: str) -> str:
    """The codec error handler with which a file in this encoding is written back byte for byte."""
    return "surrogateescape" if encoding == "ascii" else "strict"


def _decode(data: bytes) -> tuple[str, str]:
    """The encoding, and the text less any character that was cut in two. A legacy code page counts as ASCII."""
    encoding = encoding_of(data)
    try:
        return encoding, codecs.getincrementaldecoder(encoding)().decode(data)
    except UnicodeDecodeError:
        return "ascii", data.decode("ascii", _errors("ascii"))
