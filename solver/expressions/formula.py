"""A typed pointwise expression, such as a potential, with its derivatives, compiled forms and LaTeX.

Formulas are cached by their text, so the symbolic work is done once. Every formula may use the parameter eps0, whose
value is given only when the formula is compiled or evaluated.
"""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import sympy
from numpy.polynomial import polynomial
from sympy import Expr

from solver.checks import Array, BadArgument
from solver.expressions.compiler import EVERYWHERE, Interval, compile_trees, constant_value
from solver.expressions.draws import is_draw
from solver.expressions.functions import FUNCTIONS, Shorthand, Where
from solver.expressions.parsing.notes import taking_notes
from solver.expressions.parsing.parser import parse
from solver.expressions.parsing.tokens import text_of
from solver.expressions.program import Program
from solver.expressions.scales import scales_of

MAX_NODES = 600  # in a tree to be differentiated: the derivative's size can be the square of this

U = sympy.Symbol("u")


@dataclass(frozen=True)
class Formula:
    """A parsed expression, as a SymPy tree. Make one with `formula`."""

    name: str  # of the argument it was typed into, which starts every message
    tree: Expr
    variables: tuple[str, ...]  # the names that the text was allowed to use, then one for each rand or randn in it
    notes: tuple[str, ...] = ()  # on how the text was read

    def program(self, eps0: float, *others: "Formula", domain: Interval = EVERYWHERE) -> Program:
        """Compile a program that computes this formula and then `others`, sharing their common parts."""
        return compile_trees([self.tree, *(other.tree for other in others)], self.variables, {"eps0": eps0}, domain)

    def value(self, eps0: float) -> float:
        """Return the value of a formula that has no variables."""
        return constant_value(self.tree, {"eps0": eps0})

    def scales(self, eps0: float) -> list[float]:
        """Return the rough sizes of u at which the formula changes its behaviour, sorted. A pure power has none."""
        return scales_of(self.tree, U, {"eps0": eps0})

    def quartic(self, eps0: float) -> tuple[float, float, float, float, float] | None:
        """Return the coefficients of 1, u, … u⁴, or None if the formula is not a polynomial of degree 4 at most."""
        with np.errstate(all="ignore"):
            coefficients = _coefficients(self.tree, eps0)
        if coefficients is None or not np.isfinite(coefficients).all():
            return None
        w0, w1, w2, w3, w4 = np.pad(coefficients, (0, 5 - len(coefficients))).tolist()
        return w0, w1, w2, w3, w4

    @cached_property
    def derivative(self) -> "Formula":
        """The derivative with respect to u."""
        if sum(1 for _ in sympy.preorder_traversal(self.tree)) > MAX_NODES:
            raise BadArgument(self.name, "is too intricate to differentiate twice: use fewer factors or less nesting")
        return Formula(self.name, self.tree.diff(U), self.variables)

    @cached_property
    def with_fewer_logs(self) -> "Formula":
        """This formula with sums of logarithms merged, which is faster and equal wherever this formula is defined."""
        return Formula(self.name, self.tree.replace(lambda node: node.is_Add, _merge_logs), self.variables)

    @cached_property
    def denominators(self) -> list["Formula"]:
        """The formulas that this one divides by. Where they change sign there is a pole, which sampling could miss."""
        return [Formula(self.name, base, self.variables) for base in _denominators(self.tree)]

    @cached_property
    def latex(self) -> str:
        rounded = self.tree.xreplace({number: sympy.Float(number, 6) for number in self.tree.atoms(sympy.Float)})
        names = {name: rf"\mathrm{{{name.partition('#')[0]}}}" for name in self.variables if is_draw(name)}
        names["eps0"] = r"\varepsilon_0"
        return str(sympy.latex(rounded, symbol_names={sympy.Symbol(name): shown for name, shown in names.items()}))

    @property
    def width(self) -> int:
        """The approximate number of characters that `latex` shows when it is rendered."""
        return len(re.sub(r"\\(left|right|operatorname|frac|varepsilon)|[\\{}^_ ]", "", self.latex))


def formula(name: str, text: object, variables: tuple[str, ...] = ()) -> Formula:
    """Parse `text`, which may also be a plain number. A mistake raises BadArgument for the argument called `name`."""
    return _read(name, text_of(name, text), variables)


@lru_cache(maxsize=256)
def _read(name: str, text: str, variables: tuple[str, ...]) -> Formula:
    try:
        with taking_notes() as notes:
            tree = parse(text, variables)
    except ValueError as error:
        raise BadArgument(name, f": {error}") from None
    draws = sorted(symbol.name for symbol in tree.free_symbols if is_draw(symbol.name))
    return Formula(name, tree, (*variables, *draws), tuple(notes))


def _denominators(tree: Expr) -> set[Expr]:
    """Return all that `tree` divides by. A denominator inside where(…) is NaN wherever its branch is not chosen."""
    if isinstance(tree, Shorthand):
        return _denominators(tree.meaning)
    if isinstance(tree, Where):
        condition, then, otherwise = tree.args
        bases = {Where(condition, base, sympy.nan) for base in _denominators(then)}
        return bases | {Where(condition, sympy.nan, base) for base in _denominators(otherwise)}
    bases = {base for argument in tree.args for base in _denominators(argument)}
    if tree.is_Pow and tree.exp < 0:
        bases.add(tree.base)
    elif isinstance(tree, FUNCTIONS["tan"]):
        bases.add(FUNCTIONS["cos"](*tree.args))
    return bases


def _coefficients(tree: Expr, eps0: float) -> Array | None:
    """Return the coefficients of `tree` as a polynomial in u, lowest power first, or None if it is not one.

    A degree above 4 also gives None, because expanding it could take very long.
    """
    if not tree.has(U):
        return np.array([constant_value(tree, {"eps0": eps0})])
    if tree == U:
        return np.array([0.0, 1.0])
    if tree.is_Pow and 0 < tree.exp <= 4:
        parts = [_coefficients(tree.base, eps0)] * int(tree.exp)
    elif tree.is_Add or tree.is_Mul:
        parts = [_coefficients(part, eps0) for part in tree.args]
    else:
        return None
    combine = polynomial.polyadd if tree.is_Add else polynomial.polymul
    total = np.zeros(1) if tree.is_Add else np.ones(1)
    for part in parts:
        if part is None:
            return None
        total = np.asarray(combine(total, part))
        if len(total) > 5:
            return None
    return total


def _merge_logs(total: Expr) -> Expr:
    """Rewrite k·log p + k·log q as k·log(p·q), and k·log p − k·log q as k·log(p/q), among the terms of a sum."""
    log = FUNCTIONS["log"]
    others = []
    arguments: dict[Expr, Expr] = defaultdict(lambda: sympy.S.One)
    for term in total.args:
        weight, varying = term.as_independent(U, as_Add=False)
        if not isinstance(varying, log):
            others.append(term)
        elif weight.could_extract_minus_sign():
            arguments[-weight] /= varying.args[0]
        else:
            arguments[weight] *= varying.args[0]
    if len(others) + len(arguments) == len(total.args):
        return total
    return sympy.Add(*others, *(weight * log(argument) for weight, argument in arguments.items()))
