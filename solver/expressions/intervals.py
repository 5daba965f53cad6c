"""Interval arithmetic: bounds on a tree's value while each of its symbols ranges over an interval.

The bounds are exact where each symbol occurs once, and otherwise too wide by an amount that shrinks with the intervals.
For intervals of no width they are the tree's value. Rounding is not directed, so they hold only to rounding error.
An argument is moved into its function's domain, so that sqrt(v) counts as 0 where v is negative.
"""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np
from sympy import Expr

from solver.expressions.conditions import Comparison
from solver.expressions.functions import CONSTANTS, Shorthand, Where
from solver.expressions.lookups import Lookup

Bounds = tuple[Any, Any]
"""The least and the greatest value. Each is a number or an array, and all arrays broadcast together."""


class Enclosure:
    """Bounds any number of trees over the same intervals, and works out their common parts once.

    `intervals` has the bounds of each symbol that varies, and `constants` the value of each other one, both by name.
    """

    def __init__(self, intervals: Mapping[str, Bounds], constants: Mapping[str, float]) -> None:
        self._intervals = intervals
        self._constants = {**CONSTANTS, **constants}
        self._known: dict[Expr, Bounds] = {}

    def of(self, tree: Expr) -> Bounds:
        """Return the bounds of `tree`. They may be infinite, or NaN where the tree is undefined."""
        with np.errstate(all="ignore"):
            return self._remembered(tree)

    def _remembered(self, tree: Expr) -> Bounds:
        bounds = self._known.get(tree)
        if bounds is None:
            bounds = self._known[tree] = self._worked_out(tree)
        return bounds

    def _worked_out(self, tree: Expr) -> Bounds:
        if tree.is_Symbol and tree.name in self._intervals:
            return self._intervals[tree.name]
        if tree.is_Atom:
            value = np.float64(self._constants[tree.name] if tree.is_Symbol else float(tree))
            return value, value
        if isinstance(tree, Shorthand):
            return self._remembered(tree.meaning)
        parts = [self._remembered(part) for part in tree.args]
        if tree.is_Add:
            return reduce(_sum, parts)
        if tree.is_Mul:
            return reduce(_product, parts)
        if tree.is_Pow:
            return _whole_power(parts[0], int(tree.exp))
        if isinstance(tree, Where):
            return _choice(*parts)
        if isinstance(tree, Comparison):
            return _comparison(parts[0], parts[1], *tree.outcomes)
        if isinstance(tree.ufunc, Lookup):
            return tree.ufunc.bounds(*parts)
        rule = _RULES.get(tree.ufunc)
        return rule(*parts) if rule else _monotone(tree.ufunc, *parts)


def enclose(tree: Expr, intervals: Mapping[str, Bounds], constants: Mapping[str, float]) -> Bounds:
    """Return the bounds of one tree. `Enclosure` explains the arguments."""
    return Enclosure(intervals, constants).of(tree)


def magnitude(v: Bounds) -> Bounds:
    """Return the bounds of |v|."""
    low, high = v
    return np.maximum(np.maximum(low, -high), 0.0), np.maximum(-low, high)


def _hull(*values: Any) -> Bounds:
    """The least and the greatest of `values`. A NaN, such as 0·∞, is left out."""
    return reduce(np.fmin, values), reduce(np.fmax, values)


def _widened(bounds: Bounds, where: Any, low: Any = -np.inf, high: Any = np.inf) -> Bounds:
    return np.where(where, low, bounds[0]), np.where(where, high, bounds[1])


def _corners(function: Callable[[Any, Any], Any], v: Bounds, w: Bounds) -> Bounds:
    """Bound a function that is monotone in each of its two arguments."""
    if v[0] is v[1]:
        return _hull(function(v[0], w[0]), function(v[0], w[1]))
    return _hull(*(function(first, second) for first in v for second in w))


def _monotone(function: np.ufunc, v: Bounds) -> Bounds:
    if function in _DOMAINS:
        v = np.clip(v[0], *_DOMAINS[function]), np.clip(v[1], *_DOMAINS[function])
    return _hull(function(v[0]), function(v[1]))


def _sum(v: Bounds, w: Bounds) -> Bounds:
    return v[0] + w[0], v[1] + w[1]


def _product(v: Bounds, w: Bounds) -> Bounds:
    return _corners(np.multiply, v, w)


