"""Writes a system's SymPy trees as LaTeX, laid out as a person would write them.

The only typed text that reaches the LaTeX is names, which the tokenizer has already checked.
"""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

import sympy
from sympy import Expr, Symbol
from sympy.printing.latex import LatexPrinter

from solver.expressions.draws import is_draw
from solver.expressions.noises import PREFIX, is_noise
from solver.expressions.parsing.spellings import GREEK
from solver.expressions.terms import COORDINATES, DEFINED, INTEGRAL, SLOPES, Terms, typed_name

_CAPITAL = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_GREEK = {name: f"\\{name}" for name in (*GREEK, *_CAPITAL.split()) if name != "omicron"}  # which LaTeX lacks
_GREEK |= {"eps": r"\varepsilon", "epsilon": r"\varepsilon", "lam": r"\lambda", "lamda": r"\lambda"}
_GREEK["φ"] = r"\varphi"  # as the page's buttons and keys show it; LaTeX's \phi is ϕ
_LONGEST_SUBSCRIPT = 3  # letters, as in k_off or N_max
_OPERATORS = {
    "laplace": r"\Delta",
    "div": r"\nabla\cdot",
    "grad": r"\nabla",
}


class TypedOrder:
    """Remembers the order in which the terms of each sum and the factors of each product were typed.

    SymPy sorts them into an order of its own.
    """

    def __init__(self) -> None:
        self._open: list[list[Expr]] = [[]]  # for each call of `noting` in progress, the parts read so far
        self._orders: dict[tuple[type, frozenset[Expr]], list[Expr]] = {}

    def noting(self, read: Callable[[], Expr]) -> Expr:
        """Call a parser's method `read`, and return its tree. Trees from nested calls are recorded as its parts."""
        self._open.append([])
        tree = read()
        parts = self._open.pop()
        self._open[-1].append(tree)
        if (tree.is_Add or tree.is_Mul) and len(parts) > 1:
            flat: list[Expr] = []
            for part in parts:  # SymPy merges a sum within a sum, and a product within a product
                flat += self.of(part) if part.func is tree.func else [part]
            self._orders.setdefault(_signature(tree), [_key(tree, part) for part in flat])
        return tree

    def of(self, tree: Expr) -> list[Expr]:
        """Return the terms or factors of `tree` in the order typed. Any that were not recorded come last."""
        order = self._orders.get(_signature(tree), [])

        keys = {_key(tree, part) for part in tree.args}
        # Δu takes the place of the u_xx that it was made from.
        vacant = next((at for at, key in enumerate(order) if tree.is_Add and key not in keys), len(order))

        def position(part: Expr) -> int:
            key = _key(tree, part)
            return order.index(key) if key in order else vacant

        return sorted(tree.args, key=position)


def _key(tree: Expr, part: Expr) -> Expr:
    """Return a part of `tree` without its sign, numeric factor or (in a product) exponent, which SymPy may change."""
    bare = part.as_coeff_Mul()[1]
    return bare if tree.is_Add or not bare.is_Pow else bare.base


def _signature(tree: Expr) -> tuple[type, frozenset[Expr]]:
    """Return a key that identifies a sum or product however its signs and numeric factors have changed."""
    return tree.func, frozenset(_key(tree, part) for part in tree.args if tree.is_Add or not part.is_Number)


def name_latex(name: str) -> str:
    """Return the LaTeX for a user's name.

    Du, eps0 and k_on are symbols with subscripts. A longer name, such as growth_time or N_total, is upright as typed.
    """
    name = unicodedata.normalize("NFKC", name)
    stem, underscore, index = name.partition("_")
    if underscore:
        is_symbol = len(stem) == 1 or stem in _GREEK
        is_short = index.isalnum() and (len(index) <= _LONGEST_SUBSCRIPT or index in _GREEK)
        if is_symbol and is_short:
            return _subscripted(stem, index)
        if stem.isascii():
            return _upright(name)
        return _word(stem) + _upright(underscore + index)
    match = re.fullmatch(r"(\D+)(\d+)", name) or re.fullmatch(r"([A-Z])([a-z])", name)
    if match and name not in _GREEK:
        return _subscripted(*match.groups())
    return _word(name)


def number_latex(number: float) -> str:
    digits, _, power = f"{number:.6g}".partition("e")
    if not power:
        return digits
    power_of_ten = f"10^{{{int(power)}}}"
    return power_of_ten if digits == "1" else rf"{digits} \cdot {power_of_ten}"


def rate_latex(field: str) -> str:
    """Return the LaTeX for a field's time derivative. That of the field u_t is the second derivative of u."""
    if field.endswith("_t"):
        return rf"\partial_t^2 {name_latex(field.removesuffix('_t'))}"
    return rf"\partial_t {name_latex(field)}"


def _subscripted(stem: str, index: str) -> str:
    return f"{_word(stem)}_{{{_word(index)}}}"


def _upright(text: str) -> str:
    return r"\mathrm{" + text.replace("_", r"\_") + "}"


def _word(word: str) -> str:
    """Return the LaTeX for a letter, a number, a Greek letter's name, or any other word."""
    if word in _GREEK:
        return _GREEK[word]
    if len(word) == 1 and not word.isascii():
        _, case, *_, letter = unicodedata.name(word).split()  # such as GREEK SMALL LETTER ALPHA
        return _GREEK.get(letter.lower() if case == "SMALL" else letter.capitalize(), word)
    if len(word) == 1 or word.isdigit():
        return word
    return _upright(word)


def typeset(tree: Expr, terms: Terms, order: TypedOrder) -> str:
    """Return the LaTeX for `tree`. `terms` says which of its symbols stand for operators."""
    return str(_Printer(terms, order).doprint(tree))


