"""A recursive-descent parser from typed text to a SymPy tree. Nothing is ever run as Python.

`Parser` has a method for each rule of this grammar. Square brackets mean optional, and braces mean repeated.

choice  = either ["?" choice ":" choice | "if" either "else" choice]
either  = both {("or" | "|" | "||") both}
both    = test {"and" test}
test    = {"not"} sum {comparison sum}
sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed | power}
signed  = {"+" | "-"} power
power   = atom [superscript] ["^" signed]
atom    = number | name | "x[0]" | "x[1]" | function "(" choice {"," choice} ")" | "(" choice ")" | "|" choice "|"
        | "~" atom
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import reduce

import sympy
from sympy import Expr

from solver.expressions.conditions import COMPARISONS, CONNECTIVES, is_condition
from solver.expressions.draws import FRESH, RANDOM, nth_draw
from solver.expressions.functions import ARITY, CONSTANTS, LAST_ARGUMENT, Where, call
from solver.expressions.parsing import errors
from solver.expressions.parsing.bounds import checked, number, raised
from solver.expressions.parsing.notes import note
from solver.expressions.parsing.spellings import LONE_FIELD_NAMES
from solver.expressions.parsing.tokens import BRACKETS, CLOSERS, OPENERS, Token, tokenize

MAX_DEPTH = 16

_CLOSER_OF = {**BRACKETS, "|": "|"}
# A number, slice or tuple in square brackets, with n for any name. Square brackets round anything else only group.
_INDEX = re.compile(r"\[([-+]?\d+(\.0*)?|[\dn]*[:,][\dn:,]*)\]")


def parse(text: str, variables: Sequence[str] = ()) -> Expr:
    """Return the tree of `text`. It may use `variables`, eps0, pi and e, and rand and randn if noise is a variable.

    A mistake raises ValueError with its position, counted in characters from 1.
    """
    return Parser(tokenize(text), variables).whole()


class Parser:
    """Reads one list of tokens. Each grammar method consumes the tokens of its rule and returns their tree."""

    def __init__(self, tokens: list[Token], variables: Sequence[str]) -> None:
        self.tokens = tokens
        self.variables = variables
        self.names = [*variables, *(FRESH if "noise" in variables else ()), "eps0", *CONSTANTS]
        self.draws: Counter[str] = Counter()  # how often rand and randn have appeared
        self.field_spellings: set[str] = set()  # the names, such as c or phi, that have stood for u
        self.index = 0  # of the next token
        self.depth = 0
        self.closer = ""  # of the innermost open bracket

    @property
    def ahead(self) -> Token:
        """The next token, which has not been consumed yet."""
        return self.tokens[self.index]

    def take(self) -> Token:
        """Consume the next token and return it."""
        self.index += 1
        return self.tokens[self.index - 1]

    def upcoming(self, count: int) -> list[str]:
        """Return the standard spellings of the next `count` tokens. Nothing is consumed."""
        return [token.text for token in self.tokens[self.index : self.index + count]]

    def expect(self, text: str, advice: str) -> None:
        """Consume the next token, which must be `text`."""
        if self.ahead.text != text:
            raise self.ahead.malformed(f"missing {text!r}", advice)
        self.take()

    @contextmanager
    def deeper(self) -> Iterator[None]:
        """Count one level of nesting, so that deep text gets a clear error before Python's stack overflows."""
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self.ahead.mistake("nested too deeply", f"the limit is {MAX_DEPTH} levels")
        yield
        self.depth -= 1

    def whole(self) -> Expr:
        """Read the entire text as one expression."""
        tree = self.choice()
        self.expect_end()
        return tree

    def expect_end(self) -> None:
        if self.ahead.kind != "end":
            raise errors.unexpected(self.tokens, self.index)

    def choice(self) -> Expr:
        first = self.either()
        if self.ahead.text not in ("?", "if"):
            return first
        with self.deeper():
            if self.take().text == "?":
                condition, then = first, self.choice()
                self.expect(":", "write condition ? a : b")
            else:
                condition, then = self.either(), first
                self.expect("else", "write a if condition else b")
            return Where(condition, then, self.choice())

    def either(self) -> Expr:
        tree = self.both()
        while True:
            token = self.ahead
            length = 1 if token.text == "or" else self.bars_for_or()
            if not length:
                return tree
            self.index += length
            tree = self.logic("or", token, tree, self.both())

    def both(self) -> Expr:
        tree = self.test()
        while self.ahead.text == "and":
            token = self.take()
            tree = self.logic("and", token, tree, self.test())
        return tree

    def bars_for_or(self) -> int:
        """Return how many of the next tokens are bars that mean "or" (0, 1 or 2), and not an absolute value.

        Bars mean "or" only if a comparison comes before them, and another comes before the next bar.
        """
        if self.ahead.text != "|" or self.closer == "|":
            return 0
        length = 2 if self.tokens[self.index + 1].text == "|" else 1
        before, after = self.tokens[: self.index], self.tokens[self.index + length :]
        compares_before = _compares(reversed(before), inward=CLOSERS, outward=OPENERS, stops=",")
        compares_after = _compares(after, inward=OPENERS, outward=CLOSERS, stops=",|")
        return length if compares_before and compares_after else 0

    def logic(self, word: str, token: Token, *operands: Expr) -> Expr:
        """Apply "and", "or" or "not" to operands, which must be conditions."""
        if not all(map(is_condition, operands)):
            advice = "bracket the whole condition, as in 2*((x < 1) & (y < 1)), and write abs(...) in place of bars"
            raise token.mistake(f"{token.typed!r} applies only to comparisons", advice)
        return CONNECTIVES[word](*operands)

    def test(self) -> Expr:
        """Read a sum or a comparison. A chain such as a < b < c means a < b and b < c."""
        if self.ahead.text == "not":
            with self.deeper():
                return self.logic("not", self.take(), self.test())
        left = self.sum()
        links: list[Expr] = []
        directions = set()
        while self.ahead.text in COMPARISONS:
            token = self.take()
            directions.add(token.text[0])
            if links and directions not in ({"<"}, {">"}):
                raise token.malformed("ambiguous chain of comparisons", "write a < b < c, or join them with 'and'")
            right = self.sum()
            links.append(COMPARISONS[token.text](left, right))
            left = right
        return reduce(CONNECTIVES["and"], links) if links else left

    def sum(self) -> Expr:
        tree = self.product()
        while self.ahead.text in ("+", "-"):
            operator = self.take()
            term = self.product()
            tree = checked(tree + term if operator.text == "+" else tree - term, operator)
        return tree

    def product(self) -> Expr:
        """Read factors that are joined by * or /, or that simply stand side by side, as in 2u."""
        tree = self.signed()
        ambiguous = False  # is x/2pi a division by 2, or by 2π? But 1/4(u - 1) is plain enough.
        while True:
            token = self.ahead
            if token.text in ("*", "/"):
                self.take()
                factor = self.signed()
                ambiguous = token.text == "/" and not (tree.is_Number and factor.is_Number)
                if token.text == "/" and not ambiguous and self._letter_touches() and self.constant_follows():
                    above, below, name = f"{float(tree):g}", f"{float(factor):g}", self.ahead.typed
                    advice = f"write {above}/({below}*{name}) to divide by it, or else {above}/{below}*{name}"
                    note(f"{above}/{below}{name}", f"({above}/{below})*{name}", advice)
                tree = self.multiplied(tree, factor, token) if token.text == "*" else tree / factor
            elif token.kind == "number":
                raise token.malformed(f"missing operator before {token.typed!r}")
            elif self.bars_for_or():
                return tree
            elif self.factor_follows():
                if ambiguous and not self.ends_denominator():
                    raise token.malformed("ambiguous product after '/'", "write a/(b*c) or a/b*c")
                tree = self.multiplied(tree, self.signed(), token)
            else:
                return tree
            tree = checked(tree, token)

    def factor_follows(self) -> bool:
        """Return whether the next token starts a factor that is multiplied without a sign, as u is in 2u."""
        token = self.ahead
        return token.kind in ("name", "derivative") or (token.text in _CLOSER_OF and token.text != self.closer)

    def constant_follows(self) -> bool:
        """Return whether the next name is the same everywhere, as the π of 1/2π is, or is a root."""
        return self.ahead.text in (*CONSTANTS, "eps0", "sqrt") or not {"u", "x"}.intersection(self.variables)

    def ends_denominator(self) -> bool:
        """Return whether the next factor cannot be meant as part of the denominator before it."""
        return False

    def multiplied(self, left: Expr, right: Expr, token: Token) -> Expr:
        """Return the product of two factors that meet at `token`."""
        return left * right

    def signed(self) -> Expr:
        negative = False
        while self.ahead.text in ("+", "-"):
            if self.take().text == "-":
                negative = not negative
        with self.deeper():
            tree = self.power()
        return -tree if negative else tree

    def power(self) -> Expr:
        tree = self.atom()
        if self.ahead.kind == "superscript":
            token = self.take()
            tree = raised(tree, number(token), token)
        if self.ahead.text == "^":
            token, start = self.take(), self.index
            exponent = self.signed()
            if tree == sympy.Symbol("e") and self._letter_touches():  # unlike x^2y, e^-2t is seldom a product
                above, name = "".join(one.typed for one in self.tokens[start : self.index]), self.ahead.typed
                note(f"e^{above}{name}", f"exp({above})*{name}", "write exp(…) round the whole power")
            tree = raised(tree, exponent, token)
        return tree

    def _letter_touches(self) -> bool:
        """Whether a name comes next, with no space or bracket before it."""
        last, ahead = self.tokens[self.index - 1], self.ahead
        is_letter = ahead.kind == "name" and ahead.typed[0] not in "Δ∆∇√"
        return is_letter and ahead.position == last.end and last.text not in _CLOSER_OF.values()

    def atom(self) -> Expr:
        token = self.take()
        if token.kind == "number":
            return number(token)
        if token.typed in self.variables:
            return self.name(token, token.typed)
        if token.text in ARITY:
            return self.function(token)
        if token.text in self.names:
            return self.name(token, token.text)
        if token.kind == "name":
            raise errors.unknown_name(token, self.names, called=self.ahead.text in OPENERS)
        if token.text == "~":
            with self.deeper():
                return self.logic("not", token, self.atom())
        if token.text in _CLOSER_OF:
            (tree,) = self.bracketed(token)
            return call("abs", tree) if token.text == "|" else tree
        raise errors.unexpected(self.tokens, self.index - 1)

    def name(self, token: Token, name: str) -> Expr:
        """Return the symbol for a known name that was just consumed, reading the [0] of x[0] or the () of rand()."""
        if name == "x":
            index = self.index_ahead()
            if index in (0, 1) and "xy"[index] in self.names:
                name = "xy"[index]
                self.index += len("[0]")  # one token for each character
        if self.index_ahead() is not None:
            advice = "only x[0] and x[1] are read, as x and y; " if "x" in self.names else ""
            raise self.ahead.mistake(f"cannot index {token.typed!r}", f"{advice}for a product write *")
        if name == "u":
            self.check_field_spelling(token)
        if name in RANDOM and self.upcoming(2) == ["(", ")"]:
            self.index += 2
        elif name in FRESH and self.ahead.text == "(":
            raise self.ahead.mistake(f"{token.typed} takes no arguments", "it fills the grid; for a product write *")
        if name in FRESH:
            self.draws[name] += 1
            name = nth_draw(name, self.draws[name])
        return sympy.Symbol(name)

    def check_field_spelling(self, token: Token) -> None:
        """Refuse a text that uses eta or psi beside another name for u, since it probably means a coefficient."""
        self.field_spellings.add(token.typed.lower())
        if len(self.field_spellings) > 1 and self.field_spellings.intersection(LONE_FIELD_NAMES):
            both = " and ".join(sorted(self.field_spellings))
            raise token.mistake(f"{both} both name the field", "use one, and write a coefficient as a number")

    def index_ahead(self) -> int | None:
        """Return k if "[k]" comes next, −1 if another kind of index does, and otherwise None. Nothing is consumed."""
        if self.ahead.text != "[":
            return None
        rest = "".join("n" if token.kind == "name" else token.text for token in self.tokens[self.index :])
        match = _INDEX.match(rest)
        if match is None:
            return None
        return int(match[1]) if match[1].isdigit() else -1

    def function(self, name: Token) -> Expr:
        """Read the arguments of a function whose name was just consumed, and return the call."""
        if self.ahead.text in OPENERS:
            arguments = self.bracketed(self.take(), name.text)
        elif name.typed == "√" and (self.ahead.kind == "number" or self.ahead.text in self.names):
            arguments = [self.atom()]
        else:
            raise self.ahead.malformed(f"missing '(' after {name.typed}")
        if name.text == "pow":
            return raised(arguments[0], arguments[1], name)
        return checked(call(name.text, *arguments), name)

    def bracketed(self, opener: Token, function: str = "", count: int = 0) -> list[Expr]:
        """Read up to the bracket that closes `opener`: the arguments of `function`, or else one expression.

        `count` is the number of arguments, for a function that is not built in.
        """
        outer = self.closer
        self.closer = _CLOSER_OF[opener.text]
        count = count or ARITY.get(function, 1)
        noun = "argument" if count == 1 else "arguments"
        usage = f"{function} takes {count} {noun}" if function else ""
        trees = [self.choice()]
        while len(trees) < count:
            if self.ahead.text != "," and function in LAST_ARGUMENT:
                trees.append(LAST_ARGUMENT[function])
            else:
                self.expect(",", usage)
                trees.append(self.choice())
        if self.ahead.kind == "end":
            raise opener.malformed(f"unclosed {opener.typed!r}")
        if self.ahead.text != self.closer:
            raise errors.unexpected(self.tokens, self.index, usage if self.ahead.text == "," else "")
        self.take()
        self.closer = outer
        return trees


def _compares(tokens: Iterable[Token], inward: Iterable[str], outward: Iterable[str], stops: str) -> bool:
    """Return whether a comparison comes before the current bracket ends, and before any of `stops` at its level.

    `inward` are the brackets that lead one level deeper in the order of `tokens`, and `outward` those that lead back.
    """
    depth = 0
    for token in tokens:
        if token.text in COMPARISONS:
            return True
        if token.text in inward:
            depth += 1
        elif token.text in outward:
            depth -= 1
        if depth < 0 or (depth == 0 and token.text in stops):
            break
    return False
