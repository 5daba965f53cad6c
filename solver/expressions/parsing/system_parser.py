"""Reads one formula or equation of a system. These rules, for the user's names, are added to `IntegralParser`'s:

text    = choice ["=" choice] | name "(" name {"," name} ")" "=" choice
operand = field ["(" coordinates ")"] | own_function {"'"} "(" choice {"," choice} ")" | "dot(" choice "," choice ")"
        | "variation(" choice "," field ")" | function [power] ("(" … ")" | {constant} power)
"""

from dataclasses import replace
from itertools import takewhile

import sympy
from sympy import Expr, Symbol

from solver.expressions import partials, vectors
from solver.expressions.calculus import symbols_of
from solver.expressions.functions import ARITY, call
from solver.expressions.parsing.bounds import number, raised
from solver.expressions.parsing.complexity import MAX_DERIVATIVE, check_complexity
from solver.expressions.parsing.integral_parser import CALLS, IntegralParser
from solver.expressions.parsing.integral_signs import NOISE_NAME
from solver.expressions.parsing.notes import note
from solver.expressions.parsing.operator_parser import operator_name, placed
from solver.expressions.parsing.pasted import plain
from solver.expressions.parsing.scope import Scope
from solver.expressions.parsing.tokens import OPENERS, Token, tokenize, with_depths
from solver.expressions.terms import COORDINATES, DEFINED, ORDERS, T, own_symbol, substituted
from solver.expressions.typesetting import TypedOrder, typeset

_INVERSE = [["-1"], ["^", "-", "1"], ["^", "{", "-", "1", "}"], ["^", "(", "-", "1", ")"]]  # as in tan⁻¹


