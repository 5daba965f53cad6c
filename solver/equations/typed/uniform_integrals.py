"""A typed system with integrals near uniform states, for finding steady states and dispersion relations.

An integral multiplies a wave by its kernel's Fourier transform. So each is linearised as if it were one more field,
whose change is that transform times the change of its operand, and is then eliminated.
"""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sympy import Expr, Symbol

from solver.checks import Array
from solver.equations.typed.equations import Equations
from solver.equations.typed.linearised import linearised
from solver.equations.typed.text import SystemText
from solver.equations.typed.uniform import DIRECTIONS
from solver.expressions.averaging.kernel_weights import cell_weights, fine_spans, sampled_weights
from solver.expressions.averaging.quadrature import values_at
from solver.expressions.calculus import symbols_of
from solver.expressions.compiler import compile_trees
from solver.expressions.given import Binding
from solver.expressions.program import Program
from solver.expressions.terms import INTEGRAL, ORDERS, Constants, in_order, typed_name
from solver.model.grid import Span
from solver.model.mass import eliminated
from solver.model.structure import UniformModel

MOST_EXACT = 4  # beyond this many values of a kernel's parameters, as in a map, it is sampled and not integrated


class UniformIntegrals(UniformModel):
    """Evaluates a system that has integrals on many uniform states at once."""

    def __init__(self, text: SystemText, binding: Binding, coordinates_used: list[str]) -> None:
        self._parts = _parts_of(text)
        self._binding = binding
        self._coordinates_used = coordinates_used
        self._count = len(text.fields)
        self._evolving = text.evolving

    @property
    def coordinates_used(self) -> list[str]:
        return self._coordinates_used

    @property
    def variable_parameters(self) -> frozenset[str]:
        return frozenset(map(typed_name, self._parts.terms.parameters))

    def kinetics(self, cases: Array) -> tuple[Array, Array]:
        rates, coefficients = self._evaluate(cases)
        matrices = self._matrices(cases, coefficients, np.zeros(1), 0.0)
        return -rates, -np.moveaxis(matrices[..., 0].real, -1, 0)

    def wave_matrices(self, cases: Array, k: Array) -> Iterator[NDArray[Any]]:
        _, coefficients = self._evaluate(cases)
        has_slopes = any(
            a or b for ((_, a, b), _, _), c in zip(self._parts.slots, coefficients, strict=True) if c.any()
        )
        kernels = [self._parts.kernel_of(integral) for integral in self._parts.integrals]
        is_plane = len(self._binding.spans) > 1
        is_directed = is_plane and (has_slopes or not all(_is_round(kernel, self._binding) for kernel in kernels))
        for angle in DIRECTIONS if is_directed else DIRECTIONS[:1]:
            matrices = self._matrices(cases, coefficients, k, angle)
            yield eliminated(matrices.transpose(2, 3, 0, 1), self._evolving).transpose(2, 3, 0, 1)

    def _evaluate(self, cases: Array) -> tuple[Array, Array]:
        """Return ∂/∂t with a row for each field, and the coefficients with a row for each slot."""
        parts, count = self._parts, self._count
        rows = count + len(parts.integrals)
        totals = np.array([self._transform(s, cases, np.zeros(1), 0.0)[:, 0].real for s in parts.integrals])
        inputs = np.ascontiguousarray(np.concatenate([cases[:count], np.zeros(totals.shape), cases[count:]]))
        results = np.empty((rows + len(parts.slots), cases.shape[1]))
        for _ in range(len(parts.integrals) + 1):  # each pass settles one more level of nesting
            parts.program.fill(inputs, results)
            inputs[count:rows] = totals * results[count:rows]
        return results[:count], results[rows:]

    def _matrices(self, cases: Array, coefficients: Array, k: Array, angle: float) -> NDArray[Any]:
        parts, count = self._parts, self._count
        rows = count + len(parts.integrals)
        matrices = np.zeros((rows, rows, cases.shape[1], k.size), complex)
        for ((laplacians, along_x, along_y), row, column), coefficient in zip(parts.slots, coefficients, strict=True):
            slopes = (1j * k * np.cos(angle)) ** along_x * (1j * k * np.sin(angle)) ** along_y
            matrices[row, column] += np.outer(coefficient, k ** (2 * laplacians) * slopes)
        for row, integral in reversed(list(enumerate(parts.integrals, start=count))):
            response = self._transform(integral, cases, k, angle) * matrices[row, :row]
            matrices = matrices[:row, :row] + matrices[:row, row, None] * response
        return matrices

    def _transform(self, integral: Symbol, cases: Array, k: Array, angle: float) -> NDArray[Any]:
        """Return the factor by which an integral multiplies each wave, with a row for each case."""
        terms, binding = self._parts.terms, self._binding
        if terms.kind(integral) == INTEGRAL:
            return np.tile(binding.geometry.cells.volumes.sum() * (k == 0), (cases.shape[1], 1))
        kernel = self._parts.kernel_of(integral)
        used = in_order(symbols_of(kernel).intersection(terms.parameters))
        values = cases[[self._count + terms.parameters.index(symbol) for symbol in used]]
        distinct, of_case = np.unique(values.T, axis=0, return_inverse=True)
        wave = tuple(k.tolist()), angle, len(distinct) <= MOST_EXACT
        names = [symbol.name for symbol in used]
        transforms = [
            _kernel_transform(kernel, binding.grid.spans, tuple(zip(names, row, strict=True)), *wave)
            for row in distinct.tolist()
        ]
        return np.array(transforms)[of_case.ravel()]


