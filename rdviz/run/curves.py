"""The curves of a run: one row a time level, with the counts of the block that it belongs to."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from solver import Block, Problem
from solver.checks import Array

Curves = NDArray[np.void]

COLUMNS = ("t", "energy", "iterations", "work", "residual", "h_t", "piece", "order", "error")
"""`piece` goes up wherever the energy jumps for a reason other than the equation: a new parameter, or paint. A piece
opens with a row for its first field, where the block's columns are NaN. So is `energy`, if the problem has none."""

STATISTICS: dict[str, Callable[[Array], float]] = {"mean": np.mean, "min": np.min, "max": np.max}


def statistic_columns(problem: Problem) -> dict[str, tuple[str, str]]:
    """A system's further columns, such as "u_mean", each with its field and statistic."""
    names = problem.names if problem.has_field_axis else ()
    return {f"{name}_{statistic}": (name, statistic) for name in names for statistic in STATISTICS}


def blank(problem: Problem, count: int) -> Curves:
    return np.full(count, math.nan, [(name, np.float64) for name in (*COLUMNS, *statistic_columns(problem))])


def opening_row(problem: Problem, t: float, u: Array, piece: float) -> Curves:
    times, fields = np.array([t]), u[np.newaxis]
    return _rows(problem, times, fields, problem.energies(fields, times), piece)


def block_rows(problem: Problem, block: Block, piece: float) -> Curves:
    rows = _rows(problem, block.times, block.fields, block.energies, piece)
    rows["iterations"], rows["work"], rows["residual"] = block.iterations, block.work, block.residuals[-1]
    rows["h_t"], rows["order"], rows["error"] = block.h_t, block.order, block.error
    return rows


def _rows(problem: Problem, times: Array, fields: Array, energies: Array | None, piece: float) -> Curves:
    rows = blank(problem, times.size)
    rows["t"], rows["piece"] = times, piece
    if energies is not None:
        rows["energy"] = energies
    for column, (name, statistic) in statistic_columns(problem).items():
        rows[column] = [STATISTICS[statistic](u[problem.names.index(name)]) for u in fields]
    return rows


def thinned(curves: Curves) -> Curves:
    """At most half the rows, dropped where they are densest in time, so that the start of a long run survives."""
    slots = np.floor(curves["t"] / curves["t"][-1] * (curves.size // 2 - 1))
    return curves[np.unique(slots, return_index=True)[1]]
