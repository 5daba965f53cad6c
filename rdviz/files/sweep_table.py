"""The CSV file of a sweep. Rows are only ever appended, in whatever dialect a spreadsheet left the file in."""

import codecs
import csv
import io
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from rdviz.files import atomic
from solver.fields.encodings import encoding_of

KEY = "cell"
KEY_PATTERN = re.compile(r"cell-[0-9a-f]{16}")
"""Starts with letters, so that no spreadsheet takes it for a number."""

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
                file.write(self._line(self._header))

    def append(self, key: str, values: Mapping[str, object]) -> None:
        row = {**values, KEY: key}
        with self.path.open("ab") as file:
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
        text = io.StringIO()
        csv.writer(text, delimiter=self._separator, lineterminator=self._newline).writerow(cells)
        return text.getvalue().encode(self._encoding, "backslashreplace")

    def _take_up(self, data: bytes) -> None:
        self._encoding, text = _decode(data)
        if ending := re.search(r"\r\n|\n|\r", text):
            self._newline = ending.group()
        body = text[self._find_header(text) :]
        tail = body[max(body.rfind("\n"), body.rfind("\r")) + 1 :]
        if self._is_torn(tail):
            self.dropped, body, text = tail, body.removesuffix(tail), text.removesuffix(tail)
        self._read_rows(body)
        with self.path.open("r+b") as file:
            file.truncate(len(text.encode(self._encoding, _errors(self._encoding))))
            if not text.endswith(("\n", "\r")):
                file.seek(0, os.SEEK_END)
                file.write(self._newline.encode(self._encoding))

    def _find_header(self, text: str) -> int:
        """Adopt the file's separator and order of columns, and return where its header ends."""
        for line in LINE.finditer(text):
            for separator in SEPARATORS:
                names = [cell.lower() for cell in _cells(line.group().lstrip("\ufeff"), separator)]
                if KEY in names and "status" in names:
                    if missing := [name for name in self._header if name not in names]:
                        raise ValueError(f"its header lacks the column {', '.join(missing)}")
                    self._needed = max(map(names.index, self._header)) + 1
                    self._header, self._separator = names, separator
                    return line.end()
        raise ValueError(f"this is not the CSV table of a sweep: no header has the columns status and {KEY}")

    def _is_torn(self, line: str) -> bool:
        cells = _cells(line, self._separator)
        if len(cells) < self._needed:
            return True
        key = cells[self._header.index(KEY)]
        # A row of the user's own, such as a total, has no key but is whole. Ours has a status.
        return not KEY_PATTERN.fullmatch(key) and bool(cells[self._header.index("status")])

    def _read_rows(self, body: str) -> None:
        for cells in csv.reader(io.StringIO(body, newline=""), delimiter=self._separator, skipinitialspace=True):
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
