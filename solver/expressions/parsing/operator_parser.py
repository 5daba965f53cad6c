"""Extends the parser with derivatives and vectors. These rules are added to those of `Parser`:

atom     = operand {subscript}
operand  = operator ("(" choice ")" | signed) | "(" choice "," choice ")" | "(" … operator ")" | Parser.atom
operator = derivative | "laplace" | "div" | "grad" | … | ("Δ" | "∇") [power] | "∇·"

Each use of an operator becomes a new symbol, whose meaning is recorded in the system's `Terms`. An operator with no
operand, as in (1 + Δ)² u or (v·∇)u, waits for the next factor that has a field.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from sympy import Expr, Symbol

from solver.expressions import partials, vectors
from solver.expressions.calculus import symbols_of
from solver.expressions.functions import CONSTANTS, HALF, Power, call, power
from solver.expressions.parsing.notes import note
from solver.expressions.parsing.parser import Parser
from solver.expressions.parsing.scope import Scope
from solver.expressions.parsing.system_tokens import system_tokens
from solver.expressions.parsing.tokens import CLOSERS, OPENERS, Token, with_depths
from solver.expressions.partials import BLANK, MAX_ORDER
from solver.expressions.terms import ORDERS, T, Term, X, Y, own_symbol

SLOPE = Symbol("slope")
"""The outward slope that a wall's relation is solved for."""

_SIGNS = {"Δ": "laplace", "∆": "laplace", "∇²": "laplace", "∇^2": "laplace", "∇": "grad"}
_WORDS = {
    **dict.fromkeys(["laplacian", "Laplacian", "Laplace", "lap", "del2"], "laplace"),
    **{"gradient": "grad", "Grad": "grad", "divergence": "div", "Div": "div"},
}
_FLUX_ADVICE = "write div(c*grad(e)), div(u*v) for a vector v = (a, b), or a dot product such as v·∇u"


def operator_name(typed: str) -> str:
    """Return the name of the operator that a sign or word stands for. Any other text is returned as it is."""
    if typed in _SIGNS or typed in _WORDS:
        return (_SIGNS | _WORDS)[typed]
    return "div" if typed.startswith("∇") else typed  # ∇· in any of its spellings


@contextmanager
def placed(token: Token, advice: str = "") -> Iterator[None]:
    """Add the position of `token` to a ValueError."""
    try:
        yield
    except ValueError as error:
        raise token.mistake(str(error), advice) from None


