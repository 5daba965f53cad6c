"""SymPy nodes for comparisons and for and, or and not. Each has the value 1 where it holds and 0 where it does not."""

from typing import Any

from sympy import Expr, S

from solver.expressions.functions import Call, Shorthand, Where


class Indicator(Call):
    """A condition used as a number. It is typeset in square (Iverson) brackets, and its derivative is 0."""

    def _eval_derivative(self, symbol: Expr) -> Expr:
        return S.Zero

    def statement(self, printer: Any) -> str:
        """Return the LaTeX of the condition without its brackets."""
        return super()._typeset(printer)

    def _typeset(self, printer: Any) -> str:
        return rf"\left[{self.statement(printer)}\right]"


class Comparison(Indicator):
    """A comparison that is computed directly. Its value is 0 where the first argument is above the second."""

    outcomes: tuple[float, float]  # the values where the first argument is below the second, and where they are equal


class _DerivedIndicator(Indicator, Shorthand):
    """A condition that is computed from other conditions."""


def _comparison(name: str, sign: str, below: float, equal: float) -> type[Indicator]:
    return type(name, (Comparison,), {"template": f"%s {sign} %s", "outcomes": (below, equal)})


def _derived(name: str, template: str, definition: Any) -> type[Indicator]:
    return type(name, (_DerivedIndicator,), {"template": template, "definition": staticmethod(definition)})


_Less = _comparison("Less", r"\lt", 1, 0)
_AtMost = _comparison("AtMost", r"\le", 1, 1)
_Equal = _comparison("Equal", "=", 0, 1)

COMPARISONS = {
    "<": _Less,
    "<=": _AtMost,
    "==": _Equal,
    ">": _derived("Greater", r"%s \gt %s", lambda v, w: _Less(w, v)),
    ">=": _derived("AtLeast", r"%s \ge %s", lambda v, w: _AtMost(w, v)),
    "!=": _derived("Unequal", r"%s \ne %s", lambda v, w: 1 - _Equal(v, w)),
}
# The second condition counts only where the first leaves the answer open, so x > 0 and ln(x) < 1 is always defined.
CONNECTIVES = {
    "and": _derived("Both", r"%s \land %s", lambda v, w: Where(v, w, 0)),
    "or": _derived("Either", r"%s \lor %s", lambda v, w: Where(v, 1, w)),
    "not": _derived("Untrue", r"\lnot %s", lambda v: 1 - v),
}


def is_condition(tree: Expr) -> bool:
    """Return whether `tree` is a condition or a product of conditions, so that its value is always 0 or 1."""
    factors = tree.args if tree.is_Mul else [tree]
    return all(isinstance(factor, Indicator) for factor in factors)
