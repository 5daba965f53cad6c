"""Replaces the derivatives in a system's equations by derivatives of Fourier, cosine or sine series.

The input is a tree: a SymPy expression in which each operator, such as laplace(u), and each defined name is a single
symbol. Nested operators are multiplied out, so that a tree becomes a sum of ∂ᵃ/∂xᵃ ∂ᵇ/∂yᵇ of pointwise trees. Each
such derivative is then a stage for each axis, which a pair of transforms applies to a whole array.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import sympy
from sympy import Expr, Symbol

from solver.checks import Array
from solver.equations.typed.equations import Equations
from solver.equations.typed.integrals import integral_stage
from solver.equations.typed.series.mirrors import Mirrors
from solver.expressions.calculus import ZERO, split_factors
from solver.expressions.given import Binding
from solver.expressions.stages import Stages
from solver.expressions.terms import COORDINATES, INTEGRAL, SLOPES, substituted
from solver.kernels.axis import SpectralAxis
from solver.model.series import differentiated, ends_after
from solver.model.space import Walls, unsuited

Orders = tuple[int, int]
"""How often a tree is differentiated along x and along y."""

Derivatives = dict[Orders, Expr]
"""A sum of derivatives, with the tree that each acts on."""

POINTWISE = (0, 0)


class SpectralDerivatives:
    """Discretises the trees of one system, and collects the derivatives that they need in `stages`.

    `walls` gives the ends of each field's series for a problem.
    """

    def __init__(self, equations: Equations, walls: Callable[[Binding], Walls]) -> None:
        self.equations = equations
        self.terms = equations.terms
        self.stages = Stages(self.terms.uniform)
        self.walls = walls
        self.derivatives: dict[Expr, _Derivative] = {}
        """The derivative behind each stage of the equations."""
        self.integrands: dict[Expr, Expr] = {}
        """The operand behind the stage of each integral or convolution."""
        self.rates: dict[Symbol, Expr] = {}
        """The discretised ∂/∂t of each field."""

    def rate(self, field: Symbol, tree: Expr) -> Expr:
        """Discretise the right-hand side of ∂field/∂t = tree."""
        for wall in self.equations.walls:
            for name in wall.conditions:
                self.on_cells(name)  # so that `check` adds no stage
        self.rates[field] = self.on_cells(tree)
        return self.rates[field]

    def on_cells(self, tree: Expr) -> Expr:
        """Discretise `tree` at the grid's points."""
        return sympy.Add(*(self.applied(orders, operand) for orders, operand in self.multiplied_out(tree).items()))

    coefficient = on_cells  # a series has no region to leave out

    def conserves(self, rate: Expr) -> bool:
        """Whether a discretised rate sums to zero over the grid, whatever the fields are."""
        if any(condition.held for wall in self.equations.walls for condition in wall.conditions.values()):
            return False
        return all(self._varying_part(summand) in self.derivatives for summand in _summands(rate))

    @property
    def takes_slopes(self) -> bool:
        """Whether a rate has a derivative of odd order."""
        return self.stages.depend_on(list(self.rates.values()), [s for s, d in self.derivatives.items() if d.order % 2])

    def multiplied_out(self, tree: Expr) -> Derivatives:
        """Write `tree` as a sum of derivatives of discretised trees. A factor that is one number moves inside."""
        tree = self.terms.expanded(tree)
        if tree.is_Add:
            return _sum([self.multiplied_out(summand) for summand in tree.args])
        weight, rest = self.stages.split(tree)
        if weight != 1 and rest != 1:
            return {orders: weight * operand for orders, operand in self.multiplied_out(rest).items()}
        if tree in self.terms:
            return self._operator(tree)
        return {POINTWISE: substituted(tree, lambda symbol: self.on_cells(symbol) if symbol in self.terms else symbol)}

    def applied(self, orders: Orders, tree: Expr) -> Expr:
        """Return the stages that differentiate a discretised tree."""
        for axis, order in zip("xy", orders, strict=True):
            if order:
                rest, slope = self._without_ramps(tree, axis)
                tree = self._stage(rest, axis, order) + (slope if order == 1 else ZERO)
        return tree

    def mirrors(self, binding: Binding) -> Mirrors:
        """Return what finds the ends of each tree's series, for one problem."""
        inner = {stage: (one.axis, one.order, one.operand) for stage, one in self.derivatives.items()}
        inner |= {stage: ("x", 0, operand) for stage, operand in self.integrands.items()}
        return Mirrors(binding, dict(zip(self.terms.fields, self.walls(binding), strict=True)), inner)

    def check(self, binding: Binding) -> None:
        """Raise `BadArgument` unless every field of this problem is a smooth series."""
        mirrors = self.mirrors(binding)
        for wall in self.equations.walls:
            for name, condition in wall.conditions.items():
                mirrors.check_condition(wall.side, name, self.on_cells(name), condition)
        for field, rate in self.rates.items():
            mirrors.check_rate(field, rate)
        for operator in self.derivatives.values():
            mirrors.ends(operator.operand, operator.axis, operator.order)
        for operand in self.integrands.values():
            if any("dirichlet" in mirrors.ends(operand, axis, 0) for axis in self.terms.axes):
                raise unsuited("its points integrate cosines exactly, but not the sines of a wall that holds 0")

    def _stage(self, tree: Expr, axis: str, order: int) -> Expr:
        varying = [summand for summand in _summands(tree) if not self.terms.is_uniform(summand)]
        if not varying:
            return ZERO
        weight, operand = self.stages.split(sympy.Add(*varying))
        operator = _Derivative(axis, order, operand, self)
        stage = self.stages.apply_whole(operator, operand)
        self.derivatives[stage] = operator
        return weight * stage

    def _operator(self, symbol: Symbol) -> Derivatives:
        kind, operand = self.terms[symbol]
        if kind in SLOPES:
            return _raised(self.multiplied_out(operand), SLOPES[kind], 1)
        if kind == "gradient_squared":
            return {POINTWISE: sympy.Add(*(self._slope(operand, axis) ** 2 for axis in self.terms.axes))}
        if kind in self.terms.kernels:
            return {POINTWISE: self._integral(kind, self.on_cells(operand))}
        parts = []
        for mobility, potential in self.terms.fluxes(self.terms[symbol]):
            for axis in self.terms.axes:
                if self.terms.is_uniform(mobility):
                    parts.append(_raised(self.multiplied_out(mobility * potential), axis, 2))
                else:
                    parts.append(_raised({POINTWISE: self.on_cells(mobility) * self._slope(potential, axis)}, axis, 1))
        return _sum(parts)

    def _integral(self, kind: str, tree: Expr) -> Expr:
        if kind != INTEGRAL and self.equations.walls:
            raise unsuited("a convolution sees nothing beyond a wall, where a series sees a mirror image")
        weight, operand = self.stages.split(tree)
        stage = integral_stage(self.stages, self.terms, kind, operand)
        self.integrands[stage] = operand
        return weight * stage

    def _slope(self, tree: Expr, axis: str) -> Expr:
        slopes = _raised(self.multiplied_out(tree), axis, 1)
        return sympy.Add(*(self.applied(orders, operand) for orders, operand in slopes.items()))

    def _without_ramps(self, tree: Expr, axis: str) -> tuple[Expr, Expr]:
        """Take each term k·x along a periodic axis x out of `tree`. Return the rest, and their slope along `axis`.

        Such a ramp jumps where the ends of the axis join, but its gradient is meant to be a steady wind.
        """
        periodic = [COORDINATES[name] for name in self.equations.text.periodic]
        rest, slope = ZERO, ZERO
        for summand in _summands(tree):
            varying = self._varying_part(summand)
            if varying not in periodic:
                rest += summand
            elif varying == COORDINATES[axis]:
                slope += summand / varying
        return rest, slope

    def _varying_part(self, tree: Expr) -> Expr:
        return split_factors(tree, self.terms.is_uniform)[1]


