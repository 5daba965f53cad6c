"""Reads CSV and text tables, as spreadsheets, MATLAB, NumPy, pandas and R save them.

A table is tried as a field on a line, then as a list of points, and last as a matrix. Titles, headers and index columns
are left out, and whatever could be read in two ways is refused. Messages count lines and cells from 1.

Throughout, `body` is the rows from the first that holds numbers, `headings` is the cells of the lines above it, and
`margin` is the number of empty columns to its left.
"""

import re
from itertools import dropwhile

import numpy as np

from solver.checks import Array
from solver.fields.cells import INDEX_HEADER, NUMBER, Row, is_value, split_rows
from solver.fields.limits import MAX_TEXT_SIDE, check_shape
from solver.fields.lines import line_names, read_line
from solver.fields.matrices import TO_PYTHON_NUMBER, as_matrix, check_rectangular
from solver.fields.points import MAX_COLUMNS, axis_name, column_names, read_points, refuse_scattered
from solver.fields.request import Request

# What programs write above a column that labels a matrix's rows.
_INDEX_NAMES = re.compile(INDEX_HEADER.pattern + r"|y|y ?[\\/] ?x", re.IGNORECASE)


def read_table(data: bytes, request: Request) -> Array:
    rows, separator, comments = split_rows(data)
    while rows and not rows[-1].cells:
        rows.pop()
    body = list(dropwhile(is_heading, rows))
    if not body:
        raise ValueError("found no rows of numbers separated by commas, semicolons, tabs or spaces")
    above = [row.cells for row in rows[: -len(body)] if row.cells]
    margin = min(indent(row.cells) for row in body if row.cells)
    header = above[-1][margin:] if above else []
    if sum(comment.cells[0].startswith("name: ") for comment in comments) > 1:
        raise ValueError("this is Octave's text format, with several variables; save them with the option -v7")
    headings = [cells[margin:] for cells in above]
    if len(body) > 2 * len(body[0].cells):  # above anything wider, a comment that mentions x and y describes a matrix
        headings = [comment.cells for comment in comments if comment.line < body[0].line] + headings
    if (line := _as_line(body, margin, separator, headings, request)) is not None:
        return line
    if (listed := _as_point_list(body, margin, separator, headings, request)) is not None:
        return listed
    return _as_labelled_matrix(body, margin, separator, header, request)


def _as_labelled_matrix(body: list[Row], margin: int, separator: str, header: list[str], request: Request) -> Array:
    """Return the table as a matrix, without any row or column of labels. `header` is the line above `body`."""
    request.expect_no_name()
    label_rows, label_columns = _labels([row.cells[margin:] for row in body], header)
    body = body[label_rows:]
    first = margin + label_columns
    check_rectangular(body)
    width = len(body[0].cells)
    if separator != " " and margin + len(header) > width and _is_header(header):
        raise ValueError(f"row {body[0].line}, column {width + 1} is empty, although the header names that column")
    check_shape((min(len(body), MAX_TEXT_SIDE), len(body[0].cells) - first), MAX_TEXT_SIDE)
    field = as_matrix(body, first, separator)
    if label_columns == 0:  # checked before the limit on rows, which would be the wrong complaint about a long list
        refuse_scattered(field, request)
    check_shape(field.shape, MAX_TEXT_SIDE)
    return field


def _as_line(body: list[Row], margin: int, separator: str, headings: list[list[str]], request: Request) -> Array | None:
    """Return the field on a line, if the header describes one or the caller wants one from a narrow table."""
    width = max(len(row.cells) for row in body) - margin
    line_wanted = request.grid is not None and len(request.grid) == 1
    names = line_names(_header_of_line(headings, width), width, line_wanted) if headings and len(body) > width else None
    if not names and not (line_wanted and min(width, len(body)) <= 2):
        return None
    if not names and headings and len(headings[-1]) == width > 1 and any(map(is_value, headings[-1])):
        raise ValueError(f"the line above row {body[0].line} has a number and a word, so is neither data nor a header")
    if width == 1 and headings and list(map(axis_name, headings[-1])) == ["x"]:
        raise ValueError("this lists x, but has no column of values")
    return read_line(_as_columns(body, margin, separator, names, request), names, request)


def _header_of_line(headings: list[list[str]], width: int) -> list[str]:
    """Return the last heading, or the one before it if the last is a row of units."""
    *earlier, last = headings
    may_be_units = not any(map(is_value, last)) and not column_names(last, width, "x")
    return earlier[-1] if may_be_units and earlier and len(earlier[-1]) == width else last


def _as_point_list(
    body: list[Row], margin: int, separator: str, headings: list[list[str]], request: Request
) -> Array | None:
    """Return the field if the table is a list of points, and otherwise None."""
    width = max(len(row.cells) for row in body) - margin
    if not 2 <= width <= MAX_COLUMNS:
        return None
    names = None
    for cells in reversed(headings[-64:]):  # the nearest heading that names x and y
        names = column_names(cells, width)
        if names:
            break
    try:
        table = _as_columns(body, margin, separator, names, request)
    except ValueError:
        if names or len(body) > MAX_TEXT_SIDE:
            raise
        return None  # a matrix may have labels
    return read_points(table, names, request)