class _Parts:
    """What is compiled once for a text. The program gives each rate, each integral's operand, and each coefficient."""

    def __init__(self, text: SystemText) -> None:
        equations = Equations(text)
        self.terms = terms = equations.terms
        self.integrals = [symbol for symbol in terms if symbol in equations.symbols and terms.is_integral(symbol)]
        trees = [*equations.rates.values(), *(terms[integral].operand for integral in self.integrals)]
        terms.fields = (*terms.fields, *self.integrals)
        coefficients = {
            (powers, row, column): coefficient
            for row, tree in enumerate(trees)
            for (column, powers), coefficient in linearised(tree, terms, {}).items()
        }
        self.slots = list(coefficients)
        flat = {symbol.name: 0.0 for symbol in terms if terms.kind(symbol) in ORDERS}
        inputs = [symbol.name for symbol in (*terms.fields, *terms.parameters)]
        self._source = [terms.expanded(tree) for tree in (*trees, *coefficients.values())], inputs, flat

    @cached_property
    def program(self) -> Program:
        return compile_trees(*self._source)

    def kernel_of(self, integral: Symbol) -> Expr:
        return self.terms.kernels[self.terms.kind(integral)]


_parts_of = lru_cache(maxsize=8)(_Parts)


@lru_cache(maxsize=4096)
def _kernel_transform(
    kernel: Expr, spans: tuple[Span, ...], constants: Constants, k: tuple[float, ...], angle: float, is_exact: bool
) -> NDArray[Any]:
    if is_exact:
        weights = cell_weights(kernel, fine_spans(spans), constants)
    else:
        weights = sampled_weights(kernel, spans, constants)
    return weights.transform(np.array(k) * np.cos(angle), np.array(k) * np.sin(angle))


def _is_round(kernel: Expr, binding: Binding) -> bool:
    """Whether a kernel is the same in every direction."""
    longest = min(span.high - span.low for span in binding.grid.spans)
    points = np.outer(np.exp(1j * np.array([0.0, 0.7, 1.6, 3.5])), np.geomspace(1e-3, 0.49, 200) * longest)
    values = values_at([kernel], np.array([points.real, points.imag]), binding.constants)[0]
    return bool(np.allclose(values, values[0], rtol=1e-9, atol=0))