def _whole_power(base: Bounds, exponent: int) -> Bounds:
    low, high = magnitude(base) if exponent % 2 == 0 else base
    low, high = low ** abs(exponent), high ** abs(exponent)
    if exponent >= 0:
        return low, high
    return _widened((np.divide(1, high), np.divide(1, low)), (low < 0) & (high >= 0))


def _power(base: Bounds, exponent: Bounds) -> Bounds:
    """Bound a power. A negative base is allowed only if the exponent is one whole number, as a parameter may be."""
    low, high = exponent
    if np.ndim(low) == 0 and low == high and float(low).is_integer():
        return _whole_power(base, int(low))
    return _corners(np.power, (np.maximum(base[0], 0.0), np.maximum(base[1], 0.0)), exponent)


def _choice(condition: Bounds, then: Bounds, otherwise: Bounds) -> Bounds:
    least, greatest = magnitude(condition)
    either = np.fmin(then[0], otherwise[0]), np.fmax(then[1], otherwise[1])
    return _widened(_widened(either, least > 0, *then), greatest == 0, *otherwise)


def _comparison(v: Bounds, w: Bounds, below: float, equal: float) -> Bounds:
    """Bound a comparison whose value is `below` where v < w, `equal` where v = w, and 0 where v > w."""
    may_be_below = v[0] < w[1]
    may_be_above = v[1] > w[0]
    may_be_equal = (v[0] <= w[1]) & (v[1] >= w[0])
    may_hold = (may_be_below & bool(below)) | (may_be_equal & bool(equal))
    may_fail = may_be_above | (may_be_below & (not below)) | (may_be_equal & (not equal))
    return np.where(may_hold & ~may_fail, 1.0, 0.0), np.where(may_hold, 1.0, 0.0)


def _holds(v: Bounds, phase: float, period: float) -> Any:
    """Whether `phase` plus some multiple of `period` lies inside the interval."""
    return np.floor((v[1] - phase) / period) > np.floor((v[0] - phase) / period)


def _wave(function: np.ufunc, crest: float, v: Bounds) -> Bounds:
    low, high = _hull(function(v[0]), function(v[1]))
    return np.where(_holds(v, crest + np.pi, 2 * np.pi), -1.0, low), np.where(_holds(v, crest, 2 * np.pi), 1.0, high)


def _mod(v: Bounds, w: Bounds) -> Bounds:
    first, last = _corners(np.floor_divide, v, w)
    wraps = (first != last) | ((w[0] < 0) & (w[1] > 0))
    return _widened(_corners(np.mod, v, w), wraps, np.minimum(w[0], 0.0), np.maximum(w[1], 0.0))


def _angle(v: Bounds, w: Bounds) -> Bounds:
    crosses_the_cut = (v[0] < 0) & (v[1] >= 0) & (w[0] <= 0)
    return _widened(_corners(np.arctan2, v, w), crosses_the_cut, -np.pi, np.pi)


def _heaviside(v: Bounds, at_zero: Bounds) -> Bounds:
    low, high = _corners(np.heaviside, v, at_zero)
    passes_zero = (v[0] < 0) & (v[1] > 0)
    return _widened((low, high), passes_zero, np.minimum(low, at_zero[0]), np.maximum(high, at_zero[1]))


_DOMAINS: dict[np.ufunc, tuple[float, float]] = {
    **dict.fromkeys([np.log, np.log2, np.log10], (0.0, np.inf)),
    **dict.fromkeys([np.arcsin, np.arccos, np.arctanh], (-1.0, 1.0)),
    np.log1p: (-1.0, np.inf),
    np.arccosh: (1.0, np.inf),
}

# Every function that is not listed here has one argument, and is monotone.
_RULES: dict[np.ufunc, Callable[..., Bounds]] = {
    np.absolute: magnitude,
    np.cosh: lambda v: _monotone(np.cosh, magnitude(v)),
    np.sin: lambda v: _wave(np.sin, np.pi / 2, v),
    np.cos: lambda v: _wave(np.cos, 0.0, v),
    np.tan: lambda v: _widened(_monotone(np.tan, v), _holds(v, np.pi / 2, np.pi)),
    np.minimum: lambda v, w: (np.minimum(v[0], w[0]), np.minimum(v[1], w[1])),
    np.maximum: lambda v, w: (np.maximum(v[0], w[0]), np.maximum(v[1], w[1])),
    np.hypot: lambda v, w: _corners(np.hypot, magnitude(v), magnitude(w)),
    np.power: _power,
    np.mod: _mod,
    np.arctan2: _angle,
    np.heaviside: _heaviside,
}
