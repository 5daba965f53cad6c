"""The CSV file of a sweep. It only ever gains rows and columns, in whatever dialect a spreadsheet left it in."""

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

# fmt: off
RESULTS = (
    "status", "blocks", "t", "iterations", "work", "sweeps", "residual", "rate", "energy", "seconds", "message",
    "warnings",
)
# fmt: on
OWN_COLUMNS = frozenset((*RESULTS, *OPTIONS, "max_blocks", "field", KEY))
"""These are known in any case of letters. In the rest, named after parameters and fields, case matters."""
FIRST_COLUMNS = OWN_COLUMNS - {"sweeps", "warnings", KEY} - (OPTIONS.keys() - layout.SETTINGS)
"""Every release writes these. Any other column is added to a table that lacks it."""

MARK = "\ufeff"  # without it, Excel reads UTF-8 as a legacy code page
SEPARATORS = ",;\t|"
FORMULA_START = re.compile(r"(^|;)(?=[ \"]*[=+\-@＝＋－＠])")  # some locales split at semicolons, quoted or not
LINE = re.compile(r"[^\r\n]+")


class SweepTable:
    """Creates the file with `columns` and then `KEY`, or reads which cells an existing one has finished."""

    def __init__(self, path: Path, columns: Sequence[str]) -> None:
        self.path = path
        self.finished: set[str] = set()
        self.dropped = ""
        """A last line that was cut short, and has been removed."""
        self._header = [*columns, KEY]
        self._needed = len(self._header)
        """How many cells a line has once ours are all there."""
        self._encoding, self._separator, self._decimal_mark, self._newline = "utf-8", ",", ".", "\r\n"
        if path.is_file() and path.stat().st_size:
            try:
                self._take_up(path.read_bytes())
            except (ValueError, csv.Error) as error:
                raise ValueError(f"{path}: {error}. It was left alone; choose another --output") from None
        else:
            with atomic.replacing(path) as file:
                file.write(MARK.encode() + self._line(self._header))

    def append(self, key: str, values: Mapping[str, object]) -> None:
        row = {**values, KEY: key}
        with atomic.patiently(lambda: self.path.open("ab")) as file:
            file.write(self._line([self._spell(row.get(name)) for name in self._header]))
            file.flush()
            os.fsync(file.fileno())
        self.finished.add(key)

    def _spell(self, value: object) -> str:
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

    def _take_up(self, data: bytes) -> None:
        self._encoding, text = _decode(data)
        if ending := re.search(r"\r\n|\n|\r", text):
            self._newline = ending.group()
        wanted = self._header
        start, end = self._find_header(text)
        body = text[end:]
        tail = body[max(body.rfind("\n"), body.rfind("\r")) + 1 :]
        if self._is_torn(tail):
            self.dropped, body, text = tail, body.removesuffix(tail), text.removesuffix(tail)
        self._read_rows(body)
        if later := [name for name in wanted if name not in self._header]:
            self._add_columns(later, text[:start], text[start:])
            return
        with atomic.patiently(lambda: self.path.open("r+b")) as file:
            file.truncate(len(text.encode(self._encoding, _errors(self._encoding))))
            if not text.endswith(("\n", "\r")):
                file.seek(0, os.SEEK_END)
                file.write(self._newline.encode(self._encoding))

    def _add_columns(self, names: list[str], preamble: str, table: str) -> None:
        """They go before the key, which vouches for what precedes it on a line, and are empty in the old rows."""
        at = self._header.index(KEY)
        rows = list(self._rows(table))
        for index, cells in enumerate(rows):
            if len(cells) > at:
                cells[at:at] = [""] * len(names) if index else names
        with atomic.replacing(self.path) as file:
            file.write((preamble + "".join(map(self._joined, rows))).encode(self._encoding, _errors(self._encoding)))
        self._header[at:at] = names

    def _find_header(self, text: str) -> tuple[int, int]:
        """Adopt the file's separator and order of columns, and return where its header starts and ends."""
        for line in LINE.finditer(text):
            for separator in SEPARATORS:
                cells = _cells(line.group().lstrip(MARK), separator)
                names = [cell.lower() if cell.lower() in OWN_COLUMNS else cell for cell in cells]
                if KEY in names and "status" in names:
                    if missing := [name for name in self._header if name in FIRST_COLUMNS and name not in names]:
                        raise ValueError(f"its header lacks the column {', '.join(missing)}")
                    self._needed = max(names.index(name) for name in self._header if name in names) + 1
                    self._header, self._separator = names, separator
                    return line.end() - len(line.group().lstrip(MARK)), line.end()
        raise ValueError(f"this is not the CSV table of a sweep: no header has the columns status and {KEY}")

    def _is_torn(self, line: str) -> bool:
        cells = _cells(line, self._separator)
        if len(cells) < self._needed:
            return True
        key = cells[self._header.index(KEY)]
        # A row of the user's own, such as a total, has no key but is whole. Ours has a status.
        return not KEY_PATTERN.fullmatch(key) and bool(cells[self._header.index("status")])

    def _read_rows(self, body: str) -> None:
        for cells in self._rows(body):
            row = dict(zip(self._header, map(str.strip, cells), strict=False))
            if KEY_PATTERN.fullmatch(key := row.get(KEY, "").lower()):
                self.finished.add(key)
                if any(re.fullmatch(r"\d+,\d+([eE][-+]?\d+)?", row.get(name, "")) for name in ("tau_p", "length")):
                    self._decimal_mark = ","


def _cells(line: str, separator: str) -> list[str]:
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def _errors(encoding: str) -> str:
    return "surrogateescape" if encoding == "ascii" else "strict"


def _decode(data: bytes) -> tuple[str, str]:
    """The encoding, and the text less any character that was cut in two. A legacy code page counts as ASCII."""
    encoding = encoding_of(data)
    try:
        return encoding, codecs.getincrementaldecoder(encoding)().decode(data)
    except UnicodeDecodeError:
        return "ascii", data.decode("ascii", _errors("ascii"))
