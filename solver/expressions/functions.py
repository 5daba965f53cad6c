"""The functions an expression may call, as SymPy nodes that know only their derivative.

SymPy's own functions simplify as they are built, and that can take for ever: exp(u + 10^50·log 9)
makes it work out 9^(10^50). With these, all it ever does is add, multiply and take small integer
powers.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy
from sympy import Expr

HALF = sympy.S.Half
CONSTANTS = {"pi": np.pi, "e": np.e}


class Call(sympy.Function):
    """A function that SymPy differentiates and typesets but never evaluates."""

    is_number = False
    ufunc: np.ufunc
    template: str  # LaTeX, with %s for each argument
    partials: Callable[..., list[Expr]]

    def fdiff(self, argindex: int = 1) -> Expr:
        return sympy.S.One * type(self).partials(*self.args)[argindex - 1]

    def _eval_evalf(self, prec: int) -> None:
        return None

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        call = self._typeset(printer)
        return call if exp is None else rf"\left({call}\right)^{{{exp}}}"

    def _typeset(self, printer: Any) -> str:
        return self.template % tuple(printer._print(argument) for argument in self.args)


class Power(Call):
    """A power whose exponent is not a whole number."""

    ufunc = np.power

    @staticmethod
    def partials(base: Expr, exponent: Expr) -> list[Expr]:
        return [exponent * power(base, exponent - 1), power(base, exponent) * call("log", base)]

    def _typeset(self, printer: Any) -> str:
        base, exponent = self.args
        inner = printer._print(base)
        if exponent == HALF:
            return rf"\sqrt{{{inner}}}"
        if not (base.is_Symbol or (base.is_Integer and base >= 0)):
            inner = rf"\left({inner}\right)"
        return f"{{{inner}}}^{{{printer._print(exponent)}}}"


def is_whole(number: Expr) -> bool:
    return bool(number.is_Number) and float(number).is_integer()


def power(base: Expr, exponent: Expr) -> Expr:
    return base ** int(exponent) if is_whole(exponent) else Power(base, exponent)


def call(name: str, *arguments: Expr) -> Expr:
    return Power(*arguments, HALF) if name == "sqrt" else FUNCTIONS[name](*arguments)


def _function(
    name: str, ufunc: np.ufunc, partials: Callable[..., list[Expr]], template: str = ""
) -> tuple[str, type[Call]]:
    template = template or rf"\operatorname{{{name}}}\left({', '.join(['%s'] * ufunc.nin)}\right)"
    members = {"ufunc": ufunc, "template": template, "partials": staticmethod(partials)}
    return name, type(name.capitalize(), (Call,), members)


def _shares(lead: Expr) -> list[Expr]:
    """The partials of choosing the first argument where `lead` is positive, else the second."""
    return [(1 + call("sign", lead)) / 2, (1 - call("sign", lead)) / 2]


FUNCTIONS = dict(
    [
        _function("exp", np.exp, lambda v: [call("exp", v)]),
        _function("log", np.log, lambda v: [1 / v], r"\ln\left(%s\right)"),
        _function("sin", np.sin, lambda v: [call("cos", v)]),
        _function("cos", np.cos, lambda v: [-call("sin", v)]),
        _function("tan", np.tan, lambda v: [1 + call("tan", v) ** 2]),
        _function("sinh", np.sinh, lambda v: [call("cosh", v)]),
        _function("cosh", np.cosh, lambda v: [call("sinh", v)]),
        _function("tanh", np.tanh, lambda v: [1 - call("tanh", v) ** 2]),
        _function("asin", np.arcsin, lambda v: [Power(1 - v**2, -HALF)]),
        _function("acos", np.arccos, lambda v: [-Power(1 - v**2, -HALF)]),
        _function("atan", np.arctan, lambda v: [1 / (1 + v**2)]),
        _function("atanh", np.arctanh, lambda v: [1 / (1 - v**2)]),
        _function("abs", np.absolute, lambda v: [call("sign", v)], r"\left|%s\right|"),
        _function("sign", np.sign, lambda v: [0]),
        _function("min", np.minimum, lambda v, w: _shares(w - v)),
        _function("max", np.maximum, lambda v, w: _shares(v - w)),
    ]
)
ARITY = {"sqrt": 1} | {name: function.ufunc.nin for name, function in FUNCTIONS.items()}
