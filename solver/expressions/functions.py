"""The functions that an expression may call, as SymPy nodes that can be differentiated but never simplify.

SymPy's own functions simplify as they are built, and that can take for ever: exp(u + 10^50·log 9) makes it work out
9^(10^50). With these nodes, SymPy only ever adds, multiplies and takes small integer powers.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy
from scipy import special
from sympy import Expr

from solver.expressions.lookups import Lookup

HALF = sympy.S.Half
CONSTANTS = {"pi": np.pi, "e": np.e}


class Call(sympy.Function):
    """A function that SymPy differentiates and typesets but never evaluates."""

    is_number = False
    arity: int  # the number of arguments
    ufunc: np.ufunc | Lookup  # computes the function on arrays
    template: str  # LaTeX, with %s for each argument
    partials: Callable[..., list[Expr]]  # takes the arguments, and gives the partial derivative for each

    def fdiff(self, argindex: int = 1) -> Expr:
        """Return the partial derivative for one argument, counted from 1. SymPy's chain rule calls this."""
        return sympy.S.One * type(self).partials(*self.args)[argindex - 1]

    def _eval_evalf(self, prec: int) -> None:
        return None

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        call = self._typeset(printer)
        return call if exp is None else rf"\left({call}\right)^{{{exp}}}"

    def _typeset(self, printer: Any) -> str:
        return self.template % tuple(printer._print(argument) for argument in self.args)


class Shorthand(Call):
    """A function that is typeset as it was typed, but computed as the expression that `definition` builds.

    It is differentiated as that expression too, unless it has `partials` of its own.
    """

    definition: Callable[..., Expr]

    @property
    def meaning(self) -> Expr:
        """The expression that this call stands for."""
        return type(self).definition(*self.args)

    def _eval_derivative(self, symbol: Expr) -> Expr:
        return super()._eval_derivative(symbol) if hasattr(self, "partials") else self.meaning.diff(symbol)


class Where(Call):
    """The choice where(condition, a, b): a where the condition is not 0, else b. The unused branch may be undefined."""

    arity = 3

    def _eval_derivative(self, symbol: Expr) -> Expr:
        condition, *branches = self.args  # the chain rule would add 0 times the other branch, which may be NaN
        slopes = [branch.diff(symbol) for branch in branches]
        return sympy.S.Zero if slopes == [0, 0] else Where(condition, *slopes)

    def _typeset(self, printer: Any) -> str:
        condition, *branches = self.args
        test = condition.statement(printer) if hasattr(condition, "statement") else printer._print(condition)
        return rf"\operatorname{{where}}\left({', '.join([test, *map(printer._print, branches)])}\right)"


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
    """Return base^exponent, as SymPy's own power only if the exponent is a whole number."""
    return base ** int(exponent) if is_whole(exponent) else Power(base, exponent)


def call(name: str, *arguments: Expr) -> Expr:
    """Return the tree for a call of the named function."""
    return Power(*arguments, HALF) if name == "sqrt" else FUNCTIONS[name](*arguments)


def _template(name: str, arity: int) -> str:
    """Return the default LaTeX for a function: its upright name, and a %s for each argument."""
    return rf"\operatorname{{{name}}}\left({', '.join(['%s'] * arity)}\right)"


def _function(
    name: str, ufunc: np.ufunc, partials: Callable[..., list[Expr]], template: str = ""
) -> tuple[str, type[Call]]:
    """Return an entry of `FUNCTIONS`: the name, and a new node class that a NumPy ufunc computes."""
    members = {"ufunc": ufunc, "template": template or _template(name, ufunc.nin), "partials": staticmethod(partials)}
    return name, type(name.capitalize(), (Call,), {**members, "arity": ufunc.nin})


def _shorthand(
    name: str, definition: Callable[..., Expr], partials: Callable[..., list[Expr]] | None = None, template: str = ""
) -> tuple[str, type[Call]]:
    """Return an entry of `FUNCTIONS`: the name, and a new node class that stands for `definition`."""
    arity = definition.__code__.co_argcount
    members = {"definition": staticmethod(definition), "template": template or _template(name, arity), "arity": arity}
    if partials:
        members["partials"] = staticmethod(partials)
    return name, type(name.capitalize(), (Shorthand,), members)


def _erf_slope(v: Expr) -> Expr:
    return 2 / np.sqrt(np.pi) * call("exp", -(v**2))


def _choice_partials(lead: Expr) -> list[Expr]:
    """Return the partial derivatives of a function that picks its first argument where `lead` > 0, else its second."""
    return [(1 + call("sign", lead)) / 2, (1 - call("sign", lead)) / 2]


FUNCTIONS: dict[str, Any] = dict(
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
        _function("min", np.minimum, lambda v, w: _choice_partials(w - v)),
        _function("max", np.maximum, lambda v, w: _choice_partials(v - w)),
        _function("log10", np.log10, lambda v: [1 / (v * np.log(10))], r"\log_{10}\left(%s\right)"),
        _function("log2", np.log2, lambda v: [1 / (v * np.log(2))], r"\log_{2}\left(%s\right)"),
        _function("log1p", np.log1p, lambda v: [1 / (1 + v)]),
        _function("expm1", np.expm1, lambda v: [call("exp", v)]),
        _function("cbrt", np.cbrt, lambda v: [1 / (3 * call("cbrt", v) ** 2)], r"\sqrt[3]{%s}"),
        _function("asinh", np.arcsinh, lambda v: [Power(v**2 + 1, -HALF)]),
        _function("acosh", np.arccosh, lambda v: [Power(v**2 - 1, -HALF)]),
        _function("erf", special.erf, lambda v: [_erf_slope(v)]),
        _function("erfc", special.erfc, lambda v: [-_erf_slope(v)]),
        _function("hypot", np.hypot, lambda v, w: [v / call("hypot", v, w), w / call("hypot", v, w)]),
        _function("atan2", np.arctan2, lambda v, w: [w / (v**2 + w**2), -v / (v**2 + w**2)]),
        _function("floor", np.floor, lambda v: [0], r"\left\lfloor %s\right\rfloor"),
        _function("ceil", np.ceil, lambda v: [0], r"\left\lceil %s\right\rceil"),
        _function("mod", np.mod, lambda v, w: [1, -call("floor", v / w)]),
        _function("heaviside", np.heaviside, lambda v, at_zero: [0, 1 - call("sign", v) ** 2]),
        _shorthand("sec", lambda v: 1 / call("cos", v)),
        _shorthand("csc", lambda v: 1 / call("sin", v)),
        _shorthand("cot", lambda v: call("cos", v) / call("sin", v)),
        _shorthand("coth", lambda v: 1 / call("tanh", v)),
        # The quotient rule would give ∞/∞ far from 0.
        _shorthand("sech", lambda v: 1 / call("cosh", v), lambda v: [-call("sech", v) * call("tanh", v)]),
        _shorthand("csch", lambda v: 1 / call("sinh", v), lambda v: [-call("csch", v) * call("coth", v)]),
        _shorthand("clip", lambda v, low, high: call("min", call("max", v, low), high)),
        ("where", Where),
    ]
)
ARITY = {"sqrt": 1, "pow": 2} | {name: function.arity for name, function in FUNCTIONS.items()}
LAST_ARGUMENT = {"heaviside": HALF}
"""The default value of the last argument, for each function that may be called without it."""
