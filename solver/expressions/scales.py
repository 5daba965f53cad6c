"""Read from a formula the units that its variable is in, so that nothing need assume that it is about 1."""

import math
from collections.abc import Mapping
from itertools import combinations

from sympy import Expr

from solver.expressions.compiler import constant_value
from solver.expressions.conditions import Condition
from solver.expressions.functions import FUNCTIONS, Power, Where

Monomial = tuple[float, float]
"""log₁₀k and p, for a size of about k·uᵖ."""

_ONE = (0.0, 0.0)
_WIDEST = 60  # decades either side of 1
_SAME_UNITS = tuple(FUNCTIONS[name] for name in ("abs", "min", "max", "clip", "hypot", "mod"))
_NO_UNITS = (Condition, FUNCTIONS["sign"], FUNCTIONS["atan2"])


def scales_of(tree: Expr, variable: Expr, constants: Mapping[str, float]) -> list[float]:
    """The sizes of `variable` at which two terms of a sum balance, or a function's argument reaches 1."""
    decades: list[float] = []

    def balance(*terms: Monomial | None) -> Monomial | None:
        present = [term for term in terms if term]
        decades.extend((k - m) / (q - p) for (k, p), (m, q) in combinations(present, 2) if abs(p - q) > 0.1)
        return min(present, key=lambda term: (term[1], -term[0]), default=None)

    def size(node: Expr) -> Monomial | None:
        """For a small variable. None stands for 0."""
        if not node.has(variable):
            value = abs(constant_value(node, constants))
            return (math.log10(value), 0.0) if 0 < value < math.inf else None
        if node == variable:
            return 0.0, 1.0
        parts = [size(argument) for argument in node.args]
        if node.is_Mul:
            factors = [part for part in parts if part]
            return (sum(k for k, _ in factors), sum(p for _, p in factors)) if all(parts) else None
        if (node.is_Pow or isinstance(node, Power)) and not node.args[1].has(variable):
            exponent = constant_value(node.args[1], constants)
            return parts[0] and (parts[0][0] * exponent, parts[0][1] * exponent)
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
