"""Writes a tree as a sum of products Σ profile·rest, in which each profile depends on position alone.

The profiles can then be averaged once, however the rests change with time and with the fields. Dependence on position
that cannot be separated, as in sin(x − t), stays in the rest.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from itertools import product
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from solver.expressions.calculus import ONE, ZERO, split_factors, symbols_of
from solver.expressions.conditions import COMPARISONS, Indicator
from solver.expressions.functions import FUNCTIONS, Power, Shorthand, Where, call
from solver.expressions.terms import X, Y

MOST_PARTS = 32  # that multiplying out may give
MOST_CASES = 64  # that one tree may be split into, by its conditions on position


class Summand(NamedTuple):
    """One summand: a factor that depends on position alone, and what multiplies it."""

    profile: Expr
    rest: Expr


def separated(tree: Expr, uniform: Collection[Symbol]) -> list[Summand]:
    """Return parts whose products add up to `tree`. `uniform` has the symbols that stand for fixed numbers."""
    separator = _Separator(uniform)
    parts = separator.parts(tree)
    if separator.cases <= MOST_CASES:
        return parts
    if tree.is_Add:  # the limit is for one summand, and need not spoil the others
        return separator.collected(part for summand in tree.args for part in separated(summand, uniform))
    return [Summand(ONE, tree)]


def with_means(parts: Iterable[Summand], means: Mapping[Expr, Expr]) -> Expr:
    """Add the parts up again, with some of their profiles replaced."""
    products = []
    for profile, rest in parts:
        factor = means.get(profile, profile)
        is_a_branch = profile.has(Where) and not rest.is_polynomial()  # which may be undefined where it is not taken
        products.append(Where(factor, factor * rest, 0) if is_a_branch else factor * rest)
    return sympy.Add(*products)


def uses_position(tree: Expr) -> bool:
    return not symbols_of(tree).isdisjoint((X, Y))


class _Separator:
    def __init__(self, uniform: Collection[Symbol]) -> None:
        self._uniform = frozenset(uniform)
        self.cases = 0

    def parts(self, tree: Expr) -> list[Summand]:
        if not uses_position(tree):
            return [Summand(ONE, tree)]
        if self._is_profile(tree):
            scale, profile = self._split(tree)
            return [Summand(profile, scale)]
        return self.collected(self._by_algebra(tree) or self._by_cases(tree) or [Summand(ONE, tree)])

    def _by_algebra(self, tree: Expr) -> list[Summand] | None:
        if tree.is_Add:
            return [part for summand in tree.args for part in self.parts(summand)]
        if tree.is_Mul:
            return _multiplied([self.parts(factor) for factor in tree.args])
        if tree.is_Pow:
            base = self.parts(tree.base)
            if len(base) == 1:
                return [Summand(base[0].profile ** tree.exp, base[0].rest ** tree.exp)]
            return _multiplied([base] * int(tree.exp)) if tree.exp > 0 else None
        if isinstance(tree, Where) and not uses_position(tree.args[0]):
            condition, then, otherwise = tree.args
            chosen = [Summand(profile, Where(condition, rest, 0)) for profile, rest in self.parts(then)]
            return chosen + [Summand(profile, Where(condition, 0, rest)) for profile, rest in self.parts(otherwise)]
        if isinstance(tree, FUNCTIONS["exp"]):
            summands = [profile * rest for profile, rest in self.parts(tree.args[0])]
            fixed = [summand for summand in summands if uses_position(summand) and self._is_profile(summand)]
            others = sympy.Add(*(summand for summand in summands if summand not in fixed))
            if fixed and not uses_position(others):
                return [Summand(call("exp", sympy.Add(*fixed)), call("exp", others))]
        if isinstance(tree, Power) and self._is_profile(tree.args[1]) and not uses_position(tree.args[1]):
            (profile, rest), *more = self.parts(tree.args[0])
            if not more and profile != 1:  # the sign stays with the rest, since both factors may be negative
                exponent = tree.args[1]
                size, sign = call("abs", profile), call("sign", profile)
                return [Summand(Power(size, exponent), Power(sign * rest, exponent))]
        return None

    def _by_cases(self, tree: Expr) -> list[Summand] | None:
        """Split `tree` into the case where its first step in position is up, and the case where it is down."""
        step = next((node for node in sympy.preorder_traversal(tree) if self._is_step(node)), None)
        if step is not None:
            self.cases += 1
        if step is None or self.cases > MOST_CASES:
            return None
        is_up = step if isinstance(step, Indicator) else COMPARISONS["<"](ZERO, step.args[0])
        down = -ONE if isinstance(step, FUNCTIONS["sign"]) else ZERO
        when_up, when_down = (self.parts(_folded(tree, step, value)) for value in (ONE, down))
        where_up = [Summand(Where(is_up, profile, 0), rest) for profile, rest in when_up]
        return where_up + [Summand(Where(is_up, 0, profile), rest) for profile, rest in when_down]

    def collected(self, parts: Iterable[Summand]) -> list[Summand]:
        """Add up the parts that have the same profile, and then those whose rests differ only by a fixed factor."""
        rests: dict[Expr, Expr] = defaultdict(lambda: ZERO)
        for profile, rest in parts:
            rests[profile] += rest
        alike: dict[Expr, list[Summand]] = defaultdict(list)
        for profile, rest in rests.items():
            if rest != 0:
                alike[self._split(rest)[1]].append(Summand(profile, rest))
        collected = []
        for rest, group in alike.items():
            total = sympy.Add(*(part.profile * self._split(part.rest)[0] for part in group))
            collected.append(group[0] if len(group) == 1 else Summand(total, rest))
        return collected or [Summand(ONE, ZERO)]

    def _split(self, tree: Expr) -> tuple[Expr, Expr]:
        """Return the product of the factors that are fixed numbers, and the product of the others."""
        return split_factors(tree, lambda factor: symbols_of(factor) <= self._uniform)

    def _is_profile(self, tree: Expr) -> bool:
        return symbols_of(tree) - self._uniform <= {X, Y}

    def _is_step(self, tree: Expr) -> bool:
        is_step = isinstance(tree, (Indicator, FUNCTIONS["sign"], FUNCTIONS["heaviside"]))
        return is_step and uses_position(tree) and self._is_profile(tree)


def _multiplied(factors: list[list[Summand]]) -> list[Summand] | None:
    if math.prod(map(len, factors)) > MOST_PARTS:
        return None
    return [Summand(*(sympy.Mul(*side) for side in zip(*chosen, strict=True))) for chosen in product(*factors)]


def _folded(tree: Expr, step: Expr, value: Expr) -> Expr:
    """Return `tree` with `value` in place of `step`, and without the branches that are then never taken."""
    if tree == step:
        return value
    parts = tuple(_folded(part, step, value) for part in tree.args)
    if parts == tree.args:
        return tree
    if tree.is_Pow and parts[0] == 0 and tree.exp < 0:
        return sympy.Float(1e200)  # SymPy's own infinity would spread through the whole tree
    folded = tree.func(*parts)
    if isinstance(folded, Indicator) and isinstance(folded, Shorthand) and any(part.is_Number for part in parts):
        folded = folded.meaning
    if isinstance(folded, Where) and folded.args[0].is_Number:
        return folded.args[1] if folded.args[0] != 0 else folded.args[2]
    return folded
