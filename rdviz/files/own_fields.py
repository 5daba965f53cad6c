"""Which of a problem's fields a file gives, and the start of a run that they make."""

from collections.abc import Callable, Mapping

import numpy as np

from rdviz.display.colours import scale_over
from rdviz.display.drawing import FIGURE_MARK
from rdviz.files import layout
from rdviz.run.scenario import fitted
from solver import Problem
from solver.backend.problems import MAX_N
from solver.backend.reading import ChoiceNeeded, parse_field, read_stack, resample, size_text
from solver.checks import Array

NARROW = 8  # so few rows or columns are x and some fields, and their mean would be no field at all


def read(
    data: bytes, name: str, problem: Problem, into: str, *, array: str | None, notify: Callable[[str], object]
) -> dict[str, Array]:
    """The field `into`, at its own size, from `array` or else the file's only one, or the one named after it."""
    if data.startswith(b"\x89PNG") and f"tEXtSoftware\0{FIGURE_MARK}".encode() in data[:4096]:
        raise ValueError(f"{name} is a figure, with axes. Use the field's CSV, or Export field, to start from it.")
    limits, grid = shades(problem, into), problem.grid.shape
    try:
        field = parse_field(data, name, limits, array=array, grid=grid, notify=notify)
    except ChoiceNeeded as choice:
        namesake = _namesakes(problem, choice.arrays).get(into) if problem.has_field_axis else None
        if array is not None or namesake is None:
            raise
        return read(data, name, problem, into, array=namesake, notify=notify)
    if len(grid) == 1 < field.ndim and min(field.shape) <= NARROW:
        cure = "Keep the values alone, or name the columns of a CSV, as in x,u"
        raise ValueError(f"{name} is a table of {size_text(field.shape)}, but the domain is a line. {cure}.")
    return {into: field}


def shades(problem: Problem, name: str) -> tuple[float, float]:
    """What black and white stand for in a picture: the phases, or the ends of the field's own initial range."""
    if problem.phases:
        return problem.phases
    own = problem.one_field(problem.u0, problem.names.index(name))
    return scale_over(float(own.min()), float(own.max())).limits


def read_all(data: bytes, name: str, problem: Problem, notify: Callable[[str], object]) -> dict[str, Array] | None:
    """Every field of a system, if the file has an array named after each, or is one stack of them."""
    if len(problem.names) == 1:
        return None
    try:
        stack = read_stack(data, len(problem.names), len(problem.grid.spans))
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if stack is not None:
        return dict(zip(problem.names, stack, strict=True))
    try:
        parse_field(data, name, grid=problem.grid.shape, notify=lambda _: None)
    except ChoiceNeeded as choice:
        if len(arrays := _namesakes(problem, choice.arrays)) == len(problem.names):
            return {field: parse_field(data, name, array=arrays[field], notify=notify) for field in arrays}
    return None


def _namesakes(problem: Problem, arrays: Mapping[str, str]) -> dict[str, str]:
    variables = layout.field_variables(problem.names)
    return {field: array for field, variable in variables.items() for array in (field, variable) if array in arrays}


def to_keep(problem: Problem, given: Mapping[str, Array], earlier: Array | None) -> Array:
    """For restarts on any grid: a flow's field at its own size, or all of a system's, with any uploaded earlier."""
    if problem.has_field_axis:
        return start_from(problem, given, earlier)
    (field,) = given.values()
    return resample(field, MAX_N) if field.ndim == 2 and max(field.shape) > MAX_N else field


def start_from(problem: Problem, given: Mapping[str, Array], others: Array | None = None) -> Array:
    """The problem's initial fields, or `others`, with those that are given resampled into their places."""
    u, shape = np.array(problem.u0 if others is None else fitted(problem, others)), problem.grid.shape
    for name, field in given.items():
        problem.one_field(u, problem.names.index(name))[:] = field if field.shape == shape else resample(field, shape)
    return u
