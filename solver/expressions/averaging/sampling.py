"""Puts the formula of an initial field or a coefficient on a grid, by its means wherever the grid cannot resolve it."""

from collections.abc import Mapping

import numpy as np
from scipy import ndimage
from sympy import Add, Expr, Symbol

from solver.checks import Array
from solver.expressions.averaging.averages import FLAT, LOST, Mean, Measure, ResolutionTest, binding_of, sampling_errors
from solver.expressions.averaging.quadrature import calls_in, is_slanted
from solver.expressions.averaging.separation import separated, with_means
from solver.expressions.averaging.tiling import Tiling
from solver.expressions.compiler import compile_trees
from solver.expressions.conditions import Indicator
from solver.expressions.functions import CONSTANTS, FUNCTIONS
from solver.expressions.given import Binding
from solver.expressions.stages import CELLS
from solver.expressions.terms import X, Y
from solver.model.grid import Grid

UNSEEN = 0.1  # the share of a wide shape that its bounds may leave room for, away from the points that see it
CORNERS = 1e-3  # a continuous field keeps its point values if they misplace less than this, as at a mere corner
_STEPS = (Indicator, *(FUNCTIONS[name] for name in ("sign", "heaviside", "floor", "ceil", "mod")))


def averaged_field(
    tree: Expr, grid: Grid, constants: Mapping[str, float], arrays: Mapping[str, Array], measure: Measure = FLAT
) -> Array | None:
    """Return the field with its unresolved parts averaged over the cells, or None if its point values will do.

    `arrays` has the coordinates and the random draws, on the grid.
    """
    if not calls_in(tree):
        return None
    parts = separated(tree, [Symbol(name) for name in (*constants, *CONSTANTS)])
    binding = binding_of(grid, constants)
    known = dict(arrays)
    replacements = {}
    for index, (profile, _) in enumerate(parts):
        offset, varying = profile.as_independent(X, Y, as_Add=True)
        scale, shape = varying.as_independent(X, Y, as_Add=False)
        if any(_needs_means(piece, binding) for piece in dict.fromkeys([shape, *Add.make_args(shape)])):
            means = binding.array(Mean(shape, measure=measure), CELLS)
            known[f"#{index}"] = np.broadcast_to(means, binding.plane_shape).reshape(grid.shape)
            replacements[profile] = offset + scale * Symbol(f"#{index}")
    if not replacements:
        return None
    return compile_trees([with_means(parts, replacements)], list(known), constants)(*known.values())


def edge_conductances(tree: Expr, grid: Grid, constants: Mapping[str, float]) -> tuple[Array, Array] | None:
    """Return a coefficient's means as `Square.sample_edges` lays them out, or None if its point values will do."""
    binding = binding_of(grid, constants)
    tests = [test for axis in "xy" for test in ResolutionTest.of_coefficient(tree, axis)]
    if not any(test.is_unresolved(binding) for test in tests):
        return None
    n = grid.shape[0]
    edges = np.arange(n + 1) % n if grid.spans[0].periodic else np.arange(n + 1)
    along_x, along_y = (Mean(tree, 1 / tree).on_all_tiles(binding, axis) for axis in "xy")
    along_x = np.broadcast_to(along_x, (n, edges.max() + 1))[:, edges]
    along_y = np.broadcast_to(along_y, (edges.max() + 1, n))[edges]
    return np.ascontiguousarray(along_x), np.ascontiguousarray(along_y)


def _needs_means(profile: Expr, binding: Binding) -> bool:
    if not profile.has(*_STEPS):
        errors = sampling_errors(profile, binding)
        return errors.local > CORNERS * errors.size
    if is_slanted(profile) and _is_wide(profile, binding):
        return False
    return ResolutionTest(profile).is_unresolved(binding)


def _is_wide(profile: Expr, binding: Binding) -> bool:
    """Whether the points see all of a shape with a curved outline, and get its integral right.

    That is usual for a shape many cells wide, since the errors along a curve cancel.
    """
    tiles = Tiling([profile], binding, CELLS)
    ny, nx = tiles.shape
    points = tiles.point_values(profile)
    low, high = (bound[:ny, :nx] for bound in tiles.enclosure().of(profile))
    with np.errstate(all="ignore"):
        unseen = np.maximum(high - ndimage.maximum_filter(points, 5), ndimage.minimum_filter(points, 5) - low)
        size = np.abs(points - np.median(points)).sum()
        lost = abs((tiles.parabola_means(profile) - points).sum())
        return bool(np.maximum(unseen, 0).sum() <= UNSEEN * size and lost <= LOST * size)
