"""The factored preconditioner: the true matrix X = 1 + h·J of an implicit step, where J is the Jacobian of N.

As with the transform, M has the one X on its diagonal at every time level, and −I below.

On a line, factoring X costs no more than judging old factors would, so each solve has its own. On a rectangle, factors
are kept for later solves until they stop paying. Kept factors are those of a field in the run's `State`, and the hints
name its time and their h. So a resumed run rebuilds the same factors, and repeats bit for bit.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from solver.checks import Array
from solver.implicit.constrained import StepEntries
from solver.implicit.factors import factor_bytes, factors_for, on_a_line
from solver.implicit.memory import reserve
from solver.implicit.preconditioner import PointPreconditioner
from solver.implicit.sparse import SparseJacobian
from solver.kernels.vectors import largest
from solver.model.problem import Problem

# The mismatch of factors is the greatest gain of M⁻¹DF over the least. These are the most that a method may accept.
EXACT = 1.0  # the factors are made anew for each solve
CLOSE = 1.04  # for fixed parameters, which are tuned with little to spare
LOOSE = 5.0  # for a method that adapts to the gains
LEAD = 0.37  # while the steps grow, factors are made for an h that is longer by this power of the accepted mismatch

# Keys of the hints. Saved runs hold them, so they must not change.
FACTORED_AT = "factored at"  # the time of the field at which J was read; absent if J is the same everywhere
FACTORED_STEP = "factored step"  # h
LEAST_WORK = "factored work"  # of any solve with these factors
WASTE = "factored waste"  # the sum of the work that the solves took beyond that
KEYS = (FACTORED_AT, FACTORED_STEP, LEAST_WORK, WASTE)


class History(Protocol):
    """The fields that a run has accepted and still holds, such as a `State`."""

    @property
    def times(self) -> Sequence[float]: ...

    @property
    def fields(self) -> Sequence[Array]: ...


class TimeLevel(NamedTuple):
    """The time level whose matrix is wanted."""

    u: Array
    """The fields, in the problem's own units."""
    t: float
    h_t: float
    units: Array
    """What each field is divided by, in the arrays that M is applied to."""
    mismatch: float
    """The most that is acceptable."""


class _Recipe(NamedTuple):
    """What decides kept factors."""

    t: float | None
    """The time of the accepted field at which J is read, or None if J is the same everywhere."""
    h: float


