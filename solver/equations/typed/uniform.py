"""A typed system u_t = −N(u) near uniform states, for finding steady states and dispersion relations.

The system's Jacobian is a sum of terms, which it lists as its *slots*. A slot gives the powers of −Δ, ∂/∂x and ∂/∂y in
the term, the equation that the term is in (its row), and the field that it acts on (its column).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array
from solver.model.grid import Grid
from solver.model.mass import eliminated
from solver.model.structure import UniformModel

if TYPE_CHECKING:
    from solver.equations.typed.system import CompiledSystem

DIRECTIONS = np.pi * np.arange(36) / 36  # the angles of the waves that are tried, where direction matters


@dataclass(frozen=True)
class UniformSystem(UniformModel):
    """Evaluates a compiled system on many uniform states at once."""

    system: CompiledSystem
    grid: Grid
    names: tuple[str, ...]
    parameter_names: frozenset[str]

    @property
    def coordinates_used(self) -> list[str]:
        return self.system.coordinates_used

    @property
    def variable_parameters(self) -> frozenset[str]:
        return self.parameter_names

    def kinetics(self, cases: Array) -> tuple[Array, Array]:
        count = len(self.names)
        rates, coefficients = self._evaluate(cases)
        jacobian = np.zeros((cases.shape[1], count, count))
        for (powers, row, column), coefficient in zip(self.system.slots, coefficients, strict=True):
            if powers == (0, 0, 0):
                jacobian[:, row, column] = coefficient
        return rates, jacobian

    def wave_matrices(self, cases: Array, k: Array) -> Iterator[NDArray[Any]]:
        count = len(self.names)
        _, coefficients = self._evaluate(cases)
        terms = [(slot, values) for slot, values in zip(self.system.slots, coefficients, strict=True) if values.any()]
        directed = any(along_x or along_y for ((_, along_x, along_y), _, _), _ in terms)
        angles = DIRECTIONS if directed and len(self.grid.spans) > 1 else DIRECTIONS[:1]
        for angle in angles:
            matrices = np.zeros((count, count, cases.shape[1], k.size), complex if directed else float)
            for ((laplacians, along_x, along_y), row, column), coefficient in terms:
                factor = k ** (2 * laplacians + along_x + along_y)
                if along_x or along_y:
                    factor = (1j * np.cos(angle)) ** along_x * (1j * np.sin(angle)) ** along_y * factor
                matrices[row, column] -= np.outer(coefficient, factor)
            reduced = eliminated(matrices.transpose(2, 3, 0, 1), self.system.text.evolving)
            yield reduced.transpose(2, 3, 0, 1)

    def _evaluate(self, cases: Array) -> tuple[Array, Array]:
        """Return N with a row for each field, and the Jacobian's coefficients with a row for each slot."""
        count = len(self.names)
        results = np.empty((count + len(self.system.slots), cases.shape[1]))
        self.system.uniform_program.fill(np.ascontiguousarray(cases), results)
        return results[:count], results[count:]
