"""Initial fields from a user's file: which of the problem's fields the file gives, and the start that they make.

Throughout, `data` is the file's bytes, `name` is its name for messages, and `notify` is called with any remark for the
user.
"""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from rdviz.display.colours import scale_over
from rdviz.display.drawing import FIGURE_MARK
from rdviz.files import layout
from rdviz.run.scenario import fitted, fitted_field
from solver import Problem
from solver.backend.problems import MAX_N, without_gaps
from solver.backend.reading import ChoiceNeeded, parse_field, read_stack, resample, size_text
from solver.checks import Array

NARROW = 8  # an array with so few rows or columns is a table of x and some fields, and not a 2D field


def read(
    data: bytes, name: str, problem: Problem, into: str, *, array: str | None, notify: Callable[[str], object]
) -> dict[str, Array]:
    """Read the field called `into`, at the size that it has in the file, as {into: values}.

    The values come from the file's array called `array`. Without that, they come from its only array, or from the array
    named after the field.
    """
    if data.startswith(b"\x89PNG") and f"tEXtSoftware\0{FIGURE_MARK}".encode() in data[:4096]:
        raise ValueError(f"{name} is a figure, with axes. To start from a field, save it as “Field alone”.")
    limits = shades(problem, into)
    grid = problem.grid.shape
    try:
        field = parse_field(data, name, limits, array=array, grid=grid, gaps=_has_region(problem), notify=notify)
    except ChoiceNeeded as choice:
        namesake = _arrays_named_after_fields(problem, choice.arrays).get(into) if problem.has_field_axis else None
        if array is not None or namesake is None:
            raise
        return read(data, name, problem, into, array=namesake, notify=notify)
    if len(grid) == 1 and field.ndim > 1 and min(field.shape) <= NARROW:
        cure = "Keep the values alone, or name the columns of a CSV, as in x,u"
        raise ValueError(f"{name} is a table of {size_text(field.shape)}, but the domain is a line. {cure}.")
    return _without_gaps({into: field}, name, problem, notify)


def _has_region(problem: Problem) -> bool:
    return problem.cells.region is not None


def _without_gaps(
    fields: dict[str, Array], name: str, problem: Problem, notify: Callable[[str], object]
) -> dict[str, Array]:
    """Fill any points that have no value. If some are inside the region, say so."""
    for field, values in fields.items():
        gaps = np.isnan(values)
        if gaps.all():
            raise ValueError(f"{name} has no values for {field}.")
        if gaps.any() and (count := np.count_nonzero(fitted_field(problem, gaps.astype(float)) == 1)):
            notify(f"{name}: {field} has no value at {count:,} of the region's points, which took the nearest.")
    return {field: without_gaps(values, values.shape) for field, values in fields.items()}


def shades(problem: Problem, name: str) -> tuple[float, float]:
    """What black and white stand for in a picture: the phases, or the ends of the field's own initial range."""
    if problem.phases:
        return problem.phases
    own = problem.one_field(problem.u0, problem.names.index(name))
    return scale_over(float(np.nanmin(own)), float(np.nanmax(own))).limits


def read_all(data: bytes, name: str, problem: Problem, notify: Callable[[str], object]) -> dict[str, Array] | None:
    """Every field of a system, if the file has an array named after each or is one stack of them. Otherwise None."""
    if len(problem.names) == 1:
        return None
    try:
        stack = read_stack(data, len(problem.names), len(problem.grid.spans), _has_region(problem))
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if stack is not None:
        return _without_gaps(dict(zip(problem.names, stack, strict=True)), name, problem, notify)
    parse = partial(parse_field, data, name, gaps=_has_region(problem))
    try:
        parse(grid=problem.grid.shape, notify=lambda _: None)
    except ChoiceNeeded as choice:
        arrays = _arrays_named_after_fields(problem, choice.arrays)
        if len(arrays) == len(problem.names):
            fields = {field: parse(array=arrays[field], notify=notify) for field in arrays}
            return _without_gaps(fields, name, problem, notify)
    return None


def _arrays_named_after_fields(problem: Problem, arrays: Mapping[str, str]) -> dict[str, str]:
    """For each field that has one, the array that has the field's name, or the name that a saved run gives it."""
    found = {}
    for field, variable in layout.field_variables(problem.names).items():
        if variable in arrays:
            found[field] = variable
        elif field in arrays:
            found[field] = field
    return found


def to_keep(problem: Problem, given: Mapping[str, Array], earlier: Array | None) -> Array:
    """What to remember of an upload, so that the run can restart from it on any grid.

    For a single equation that is the field at its own size. For a system it is all of the fields, and those that are
    not `given` come from the `earlier` upload, if there was one.
    """
    if problem.has_field_axis:
        return start_from(problem, given, earlier)
    (field,) = given.values()
    return resample(field, MAX_N) if field.ndim == 2 and max(field.shape) > MAX_N else field


def start_from(problem: Problem, given: Mapping[str, Array], others: Array | None = None) -> Array:
    """The problem's initial fields, or `others`, with those that are given resampled into their places."""
    u = np.array(problem.u0 if others is None else fitted(problem, others))
    for name, field in given.items():
        problem.one_field(u, problem.names.index(name))[:] = fitted_field(problem, field)
    return u
