"""Turn a SymPy tree into a `Program`, folding constants and sharing common subexpressions."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np
from sympy import Expr

from solver.expressions.functions import CONSTANTS, Power
from solver.expressions.program import Program, Step

# A float is a known constant. A name is an array: an input, or "%3" for the result of call 3.
Value = float | str


def compile_tree(tree: Expr, inputs: Sequence[str], constants: Mapping[str, float]) -> Program:
    """A program of the arrays named `inputs`; `constants` gives the tree's other names."""
    lowering = _Lowering(constants)
    result = lowering.value(tree)
    calls = list(lowering.calls)
    if not calls or result != f"%{len(calls) - 1}":
        calls.append((np.positive, (result,)))
    return _allocate(calls, inputs)


def constant_value(tree: Expr, constants: Mapping[str, float]) -> float:
    """The value of a tree that has no names but `constants`; NaN or infinite if undefined."""
    return float(_Lowering(constants).value(tree))


class _Lowering:
    def __init__(self, constants: Mapping[str, float]) -> None:
        self.constants = {**CONSTANTS, **constants}
        self.calls: dict[tuple[np.ufunc, tuple[Value, ...]], str] = {}
        self.values: dict[Expr, Value] = {}

    def emit(self, ufunc: np.ufunc, *operands: Value) -> Value:
        if all(isinstance(operand, float) for operand in operands):
            with np.errstate(all="ignore"):
                return float(ufunc(*operands))
        return self.calls.setdefault((ufunc, operands), f"%{len(self.calls)}")

    def value(self, tree: Expr) -> Value:
        if tree not in self.values:
            self.values[tree] = self.lower(tree)
        return self.values[tree]

    def lower(self, tree: Expr) -> Value:
        if tree.is_Symbol:
            name: str = tree.name
            return float(self.constants[name]) if name in self.constants else name
        if tree.is_Atom:
            return float(tree) if tree.is_Number else np.nan
        if tree.is_Add or tree.is_Mul or tree.is_Pow:
            return self.sum(tree.args if tree.is_Add else [tree])
        operands = [self.value(argument) for argument in tree.args]
        if isinstance(tree, Power) and operands[1] == 0.5:
            return self.emit(np.sqrt, operands[0])
        return self.emit(tree.ufunc, *operands)

    def sum(self, terms: Sequence[Expr]) -> Value:
        """Terms of equal weight are added first, then scaled once."""
        offset = 0.0
        by_weight: dict[float, list[tuple[bool, Value]]] = defaultdict(list)
        for term in terms:
            weight, array = self.product(term)
            if array is None:
                offset += weight
            else:
                by_weight[abs(weight)].append((weight < 0, array))
        parts = []
        for weight, group in by_weight.items():
            negative, total = self.signed_sum(group)
            if weight != 1:
                negative, total = False, self.emit(np.multiply, total, -weight if negative else weight)
            parts.append((negative, total))
        if offset != 0 or not parts:
            parts.append((False, offset))
        negative, total = self.signed_sum(parts)
        return self.emit(np.negative, total) if negative else total

    def signed_sum(self, parts: list[tuple[bool, Value]]) -> tuple[bool, Value]:
        (negative, total), *rest = sorted(parts, key=lambda part: part[0])
        for sign, part in rest:
            total = self.emit(np.add if sign == negative else np.subtract, total, part)
        return negative, total

    def product(self, term: Expr) -> tuple[float, Value | None]:
        """The term as a constant weight times an array, if it has one."""
        weight: Value = 1.0
        above: list[Value] = []
        below: list[Value] = []
        for factor in term.args if term.is_Mul else [term]:
            base, exponent = factor.args if factor.is_Pow else (factor, 1)
            value = self.whole_power(self.value(base), abs(int(exponent)))
            if isinstance(value, float):
                weight = self.emit(np.multiply if exponent > 0 else np.divide, weight, value)
            else:
                (above if exponent > 0 else below).append(value)
        if below:
            above = [self.emit(np.divide, self.multiplied(above), self.multiplied(below))]
        return float(weight), self.multiplied(above) if above else None

    def multiplied(self, factors: list[Value]) -> Value:
        return reduce(lambda left, right: self.emit(np.multiply, left, right), factors or [1.0])

    def whole_power(self, base: Value, exponent: int) -> Value:
        """By repeated squaring, which is many times faster than `np.power`."""
        if exponent == 1:
            return base
        square = self.emit(np.square, self.whole_power(base, exponent // 2))
        return self.emit(np.multiply, square, base) if exponent % 2 else square


def _allocate(calls: list[tuple[np.ufunc, tuple[Value, ...]]], inputs: Sequence[str]) -> Program:
    """Give each result a buffer, reusing those whose last reader has run."""
    last_read = {operand: i for i, (_, operands) in enumerate(calls) for operand in operands}
    slots: dict[Value, int] = {name: i for i, name in enumerate(inputs)}
    result = len(inputs)
    free, end = [result], result + 1  # the result's own buffer serves as a temporary until the end
    for i, (_, operands) in enumerate(calls):
        for operand in dict.fromkeys(operands):
            if isinstance(operand, str) and operand not in inputs and last_read[operand] == i:
                free.append(slots[operand])
        if not free:
            free, end = [end], end + 1
        free.sort(reverse=True)
        slots[f"%{i}"] = free.pop()
    slots[f"%{len(calls) - 1}"] = result
    constants = tuple(value for value in last_read if isinstance(value, float))
    slots |= {value: end + i for i, value in enumerate(constants)}
    steps = tuple(
        Step(ufunc, tuple(slots[operand] for operand in operands), slots[f"%{i}"])
        for i, (ufunc, operands) in enumerate(calls)
    )
    return Program(steps, end - result - 1, constants)
