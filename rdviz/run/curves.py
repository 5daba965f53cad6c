"""The curves of a run: a structured array with a row for each time step.

A block is a group of steps that are solved together, and each of its rows repeats the block's counts. The rows are
divided into numbered pieces. A new piece opens wherever the energy jumps for a reason other than the equation: a new
parameter, or paint. Its first row is for the field that it opens with, and has NaN in the block's columns.
"""

import math

import numpy as np
from numpy.typing import NDArray

from solver import Block, Problem
from solver.checks import Array

Curves = NDArray[np.void]

COLUMNS = ("t", "energy", "iterations", "work", "residual", "h_t", "piece", "order", "error")
"""The columns that every run has. Saved runs use these names. `energy` is NaN if the problem has none."""

STATISTICS = ("mean", "min", "max")


def statistics(problem: Problem, u: Array) -> Array:
    """The `STATISTICS` of what is inside the region, with a row for each field. The mean is by volume."""
    inside = problem.cells.values_inside(u)
    return np.column_stack([problem.cells.means(u), inside.min(axis=1), inside.max(axis=1)])


def statistic_columns(problem: Problem) -> dict[str, tuple[str, str]]:
    """The further columns of a system, such as "u_mean", each with the names of its field and its statistic."""
    names = problem.names if problem.has_field_axis else ()
    return {f"{name}_{statistic}": (name, statistic) for name in names for statistic in STATISTICS}


def blank(problem: Problem, count: int) -> Curves:
    """`count` rows of NaN, with the columns that this problem needs."""
    return np.full(count, math.nan, [(name, np.float64) for name in (*COLUMNS, *statistic_columns(problem))])


def opening_row(problem: Problem, t: float, u: Array, piece: float) -> Curves:
    """The first row of a piece, for the field `u`."""
    times = np.array([t])
    fields = u[np.newaxis]
    return _rows(problem, times, fields, problem.energies(fields, times), piece)


def block_rows(problem: Problem, block: Block, piece: float) -> Curves:
    """A row for each time step of a block."""
    rows = _rows(problem, block.times, block.fields, block.energies, piece)
    rows["iterations"] = block.iterations
    rows["work"] = block.work
    rows["residual"] = block.residuals[-1]
    rows["h_t"] = block.h_t
    rows["order"] = block.order
    rows["error"] = block.error
    return rows


def _rows(problem: Problem, times: Array, fields: Array, energies: Array | None, piece: float) -> Curves:
    rows = blank(problem, times.size)
    rows["t"] = times
    rows["piece"] = piece
    if energies is not None:
        rows["energy"] = energies
    if problem.has_field_axis:
        table = np.array([statistics(problem, u).ravel() for u in fields])
        for column, values in zip(statistic_columns(problem), table.T, strict=True):
            rows[column] = values
    return rows


def thinned(curves: Curves) -> Curves:
    """Keep at most half the rows: the first in each of many equal intervals of time."""
    intervals = np.floor(curves["t"] / curves["t"][-1] * (curves.size // 2 - 1))
    _, first_rows = np.unique(intervals, return_index=True)
    return curves[first_rows]
