"""Puts the formula of an initial field or a coefficient on a grid, by its means wherever the grid cannot resolve it."""

from collections.abc import Mapping

import numpy as np
from sympy import Add, Expr, Symbol

from solver.checks import Array
from solver.expressions.averages import LOST, Mean, Probe, binding_of, sampling_errors
from solver.expressions.compiler import compile_trees
from solver.expressions.functions import CONSTANTS
from solver.expressions.given import Binding
from solver.expressions.quadrature import calls_in, is_slanted
from solver.expressions.separation import separated, with_means
from solver.expressions.stages import CELLS
from solver.expressions.terms import X, Y
from solver.model.grid import Grid

MISPLACED = 0.5  # the points miss a shape, even if its total is right by chance, when they misplace this share of it


def averaged_field(tree: Expr, grid: Grid, constants: Mapping[str, float], arrays: Mapping[str, Array]) -> Array | None:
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
            means = binding.array(Mean(shape), CELLS)
            known[f"#{index}"] = np.broadcast_to(means, (1, *grid.shape)[-2:]).reshape(grid.shape)
            replacements[profile] = offset + scale * Symbol(f"#{index}")
    if not replacements:
        return None
    return compile_trees([with_means(parts, replacements)], list(known), constants)(*known.values())


def edge_conductances(tree: Expr, grid: Grid, constants: Mapping[str, float]) -> tuple[Array, Array] | None:
    """Return a coefficient's means as `Square.sample_edges` lays them out, or None if its point values will do."""
    binding = binding_of(grid, constants)
    probes = [probe for axis in "xy" for probe in Probe.of_coefficient(tree, axis)]
    if not any(probe.is_unresolved(binding) for probe in probes):
        return None
    n = grid.shape[0]
    edges = np.arange(n + 1) % n if grid.spans[0].periodic else np.arange(n + 1)
    along_x, along_y = (Mean(tree, 1 / tree).on_all_patches(binding, axis) for axis in "xy")
    along_x = np.broadcast_to(along_x, (n, edges.max() + 1))[:, edges]
    along_y = np.broadcast_to(along_y, (edges.max() + 1, n))[edges]
    return np.ascontiguousarray(along_x), np.ascontiguousarray(along_y)


def _needs_means(profile: Expr, binding: Binding) -> bool:
    if not is_slanted(profile):
        return Probe(profile).is_unresolved(binding)
    # The errors along a curve cancel, so the points resolve a wide patch even if its outline is sharp.
    errors = sampling_errors(profile, binding)
    return errors.of_total > LOST * errors.size or errors.local > MISPLACED * errors.size
