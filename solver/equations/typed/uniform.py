"""A typed system u_t = −N(u) near uniform states, for finding steady states and dispersion relations.

The system's Jacobian is a sum of terms, each in one `Slot`. An integral multiplies a wave by its kernel's Fourier
transform. So each is linearised as if it were one more field, whose change is that transform times the change of its
operand, and is then eliminated.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sympy import Expr, Symbol

from solver.checks import Array
from solver.equations.typed.equations import Equations
from solver.equations.typed.linearised import linearised
from solver.equations.typed.system import CompiledSystem, Slot
from solver.equations.typed.text import SystemText
from solver.expressions.averaging.kernel_weights import cell_weights, fine_spans, sampled_weights
from solver.expressions.averaging.quadrature import values_at
from solver.expressions.calculus import symbols_of
from solver.expressions.compiler import compile_trees
from solver.expressions.given import Binding
from solver.expressions.terms import INTEGRAL, ORDERS, Constants, in_order
from solver.model.grid import Span
from solver.model.mass import eliminated
from solver.model.structure import UniformModel

DIRECTIONS = np.pi * np.arange(36) / 36  # the angles of the waves that are tried, where direction matters
MOST_EXACT = 4  # beyond this many values of a kernel's parameters, as in a map, it is sampled and not integrated

_NO_WAVE = np.zeros(1)


class UniformSystem(UniformModel):
    """Evaluates a system on many uniform states at once."""

    def __init__(self, system: CompiledSystem, binding: Binding) -> None:
        self._system = system
        self._binding = binding
        self._count = len(system.fields)

    @property
    def coordinates_used(self) -> list[str]:
        return self._system.coordinates_used

    @property
    def variable_parameters(self) -> frozenset[str]:
        return frozenset(self._system.text.parameters)

    def kinetics(self, cases: Array) -> tuple[Array, Array]:
        rates, coefficients = self._evaluate(cases)
        reactions = {slot: values for slot, values in coefficients.items() if not any(slot[0])}
        matrices = self._matrices(cases, reactions, _NO_WAVE, 0.0)[..., 0].real
        return rates, np.ascontiguousarray(np.moveaxis(-matrices, -1, 0))

    def wave_matrices(self, cases: Array, k: Array) -> Iterator[NDArray[Any]]:
        _, coefficients = self._evaluate(cases)
        is_directed = len(self._binding.spans) > 1 and (
            _has_slopes(coefficients) or not all(_is_round(kernel, self._binding) for kernel in self._compiled.kernels)
        )
        for angle in DIRECTIONS if is_directed else DIRECTIONS[:1]:
            matrices = self._matrices(cases, coefficients, k, angle)
            yield eliminated(matrices.transpose(2, 3, 0, 1), self._system.text.evolving).transpose(2, 3, 0, 1)

    @property
    def _compiled(self) -> "_Compiled":
        return _compiled_of(self._system.text)

    def _evaluate(self, cases: Array) -> tuple[Array, dict[Slot, Array]]:
        """Return N with a row for each field, and those coefficients of its Jacobian that are not all 0."""
        compiled, count = self._compiled, self._count
        rows = count + len(compiled.integrals)
        inputs = np.ascontiguousarray(np.insert(cases, [count] * len(compiled.integrals), 0.0, axis=0))
        results = np.empty((rows + len(compiled.slots), cases.shape[1]))
        totals = [self._transform(integral, cases, _NO_WAVE, 0.0)[:, 0].real for integral in compiled.integrals]
        compiled.program.fill(inputs, results)
        for _ in compiled.integrals:  # each pass settles one more level of nesting
            inputs[count:rows] = -results[count:rows] * totals
            compiled.program.fill(inputs, results)
        coefficients = zip(compiled.slots, results[rows:], strict=True)
        return results[:count], {slot: values for slot, values in coefficients if values.any()}

    def _matrices(self, cases: Array, coefficients: dict[Slot, Array], k: Array, angle: float) -> NDArray[Any]:
        """Return the factors by which ∂/∂t multiplies waves in one direction, indexed [row, column, case, k]."""
        integrals = self._compiled.integrals
        rows = self._count + len(integrals)
        dtype = complex if integrals or _has_slopes(coefficients) else float
        matrices: NDArray[Any] = np.zeros((rows, rows, cases.shape[1], k.size), dtype)
        for ((laplacians, along_x, along_y), row, column), values in coefficients.items():
            factor = k ** (2 * laplacians + along_x + along_y)
            if along_x or along_y:
                factor = (1j * np.cos(angle)) ** along_x * (1j * np.sin(angle)) ** along_y * factor
            matrices[row, column] -= np.outer(values, factor)
        for row, integral in reversed(list(enumerate(integrals, start=self._count))):
            response = self._transform(integral, cases, k, angle) * matrices[row, :row]
            matrices = matrices[:row, :row] + matrices[:row, row, None] * response
        return matrices

    def _transform(self, integral: Symbol, cases: Array, k: Array, angle: float) -> NDArray[Any]:
        """Return the factor by which an integral multiplies each wave, with a row for each case."""
        terms, binding = self._compiled.terms, self._binding
        if terms.kind(integral) == INTEGRAL:
            return np.tile(binding.geometry.cells.volumes.sum() * (k == 0), (cases.shape[1], 1))
        kernel = terms.kernels[terms.kind(integral)]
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


class _Compiled:
    """A system with every derivative 0, as a `program` of the fields, the integrals and the parameters.

    Its results are N for each field, minus each integral's operand, and then their coefficient in each of `slots`.
    """

    def __init__(self, text: SystemText) -> None:
        equations = Equations(text)
        self.terms = terms = equations.terms
        self.integrals = [symbol for symbol in terms if symbol in equations.symbols and terms.is_integral(symbol)]
        self.kernels = [terms.kernels[terms.kind(integral)] for integral in self.integrals]
        trees = [*equations.rates.values(), *(terms[integral].operand for integral in self.integrals)]
        terms.fields = (*terms.fields, *self.integrals)
        coefficients = {
            (powers, row, column): -terms.expanded(coefficient)
            for row, tree in enumerate(trees)
            for (column, powers), coefficient in linearised(tree, terms, {}).items()
        }
        self.slots = list(coefficients)
        flat = {symbol.name: 0.0 for symbol in terms if terms.kind(symbol) in ORDERS}
        inputs = [symbol.name for symbol in (*terms.fields, *terms.parameters)]
        self.program = compile_trees([*(terms.expanded(-tree) for tree in trees), *coefficients.values()], inputs, flat)


_compiled_of = lru_cache(maxsize=16)(_Compiled)


def _has_slopes(coefficients: dict[Slot, Array]) -> bool:
    """Whether there is a derivative along one axis, and not only Laplacians."""
    return any(along_x or along_y for (_, along_x, along_y), _, _ in coefficients)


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