class FactoredPreconditioner(PointPreconditioner):
    """Applies M⁻¹ and M⁻ᵀ by LU factors. Call `prepare` before a solve, and `account` after it."""

    def __init__(self, problem: Problem, shape: tuple[int, ...]) -> None:
        reserve(self, factor_bytes(problem))
        super().__init__(shape, len(problem.names))
        self._jacobian = SparseJacobian(problem)
        self._factors = factors_for(problem, self._jacobian)
        self._step_entries = None if problem.mass is None else StepEntries(problem.mass, self._jacobian)
        self._keeps = not on_a_line(problem)
        self._fixed_entries = self._jacobian.at(problem.u0, 0.0) if problem.fixed_jacobian else None
        self._levels = list(self.modes.reshape(len(self.modes), -1))
        self._by_field = self.modes.reshape(len(self.modes), self._fields, -1)
        self._units: Array | None = None
        self._recipe: _Recipe | None = None  # of the present factors, if they are kept
        self._kept_entries = np.empty(0)
        self._has_factored = False
        self._entries = np.zeros(1)  # of J, at the level that M was prepared for
        self.gains = (1.0, 1.0)
        """About the least and greatest factors by which M⁻¹DF scales an error at that level."""

    @property
    def stiffness(self) -> float:
        """About the largest factor by which J multiplies a vector, at the level that M was prepared for."""
        return 2 * largest(self._entries)  # a diffusion's row adds up, in size, to twice its diagonal

    def prepare(
        self, level: TimeLevel, past: History | None, hints: dict[str, float], spend: Callable[[int], object]
    ) -> None:
        """Make M fit this level, and `spend` the work that it takes. Without a `past`, M is exact and is not kept."""
        self._units = level.units[:, None] if min(level.units.tolist()) < 1 else None
        entries = self._fixed_entries
        if entries is None:
            entries = self._jacobian.at(level.u, level.t)
            spend(1)
        self._entries = self._in_step(entries, level.h_t)

        if self._keeps and past is not None and level.mismatch > EXACT:
            old = _recalled(hints)
            still_pays = hints.get(WASTE, 0.0) < self._factors.sweeps
            if old is not None and still_pays and self._adopt(old, level, entries, past, spend, is_new=False):
                return
            growing = old is not None and level.h_t > old.h
            t = past.times[-1] if self._fixed_entries is None else None
            new = _Recipe(t, level.mismatch**LEAD * level.h_t if growing else level.h_t)
            if self._adopt(new, level, entries, past, spend, is_new=True):
                forget_factors(hints)
                hints[FACTORED_STEP] = new.h
                if new.t is not None:
                    hints[FACTORED_AT] = new.t
                return

        if FACTORED_STEP in hints:
            forget_factors(hints)
        self._factor(entries, level.h_t, None, spend)
        self.gains = (1.0, 1.0)

    def account(self, work: int, hints: dict[str, float]) -> None:
        """Note the work of a solve. Factors stop paying once their age has cost as much as new ones would."""
        if FACTORED_STEP in hints:
            hints[LEAST_WORK] = min(hints.get(LEAST_WORK, math.inf), float(work))
            hints[WASTE] = hints.get(WASTE, 0.0) + work - hints[LEAST_WORK]

    def _adopt(
        self,
        recipe: _Recipe,
        level: TimeLevel,
        entries: Array,
        past: History,
        spend: Callable[[int], object],
        is_new: bool,
    ) -> bool:
        """Use the factors of this recipe if they fit the level, whose J has these entries. Say whether they do."""
        if self._fixed_entries is not None:
            kept_entries = entries
            ratio = (1 + level.h_t * self.stiffness) / (1 + recipe.h * self.stiffness)
            gains = (min(ratio, 1.0), max(ratio, 1.0))
        elif recipe.t in past.times:
            assert recipe.t is not None
            kept_entries = self._kept_entries
            if recipe != self._recipe:
                kept_entries = self._jacobian.at(past.fields[past.times.index(recipe.t)], recipe.t)
            gains = _gains(level.h_t * self._entries, recipe.h * self._in_step(kept_entries, recipe.h), level.units)
        else:
            return False
        if not gains[1] <= level.mismatch * gains[0]:
            return False
        if is_new or recipe != self._recipe:
            resumed = not is_new and not self._has_factored  # then the work was counted before the run was resumed
            self._factor(kept_entries, recipe.h, recipe, (lambda _: None) if resumed else spend)
        self.gains = gains
        return True

    def _factor(self, entries: Array, h: float, recipe: _Recipe | None, spend: Callable[[int], object]) -> None:
        spend(math.ceil(self._factors.sweeps / len(self.modes)))  # a sweep covers every level
        self._factors.factor(self._in_step(entries, h), h)
        self._recipe = recipe
        self._kept_entries = entries
        self._has_factored = True

    def _in_step(self, entries: Array, h: float) -> Array:
        """The entries of J, changed so that 1 + h·J has any mass matrix in place of the 1."""
        return entries if self._step_entries is None else self._step_entries(entries, h)

    def _solve(self, levels: tuple[int, int, int]) -> None:
        first, _, direction = levels
        transposed = direction < 0
        # The factors are in the problem's own units, so that they outlast a change of the system's.
        scales = self._units
        if scales is not None:
            scales = 1 / scales if transposed else scales
            self._by_field *= scales
        for t in range(*levels):
            if t != first:
                self._levels[t] += self._levels[t - direction]
            self._factors.solve(self._levels[t], transposed)
        if scales is not None:
            self._by_field /= scales


def forget_factors(hints: dict[str, float]) -> None:
    """Remove the kept factors from the hints."""
    for key in KEYS:
        hints.pop(key, None)


def _recalled(hints: dict[str, float]) -> _Recipe | None:
    h = hints.get(FACTORED_STEP, 0.0)
    return _Recipe(hints.get(FACTORED_AT), h) if 0 < h < math.inf else None  # the hints may come from a file


def _gains(wanted: Array, kept: Array, units: Array) -> tuple[float, float]:
    """About the least and greatest factors by which (1 + kept)⁻¹(1 + wanted) scales an error.

    The matrices are compared entry by entry, since a coefficient that has fallen in one cell is enough to hide the
    error there. So are the sums along their rows, which show a reaction that is small beside the diffusion's entries.
    """
    wanted, kept = (np.concatenate([entries, entries.sum(axis=0, keepdims=True)]) for entries in (wanted, kept))
    # The 1 of the matrix, for each column's field and row's field. It is halved since the stiffness is twice an entry.
    identity = (units / units[:, None])[:, :, None] / 2
    change = wanted - kept
    grown = np.sign(wanted) * change / (np.abs(kept) + identity)
    shrunk = np.sign(kept) * change / (np.abs(wanted) + identity)
    return 1 / (1 - min(float(shrunk.min()), 0.0)), 1 + max(float(grown.max()), 0.0)
