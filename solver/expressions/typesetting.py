"""LaTeX for a system's trees, as a person would write them. Of the typed text, only checked names get through."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

import sympy
from sympy import Expr, Symbol
from sympy.printing.latex import LatexPrinter

from solver.expressions.terms import DEFINED, Terms, typed_name

_SMALL = "alpha beta gamma delta zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi omega"
_CAPITAL = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_GREEK = {name: f"\\{name}" for name in f"{_SMALL} {_CAPITAL}".split()}
_GREEK |= {"eps": r"\varepsilon", "epsilon": r"\varepsilon", "lam": r"\lambda", "lamda": r"\lambda"}
_OPERATORS = {
    "laplace": r"\Delta",
    "div": r"\nabla\cdot",
    "grad": r"\nabla",
    "d_dx": r"\partial_x",
    "d_dy": r"\partial_y",
}


class TypedOrder:
    """The order in which the terms of each sum and the factors of each product were typed, which SymPy forgets."""

    def __init__(self) -> None:
        self._open: list[list[Expr]] = [[]]
        self._orders: dict[tuple[type, frozenset[Expr]], list[Expr]] = {}

    def noting(self, read: Callable[[], Expr]) -> Expr:
        """What `read` gives. The trees that are noted meanwhile are its parts."""
        self._open.append([])
        tree = read()
        parts = self._open.pop()
        self._open[-1].append(tree)
        if (tree.is_Add or tree.is_Mul) and len(parts) > 1:
            flat = [inner for part in parts for inner in (self.of(part) if part.func is tree.func else [part])]
            self._orders.setdefault(_signature(tree), [_key(tree, part) for part in flat])
        return tree

    def of(self, tree: Expr) -> list[Expr]:
        order = self._orders.get(_signature(tree), [])
        return sorted(tree.args, key=lambda part: [*order, _key(tree, part)].index(_key(tree, part)))


def _key(tree: Expr, part: Expr) -> Expr:
    """What is left of a part when signs, numbers and division have had their way."""
    bare = part.as_coeff_Mul()[1]
    return bare if tree.is_Add or not bare.is_Pow else bare.base


def _signature(tree: Expr) -> tuple[type, frozenset[Expr]]:
    return tree.func, frozenset(_key(tree, part) for part in tree.args if tree.is_Add or not part.is_Number)


def name_latex(name: str) -> str:
    """Du is D_u, eps0 is ε₀, and a longer word is upright."""
    name = unicodedata.normalize("NFKC", name)
    stem, _, index = name.partition("_")
    if not index and (match := re.fullmatch(r"(\D+)(\d+)", stem) or re.fullmatch(r"([A-Z])([a-z])", stem)):
        stem, index = (stem, "") if stem in _GREEK else match.groups()
    return _word(stem) + (f"_{{{_word(index)}}}" if index else "")


def _word(word: str) -> str:
    if len(word) == 1 and not word.isascii():
        _, case, *_, letter = unicodedata.name(word).split()
        return _GREEK.get(letter.lower() if case == "SMALL" else letter.capitalize(), word)
    plain = len(word) == 1 and word != "_"
    return _GREEK.get(word) or (word if plain or word.isdigit() else r"\mathrm{" + word.replace("_", r"\_") + "}")


def typeset(tree: Expr, terms: Terms, order: TypedOrder) -> str:
    return str(_Printer(terms, order).doprint(tree))


class _Printer(LatexPrinter):
    def __init__(self, terms: Terms, order: TypedOrder) -> None:
        super().__init__()
        self._terms, self._typed_order = terms, order

    def _is_operator(self, tree: Expr) -> bool:
        return self._terms.kind(tree) not in ("", DEFINED)

    def _bracketed(self, tree: Expr, needed: bool) -> str:
        return rf"\left({self._print(tree)}\right)" if needed else str(self._print(tree))

    def _print_Symbol(self, symbol: Symbol, style: Any = None) -> str:
        if not self._is_operator(symbol):
            return name_latex(typed_name(symbol))
        kind, operand = self._terms[symbol]
        if kind == self._terms.kind(operand) == "laplace":
            inner = self._terms[operand].operand
            return rf"\Delta^{{2}} {self._bracketed(inner, not inner.is_Symbol)}"
        shown = self._bracketed(operand, not operand.is_Symbol)
        return rf"\left|\nabla {shown}\right|^{{2}}" if kind == "gradient_squared" else f"{_OPERATORS[kind]} {shown}"

    def _print_Float(self, number: Expr) -> str:
        digits, _, power = f"{float(number):.6g}".partition("e")
        return digits if not power else (rf"{digits} \cdot " * (digits != "1")) + f"10^{{{int(power)}}}"

    def _print_Add(self, tree: Expr, order: Any = None) -> str:
        first, *others = (self._print(part) for part in self._typed_order.of(tree))
        return str(first + "".join(f" - {part[1:]}" if part[0] == "-" else f" + {part}" for part in others))

    def _print_Pow(self, tree: Expr) -> str:
        if tree.exp < 0:
            return self._print_Mul(tree)
        base = tree.base
        return f"{{{self._bracketed(base, not base.is_Symbol or self._is_operator(base))}}}^{{{tree.exp}}}"

    def _print_Mul(self, tree: Expr) -> str:
        number = tree.as_coeff_Mul()[0]
        factors = [f for f in self._typed_order.of(tree) if not f.is_Number] if tree.is_Mul else [tree]
        factors.sort(key=self._is_operator)  # Δu·v would read as Δ(uv)
        top, bottom = sympy.fraction(abs(number))
        above = [top] * (top != 1) + [f for f in factors if not (f.is_Pow and f.exp < 0)]
        below = [bottom] * (bottom != 1) + [f.base**-f.exp for f in factors if f.is_Pow and f.exp < 0]
        if not below:
            return "-" * bool(number < 0) + self._product(above)
        after = [f for f in above if self._is_operator(f)]
        fraction = rf"\frac{{{self._product(above[: len(above) - len(after)])}}}{{{self._product(below)}}}"
        return "-" * bool(number < 0) + r"\,".join([fraction, *map(self._print, after)])

    def _product(self, factors: list[Expr]) -> str:
        return r"\,".join(self._bracketed(f, f.is_Add and len(factors) > 1) for f in factors) or "1"
