"""Estimates from a formula the typical sizes of its variable, so that nothing need assume that it is about 1.

Each part of the formula is approximated by a monomial k·uᵖ. A scale is a size of u at which two monomials are equal.
"""

import math
from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

from sympy import Expr

from solver.expressions.compiler import constant_value
from solver.expressions.conditions import Indicator
from solver.expressions.functions import FUNCTIONS, Power, Where


class Monomial(NamedTuple):
    """A size of about 10^log_factor · u^power."""

    log_factor: float
    power: float


_ONE = Monomial(0.0, 0.0)
_WIDEST = 60  # scales more than this many decades from 1 are ignored
_LEAST_POWER_GAP = 0.1  # monomials with closer powers are treated as never crossing
_SAME_UNITS = tuple(FUNCTIONS[name] for name in ("abs", "min", "max", "clip", "hypot", "mod"))
_NO_UNITS = (Indicator, FUNCTIONS["sign"], FUNCTIONS["atan2"])


def scales_of(tree: Expr, variable: Expr, constants: Mapping[str, float]) -> list[float]:
    """Return the sorted sizes of `variable` at which two terms of a sum balance, or a function's argument is 1."""
    decades: list[float] = []

    def balance(*terms: Monomial | None) -> Monomial | None:
        """Record where each pair of terms is equal, and return the term that dominates when the variable is small."""
        present = [term for term in terms if term is not None]
        for a, b in combinations(present, 2):
            if abs(a.power - b.power) > _LEAST_POWER_GAP:
                decades.append((a.log_factor - b.log_factor) / (b.power - a.power))
        return min(present, key=lambda term: (term.power, -term.log_factor), default=None)

    def size(node: Expr) -> Monomial | None:
        """Return the size of `node` when the variable is small, or None if it is 0."""
        if not node.has(variable):
            value = abs(constant_value(node, constants))
            return Monomial(math.log10(value), 0.0) if 0 < value < math.inf else None
        if node == variable:
            return Monomial(0.0, 1.0)
        parts = [size(argument) for argument in node.args]
        if node.is_Mul:
            factors = [part for part in parts if part is not None]
            if len(factors) < len(parts):
                return None
            return Monomial(sum(f.log_factor for f in factors), sum(f.power for f in factors))
        if (node.is_Pow or isinstance(node, Power)) and not node.args[1].has(variable):
            base = parts[0]
            if base is None:
                return None
            exponent = constant_value(node.args[1], constants)
            return Monomial(base.log_factor * exponent, base.power * exponent)
        if node.is_Add or isinstance(node, _SAME_UNITS):
            return balance(*parts)
        if isinstance(node, Where):
            return balance(*parts[1:])
        if isinstance(node, _NO_UNITS):
            balance(*parts)
        elif not isinstance(node, FUNCTIONS["heaviside"]):
            balance(*parts, _ONE)
        return _ONE

    size(tree)
    return sorted(10**decade for decade in decades if abs(decade) < _WIDEST)
