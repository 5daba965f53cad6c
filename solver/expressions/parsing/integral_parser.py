"""Extends the parser with integrals and white noise. These rules are added to those of `OperatorParser`:

atom    = kernel "∗" signed
operand = "integral(" choice ")" | "convolve(" choice "," choice ")" | "integral_over(" name "," choice ")" | noise

`integral_signs` has already turned ∫ … dx into one of those calls.
"""

from dataclasses import replace

import sympy
from sympy import Expr, Symbol

from solver.expressions import partials
from solver.expressions.calculus import symbols_of
from solver.expressions.data_calls import RasterCall
from solver.expressions.noises import as_flux, is_noisy, noise_symbol
from solver.expressions.parsing.integral_signs import OVER
from solver.expressions.parsing.operator_parser import OperatorParser, placed
from solver.expressions.parsing.tokens import Token
from solver.expressions.terms import COORDINATES, INTEGRAL, X, own_symbol, substituted, typed_name

CALLS = (INTEGRAL, "convolve", OVER)
_KERNEL_ADVICE = "a kernel is a formula in the displacement and the parameters, as in convolve(exp(-x^2/a), u)"


class IntegralParser(OperatorParser):
    """The rules for integrals and noise. `SystemParser` adds those for the user's names."""

    variable = ""
    """That of the integral which is being read, if it is not a coordinate."""

    def fluxes(self, tree: Expr, token: Token) -> Expr:
        return super().fluxes(as_flux(self.terms, tree), token)

    def noise(self, token: Token) -> Symbol:
        """Return the noise whose name was just consumed. Each formula has its own white_noise, but ξ is one for all."""
        if reason := self.scope.barred.get("white_noise"):
            raise token.mistake(f"cannot use {token.typed!r}", reason)
        return noise_symbol(self.terms, self if token.typed == "white_noise" else token.typed.replace("xi", "ξ"))

    def integral(self, token: Token) -> Expr:
        """Read the arguments of one of `CALLS`, whose name was just consumed."""
        if reason := self.scope.barred.get(INTEGRAL):
            raise token.mistake("cannot use an integral", reason)
        if self.ahead.text != "(":
            raise self.ahead.malformed(f"missing '(' after {token.typed}")
        # A wall's value may not use its own field, but may use an integral of it, as a population's births do.
        outer = self.scope
        self.scope = replace(outer, own=(*outer.own, *map(typed_name, self.terms.fields)))
        if token.typed == OVER:
            tree = self._over_variable(token)
        elif token.typed == INTEGRAL:
            tree = self._integrated(self.bracketed(self.take(), INTEGRAL, count=1)[0], token)
        else:
            kernel, operand = self.bracketed(self.take(), token.typed, count=2)
            tree = self._convolved(kernel, operand, token)
        self.scope = outer
        return tree

    def after_kernel(self, tree: Expr) -> Expr:
        """Read ∗ and a factor, if they follow the atom `tree` and make a convolution.

        ∗ is also what a pasted * becomes. So it convolves only after a function such as W(x) = …. ⋆ always does.
        """
        sign, terms = self.ahead, self.terms
        if sign.typed not in ("∗", "⋆"):
            return tree
        inside = terms.reached(tree)
        is_profile = not terms.has_field(tree) and not inside.isdisjoint(COORDINATES.values())
        is_kernel = is_profile and not inside.isdisjoint(terms.arguments)
        if sign.typed == "∗" and (not is_kernel or INTEGRAL in self.scope.barred):
            return tree
        self.take()
        operand = self.signed()
        if sign.typed == "∗" and not terms.has_field(operand) and not is_noisy(terms, operand):
            return self.multiplied(tree, operand, sign)
        if reason := self.scope.barred.get(INTEGRAL):
            raise sign.mistake("cannot use a convolution", reason)
        return self._convolved(tree, operand, sign)

    def take_variable(self, name: Token) -> None:
        """Consume the (s) or (s, t) that must follow a field's name in an integral over s."""
        for arguments in (["(", self.variable, ")"], ["(", self.variable, ",", "t", ")"]):
            if [token.typed for token in self.tokens[self.index : self.index + len(arguments)]] == arguments:
                self.index += len(arguments)
                return
        advice = f"write {name.typed}({self.variable}), or take it outside the integral"
        raise name.mistake(f"{name.typed} does not depend on {self.variable}", advice)

    def _integrated(self, operand: Expr, token: Token) -> Expr:
        with placed(token):
            return partials.applied(self.terms, INTEGRAL, self.number(operand))

    def _convolved(self, kernel: Expr, operand: Expr, token: Token) -> Expr:
        terms = self.terms
        if terms.curved:
            raise token.mistake("cannot convolve along a radius", "use a flat domain; integral(u) works in any")
        kernel = terms.expanded(kernel)
        if any(terms.order(symbol) and not terms.has_field(symbol) for symbol in symbols_of(kernel)):
            raise token.mistake("a derivative in a kernel", "take it outside, as in grad(convolve(W, u))")
        declared = {own_symbol(name.typed) for name in self.scope.undeclared or ()}
        if not symbols_of(kernel) <= {*terms.uniform, *COORDINATES.values(), *declared}:
            raise token.mistake("the first factor of a convolution is not a kernel", _KERNEL_ADVICE)
        if kernel.has(RasterCall):  # it is stretched over the domain, and so has no values at negative displacements
            advice = "give it as a table of the displacement, as in convolve(K(x), u) or convolve(K(hypot(x, y)), u)"
            raise token.mistake("an array cannot be a kernel", advice)
        operand = self.number(operand)
        with placed(token):
            return partials.applied(terms, terms.convolution_with(kernel), operand)

    def _over_variable(self, token: Token) -> Expr:
        """Read ∫ K(x − s)·f(s) ds on a line."""
        terms, outer = self.terms, (self.scope, self.variable)
        opener = self.take()
        self.variable = self.take().typed
        self.expect(",", "")
        self.scope = replace(self.scope, own=(*self.scope.own, self.variable))
        variable = own_symbol(self.variable)
        (integrand,) = self.bracketed(opener)
        self.scope, self.variable = outer

        def written_out(symbol: Symbol) -> Expr:
            return terms.expanded(symbol) if X in terms.arguments.get(symbol, ()) else symbol

        factors = sympy.Mul.make_args(substituted(integrand, written_out))
        outside = [f for f in factors if symbols_of(f) - terms.uniform == {X}]
        near = [f for f in factors if X in symbols_of(f) and f not in outside]
        operand = sympy.Mul(*(f for f in factors if X not in symbols_of(f))).xreplace({variable: X})
        kernel = sympy.Mul(*near).xreplace({X: X + variable})
        if variable in symbols_of(kernel) or any(variable in terms.reached(s) for s in symbols_of(operand)):
            advice = "write it as a kernel of the displacement times the rest, as in ∫ w(x - y) f(u(y)) dy"
            raise token.mistake("this integral is not a convolution", advice)
        total = self._convolved(kernel, operand, token) if near else self._integrated(operand, token)
        return sympy.Mul(*outside, total)
