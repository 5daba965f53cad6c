"""Walls that are drawn on a system by hand, or erased from its region. They are made of whole cells."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from solver.checks import BadArgument
from solver.equations.typed.text import ARRAY_REGION, SystemText
from solver.model.data import Raster
from solver.model.grid import Grid
from solver.shapes.level import Flags
from solver.shapes.mask import Mask

if TYPE_CHECKING:  # it loads SymPy
    from solver.equations.typed.problem import TypedProblem


def cells_marked(raster: Raster | None, grid: Grid) -> Flags:
    """Return the cells of a rectangle at whose centres an array is true, when it is stretched over the domain."""
    if raster is None:
        return np.zeros(grid.shape, bool)
    if not isinstance(raster, Raster):
        raise BadArgument("data", "must give painted walls as an array")
    return grid.sample(Mask(Grid(raster.spans_over(grid.spans)), raster.values > 0.5).level) > 0


def with_painted_walls(problem: "TypedProblem", drawn: Raster | None, erased: Raster | None) -> "TypedProblem":
    """Return the system without the cells that are `drawn`, and with those that are `erased`.

    The walls are part of the region's edge, and take its conditions. Without any, they let nothing through.
    """
    grid, text = problem.grid, problem.text
    closed, opened = cells_marked(drawn, grid), cells_marked(erased, grid)
    if text.region == ARRAY_REGION and problem.mask and problem.mask.inside.size > closed.size:
        # A picture that is finer than the grid keeps its thin walls.
        pairs = zip(grid.spans, problem.mask.grid.spans, strict=True)
        fine = Grid(tuple(replace(span, n=max(span.n, own.n)) for span, own in pairs))
        closed, opened = cells_marked(Raster(closed), fine), cells_marked(Raster(opened), fine)
        mask = Mask(fine, ((fine.sample(problem.mask.level) > 0) | opened) & ~closed)
    elif text.region in (None, ARRAY_REGION):
        mask = Mask(grid, (problem.cells.inside | opened) & ~closed)
        text = text if text.region else _with_an_edge(text, [wall.side for wall in problem.system.equations.walls])
    else:
        mask = Mask(grid, opened & ~closed, decided=opened | closed)
    return problem.of(text, grid, problem.values, problem.initial, problem.seed, problem.name, mask, problem.notes)


def _with_an_edge(text: SystemText, sides: list[str]) -> SystemText:
    """Give a system a region, whose edge is "no-flux" for each field that is so on all the `sides` of the box."""
    closed = [name for name in text.fields if sides and all((name, side) in text.closed for side in sides)]
    return text._replace(region=ARRAY_REGION, closed=(*text.closed, *((name, "edge") for name in closed)))
