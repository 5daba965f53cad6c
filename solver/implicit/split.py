"""One implicit step of a semilinear equation, arranged so that a fixed-point sweep is a single pair of transforms.

The rate is N(u) = S·u + Σ D·r(u). S is the frozen Jacobian, each D is a derivative, and each remainder r is a pointwise
function of the fields. With M = 1 + h_t·S, the sweep u − M⁻¹F(u) is then

    G(u) = M⁻¹(before − h_t·Σ D·r(u)),

in which u itself is never transformed. Evaluating F and then applying M⁻¹ would take three pairs for Cahn-Hilliard.
"""

import math
from collections.abc import Sequence

import numpy as np

from solver.checks import Array
from solver.implicit.even_modes import even_modes
from solver.implicit.system import BlockSystem
from solver.kernels.compiled import aligned_blocks
from solver.kernels.modes import CHUNK, invert_modes
from solver.kernels.split import solve_split, take_linear_parts
from solver.kernels.vectors import largest
from solver.model.problem import Problem
from solver.model.symbol import Symbol

IDENTITY = (0, 0, 0)


class SplitSystem(BlockSystem):
    """The `BlockSystem` of one level, for a problem that has `outer_derivatives`. Its fields are never rescaled.

    After `begin`, put a first guess in `u` and call `linearise`. Each `sweep` then starts from the present `u`.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, problem.u0, 1.0, 1)
        fields = self.units.size
        self.bounded = problem.bounded
        self._outer = problem.outer_derivatives
        self._basis = even_modes(problem.planes[0], fields)
        self._outer_waves = self._basis.waves(self._outer)
        (self._terms,) = aligned_blocks(1, (len(self._outer), *self.shape))
        (self._term_modes,) = aligned_blocks(1, (len(self._outer), *self._basis.shape))
        self._terms_and_modes = list(zip(self._terms, self._term_modes, strict=True))
        self._before_modes, self._result = aligned_blocks(2, self._basis.shape)
        (self._inverse,) = aligned_blocks(1, (fields, fields, self._outer_waves.shape[1]))
        self._scratch = np.empty((fields, CHUNK))
        self._typical: Symbol | None = None  # the frozen Jacobian that `_adopt` was last given
        self._symbol_waves: Array | None = None

    def linearise(self) -> bool:
        """Freeze the Jacobian at the first guess, and invert M. Return False if N is undefined there."""
        if not self.evaluate_terms():
            return False
        if self.frozen.typical is not self._typical:
            self._adopt(self.frozen.typical)
        assert self._symbol_waves is not None
        invert_modes(self._unit + self.h_t * self._matrices, self._symbol_waves, self._inverse, self._scratch)
        self._basis.forward(self.before, self._before_modes)
        return True

    def evaluate_terms(self) -> bool:
        """Evaluate the pointwise terms of N at `u`, and return False if they are known to be undefined there."""
        self._rates.terms(self.u, self._terms)
        return not self.bounded or math.isfinite(largest(self._terms))

    def sweep(self, out: Array) -> None:
        """Set out = G(u). This uses up the terms, which must have been evaluated at `u`."""
        take_linear_parts(self._terms, self._outer_matrices, self.u)
        for term, modes in self._terms_and_modes:
            self._basis.forward(term, modes)
        solve_split(self._before_modes, self._term_modes, self._outer_waves, self.h_t, self._inverse, self._result)
        self._basis.inverse(self._result, out)

    def _adopt(self, typical: Symbol) -> None:
        """Lay out S, which is this frozen Jacobian and the shift that keeps M from being singular, for the kernels."""
        self._typical = typical
        matrices = typical.plus(self._shift(typical)).terms
        self._matrices = np.array(list(matrices.values()))
        if self._symbol_waves is None:  # every frozen Jacobian of one problem has the same derivatives
            self._symbol_waves = self._basis.waves(tuple(matrices))
            self._unit = np.array([np.eye(self.units.size) * (powers == IDENTITY) for powers in matrices])
        absent = np.zeros(self._matrices.shape[1:])
        self._outer_matrices = np.array([matrices.get(powers, absent) for powers in self._outer])

    def _choose_units(self, sizes: Sequence[float]) -> None:
        pass
