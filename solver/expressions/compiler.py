"""Turn SymPy trees into a `Program`, folding constants and sharing common subexpressions."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from sympy import Expr

from solver.expressions.arithmetic import Kind
from solver.expressions.conditions import Comparison
from solver.expressions.functions import CONSTANTS, Power, Shorthand, Where
from solver.expressions.program import Program, Step

Value = float | str
"""A known constant, or the name of the array that an operation gives."""

Interval = tuple[float, float]
EVERYWHERE = (-np.inf, np.inf)

_IN_ARITHMETIC: dict[np.ufunc, tuple[Kind, float]] = {
    np.log: (Kind.LOG, 0.0),
    np.sin: (Kind.SINE, 0.0),
    np.cos: (Kind.SINE, 0.5),
}


class _Operation(NamedTuple):
    kind: Kind | np.ufunc
    operands: tuple[str, ...]
    numbers: tuple[float, float]


def compile_trees(
    trees: Sequence[Expr], inputs: Sequence[str], constants: Mapping[str, float], domain: Interval = EVERYWHERE
) -> Program:
    """A program of the arrays named `inputs`, read as NaN outside `domain`. `constants` gives the other names."""
    lowering = Lowering(constants, domain)
    results = [lowering.array(lowering.value(tree)) for tree in trees]
    return _allocate(lowering.operations, inputs, results)


def constant_value(tree: Expr, constants: Mapping[str, float]) -> float:
    """The value of a tree that has no names but `constants`; NaN or infinite if undefined."""
    return float(Lowering(constants).value(tree))


def _fold(function: np.ufunc, *operands: Value) -> float:
    with np.errstate(all="ignore"):
        return float(function(*operands))


class Lowering:
    """Breaks trees into operations on whole arrays, each of which it emits once."""

    def __init__(self, constants: Mapping[str, float], domain: Interval = EVERYWHERE) -> None:
        self.low, self.high = domain
        self.constants = {**CONSTANTS, **constants}
        self.operations: dict[_Operation, str] = {}
        self.values: dict[Expr, Value] = {}

    def emit(self, kind: Kind | np.ufunc, *operands: str, p: float = 0.0, q: float = 0.0) -> str:
        return self.operations.setdefault(_Operation(kind, operands, (float(p), float(q))), f"%{len(self.operations)}")

    def array(self, value: Value) -> str:
        return value if isinstance(value, str) else self.emit(Kind.FILL, q=value)

    def value(self, tree: Expr) -> Value:
        if tree not in self.values:
            self.values[tree] = self.lower(tree)
        return self.values[tree]

    def lower(self, tree: Expr) -> Value:
        if tree.is_Symbol:
            if tree.name in self.constants:
                return float(self.constants[tree.name])
            return self.emit(Kind.LOAD, tree.name, p=self.low, q=self.high)
        if tree.is_Atom:
            return float(tree) if tree.is_Number else np.nan
        if tree.is_Add or tree.is_Mul or tree.is_Pow:
            return self.sum(tree.args if tree.is_Add else [tree])
        if isinstance(tree, Shorthand):
            return self.value(tree.meaning)
        if isinstance(tree, Where):
            return self.choice(*tree.args)
        if isinstance(tree, Comparison):
            return self.comparison(self.value(tree.args[0]), self.value(tree.args[1]), *tree.outcomes)
        function, operands = tree.ufunc, [self.value(argument) for argument in tree.args]
        if all(isinstance(operand, float) for operand in operands):
            return _fold(function, *operands)
        if isinstance(tree, Power) and operands[1] == 0.5:
            function, operands = np.sqrt, operands[:1]
        kind, shift = _IN_ARITHMETIC.get(function, (function, 0.0))
        return self.emit(kind, *map(self.array, operands), q=shift)

    def choice(self, condition: Expr, then: Expr, otherwise: Expr) -> Value:
        holds = self.value(condition)
        if isinstance(holds, float):
            return holds if np.isnan(holds) else self.value(then if holds else otherwise)
        return self.emit(Kind.SELECT, holds, self.array(self.value(then)), self.array(self.value(otherwise)))

    def comparison(self, left: Value, right: Value, below: float, equal: float) -> Value:
        if isinstance(left, float) and isinstance(right, float):
            return float(below if left < right else equal if left == right else 0 if left > right else np.nan)
        return self.emit(Kind.COMPARE, self.array(left), self.array(right), p=below, q=equal)

    def sum(self, terms: Sequence[Expr]) -> Value:
        products = [self.product(term) for term in terms]
        offset = sum((weight for weight, array in products if array is None), 0.0)
        weighted = sorted(((w, array) for w, array in products if array is not None), key=lambda pair: pair[0] != 1)
        if not weighted:
            return offset
        (weight, total), *rest = weighted
        if weight != 1 or offset != 0:
            total = self.emit(Kind.AFFINE, total, p=weight, q=offset)
        for weight, array in rest:
            total = self.emit(Kind.COMBINE, total, array, p=weight)
        return total

    def product(self, term: Expr) -> tuple[float, str | None]:
        """The term as a constant weight times an array, if it has one."""
        weight = 1.0
        above: list[str] = []
        below: list[str] = []
        for factor in term.args if term.is_Mul else [term]:
            base, exponent = (factor.base, int(factor.exp)) if factor.is_Pow else (factor, 1)
            value = self.value(base)
            if isinstance(value, float):
                weight *= _fold(np.power, value, exponent)
            else:
                (above if exponent > 0 else below).append(self.whole_power(value, abs(exponent)))
        if above and below:
            return weight, self.emit(Kind.DIVIDE, self.multiplied(above), self.multiplied(below))
        if below:
            return weight, self.emit(Kind.INVERT, self.multiplied(below), p=1.0)
        return weight, self.multiplied(above) if above else None

    def multiplied(self, factors: list[str]) -> str:
        return reduce(lambda left, right: self.emit(Kind.MULTIPLY, left, right), factors)

    def whole_power(self, base: str, exponent: int) -> str:
        """By repeated squaring, which is many times faster than `np.power`."""
        if exponent == 1:
            return base
        half = self.whole_power(base, exponent // 2)
        return self.multiplied([half, half, base] if exponent % 2 else [half, half])


def _allocate(operations: Mapping[_Operation, str], inputs: Sequence[str], results: Sequence[str]) -> Program:
    """Give each array a row of the work space, reusing those whose last reader has run."""
    last_reader = {operand: name for operation, name in operations.items() for operand in operation.operands}
    rows = {name: i for i, name in enumerate(inputs)}
    free: list[int] = []
    used = 0
    steps = []
    for (kind, operands, numbers), name in operations.items():
        if not free:
            free, used = [used], used + 1
        rows[name] = free.pop()
        steps.append(Step(kind, rows[name], tuple(rows[operand] for operand in operands), numbers))
        steps += [Step(Kind.STORE, i, (rows[name],), (0, 0)) for i, kept in enumerate(results) if kept == name]
        finished = [array for array in dict.fromkeys([*operands, name]) if last_reader.get(array, name) == name]
        free += [rows[array] for array in finished if array not in inputs]
    return Program(steps, used, len(inputs), len(results))