@dataclass(frozen=True)
class _Derivative:
    """The `ArrayOperator` that differentiates arrays whose series have the ends of `operand`, or its transpose."""

    axis: str
    order: int
    operand: Expr
    owner: SpectralDerivatives
    is_transpose: bool = False

    def transposed(self) -> "tuple[int, _Derivative]":
        return (-1) ** self.order, replace(self, is_transpose=not self.is_transpose)

    def bound(self, binding: Binding, values: Array, out: Array) -> Callable[[], None]:
        ends = self.owner.mirrors(binding).ends(self.operand, self.axis, self.order)
        span = binding.spans[self.axis]
        axis = SpectralAxis(span.n, span.h, ends_after(ends, self.order) if self.is_transpose else ends)
        along = -1 if self.axis == "x" else -2

        def differentiate() -> None:
            out[...] = differentiated(values, along, axis, self.order)

        return differentiate


def _summands(tree: Expr) -> tuple[Expr, ...]:
    return () if tree == 0 else sympy.Add.make_args(tree)


def _raised(derivatives: Derivatives, axis: str, by: int) -> Derivatives:
    """Differentiate a sum of derivatives `by` more times along an axis."""
    return {((a + by, b) if axis == "x" else (a, b + by)): tree for (a, b), tree in derivatives.items()}


def _sum(parts: Sequence[Derivatives]) -> Derivatives:
    total: Derivatives = defaultdict(lambda: ZERO)
    for part in parts:
        for orders, tree in part.items():
            total[orders] += tree
    return dict(total)
