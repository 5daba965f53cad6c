"""Finds which series, of cosines or of sines, each part of an equation is, and refuses an equation that has none.

A series continues a field beyond a wall as its mirror image: with the same sign (even) at a closed wall, and with the
opposite sign (odd) at a wall that holds 0. That is exact only if the equation is the same in the mirror. Each tree then
has a *parity* at each wall, which follows from those of its parts. Trees that depend on position alone are sampled.
"""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache, partial

import numpy as np
import sympy
from sympy import Expr, Symbol

from solver.checks import Array
from solver.equations.typed.walls import WallCondition
from solver.expressions.calculus import symbols_of
from solver.expressions.compiler import compile_trees
from solver.expressions.functions import Shorthand, Where
from solver.expressions.given import Binding
from solver.expressions.program import Program
from solver.expressions.terms import Constants, T, X, Y, constants_in, typed_name
from solver.kernels.axis import Ends
from solver.model.grid import Grid, Span
from solver.model.series import PERIODIC, smooth_ends
from solver.model.space import ROUGH, unsuited

EVEN, ODD = 1, -1
EITHER = 0  # the parity of what vanishes near the wall
PARITIES = {"neumann": EVEN, "periodic": EVEN, "dirichlet": ODD}
TEST_TIMES = (0.0, 0.371, 1.93)  # for a coefficient that changes in time
TEST_ARGUMENTS = np.array([0.137, 0.61, 2.3])  # for whether a function is even or odd