class _Printer(LatexPrinter):
    """SymPy's LaTeX printer, changed to keep the typed order and to show operators such as Δ."""

    def __init__(self, terms: Terms, order: TypedOrder) -> None:
        super().__init__()
        self._terms, self._typed_order = terms, order
        self._letters = {COORDINATES[axis]: name_latex(letter) for letter, axis in terms.letters.items()}

    def _is_operator(self, tree: Expr) -> bool:
        is_rate = tree.is_Symbol and tree.name.endswith("'")
        return is_rate or self._terms.kind(tree) not in ("", DEFINED)

    def _bracketed(self, tree: Expr, needed: bool) -> str:
        return rf"\left({self._print(tree)}\right)" if needed else str(self._print(tree))

    def _print_Symbol(self, symbol: Symbol, style: Any = None) -> str:
        if symbol in self._letters:
            return self._letters[symbol]
        if is_noise(symbol):
            return self._noise(symbol.name.removeprefix(PREFIX))
        if self._terms.is_integral(symbol):
            return self._integral(*self._terms[symbol])
        if is_draw(symbol.name):
            return _upright(symbol.name.partition("#")[0])
        if symbol in self._terms.arguments:
            arguments = ", ".join(map(self._print, self._terms.arguments[symbol]))
            return f"{name_latex(typed_name(symbol))}({arguments})"
        if not self._is_operator(symbol):
            return name_latex(typed_name(symbol))
        if symbol not in self._terms:
            return rate_latex(typed_name(symbol).removesuffix("'"))
        kind, operand = self._terms[symbol]
        if self._terms.axes == "x" and not self._terms.curved and "x" not in self._terms.letters and kind in _OPERATORS:
            # Along a line called r, Δ and ∇· would suggest a sphere or a cylinder.
            partial = rf"\partial_{self._letters[COORDINATES['x']]}" + ("^2" if kind == "laplace" else "")
            return f"{partial} {self._bracketed(operand, not operand.is_Symbol)}"
        if kind == "grad" and operand in self._letters:
            return rf"\mathbf{{e}}_{self._letters[operand]}"
        if kind == self._terms.kind(operand) == "laplace":
            inner = self._terms[operand].operand
            return rf"\Delta^{{2}} {self._bracketed(inner, not inner.is_Symbol)}"
        shown = self._bracketed(operand, not operand.is_Symbol)
        if kind in SLOPES:
            return rf"\partial_{self._letters[COORDINATES[SLOPES[kind]]]} {shown}"
        return rf"\left|\nabla {shown}\right|^{{2}}" if kind == "gradient_squared" else f"{_OPERATORS[kind]} {shown}"

    def _noise(self, label: str) -> str:
        """Show a noise by the name that was typed. Those typed as white_noise are numbered from the second on."""
        number = int(label.removesuffix("v"))
        owner = list(self._terms.noises)[number]
        numbered = f"ξ_{number + 1}" if number else "ξ"
        shown = name_latex(owner if isinstance(owner, str) else numbered)
        return rf"\boldsymbol{{{shown}}}" if label.endswith("v") and len(self._letters) > 1 else shown

    def _integral(self, kind: str, operand: Expr) -> str:
        if kind == INTEGRAL:
            volume = "V" if self._terms.curved else r"\,d".join(self._letters[COORDINATES[a]] for a in self._terms.axes)
            return rf"\int {self._bracketed(operand, operand.is_Add)}\,d{volume}"
        kernel = self._terms.kernels[kind]
        names = [name for name in self._terms if name.name[0] == "$" and self._terms.expanded(name) == kernel]
        shown = name_latex(typed_name(names[0])) if names else self._bracketed(kernel, kernel.is_Add)
        return rf"\left({shown} \ast {self._bracketed(operand, not operand.is_Symbol)}\right)"

    def _print_Float(self, number: Expr) -> str:
        return number_latex(float(number))

    def _print_Add(self, tree: Expr, order: Any = None) -> str:
        first, *others = (self._print(part) for part in self._typed_order.of(tree))
        return str(first + "".join(f" - {part[1:]}" if part[0] == "-" else f" + {part}" for part in others))

    def _print_Pow(self, tree: Expr) -> str:
        if tree.exp < 0:
            return self._print_Mul(tree)
        base = tree.base
        is_name = base.is_Symbol or getattr(base, "is_name", False)
        shown = self._bracketed(base, not is_name or self._is_operator(base))
        return f"{{{shown}}}^{{{tree.exp}}}"

    def _print_Mul(self, tree: Expr) -> str:
        number = tree.as_coeff_Mul()[0]
        factors = [f for f in self._typed_order.of(tree) if not f.is_Number] if tree.is_Mul else [tree]
        factors.sort(key=self._is_operator)  # Δu·v would read as Δ(uv)
        top, bottom = sympy.fraction(abs(number))
        above = [] if top == 1 else [top]
        below = [] if bottom == 1 else [bottom]
        for factor in factors:
            if factor.is_Pow and factor.exp < 0:
                below.append(factor.base**-factor.exp)
            else:
                above.append(factor)
        sign = "-" if number < 0 else ""
        if not below:
            return sign + self._product(above)
        operators = [factor for factor in above if self._is_operator(factor)]  # these follow the fraction
        numerator = [factor for factor in above if not self._is_operator(factor)]
        fraction = rf"\frac{{{self._product(numerator)}}}{{{self._product(below)}}}"
        return sign + r"\,".join([fraction, *map(self._print, operators)])

    def _product(self, factors: list[Expr]) -> str:
        if not factors:
            return "1"
        return r"\,".join(self._bracketed(factor, factor.is_Add and len(factors) > 1) for factor in factors)
