"""Comparisons and their combinations, which are 1 where they hold and 0 where they do not."""

from typing import Any

from sympy import Expr, S

from solver.expressions.functions import Call, Shorthand, Where


class Condition(Call):
    """Typeset in Iverson's square brackets."""

    def _eval_derivative(self, symbol: Expr) -> Expr:
        return S.Zero

    def statement(self, printer: Any) -> str:
        return super()._typeset(printer)

    def _typeset(self, printer: Any) -> str:
        return rf"\left[{self.statement(printer)}\right]"


class Comparison(Condition):
    outcomes: tuple[float, float]  # where the first argument is below the second, and where they are equal


class _Derived(Condition, Shorthand):
    pass


def _comparison(name: str, sign: str, below: float, equal: float) -> type[Condition]:
    return type(name, (Comparison,), {"template": f"%s {sign} %s", "outcomes": (below, equal)})


def _derived(name: str, template: str, definition: Any) -> type[Condition]:
    return type(name, (_Derived,), {"template": template, "definition": staticmethod(definition)})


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
    return all(isinstance(factor, Condition) for factor in (tree.args if tree.is_Mul else [tree]))