class SystemParser(IntegralParser):
    """Reads one text of a system, which may be LaTeX. A mistake raises ValueError."""

    def __init__(self, text: str, scope: Scope) -> None:
        super().__init__(plain(text, " ".join(scope.own)), scope)
        self.names.remove("eps0")
        self.typed_order = TypedOrder()
        self.left: Expr | None = None
        """What stands before the equals sign, if there is one."""
        self.right: Expr = sympy.S.Zero
        self.factor: Expr = sympy.S.One
        """What multiplies the unknown of an equation, without its sign."""

    def read(
        self, *, vector: bool = False, unknown: tuple[Symbol, str] | None = None, max_derivative: int = MAX_DERIVATIVE
    ) -> Expr:
        """Return the tree of the whole text, which may be a sum of fluxes if `vector`.

        `unknown` is the symbol that the text gives the value of, and what messages call it. With one, the text may be
        an equation, which is solved for it.
        """
        tree = self.read_sides(equation=unknown is not None)
        tree = self.fluxes(tree, self.last_vector) if vector and self.terms.is_vector(tree) else self.number(tree)
        self.right = tree
        if unknown and (self.left is not None or unknown[0] in symbols_of(tree)):
            tree, self.factor = partials.solved((unknown[0] if self.left is None else self.left) - tree, *unknown)
        check_complexity(tree, self.terms, max_derivative)
        return tree

    def read_sides(self, *, equation: bool) -> Expr:
        """Read the whole text, and return its right side. If it is an `equation`, any left side is kept in `left`."""
        tree = self.choice()
        if self.ahead.text == "=" and equation:
            self.take()
            self.left = self.number(tree)
            tree = self.choice()
        self.expect_end()
        if self.has_blank and any(partials.is_waiting(self.terms, side) for side in (tree, self.left) if side):
            raise self.ahead.mistake("an operator in brackets has no field after it", "write (1 + Δ)² u or (v·∇)u")
        return tree

    def read_definition(self, name: str) -> Expr:
        """Return the tree of a definition. If it starts with f(u) =, its arguments are recorded in `terms`.

        One that is written whole, as w = Δu, stands for that Laplacian in all later formulas.
        """
        if not any(token.text == "=" for token in self.tokens):
            return self.read(vector=True)
        usage = f"write only the formula, or a function as {name}(u) = …"
        if self.take().typed != name:
            raise self.tokens[0].malformed("unexpected '=' after the name", usage)
        arguments: list[str] = []
        while self.ahead.text == ("," if arguments else "(") and self.tokens[self.index + 1].kind == "name":
            self.take()
            arguments.append(self.take().typed)
        if arguments:
            self.expect(")", usage)
        self.expect("=", usage)
        # An argument that is no field or coordinate is a name in this text only.
        local = [argument for argument in arguments if argument not in self.scope.built_in]
        self.scope = replace(self.scope, own=(*self.scope.own, *local))
        tree = self.read(vector=True)
        if arguments:
            self.terms.arguments[own_symbol(name)] = tuple(map(self.symbol, arguments))
        elif self.terms.kind(tree) == "laplace":
            self.terms.named[tree] = own_symbol(name)
        return tree

    def latex(self, tree: Expr) -> str:
        """Typeset a tree that this parser has read, in the order in which it was typed."""
        return typeset(tree, self.terms, self.typed_order)

    def symbol(self, name: str) -> Symbol:
        """Return the symbol for a user's name, a coordinate or t."""
        if name in self.scope.own:
            return own_symbol(name)
        return T if name == "t" else COORDINATES[self.terms.letters[name]]

    def sum(self) -> Expr:
        return self.typed_order.noting(super().sum)

    def product(self) -> Expr:
        return self.typed_order.noting(super().product)

    def signed(self) -> Expr:
        return self.typed_order.noting(super().signed)

    def power(self) -> Expr:
        token = self.ahead
        is_field = own_symbol(token.typed) in self.terms.fields
        tree = super().power()
        if is_field:
            self.skip_coordinates()  # of u²(x, t)
            if self.tokens[self.index - 1].kind != "subscript" and self._argument_follows():  # u²(x)
                self._note_product(token)
        return tree

    def atom(self) -> Expr:
        is_bracketed_exponent = self.tokens[self.index - 1].text == "^" and self.ahead.text in OPENERS
        tree = self.operand()
        while self.ahead.kind == "subscript":
            subscript = self.take()
            if is_bracketed_exponent:
                note("u^{m}_x", "u to the power m_x", "write (u^m)_x or (u_x)^m")
            tree = self.differentiated(tree, subscript)
            self.skip_coordinates()
            is_at_a_point = self.has_lone_argument() and self.ahead.position == subscript.end
            is_at_a_point = is_at_a_point and own_symbol(self.tokens[self.index + 1].typed) not in self.terms.fields
            if is_at_a_point or self._argument_follows():
                self._note_product(subscript)
        if self.ahead.text == "'":
            raise self.ahead.malformed("ambiguous prime", "write u_t or u_x; f'(u) needs a function f(u) = …")
        return self.after_kernel(tree)

    def operand(self) -> Expr:
        token, scope = self.ahead, self.scope
        if token.kind == "derivative":
            return self.derivative()
        if token.text in (*OPENERS, "|"):
            is_derivative = self.tokens[self.index + 1].kind == "derivative"
            tree = self.group()
            if is_derivative:
                self.skip_coordinates()
            return tree
        if token.kind != "name":
            return super().atom()
        if token.typed in scope.own:
            return self.own_name(self.take())
        if token.typed in CALLS:
            return self.integral(self.take())
        if NOISE_NAME.fullmatch(token.typed):
            noise = self.noise(self.take())
            self.skip_coordinates()
            if self.has_lone_argument() and self.tokens[self.index + 1].typed in (*self.terms.letters, "t"):
                advice = "write white_noise alone, or for another function add a line such as ξ(t) = sin(t)"
                variable = self.tokens[self.index + 1].typed
                note(f"{token.typed}({variable})", f"{variable} times a noise in space and time", advice)
            return noise
        operator = operator_name(token.typed)
        if operator in scope.barred:
            raise token.mistake(f"cannot use {token.typed!r}", scope.barred[operator])
        if operator in ORDERS:
            return self.operator(operator, self.take())
        called = self.tokens[self.index + 1].text == "("
        if called and token.typed in ("dot", "inner"):
            return self.dot_product(self.take())
        if called and token.typed in ("H", "Θ") and self._is_a_step():
            self.tokens[self.index] = replace(token, text="heaviside")
            return super().atom()
        if called and token.typed == "variation":
            return self.variation(self.take())
        exact = token.typed.rpartition(".")[2] in self.names or token.typed in ("π", "√", "Pi", "PI")
        if exact or (called and token.text in ARITY) or token.typed in (*ARITY, "ln", "arcsin", "arccos", "arctan"):
            return super().atom()
        if scope.undeclared is None or scope.correction(token, self.names, called) or self.has_lone_argument(1):
            raise scope.unknown(token, self.names, called)
        scope.undeclared.append(self.take())
        return own_symbol(token.typed)

    def name(self, token: Token, name: str) -> Expr:
        symbol = super().name(token, name)
        return self.symbol(symbol.name) if symbol.name in self.terms.letters.keys() - self.scope.own else symbol

    def _is_a_step(self) -> bool:
        """Whether the H(…) that comes next is Heaviside's. With a field in it, H may be a coefficient with no value."""
        inside = takewhile(lambda token: token.text != ")", self.tokens[self.index + 2 :])
        return not any(token.text == "," or own_symbol(token.typed) in self.terms.fields for token in inside)

    def own_name(self, token: Token) -> Expr:
        """Return the value of a user's name that was just consumed."""
        symbol = own_symbol(token.typed)
        if symbol in self.terms.arrays:
            return self.array(token)
        if symbol in self.terms.tables:
            return self.table(token)
        if self.terms.is_vector(symbol):
            self.last_vector = token
        if symbol in self.terms.arguments:
            return self.own_function(symbol, token)
        if self.variable not in ("", token.typed) and not self.terms.is_uniform(symbol):
            self.take_variable(token)
        elif symbol not in self.terms.parameters:
            self.skip_coordinates()
        self.refuse_call(token)
        if self._argument_follows() and not self.terms.is_uniform(symbol):  # u(x - 1)
            self._note_product(token)
        return symbol

    def array(self, name: Token) -> Expr:
        """Return the value of an array. A bracket right after its name may have been meant for a table."""
        self.skip_coordinates(with_time=False)
        is_attached = self.ahead.text == "(" and self.ahead.position == name.end
        if is_attached or self.has_lone_argument():
            advice = f"write {name.typed}*(…) for a product. A table has two columns, of points and values"
            raise self.ahead.mistake(f"{name.typed} is an array, and takes no argument", advice)
        self.refuse_call(name)
        return self.terms.arrays[own_symbol(name.typed)]

    def table(self, name: Token) -> Expr:
        """Read the argument of a table, after a prime if it is the slope that is wanted."""
        is_slope = self.ahead.text == "'"
        if is_slope:
            self.take()
        if self.ahead.text != "(":
            advice = f"give it an argument, as in {name.typed}(t) or {name.typed}({next(iter(self.terms.letters))})"
            raise name.mistake(f"{name.typed} is a table", advice)
        (argument,) = self.bracketed(self.take(), name.typed, count=1)
        value = self.terms.tables[own_symbol(name.typed)](self.number(argument))
        return value.fdiff() if is_slope else value

    def skip_coordinates(self, *, with_time: bool = True) -> None:
        """Consume the (x, t) of u(x, t), which says nothing more than u."""
        coordinates = sorted([*self.terms.letters, "t"] if with_time else self.terms.letters)
        ahead = [token.typed for token in self.tokens[self.index : self.index + 2 * len(coordinates) + 1]]
        if sorted(ahead[1::2]) == coordinates and "".join(ahead[::2]) == f"({',' * (len(coordinates) - 1)})":
            self.index += len(ahead)

    def has_lone_argument(self, offset: int = 0) -> bool:
        """Whether a bracket comes `offset` tokens ahead that starts as a list of arguments does: (u) or (x, …."""
        ahead = self.tokens[self.index + offset : self.index + offset + 3]
        if len(ahead) < 3 or ahead[0].text != "(":
            return False
        return ahead[1].kind in ("name", "number") and ahead[2].text in (")", ",")

    def refuse_call(self, name: Token) -> None:
        """Refuse f(u), u[0] and the delay u(t - 1), each of which would otherwise be read as a product."""
        if self.index_ahead() is not None:
            raise self.ahead.mistake(f"cannot index {name.typed!r}", "for a product write *")
        is_field = own_symbol(name.typed) in self.terms.fields
        is_delayed = is_field and self.upcoming(3) == ["(", "t", "-"]
        if is_delayed or self.has_lone_argument():
            advice = f"write {name.typed} alone for its value here and now, or {name.typed}*(…) for a product"
            raise self.ahead.mistake(f"{name.typed} takes no argument", advice)

    def _argument_follows(self) -> bool:
        """Whether the next bracket touches what is before it, and holds a coordinate or t, perhaps shifted."""
        if self.ahead.text != "(" or self.ahead.position != self.tokens[self.index - 1].end:
            return False
        inside = [token for token, _ in takewhile(lambda pair: pair[1] > 0, with_depths(self.tokens[self.index :]))][1:]
        variables = {*self.terms.letters, "t"}.difference(self.scope.own)
        if not inside or inside[0].typed not in variables or any(token.text not in "+-" for token in inside[1:2]):
            return False
        return not any(self.terms.has_field(own_symbol(token.typed)) for token in inside if token.kind == "name")

    def _note_product(self, name: Token) -> None:
        advice = (
            f"only a function, such as f(x) = …, has a value at another point. For a product write {name.typed}*(…)"
        )
        note(f"{name.typed}(…)", f"{name.typed} times the bracket", advice)

    def own_function(self, function: Symbol, token: Token) -> Expr:
        """Read the primes and arguments after a function of the user's, and return its value."""
        terms = self.terms
        self._move_power_after_arguments()
        declared = terms.arguments[function]
        tree: Expr = function
        while self.ahead.text == "'" and len(declared) == 1:
            with placed(self.take()):
                tree = partials.with_respect_to(terms, tree, declared[0])
        can_stand_alone = set(declared) <= {*terms.fields, *terms.parameters, *terms, *COORDINATES.values(), T}
        opener = self.ahead
        if opener.text not in (OPENERS if self.variable else ["("]) or (can_stand_alone and self._opens_a_factor()):
            if not can_stand_alone:
                raise token.malformed(f"missing '(' after {token.typed}")
            return tree
        is_apart = self.tokens[self.index - 1] is token and opener.position > token.end
        given = tuple(map(self.number, self.bracketed(self.take(), token.typed, count=len(declared))))
        if given == declared:
            return tree
        if can_stand_alone and is_apart and not all(argument.is_Atom for argument in given):
            advice = f"write {token.typed}(…) with no space for its value there, or {token.typed}*(…) for a product"
            raise opener.mistake(f"ambiguous bracket after {token.typed}", advice)
        if any(terms.kind(symbol) not in ("", DEFINED) for symbol in terms.reached(tree, [DEFINED])):
            what = "takes derivatives or integrals, so its arguments must be those of its definition"
            raise token.mistake(f"{token.typed} {what}")
        values = dict(zip(declared, given, strict=True))
        value = substituted(terms.expanded(tree, stop=declared), lambda symbol: values.get(symbol, symbol))
        with placed(token):
            check_complexity(value, terms)
        return value

    def _opens_a_factor(self) -> bool:
        """Whether the next bracket was not typed, but stands round a derivative such as ∂u/∂x or a LaTeX fraction."""
        before, opener, inside = self.tokens[self.index - 1 : self.index + 2]
        is_fraction = inside.text == "(" and opener.position > before.end
        return is_fraction or inside.position == opener.position

    def _move_power_after_arguments(self) -> None:
        """Make the σ²(x) that comes next σ(x)², which would otherwise be σ² times x."""
        length = 2 if self.ahead.text == "^" else 1
        rest = self.tokens[self.index + length :]
        if self.power_follows() and rest and rest[0].text == "(":
            count = next((at for at, (_, depth) in enumerate(with_depths(rest), start=1) if depth == 0), 0)
            power = self.tokens[self.index : self.index + length]
            self.tokens[self.index :] = [*rest[:count], *power, *rest[count:]]

    def dot_product(self, token: Token) -> Expr:
        left, right = (self.fluxes(tree, token) for tree in self.bracketed(self.take(), token.typed, count=2))
        return vectors.dot(self.terms, left, right)

    def variation(self, token: Token) -> Expr:
        """Read variation(F, u), which is δF/δu."""
        functional, field = self.bracketed(self.take(), token.typed, count=2)
        with placed(token):
            return partials.variation(self.terms, functional, field)

    def function(self, name: Token) -> Expr:
        """Read a call, which may have a power before its argument, as in sin²(x), or no brackets, as in sin πx."""
        exponent = None
        for spelling in _INVERSE:
            if self.upcoming(len(spelling)) == spelling and f"a{name.text}" in ARITY:
                self.index += len(spelling)
                name = replace(name, text=f"a{name.text}")
        if self.power_follows():
            if self.ahead.text == "^":
                self.take()
            exponent = self.take()
            if not exponent.text.isdigit():
                raise exponent.malformed(f"ambiguous power of {name.typed}", f"write {name.typed}(…)^n")
        if name.typed == "√" and self.ahead.typed in self.scope.own:
            tree = call("sqrt", self.atom())
        elif self.ahead.text in OPENERS or name.typed == "√" or ARITY[name.text] != 1:
            tree = super().function(name)
        else:
            tree = call(name.text, self.bare_argument(name))
        return tree if exponent is None else raised(tree, number(exponent), exponent)

    def bare_argument(self, function: Token) -> Expr:
        """Read an argument with no brackets: constants and then one factor, with nothing after that could belong."""

        def continues() -> bool:
            is_function = self.ahead.typed not in self.scope.own and self.ahead.text in ARITY
            return self.factor_follows() and not is_function

        if self.ahead.kind not in ("name", "number"):
            raise self.ahead.malformed(f"missing '(' after {function.typed}")
        tree = self.signed()
        while continues() and self.ahead.kind == "name" and symbols_of(tree) <= self.terms.uniform:
            tree = tree * self.signed()
        if continues() or self.ahead.text in ("*", "/"):
            advice = f"put its argument in brackets, as in {function.typed}(pi x/L)"
            raise self.ahead.malformed(f"cannot tell where {function.typed} ends", advice)
        return tree


def is_name(text: object) -> bool:
    """Return whether `text` is valid as the name of a field, parameter or definition."""
    if not isinstance(text, str):
        return False
    try:
        first = tokenize(text)[0]
    except ValueError:
        return False
    return first.kind == "name" and first.typed == text and "." not in text and text[0] not in "Δ∆∇√"