def _as_columns(body: list[Row], margin: int, separator: str, names: list[str] | None, request: Request) -> Array:
    """Return a list's numbers. If there may be gaps, a line that ends after its coordinates has NaN for its values."""
    width = max(len(row.cells) for row in body)
    coordinates = margin + len(request.grid or ())
    is_gap = np.array([request.gaps and len(row.cells) == coordinates < width for row in body])
    body = [
        Row(row.line, [*row.cells, *["0"] * (width - coordinates)]) if gap else row
        for row, gap in zip(body, is_gap, strict=True)
    ]
    check_rectangular(body)
    if names:
        _blank_out_words(body, margin, names)
    table = as_matrix(body, margin, separator)
    table[is_gap, coordinates - margin :] = np.nan
    return table


def _blank_out_words(body: list[Row], margin: int, names: list[str]) -> None:
    """Replace each column of remarks by zeros with no name, in place. Other columns keep their positions."""
    for column in range(margin, len(body[0].cells)):
        if not axis_name(names[column - margin]) and not any(NUMBER.match(row.cells[column]) for row in body):
            names[column - margin] = ""
            for row in body:
                row.cells[column] = "0"


def indent(cells: list[str]) -> int:
    """Count the empty cells at the start of a row."""
    return next(i for i, cell in enumerate(cells) if cell)


def is_heading(row: Row) -> bool:
    """Whether a row is a title or a header. Those are mostly words, unlike a row of data with one typo."""
    filled = [cell for cell in row.cells if cell]
    words = sum(_is_word(cell) for cell in filled)
    if len(filled) < 2:
        return not any(map(is_value, filled))
    return 2 * words > len(filled) or (2 * words == len(filled) and not is_value(filled[0]))


def _is_header(cells: list[str]) -> bool:
    """Whether these are names of columns, rather than a title that happens to hold the separator."""
    return len(cells) > 2 and not any(" " in cell for cell in cells)


def _is_word(cell: str) -> bool:
    """Whether a cell is text that does not even start with a number."""
    return bool(cell) and not is_value(cell) and not NUMBER.match(cell)


def _labels(table: list[list[str]], header: list[str]) -> tuple[int, int]:
    """Return how many rows and how many columns at the start of `table` are labels: 0 or 1 of each."""
    if len(table) < 2 or not table[0]:
        return 0, 0
    row = table[0]
    column = [cells[0] if cells else "" for cells in table]
    corner = row[0]

    # Coordinates along the top, with coordinates or row names down the side.
    has_row_names = all(_is_word(cell) for cell in column[1:])
    if has_row_names:
        corner_is_label = bool(_INDEX_NAMES.fullmatch(corner))
    else:
        corner_is_label = not is_value(corner) and _is_axis(column[1:])
    if corner_is_label and _is_axis(row[1:]):
        return 1, 1
    if has_row_names and not is_value(corner):
        return 0, 1

    # An index column, which the header either leaves out or calls an index.
    header_skips_it = len(header) == len(row) - 1
    header_names_it = len(header) == len(row) and _INDEX_NAMES.fullmatch(header[0])
    if len(header) > 1 and (header_skips_it or header_names_it) and _is_axis(column):
        return 0, 1

    # Numbered rows and columns, with no cell in the corner.
    if _counts_up(row) and _counts_up(column[1:]) and len(table[1]) == len(row) + 1:
        return 1, 1

    columns = [list(cells) for cells in zip(*table, strict=False)]
    return int(_is_counter(table, "first row", "a header")), int(_is_counter(columns, "first column", "an index"))


def _is_axis(cells: list[str]) -> bool:
    """Whether `cells` could be coordinates. Any two numbers are evenly spaced, so two must also start at 0 or count."""
    return _is_evenly_spaced(cells) and (
        len(cells) > 2 or _counts_up(cells) or float(cells[0].translate(TO_PYTHON_NUMBER)) == 0
    )


def _is_evenly_spaced(cells: list[str]) -> bool:
    """Whether `cells` are evenly spaced numbers, to the precision of rounded coordinates."""
    if len(cells) < 2 or not all(map(NUMBER.fullmatch, cells)):
        return False
    with np.errstate(all="ignore"):
        steps = np.diff([float(cell.translate(TO_PYTHON_NUMBER)) for cell in cells])
        return bool(np.all(np.abs(steps - steps.mean()) < 0.25 * abs(steps.mean())))


def _counts_up(cells: list[str]) -> bool:
    """Whether `cells` are exactly 0, 1, 2… or 1, 2, 3…"""
    return any(cells == [str(start + i) for i in range(len(cells))] for start in (0, 1))


def _is_counter(lines: list[list[str]], which: str, role: str) -> bool:
    """Whether the first of `lines`, which are rows or columns, only numbers the others.

    If it could just as well be data, this raises an error that calls the line `which` and its possible use `role`.
    """
    if len(lines) < 3 or len(lines[0]) < 3 or not _counts_up(lines[0]):
        return False
    share_of_integers = np.mean([cell.lstrip("-").isdigit() for cells in lines[1:] for cell in cells])
    next_is_even = _is_evenly_spaced(lines[1])
    if next_is_even and share_of_integers == 1:  # a linear field of whole numbers
        return False
    square_without = len(lines) - 1 == len(lines[0])
    if square_without or (share_of_integers < 0.5 and not next_is_even):
        return True
    raise ValueError(
        f"the {which} counts {', '.join(lines[0][:3])}… and may be {role} or data: "
        f"delete it if it is {role}, or else write its first value as {lines[0][0]}.0"
    )
