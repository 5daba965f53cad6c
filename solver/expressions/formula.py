"""A typed expression and what can be derived from it. The symbolic work is done once per text."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import sympy
from numpy.polynomial import polynomial
from sympy import Expr

from solver import checks
from solver.checks import Array, BadArgument
from solver.expressions.compiler import EVERYWHERE, Interval, compile_trees, constant_value
from solver.expressions.draws import is_draw
from solver.expressions.functions import FUNCTIONS, Shorthand, Where
from solver.expressions.parser import parse
from solver.expressions.program import Program
from solver.expressions.scales import scales_of

MAX_NODES = 600  # in a tree to be differentiated: the derivative's size can be the square of this

U = sympy.Symbol("u")


@dataclass(frozen=True)
class Formula:
    name: str  # of the argument it was typed into, which starts every message
    tree: Expr
    variables: tuple[str, ...]  # those it was offered, and then one for each rand or randn

    def program(self, eps0: float, *others: "Formula", domain: Interval = EVERYWHERE) -> Program:
        """Computes this formula and then `others`, which share their work with it."""
        return compile_trees([self.tree, *(other.tree for other in others)], self.variables, {"eps0": eps0}, domain)

    def value(self, eps0: float) -> float:
        """For a formula with no variables."""
        return constant_value(self.tree, {"eps0": eps0})

    def scales(self, eps0: float) -> list[float]:
        """Roughly the sizes of u at which this changes its behaviour, in order. A pure power has none."""
        return scales_of(self.tree, U, {"eps0": eps0})

    def quartic(self, eps0: float) -> tuple[float, float, float, float, float] | None:
        """The coefficients of 1, u, … u⁴, or None if this is no such polynomial."""
        with np.errstate(all="ignore"):
            coefficients = _coefficients(self.tree, eps0)
        if coefficients is None or not np.isfinite(coefficients).all():
            return None
        w0, w1, w2, w3, w4 = np.pad(coefficients, (0, 5 - len(coefficients))).tolist()
        return w0, w1, w2, w3, w4

    @cached_property
    def derivative(self) -> "Formula":
        """d/du."""
        if sum(1 for _ in sympy.preorder_traversal(self.tree)) > MAX_NODES:
            raise BadArgument(self.name, "is too intricate to differentiate twice: use fewer factors or less nesting")
        return Formula(self.name, self.tree.diff(U), self.variables)

    @cached_property
    def with_fewer_logs(self) -> "Formula":
        """The same values wherever this one is defined, sooner: a logarithm costs as much as many products."""
        return Formula(self.name, self.tree.replace(lambda node: node.is_Add, _merge_logs), self.variables)

    @cached_property
    def denominators(self) -> list["Formula"]:
        """Where one of these changes sign there is a pole, which sampling alone would step over."""
        return [Formula(self.name, base, self.variables) for base in _denominators(self.tree)]

    @cached_property
    def latex(self) -> str:
        rounded = self.tree.xreplace({number: sympy.Float(number, 6) for number in self.tree.atoms(sympy.Float)})
        names = {name: rf"\mathrm{{{name.partition('#')[0]}}}" for name in self.variables if is_draw(name)}
        names["eps0"] = r"\varepsilon_0"
        return str(sympy.latex(rounded, symbol_names={sympy.Symbol(name): shown for name, shown in names.items()}))

    @property
    def width(self) -> int:
        """About how many characters `latex` shows."""
        return len(re.sub(r"\\(left|right|operatorname|frac|varepsilon)|[\\{}^_ ]", "", self.latex))


def formula(name: str, text: object, variables: tuple[str, ...] = ()) -> Formula:
    """Read `text`, or a plain number, as the argument `name`."""
    if isinstance(text, bool) or not isinstance(text, str | int | float | np.integer | np.floating):
        raise BadArgument(name, f"must be an expression in a string, or a number, got {type(text).__name__}")
    if not isinstance(text, str):
        text = checks.number(name, text, -np.inf)
    return _read(name, str(text), variables)


@lru_cache(maxsize=256)
def _read(name: str, text: str, variables: tuple[str, ...]) -> Formula:
    try:
        tree = parse(text, variables)
    except ValueError as error:
        raise BadArgument(name, f": {error}") from None
    return Formula(name, tree, (*variables, *sorted(filter(is_draw, map(str, tree.free_symbols)))))


def _denominators(tree: Expr) -> set[Expr]:
    """Those in a branch are NaN where it is not chosen."""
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
    """Lowest power first. Gives up past degree 4, where expanding could take very long."""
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
    combine, total = (polynomial.polyadd, np.zeros(1)) if tree.is_Add else (polynomial.polymul, np.ones(1))
    for part in parts:
        if part is None or len(total := np.asarray(combine(total, part))) > 5:
            return None
    return total


def _merge_logs(total: Expr) -> Expr:
    """k·log p ± k·log q → k·log(p·q^±1)."""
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
