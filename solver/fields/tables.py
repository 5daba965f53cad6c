"""CSV and text tables, as spreadsheets, MATLAB, NumPy, pandas and R save them.

Titles, headers and index columns are left out. Whatever could be read in two ways is refused.
Rows in messages are the file's lines, and columns its cells, both counted from 1.
"""

import re
from itertools import dropwhile

import numpy as np

from solver.checks import Array
from solver.fields.cells import NUMBER, Row, is_value, split_rows
from solver.fields.limits import MAX_TEXT_SIDE, check_shape
from solver.fields.lines import line_names, read_line
from solver.fields.matrices import PLAIN, as_matrix, check_rectangular
from solver.fields.points import MAX_COLUMNS, axis_name, column_names, read_points, refuse_scattered
from solver.fields.request import Request

_INDEX_NAMES = re.compile(r"|id|idx|index|row|#|no\.?|y|y ?[\\/] ?x|unnamed: 0", re.IGNORECASE)


def read_table(data: bytes, request: Request) -> Array:
    rows, separator, comments = split_rows(data)
    while rows and not rows[-1].cells:
        rows.pop()
    body = list(dropwhile(_is_heading, rows))
    if not body:
        raise ValueError("found no rows of numbers separated by commas, semicolons, tabs or spaces")
    above = [row.cells for row in rows[: -len(body)] if row.cells]
    margin = min(_indent(row.cells) for row in body if row.cells)
    header = above[-1][margin:] if above else []
    if sum(comment.cells[0].startswith("name: ") for comment in comments) > 1:
        raise ValueError("this is Octave's text format, with several variables; save them with the option -v7")
    headings = [cells[margin:] for cells in above]
    if len(body) > 2 * len(body[0].cells):  # above anything wider, a comment that mentions x and y describes a matrix
        headings = [comment.cells for comment in comments if comment.line < body[0].line] + headings
    if (line := _line(body, margin, separator, headings, request)) is not None:
        return line
    if (listed := _listed_field(body, margin, separator, headings, request)) is not None:
        return listed
    request.expect_no_name()
    top, left = _labels([row.cells[margin:] for row in body], header)
    body, first = body[top:], margin + left
    check_rectangular(body)
    width = len(body[0].cells)
    if separator != " " and margin + len(header) > width and _is_header(header):
        raise ValueError(f"row {body[0].line}, column {width + 1} is empty, although the header names that column")
    check_shape((min(len(body), MAX_TEXT_SIDE), len(body[0].cells) - first), MAX_TEXT_SIDE)
    field = as_matrix(body, first, separator)
    if not left:  # before the limit on rows, which is not what is wrong with a long list
        refuse_scattered(field, request)
    check_shape(field.shape, MAX_TEXT_SIDE)
    return field


def _line(body: list[Row], margin: int, separator: str, headings: list[list[str]], request: Request) -> Array | None:
    """The field on a line, if the header says that the table is one, or one is wanted and the table is narrow."""
    width, wanted = max(len(row.cells) for row in body) - margin, request.grid is not None and len(request.grid) == 1
    names = line_names(headings[-1], width, wanted) if headings and len(body) > width else None
    if not names and not (wanted and min(width, len(body)) <= 2):
        return None
    if not names and headings and len(headings[-1]) == width > 1 and any(map(is_value, headings[-1])):
        raise ValueError(f"the line above row {body[0].line} has a number and a word, so is neither data nor a header")
    if width == 1 and headings and list(map(axis_name, headings[-1])) == ["x"]:
        raise ValueError("this lists x, but has no column of values")
    check_rectangular(body)
    if names:
        _blank_out_words(body, margin, names)
    return read_line(as_matrix(body, margin, separator), names, request)


def _listed_field(
    body: list[Row], margin: int, separator: str, headings: list[list[str]], request: Request
) -> Array | None:
    """The field, if the table is a list of points."""
    width = max(len(row.cells) for row in body) - margin
    if not 2 <= width <= MAX_COLUMNS:
        return None
    names = next(filter(None, (column_names(cells, width) for cells in reversed(headings[-64:]))), None)
    try:
        check_rectangular(body)
        if names:
            _blank_out_words(body, margin, names)
        table = as_matrix(body, margin, separator)
    except ValueError:
        if names or len(body) > MAX_TEXT_SIDE:
            raise
        return None  # a matrix may have labels
    return read_points(table, names, request)


