"""Refuses a formula that would take too long to differentiate and compile."""

from typing import NamedTuple

from sympy import Expr

from solver.expressions.terms import Terms

# Limits on a tree with its definitions written out:
MAX_SIZE = 3000  # nodes
MAX_NESTING = 48  # levels
MAX_DERIVATIVE = 30000  # estimated nodes in its derivative

_BRANCHES = {"div": 2, "gradient_squared": 4}  # about how many terms its derivative has for each inside it


def check_complexity(tree: Expr, terms: Terms, max_derivative: int = MAX_DERIVATIVE) -> None:
    """Raise ValueError if `tree` is over a limit."""
    size, nesting, derivative = _complexity(tree, terms)
    for what, amount, limit in (
        ("it has {} parts", size, MAX_SIZE),
        ("it is nested {} deep", nesting, MAX_NESTING),
        ("its derivative has about {} parts", derivative, max_derivative),
    ):
        if amount > limit:
            raise ValueError(f"too intricate: written out, {what.format(amount)}, and the limit is {limit}")


class _Complexity(NamedTuple):
    size: int  # nodes
    nesting: int
    derivative: int  # about how many nodes the derivative with respect to the fields has


def _complexity(tree: Expr, terms: Terms) -> _Complexity:
    """Measure a tree as if its definitions and operators were written out in full."""
    known: dict[Expr, _Complexity] = {}

    def of(node: Expr) -> _Complexity:
        if node in known:
            return known[node]
        children = [terms[node].operand] if node in terms else node.args
        parts = [of(child) for child in children]
        size = 1 + sum(part.size for part in parts)
        nesting = 1 + max((part.nesting for part in parts), default=0)
        if parts:
            copied = 0 if node.is_Add or node.is_Symbol else size  # by the product or chain rule, for each part
            derivative = sum(part.derivative + copied for part in parts if part.derivative)
        else:
            derivative = 1 if node in terms.fields else 0
        known[node] = _Complexity(size, nesting, derivative * _BRANCHES.get(terms.kind(node), 1))
        return known[node]

    return of(tree)