class Mirrors:
    """The parities of the discretised trees of one problem.

    `fields` has the ends of each field along each axis, and `stages` the axis, order and operand of each derivative.
    """

    def __init__(
        self, binding: Binding, fields: Mapping[Symbol, Sequence[Ends]], stages: Mapping[Expr, tuple[str, int, Expr]]
    ) -> None:
        self._binding = binding
        self._fields = fields
        self._stages = stages
        self._varying = {*fields, *stages}
        self._known: dict[tuple[Expr, str], int] = {}

    def ends(self, tree: Expr, axis: str, order: int) -> Ends:
        """Return the ends of the series for `tree`, which is to be differentiated `order` times along `axis`."""
        parities = [self._parity(tree, axis + end) for end in "-+"]
        if self._binding.spans[axis].periodic:
            return PERIODIC
        # Given the choice, let nothing through the wall.
        low, high = ("neumann" if (parity or (-1) ** order) == EVEN else "dirichlet" for parity in parities)
        return low, high

    def check_condition(self, side: str, name: Symbol, tree: Expr, condition: WallCondition) -> None:
        """Refuse a wall's condition unless the mirror image of `tree`, which is what `name` stands for, meets it."""
        if not condition.tree.is_zero:
            raise unsuited(f"a wall must be closed or hold 0, and {side} gives {typed_name(name)} another condition")
        if self._parity(tree, side) not in (EITHER, ODD if condition.held else EVEN):
            raise unsuited(f"the condition on {typed_name(name)} at {side} does not follow from those of the fields")

    def check_rate(self, field: Symbol, rate: Expr) -> None:
        """Refuse a rate whose mirror image is not that of its field."""
        for axis in self._binding.spans:
            for end in "-+":
                if self._parity(rate, axis + end) not in (EITHER, self._parity(field, axis + end)):
                    raise _asymmetric(axis + end)

    def _parity(self, tree: Expr, side: str) -> int:
        if (tree, side) not in self._known:
            self._known[tree, side] = self._find_parity(tree, side)
        return self._known[tree, side]

    def _find_parity(self, tree: Expr, side: str) -> int:
        if tree in self._fields:
            return PARITIES[self._fields[tree]["xy".index(side[0])]["-+".index(side[1])]]
        if tree in self._stages:
            axis, order, operand = self._stages[tree]
            is_flipped = axis == side[0] and order % 2 == 1 and not self._binding.spans[axis].periodic
            return self._parity(operand, side) * (ODD if is_flipped else EVEN)
        if self._varying.isdisjoint(symbols_of(tree)):
            return self._of_coefficient(tree, side)
        if tree.is_Add or tree.is_Mul:
            # The parts without a field are judged together, as x and 1 − x must be in x·(1 − x)·u.
            fixed = [part for part in tree.args if self._varying.isdisjoint(symbols_of(part))]
            parts = [tree.func(*fixed), *(part for part in tree.args if part not in fixed)]
            parities = [self._parity(part, side) for part in parts]
            return math.prod(parities) if tree.is_Mul else _common(parities, side)
        if tree.is_Pow:
            base = self._parity(tree.base, side)
            return base if tree.exp % 2 else abs(base)
        return self._of_call(tree, side)

    def _of_call(self, call: Expr, side: str) -> int:
        parities = [self._parity(argument, side) for argument in call.args]
        if ODD not in parities:
            return EVEN
        if isinstance(call, Shorthand):
            return self._parity(call.meaning, side)
        if isinstance(call, Where) and parities[0] != ODD:
            return _common(parities[1:], side)
        if len(parities) == 1 and hasattr(call, "ufunc"):
            with np.errstate(all="ignore"):
                here, mirrored = call.ufunc(TEST_ARGUMENTS), call.ufunc(-TEST_ARGUMENTS)
            for parity in (EVEN, ODD):
                if np.allclose(mirrored, parity * here, equal_nan=True):
                    return parity
        raise _asymmetric(side)

    def _of_coefficient(self, tree: Expr, side: str) -> int:
        symbols = symbols_of(tree)
        if tree == 0:
            return EITHER
        constants = self._binding.constants
        if any(s not in (X, Y, T) and s.name not in (*constants, "pi", "e") for s in symbols):
            raise unsuited("it takes only coefficients that are formulas in x, y and t")
        if symbols.isdisjoint((X, Y)):
            return EVEN
        if tree.is_Mul:  # a factor that is only a switch in time might be off at every one of the test times
            tree = sympy.Mul(*(factor for factor in tree.args if not symbols_of(factor).isdisjoint((X, Y))))
        domain = Grid(tuple(Span(s.low, s.high, 1, s.periodic) for s in self._binding.grid.spans))
        smooth = _smooth_ends(tree, domain, constants_in(tree, constants), "xy".index(side[0]))
        if not smooth:
            raise unsuited(f"along {side[0]}, a coefficient or source {ROUGH}")
        parities = {PARITIES[ends["-+".index(side[1])]] for ends in smooth}
        return parities.pop() if len(parities) == 1 else EITHER


@lru_cache(maxsize=64)
def _smooth_ends(tree: Expr, domain: Grid, constants: Constants, index: int) -> set[Ends]:
    """Return the ends with which a tree of x, y and t is a smooth series along one axis."""
    trees = [tree.xreplace({T: sympy.Float(t)}) for t in TEST_TIMES] if T in symbols_of(tree) else [tree]
    programs = [compile_trees([one], list(domain.coords), dict(constants)) for one in trees]
    return smooth_ends(partial(_sampled, programs), domain, index)


def _sampled(programs: Sequence[Program], grid: Grid) -> Array:
    """Evaluate each program on a grid. One that is undefined, as a source may be at t = 0, is left out."""
    coordinates = np.meshgrid(*grid.coords.values())
    samples = [program(*coordinates) for program in programs]
    return np.array([values for values in samples if np.isfinite(values).all()] or samples)


def _common(parities: Sequence[int], side: str) -> int:
    """Return the parity of a sum of parts with these parities."""
    if EVEN in parities and ODD in parities:
        raise _asymmetric(side)
    return next((parity for parity in parities if parity != EITHER), EITHER)


def _asymmetric(side: str) -> Exception:
    return unsuited(
        f"cosines and sines are exact only if the equation is the same in a mirror at the wall {side}. A drift across "
        "that wall breaks this, and so does a reaction that is not odd in a field which the wall holds at 0"
    )
