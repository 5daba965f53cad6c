"""Picks out the parts of some formulas through which a change in time can be sudden.

Sums and products of gentle parts are gentle, so only calls and powers count. They are of two kinds. A *switch* is
constant until something jumps or bends, as t < 5, floor(t) and the sign inside abs(t - 5) are. Any other is a *curve*.
"""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import sympy
from sympy import Expr

from solver.expressions.calculus import symbols_of
from solver.expressions.conditions import COMPARISONS, Comparison
from solver.expressions.data_calls import TableCall
from solver.expressions.functions import FUNCTIONS, Call, Shorthand, Where, call
from solver.expressions.terms import T

_STAIRS = tuple(FUNCTIONS[name] for name in ("sign", "heaviside", "floor", "ceil"))


class TimedPart(NamedTuple):
    """A switch or a curve, at one place in a formula."""

    tree: Expr
    is_switch: bool
    gates: frozenset[Expr]
    """The factors and conditions around it that depend on t. While one of them is 0, the part has no effect."""


def timed_parts(trees: Iterable[Expr], known: Collection[str]) -> list[TimedPart]:
    """Return the switches and curves of `trees` that depend on t.

    `known` names the symbols whose values are known ahead of the run. A switch or gate that has others is left out.
    """
    parts: list[TimedPart] = []
    visited: set[tuple[Expr, frozenset[Expr]]] = set()

    def is_foreseeable(tree: Expr) -> bool:
        return T in symbols_of(tree) and all(symbol.name in known for symbol in symbols_of(tree))

    def visit(tree: Expr, gates: frozenset[Expr]) -> None:
        if T not in symbols_of(tree) or (tree, gates) in visited:
            return
        visited.add((tree, gates))
        if isinstance(tree, Shorthand):
            visit(tree.meaning, gates)
            return
        switch = _switch_of(tree)
        if switch is not None:
            if is_foreseeable(switch):
                parts.append(TimedPart(switch, True, gates))
        elif tree.is_Pow or (isinstance(tree, Call) and not isinstance(tree, Where)):
            parts.append(TimedPart(tree, False, gates))
        for argument, own_gates in _gated_arguments(tree):
            visit(argument, gates.union(filter(is_foreseeable, own_gates)))

    for tree in trees:
        visit(tree, frozenset())
    return parts


def _switch_of(tree: Expr) -> Expr | None:
    """Return a tree that changes its value just where this call jumps or bends, or None if it never does."""
    if isinstance(tree, _STAIRS):
        return tree
    if isinstance(tree, TableCall):
        return tree.segment
    if isinstance(tree, Comparison):
        return tree.func(tree.args[0] - tree.args[1], 0)  # what both sides share cancels, which tightens the bounds
    if isinstance(tree, FUNCTIONS["abs"]):
        return COMPARISONS["<"](tree.args[0], 0)
    if isinstance(tree, FUNCTIONS["min"] | FUNCTIONS["max"]):
        return COMPARISONS["<"](tree.args[0] - tree.args[1], 0)
    if isinstance(tree, FUNCTIONS["mod"]):
        return call("floor", tree.args[0] / tree.args[1])
    return None


def _gated_arguments(tree: Expr) -> list[tuple[Expr, list[Expr]]]:
    """Return each argument, with the trees whose being 0 would keep it from mattering."""
    if isinstance(tree, Where):
        condition, then, otherwise = tree.args
        return [(condition, []), (then, [condition]), (otherwise, [Where(condition, sympy.S.Zero, sympy.S.One)])]
    if tree.is_Mul:
        return [(factor, [other for other in tree.args if other != factor]) for factor in tree.args]
    return [(argument, []) for argument in tree.args]
