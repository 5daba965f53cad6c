"""Compiles SymPy trees to a `Program`, folding constants and sharing common subexpressions.

*Lowering* breaks a tree into a list of simple operations on whole arrays. Each result is named "%0", "%1" and so on,
and is then allocated a row of the program's work array.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from sympy import Expr

from solver.expressions.arithmetic import Kind
from solver.expressions.conditions import Comparison
from solver.expressions.functions import CONSTANTS, Power, Shorthand, Where
from solver.expressions.program import Program, Step

Operand = float | str
"""A known constant, or the name of the array that an operation gives."""

Interval = tuple[float, float]
EVERYWHERE = (-np.inf, np.inf)

# The NumPy functions that a loop computes for itself, each with the operation and the q that replace it.
_COMPILED_FUNCTIONS: dict[np.ufunc, tuple[Kind, float]] = {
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
    """Return a program that computes `trees` from the arrays named in `inputs`.

    An input is read as NaN where it lies outside `domain`. `constants` gives the values of all other names.
    """
    lowering = Lowering(constants, domain)
    results = [lowering.array(lowering.value(tree)) for tree in trees]
    return _allocate(lowering.operations, inputs, results)


def constant_value(tree: Expr, constants: Mapping[str, float]) -> float:
    """Return the value of a tree whose names are all in `constants`. It is NaN or infinite if it is undefined."""
    return float(Lowering(constants).value(tree))


def _fold(function: np.ufunc, *operands: Operand) -> float:
    """Apply a function to constants, with no warning if the result is undefined."""
    with np.errstate(all="ignore"):
        return float(function(*operands))


class Lowering:
    """Breaks trees into operations on whole arrays, and records each distinct operation once in `operations`."""

    def __init__(self, constants: Mapping[str, float], domain: Interval = EVERYWHERE) -> None:
        self.low, self.high = domain
        self.constants = {**CONSTANTS, **constants}
        self.operations: dict[_Operation, str] = {}
        self.values: dict[Expr, Operand] = {}

    def emit(self, kind: Kind | np.ufunc, *operands: str, p: float = 0.0, q: float = 0.0) -> str:
        """Record an operation unless it is already known, and return the name of its result."""
        operation = _Operation(kind, operands, (float(p), float(q)))
        return self.operations.setdefault(operation, f"%{len(self.operations)}")

    def array(self, value: Operand) -> str:
        """Return the name of an array that holds `value`, filling a new array if the value is a constant."""
        return value if isinstance(value, str) else self.emit(Kind.FILL, q=value)

    def value(self, tree: Expr) -> Operand:
        """Return the result of `lower`, which is called only once for each tree."""
        if tree not in self.values:
            self.values[tree] = self.lower(tree)
        return self.values[tree]

    def lower(self, tree: Expr) -> Operand:
        """Emit the operations that compute `tree`, and return its constant value or the name of its array."""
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
            left, right = tree.args
            return self.comparison(self.value(left), self.value(right), *tree.outcomes)
        return self.call(tree)

    def call(self, tree: Expr) -> Operand:
        """Lower a call of a function that NumPy has."""
        function = tree.ufunc
        operands = [self.value(argument) for argument in tree.args]
        if all(isinstance(operand, float) for operand in operands):
            return _fold(function, *operands)
        if isinstance(tree, Power) and operands[1] == 0.5:
            function, operands = np.sqrt, operands[:1]
        kind, shift = _COMPILED_FUNCTIONS.get(function, (function, 0.0))
        return self.emit(kind, *map(self.array, operands), q=shift)

    def choice(self, condition: Expr, then: Expr, otherwise: Expr) -> Operand:
        """Lower where(condition, then, otherwise). If the condition is constant, only one branch is computed."""
        holds = self.value(condition)
        if isinstance(holds, float):
            return holds if np.isnan(holds) else self.value(then if holds else otherwise)
        return self.emit(Kind.SELECT, holds, self.array(self.value(then)), self.array(self.value(otherwise)))

    def comparison(self, left: Operand, right: Operand, below: float, equal: float) -> Operand:
        """Lower a comparison that gives `below` if left < right, `equal` if they are equal, and 0 if left > right."""
        if isinstance(left, str) or isinstance(right, str):
            return self.emit(Kind.COMPARE, self.array(left), self.array(right), p=below, q=equal)
        if left < right:
            return float(below)
        if left == right:
            return float(equal)
        return 0.0 if left > right else np.nan

    def sum(self, terms: Sequence[Expr]) -> Operand:
        """Lower a sum of products, with all its constant terms added together first."""
        products = [self.product(term) for term in terms]
        offset = sum((weight for weight, array in products if array is None), 0.0)
        weighted = [(weight, array) for weight, array in products if array is not None]
        weighted.sort(key=lambda pair: pair[0] != 1)  # starting with a weight of 1 saves a multiplication
        if not weighted:
            return offset
        (weight, total), *rest = weighted
        if weight != 1 or offset != 0:
            total = self.emit(Kind.AFFINE, total, p=weight, q=offset)
        for weight, array in rest:
            total = self.emit(Kind.COMBINE, total, array, p=weight)
        return total

    def product(self, term: Expr) -> tuple[float, str | None]:
        """Lower a product, and return a constant weight and the array that it multiplies (None if there is none)."""
        weight = 1.0
        above: list[str] = []  # the numerator's factors
        below: list[str] = []  # the denominator's
        for factor in term.args if term.is_Mul else [term]:
            base, exponent = (factor.base, int(factor.exp)) if factor.is_Pow else (factor, 1)
            value = self.value(base)
            if isinstance(value, float):
                weight *= _fold(np.power, value, exponent)
            elif exponent > 0:
                above.append(self.whole_power(value, exponent))
            else:
                below.append(self.whole_power(value, -exponent))
        if above and below:
            return weight, self.emit(Kind.DIVIDE, self.multiplied(above), self.multiplied(below))
        if below:
            return weight, self.emit(Kind.INVERT, self.multiplied(below), p=1.0)
        if above:
            return weight, self.multiplied(above)
        return weight, None

    def multiplied(self, factors: list[str]) -> str:
        return reduce(lambda left, right: self.emit(Kind.MULTIPLY, left, right), factors)

    def whole_power(self, base: str, exponent: int) -> str:
        """Lower a positive whole power by repeated squaring, which is many times faster than `np.power`."""
        if exponent == 1:
            return base
        half = self.whole_power(base, exponent // 2)
        return self.multiplied([half, half, base] if exponent % 2 else [half, half])


def _allocate(operations: Mapping[_Operation, str], inputs: Sequence[str], results: Sequence[str]) -> Program:
    """Build the program, giving each result a row of the work array and reusing a row once its last reader has run."""
    last_reader = {operand: name for operation, name in operations.items() for operand in operation.operands}
    rows = {name: i for i, name in enumerate(inputs)}
    free: list[int] = []
    used = 0
    steps = []
    for (kind, operands, numbers), name in operations.items():
        if not free:
            free.append(used)
            used += 1
        rows[name] = free.pop()
        steps.append(Step(kind, rows[name], tuple(rows[operand] for operand in operands), numbers))
        for output, result in enumerate(results):
            if result == name:
                steps.append(Step(Kind.STORE, output, (rows[name],), (0, 0)))
        for array in dict.fromkeys([*operands, name]):
            finished = last_reader.get(array, name) == name  # an array with no reader is finished at once
            if finished and array not in inputs:
                free.append(rows[array])
    return Program(steps, used, len(inputs), len(results))