class OperatorParser(Parser):
    """The rules for derivatives and vectors. `SystemParser` adds those for the user's names."""

    def __init__(self, text: str, scope: Scope) -> None:
        super().__init__(system_tokens(text, scope.vocabulary), scope.built_in)
        self.scope, self.terms = scope, scope.terms
        self.last_vector = self.tokens[0]  # for messages
        self.has_blank = False  # whether any operator was left without an operand
        self.second_derivatives: list[Expr] = []  # the operand of each u_xx, which may be half of a Laplacian
        self.dot_products: list[bool] = []  # for each product being read, whether it has had one

    def sum(self) -> Expr:
        return partials.with_laplacians(self.terms, super().sum(), self.second_derivatives)

    def product(self) -> Expr:
        self.dot_products.append(False)
        tree = super().product()
        self.dot_products.pop()
        return tree

    def ends_denominator(self) -> bool:
        """Nobody divides by the derivative in 1/r ∂u/∂r, k/C Δu or 1/r u_r. It must stand apart, though."""
        return self._derivative_follows() and self.ahead.position > self.tokens[self.index - 1].end

    def constant_follows(self) -> bool:
        if self.ahead.typed in self.scope.own:
            return self.terms.is_uniform(own_symbol(self.ahead.typed))
        return self.ahead.typed == "t" or self.ahead.text in (*CONSTANTS, "sqrt")

    def _derivative_follows(self) -> bool:
        """Whether the next factor starts with a derivative or an operator."""
        ahead = [token for token in self.tokens[self.index :] if token.text not in OPENERS]
        is_operator = ahead[0].kind == "derivative" or operator_name(ahead[0].typed) in ORDERS
        return is_operator or any(token.kind == "subscript" for token in ahead[1:2])

    def power_follows(self) -> bool:
        return self.ahead.text == "^" or self.ahead.kind == "superscript"

    def multiplied(self, left: Expr, right: Expr, token: Token) -> Expr:
        terms = self.terms
        is_operand = self.has_blank and not partials.is_waiting(terms, right) and not terms.is_uniform(right)
        if is_operand and partials.is_waiting(terms, left):
            if not terms.has_field(right):
                raise token.mistake("an operator in brackets must be followed by a field")
            with placed(token):
                return partials.acting_on(terms, left, self.number(right))
        if not terms.is_vector(right):
            return left * right
        if self.dot_products[-1]:
            raise token.mistake("ambiguous product of three vectors", "put the dot product in brackets")
        if not terms.is_vector(left):
            return left * right
        if token.typed == "×":
            note("×", "a dot product", "write a cross product out, as a_x b_y - a_y b_x, or else write ·")
        self.dot_products[-1] = True
        with placed(token, _FLUX_ADVICE):
            return vectors.dot(terms, left, right)

    def power(self) -> Expr:
        """Read a power. An even one of a vector, or any of its length, is worked out from the squared length."""
        token = self.ahead
        tree = super().power()
        if not (tree.is_Pow or isinstance(tree, Power)):
            return tree
        base, exponent = tree.args
        if self.terms.is_vector(base) and exponent.is_even:
            with placed(token, _FLUX_ADVICE):
                return power(vectors.dot(self.terms, base, base), exponent / 2)
        if token.text == "|" and isinstance(base, Power) and base.args[1] == HALF:  # a root has no slope at 0
            return power(base.args[0], exponent / 2)
        return tree

    def number(self, tree: Expr) -> Expr:
        """Return `tree`, which must be no vector. On a line a vector stands for its one component."""
        if not self.terms.is_vector(tree):
            return tree
        if self.terms.axes == "x":
            return vectors.component(self.terms, tree, "x")
        raise self.last_vector.mistake(
            f"{self.last_vector.typed!r} gives a vector where a number is needed", _FLUX_ADVICE
        )

    def fluxes(self, tree: Expr, token: Token) -> Expr:
        """Return `tree`, which must be a sum of fluxes c·∇e."""
        if self.terms.axes == "x" and not self._is_sum_of_fluxes(tree):
            tree = vectors.along_line(self.terms, tree) or tree
        if not self._is_sum_of_fluxes(tree):
            raise token.mistake("not a sum of fluxes", _FLUX_ADVICE)
        return tree

    def _is_sum_of_fluxes(self, tree: Expr) -> bool:
        try:
            self.terms.fluxes(Term("div", tree))
        except ValueError:
            return False
        return True

    def group(self) -> Expr:
        """Read an expression in brackets, a vector by its components, or a vector's length between bars."""
        opener = self.ahead
        if opener.text == "|":
            self.take()
            (tree,) = self.bracketed(opener)
            if not self.terms.is_vector(tree):
                return call("abs", tree)
            with placed(opener, _FLUX_ADVICE):
                return Power(vectors.dot(self.terms, tree, tree), HALF)
        if self.terms.axes == "x" or not self._has_two_components():
            return super().atom()
        components = [self.number(tree) for tree in self.bracketed(self.take(), "a vector", count=2)]
        self.last_vector = opener
        return vectors.from_components(self.terms, components)

    def _has_two_components(self) -> bool:
        """Whether the bracket that comes next has a comma of its own."""
        for token, depth in with_depths(self.tokens[self.index :]):
            if depth == 0:
                return False
            if depth == 1 and token.text == ",":
                return True
        return False

    def operator(self, kind: str, token: Token) -> Expr:
        """Read the operand of an operator whose token was just consumed, and return the symbol for the result."""
        repeats = 1
        if token.typed in _SIGNS and self.power_follows():
            kind, repeats = "laplace", self._power_of_laplacian(kind, token)
        operand = self._operand(token, kind)
        operand = self.fluxes(operand, token) if kind == "div" else self.number(operand)
        if kind == "grad":
            self.last_vector = token
        with placed(token):
            for _ in range(repeats):
                operand = partials.applied(self.terms, kind, operand)
        return operand

    def _power_of_laplacian(self, kind: str, token: Token) -> int:
        """Read the power in Δ² or ∇⁴, and return how often the Laplacian is taken."""
        exponent = self.take().text
        if exponent == "^":
            exponent = self.take().text if self.ahead.kind == "number" else ""
        order = int(exponent) * ORDERS[kind] if exponent.isdigit() else 0
        if order not in range(2, MAX_ORDER + 1, 2):
            raise token.mistake(f"cannot take this power of {token.typed}", "write Δ², Δ³, ∇², ∇⁴ or ∇⁶")
        return order // 2

    def _operand(self, token: Token, kind: str) -> Expr:
        """Read what an operator or a derivative applies to, which is BLANK if nothing follows."""
        is_word = token.typed[0].isascii() and "/" not in token.typed
        if self.ahead.text in OPENERS:
            operand = self.group()
            if not is_word:
                self._check_end_of_operand(operand, token, kind)
            return operand
        if is_word and kind not in ("div", "grad", ""):
            raise self.ahead.malformed(f"missing '(' after {token.typed}")
        if self.closer in CLOSERS and self.ahead.text in (self.closer, "+", "-") and not self._field_follows_sign():
            self.has_blank = True
            return BLANK

        operand = self.signed()
        while kind == "div" and not self.terms.is_vector(operand) and self.factor_follows():  # ∇·D∇u
            operand = operand * self.signed()
        while "/" in token.typed and not self.terms.has_field(operand) and self.factor_follows():
            operand = self.multiplied(operand, self.signed(), token)  # d/dx D du/dx
        if kind in ("laplace", "") and symbols_of(operand) <= {*self.terms.uniform, X, Y, T}:  # Δx, or Δ2u for Δ²u
            advice = f"write {token.typed} u, or {token.typed}(…) round all that it applies to"
            raise token.mistake(f"{token.typed!r} is a derivative, but no field comes next", advice)
        if kind == "div" and self.factor_follows():
            self._note_short_reach(token, "a")
        if not kind and self.factor_follows():
            is_plain_product = self.ahead.kind == "derivative" and operand in self.terms.fields  # ∂_x u ∂_x v
            if not is_plain_product or "/" in token.typed:
                advice = f"write {token.typed}(a b) or ({token.typed} a) b"
                raise self.ahead.malformed(f"ambiguous product after {token.typed}", advice)
        return operand

    def _check_end_of_operand(self, operand: Expr, token: Token, kind: str) -> None:
        """Look for what may belong to the bracket after a sign, as in Δ(u)² or ∂/∂x (1 - x²) ∂u/∂x."""
        if self.power_follows():
            advice = f"write {token.typed}((…)^2) or ({token.typed}(…))^2"  # since Δu² is Δ(u²)
            raise self.ahead.mistake(f"ambiguous power after {token.typed}(…)", advice)
        if kind not in ("div", "") or not (self.factor_follows() and self._derivative_follows()):
            return
        terms = self.terms
        reaches_far = kind == "div" or "/" in token.typed or not terms.has_field(operand)
        if reaches_far and terms.order(operand) == 0 and operand not in terms.fields:  # it may be a diffusivity
            self._note_short_reach(token, "(…)")

    def _note_short_reach(self, operator: Token, operand: str) -> None:
        sign = operator.typed
        advice = f"write {sign}({operand} b) for the derivative of the product, or else ({sign} {operand}) b"
        note(f"{sign} {operand} b", f"({sign} {operand}) times b", advice)

    def _field_follows_sign(self) -> bool:
        """Whether a sign and a field come next, as in (Δ -u)."""
        return self.ahead.text in ("+", "-") and own_symbol(self.tokens[self.index + 1].typed) in self.terms.fields

    def derivative(self) -> Expr:
        """Read a derivative that comes before its operand."""
        token = self.take()
        return self.differentiated(self._operand(token, ""), token)

    def differentiated(self, operand: Expr, token: Token) -> Expr:
        """Return the derivative of `operand` that a token of kind "derivative" or "subscript" asks for."""
        terms, scope = self.terms, self.scope
        variables = token.text.split()
        if scope.wall and operand == own_symbol(scope.wall[0]) and len(variables) == 1:
            side = scope.wall[1]
            if variables == ["n"]:
                return SLOPE
            if terms.letters.get(variables[0]) == side[:-1]:
                return SLOPE if side.endswith("+") else -SLOPE

        operand = self.number(operand)
        for name in variables:
            if name == "t":
                operand = self._in_time(operand, token)
            elif name in scope.own and name not in terms.letters and token.kind == "derivative":
                operand = self._with_respect_to(operand, name, token)
            elif name not in terms.letters:
                advice = f"the coordinates here are {', '.join(terms.letters)}; n is the normal, for a wall's condition"
                raise token.mistake(f"cannot take a derivative along {name}", advice)
        return self._in_space(operand, [terms.letters[name] for name in variables if name in terms.letters], token)

    def _with_respect_to(self, operand: Expr, name: str, token: Token) -> Expr:
        """Return ∂f/∂u for a user's name. A name that is used as if it were a coordinate gives 0, and a note."""
        terms, symbol = self.terms, own_symbol(name)
        if terms.has_field(symbol):
            is_coordinate = operand in terms.fields and operand != symbol
        else:
            is_scaled = not terms.reached(symbol).isdisjoint([X, Y, T])  # as X = x/L is
            is_coordinate = terms.has_field(operand) and (is_scaled or symbol not in terms.reached(operand))
        if is_coordinate:
            advice = f"fields vary with {', '.join(terms.letters)} and t, so write the derivative in those"
            note(f"∂/∂{name}", "a derivative that holds the fields fixed, so that theirs are 0", advice)
        with placed(token):
            return partials.with_respect_to(terms, operand, symbol)

    def _in_time(self, operand: Expr, token: Token) -> Expr:
        with placed(token):
            rate = partials.in_time(self.terms, operand)
        if partials.rates_used(self.terms, rate) and not self.scope.rates:
            raise token.mistake(f"cannot use {token.typed!r}", "only an equation may take a field's time derivative")
        return rate

    def _in_space(self, operand: Expr, axes: Sequence[str], token: Token) -> Expr:
        if not axes:
            return operand
        terms = self.terms
        if reason := self.scope.barred.get(f"d_d{axes[0]}"):
            raise token.mistake(f"cannot use {token.typed!r}", reason)
        if list(axes) == ["x", "x"] and operand not in self.second_derivatives:
            self.second_derivatives.append(operand)
        with placed(token):
            return partials.in_space(terms, operand, axes)
