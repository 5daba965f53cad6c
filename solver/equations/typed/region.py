"""Turns the `region` and `geometry` of a typed system into the `Geometry` of one grid."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache, partial, reduce
from weakref import WeakValueDictionary

import numpy as np
from sympy import Expr

from solver.checks import Array, BadArgument
from solver.equations.typed.equations import Equations
from solver.equations.typed.walls import EDGE
from solver.expressions.calculus import symbols_of
from solver.expressions.compiler import compile_trees
from solver.expressions.conditions import COMPARISONS, CONNECTIVES
from solver.expressions.program import Program
from solver.expressions.terms import by_symbol_name, in_order, own_symbol
from solver.model.grid import Grid
from solver.shapes.cut_cells import CutCells, Lattice
from solver.shapes.edge import Edge
from solver.shapes.fine_mask import with_thin_walls
from solver.shapes.geometry import Geometry
from solver.shapes.level import Combine, LevelFunction, Margin, Points
from solver.shapes.mask import Mask

ON_EDGE = 1e-7  # a point this many cells from the edge is outside, so that rounding does not decide
FAR = 1e100  # the margin where a comparison is undefined

_SIGNS = {node: sign for sign, node in COMPARISONS.items()}
_WORDS = {node: word for word, node in CONNECTIVES.items()}
_IN_USE: WeakValueDictionary[object, Geometry] = WeakValueDictionary()


def geometry_of(equations: Equations, grid: Grid, parameters: Mapping[str, float], mask: Mask | None) -> Geometry:
    """Measure the cells of `grid`. The region is given by the system's formula, by `mask`, by both or by neither."""
    losses = _losses(equations, parameters)
    used = frozenset() if equations.region is None else symbols_of(equations.region)
    parameters = {name: value for name, value in parameters.items() if own_symbol(name) in used}
    key = (equations.text, grid, tuple(parameters.items()), mask, losses)
    geometry = _IN_USE.get(key) or replace(_measured(equations, grid, parameters, mask), losses=losses)
    _IN_USE[key] = geometry
    return geometry


def _measured(equations: Equations, grid: Grid, parameters: Mapping[str, float], mask: Mask | None) -> Geometry:
    kind = equations.text.geometry
    level: Callable[[Array, Array], Array]
    centres = Lattice.of(grid).centres
    x, y = centres.real, centres.imag
    if equations.region is not None:
        formula = _level_of(equations.region, grid, parameters)
        level = partial(_at_coordinates, formula.whole)
        cells = CutCells.of_level(grid, formula)
        if mask is not None:
            level = partial(_overruled, level, mask)
            cells = cells.overruled(mask.decides(x, y), mask.level(x, y) > 0)
    elif mask is not None:
        level = mask.level
        cells = with_thin_walls(CutCells.of_mask(grid, level(x, y) > 0), mask)
    else:
        return Geometry(grid, kind)

    edge = Edge.of(cells, holds_all=equations.edge_holds_all)
    if not edge.cells.share.any():
        ranges = " and ".join(f"{s.low:g} < {axis} < {s.high:g}" for axis, s in zip("xy", grid.spans, strict=False))
        raise BadArgument("region", f"is empty: it has no part as large as a cell within the domain, {ranges}")
    return Geometry(grid, kind, edge, level)


def _losses(equations: Equations, parameters: Mapping[str, float]) -> tuple[float, ...]:
    """Return `Geometry.losses`. A condition that is not linear counts as closed."""
    constants = by_symbol_name(parameters)
    edge = next((wall for wall in equations.walls if wall.side == EDGE), None)
    return tuple(edge.loss(field, constants) if edge else 0.0 for field in equations.terms.fields)


def _overruled(level: Callable[[Array, Array], Array], mask: Mask, x: Array, y: Array) -> Array:
    return np.where(mask.decides(x, y), mask.level(x, y), level(x, y))


def _at_coordinates(margin: Margin, x: Array, y: Array) -> Array:
    return margin(np.asarray(x + 1j * y))


def _level_of(condition: Expr, grid: Grid, parameters: Mapping[str, float]) -> LevelFunction:
    """Make the level function of a condition: "and" takes the least of its parts' margins, and "or" the greatest."""
    constants = by_symbol_name(parameters)
    pieces: list[Margin] = []

    def margin_of(tree: Expr, negated: bool) -> Combine:
        word = "and" if tree.is_Mul else _WORDS.get(type(tree))
        if word == "not":
            return margin_of(tree.args[0], not negated)
        if word is not None:
            combine = np.minimum if (word == "and") != negated else np.maximum
            return partial(_combined, combine, [margin_of(part, negated) for part in tree.args])
        if type(tree) not in _SIGNS:
            raise BadArgument("region", "must be a comparison such as x^2 + y^2 < 1, or several joined by 'and'")
        pieces.append(_Comparison(tree, negated, grid, constants))
        index = len(pieces) - 1
        return lambda margin_of_piece: margin_of_piece(index)

    return LevelFunction(pieces, margin_of(condition, negated=False))


def _combined(combine: np.ufunc, parts: list[Combine], margin_of_piece: Callable[[int], Array]) -> Array:
    return np.asarray(reduce(combine, (part(margin_of_piece) for part in parts)))


class _Comparison:
    """The margin by which one comparison holds, scaled to have a typical slope of 1."""

    def __init__(self, tree: Expr, negated: bool, grid: Grid, constants: Mapping[str, float]) -> None:
        self._sign = _SIGNS[type(tree)]
        self._program, names = _difference_program(*tree.args)
        self._numbers = [constants[name] for name in names]
        self._negated = negated
        self._lattice = lattice = Lattice.of(grid)
        self._tolerance = ON_EDGE * min(lattice.x.h, lattice.y.h)

        stride = max(grid.shape) // 64 + 1
        points = lattice.centres[::stride, ::stride]
        here = self._difference(points)
        with np.errstate(all="ignore"):
            slopes = np.hypot(
                *((self._difference(points + h) - here) / abs(h) for h in (lattice.x.h, 1j * lattice.y.h))
            )
        slopes = slopes[np.isfinite(slopes) & (slopes > 0)]
        # The gentlest slopes set the scale, since a scale that is too large would move the edge by more than ON_EDGE.
        self._scale = float(np.quantile(slopes, 0.1)) if slopes.size else 1 / lattice.x.h

    def __call__(self, points: Points) -> Array:
        difference = self._difference(points) / self._scale
        if self._sign in ("==", "!="):
            difference = np.abs(difference)
        margin = -difference if self._sign in ("<", "<=", "==") else difference
        margin = np.where(np.isnan(margin), -FAR, margin.clip(-FAR, FAR))
        return (-margin if self._negated else margin) - self._tolerance

    def _difference(self, points: Points) -> Array:
        """Return the left side minus the right."""
        if points.size == 0:
            return np.empty(points.shape)
        coordinates = []
        for span, values in ((self._lattice.x, points.real), (self._lattice.y, points.imag)):
            coordinates.append(span.low + (values - span.low) % (span.high - span.low) if span.periodic else values)
        with np.errstate(all="ignore"):
            return self._program(*coordinates, *(np.broadcast_to(number, points.shape) for number in self._numbers))


@lru_cache(maxsize=256)
def _difference_program(left: Expr, right: Expr) -> tuple[Program, list[str]]:
    """Compile left − right. Its inputs are x, y and then the parameters, whose names are returned too."""
    tree = left - right
    names = [symbol.name for symbol in in_order(symbols_of(tree)) if symbol.name not in ("x", "y", "pi", "e")]
    return compile_trees([tree], ["x", "y", *names], {}), names