def _blank_out_words(body: list[Row], margin: int, names: list[str]) -> None:
    """A column of remarks is left with no name and zeros, so that the others keep their numbers."""
    for column in range(margin, len(body[0].cells)):
        if not axis_name(names[column - margin]) and not any(NUMBER.match(row.cells[column]) for row in body):
            names[column - margin] = ""
            for row in body:
                row.cells[column] = "0"


def _indent(cells: list[str]) -> int:
    return next(i for i, cell in enumerate(cells) if cell)


def _is_heading(row: Row) -> bool:
    """A title or a header of names: mostly words, unlike a data row with one slip."""
    filled = [cell for cell in row.cells if cell]
    words = sum(not is_value(cell) and not NUMBER.match(cell) for cell in filled)
    if len(filled) < 2:
        return not any(map(is_value, filled))
    return 2 * words > len(filled) or (2 * words == len(filled) and not is_value(filled[0]))


def _is_header(cells: list[str]) -> bool:
    """Whether these are names of columns, rather than a title that happens to hold the separator."""
    return len(cells) > 2 and not any(" " in cell for cell in cells)


def _labels(table: list[list[str]], header: list[str]) -> tuple[int, int]:
    """How many rows and columns of `table`, 0 or 1 of each, label the rest."""
    if len(table) < 2 or not table[0]:
        return 0, 0
    row, column = table[0], [cells[0] if cells else "" for cells in table]
    named = all(cell and not is_value(cell) and not NUMBER.match(cell) for cell in column[1:])
    cornered = _INDEX_NAMES.fullmatch(row[0]) if named else not is_value(row[0]) and _is_axis(column[1:])
    if cornered and _is_axis(row[1:]):
        return 1, 1
    if named and not is_value(row[0]):
        return 0, 1
    if len(header) > 1 and _is_axis(column):
        corner = header[0] if len(header) == len(row) else None
        if len(header) == len(row) - 1 or (corner is not None and _INDEX_NAMES.fullmatch(corner)):
            return 0, 1
    if _counts(row) and _counts(column[1:]) and len(table[1]) == len(row) + 1:  # no corner cell
        return 1, 1
    top = _is_counter(table, "first row", "a header")
    columns = [list(cells) for cells in zip(*table, strict=False)]
    return top, _is_counter(columns, "first column", "an index")


def _is_axis(cells: list[str]) -> bool:
    """Whether `cells` could be coordinates. Any two numbers are evenly spaced, so two must also start at 0 or count."""
    return _is_ramp(cells) and (len(cells) > 2 or _counts(cells) or float(cells[0].translate(PLAIN)) == 0)


def _is_ramp(cells: list[str]) -> bool:
    """Whether `cells` are evenly spaced numbers, to the precision of rounded coordinates."""
    if len(cells) < 2 or not all(map(NUMBER.fullmatch, cells)):
        return False
    with np.errstate(all="ignore"):
        steps = np.diff([float(cell.translate(PLAIN)) for cell in cells])
        return bool(np.all(np.abs(steps - steps.mean()) < 0.25 * abs(steps.mean())))


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(start + i) for i in range(len(cells))] for start in (0, 1))


def _is_counter(lines: list[list[str]], which: str, role: str) -> bool:
    """Whether the first of `lines` only numbers the others: 0, 1, 2… or 1, 2, 3…"""
    if len(lines) < 3 or len(lines[0]) < 3 or not _counts(lines[0]):
        return False
    whole = np.mean([cell.lstrip("-").isdigit() for cells in lines[1:] for cell in cells])
    ramp = _is_ramp(lines[1])
    if ramp and whole == 1:
        return False
    square_without = len(lines) - 1 == len(lines[0])
    if square_without or (whole < 0.5 and not ramp):
        return True
    raise ValueError(
        f"the {which} counts {', '.join(lines[0][:3])}… and may be {role} or data: "
        f"delete it if it is {role}, or else write its first value as {lines[0][0]}.0"
    )
