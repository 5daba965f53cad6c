"""Checks for signs that a run, though it converged, is inaccurate.

What a check finds is kept in the state's hints, as the time of the finding and one figure, so that it stays with the
run and is saved with it. Each block's `RunWarning`s are made afresh from those hints.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from solver.checks import Array
from solver.kernels.vectors import dot
from solver.methods.base import Hints, Method
from solver.model.problem import Problem
from solver.stepping.block import Block, State
from solver.stepping.control import STEPS
from solver.stepping.energy import energy_at, energy_rise
from solver.stepping.errors import Estimator, Spread
from solver.stepping.resolution import (
    FEWEST_CELLS,
    MOST_IN_SHORT_WAVES,
    cells_across_fronts,
    diffuses_backward,
    points_for_series,
    share_in_short_waves,
)
from solver.stepping.rounding import RoundingCheck
from solver.stepping.run_warning import ABOUT_STEPS, FINDINGS, RunWarning

VISIBLE_RISE = 1e-7  # a rise in energy counts from this share of the energy's scale
GROWTH_LIMIT = 0.9  # on h_t times a growth rate; at 1 backward Euler is singular
LARGE_ERROR = 0.25  # an error of this share of a field's range always counts
CLEAR_ERROR = 0.06  # this share counts only with a long lag, since a sudden event makes any lag show for a moment
LONG_LAG = 0.05  # as a share of the time elapsed
FIRST_STEPS = 5  # rough data is smoothed in these steps, with errors that die with its roughness
NOISE = 1e-12  # a move below this share of the field's size is only rounding
ADVISED_CELLS = 1.5  # the advised grid gives an interface this many times the fewest cells
CHECK_EVERY = 8  # steps under error control, which keeps a field from changing much in so few

# Keys of the hints. Saved runs hold them, so they must not change.
PREFIX = "doubt "  # every hint of these checks begins so; the prefix and a kind hold the time of that finding
SINCE = PREFIX + "since"  # the time at which the checks began
LAG = PREFIX + "lag"  # how far ahead of its time, or behind it, the run is estimated to be
LOW = PREFIX + "low "  # with a field's index: the least value that the field has had
HIGH = PREFIX + "high "  # with a field's index: the greatest value
FIGURE = " figure"  # after a finding's key: the advised step, or for the grid cells or a share
_FINDING_KEYS = {PREFIX + kind for kind in FINDINGS}


class AccuracyWarning(UserWarning):
    """A run converged, but its result may be inaccurate.

    `solve` and `evolve` issue at most one for a run. Its text is that of `Solution.warnings` or `Block.warnings`, and
    names the cure.

    Notes
    -----
    These are checked when the steps are not chosen by `rtol`. The cure is a shorter step, or `rtol`.

    - The energy of a gradient flow rose by 1e-7 of its scale.
    - A step moved against the flow, and h_t times the growth rate along the move is over 0.9.
    - The estimated time error is a quarter of the field's range; or 6% of it, with the run 5% ahead of its time or
      behind.

    These are always checked.

    - A front spans under two grid cells, or the shortest fifth of a series' waves holds 0.5% of the field's
      variation. The cure is a larger n.
    - In a system, the coefficient of a field's highest derivative fell below -0.1 of its largest value, so diffusion
      runs backwards. Check the equation.
    - Part of the domain began at rest to 1e-14, and has since reached 1e-4 no faster than the equation magnifies a
      disturbance there, so what grew is rounding. End sooner, or add the disturbance that you mean.

    Examples
    --------
    >>> import warnings
    >>> import solver
    >>> problem = solver.preset("allen-cahn", n=16, eps0=0.01)
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     run = solver.solve(problem, t_end=0.001)
    >>> caught[-1].category.__name__
    'AccuracyWarning'
    >>> print(run.warnings[0])
    The interface is too thin for the grid (0.9 cells wide), so fronts may stick. Raise n to 54 or more.
    """


def without_warnings(state: State) -> State:
    """Return the state with all findings forgotten, for a run that continues under other settings."""
    return replace(state, hints=_other_hints(state.hints))


class Diagnostics:
    """Checks each block of one run, and attaches the warnings so far to it."""

    def __init__(self, problem: Problem, estimator: Estimator, method: Method, t_end: float) -> None:
        self._problem = problem
        self._estimator = estimator
        self._implicit = method.iterative
        self._t_end = t_end
        self._rounding = RoundingCheck(problem, estimator)
        # The last field whose energy is known, which saves computing it again at the start of the next block.
        self._last_field: Array | None = None
        self._last_energy = 0.0

    def check_all(self, before: State, block: Block, *, adaptive: bool = False) -> Block:
        """Return the block with its estimated error and all warnings. For steps that error control did not choose."""
        if not block.converged:
            return self.check_fields(before, block)
        hints = _own_hints(before.hints)
        past = before
        errors = []
        for level, (t, u) in enumerate(zip(block.times.tolist(), block.fields, strict=True)):
            error = self._step_error(past, t, u, block.order)
            move = self._estimator.move(past, u)
            errors.append(error.overall)
            if (move.size > NOISE * np.abs(u).max()).any():
                self._check_growth(past, t, u, hints)
                self._check_error(past, t, u, error, move, hints)
            if level + 1 < block.times.size:
                past = State((*past.times[-2:], t), (*past.fields[-2:], u))
        self._check_energy(before, block, hints)
        if len(before.fields) == 1 and self._implicit:
            self._estimator.release()  # later steps are judged from their history, which needs no scratch arrays
        return self.check_fields(replace(before, hints=hints), replace(block, error=max(errors)), adaptive)

    def check_if_due(self, before: State, block: Block) -> Block:
        """Like `check_fields`, but look only at every few steps, and the last. For steps that error control chose."""
        hints = block.state.hints
        last = not block.converged or block.state.t == self._t_end
        if last or SINCE not in hints or hints[STEPS] % CHECK_EVERY == 1:
            return self.check_fields(before, block)
        if hints.keys().isdisjoint(_FINDING_KEYS):
            return block
        return replace(block, warnings=self._warnings(hints, adaptive=False))

    def check_fields(self, before: State, block: Block, adaptive: bool = False) -> Block:
        """Return the block with the earlier warnings, and any new ones that a shorter step would not cure."""
        hints = _own_hints(before.hints)
        since = hints.setdefault(SINCE, before.t)
        state = block.state
        if block.converged:
            if not _found(hints, "grid"):
                self._check_grid(state, since, hints)
            if not _found(hints, "backward") and diffuses_backward(self._problem, self._estimator, state):
                _record(hints, "backward", state.t)
            if not _found(hints, "rounding"):
                visible = self._rounding.visible_since(before, state, hints, first=since == before.t)
                if visible is not None:
                    _record(hints, "rounding", visible)
            state = replace(state, hints={**_other_hints(state.hints), **hints})
        return replace(block, warnings=self._warnings(hints, adaptive), state=state)

    def _check_grid(self, state: State, since: float, hints: Hints) -> None:
        if self._problem.discretisation.is_series:
            share = share_in_short_waves(self._problem, self._estimator, state, since, self._t_end)
            if share > MOST_IN_SHORT_WAVES:
                _record(hints, "grid", state.t, share)
        else:
            cells = cells_across_fronts(self._problem, self._estimator, state, since)
            if cells < FEWEST_CELLS:
                _record(hints, "grid", state.t, cells)

    def _step_error(self, past: State, t: float, u: Array, order: int) -> Spread:
        if self._implicit and len(past.fields) > 1:
            return self._estimator.from_history(past, t, u)[min(order, len(past.fields) - 1)]
        return self._estimator.from_rates(past, t, u, damping=self._implicit)

    def _check_growth(self, past: State, t: float, u: Array, hints: Hints) -> None:
        """Look for a step that was too long for a growing mode, and so moved against the flow.

        A solution may also turn round by itself. The Jacobian tells the two cases apart, but costs more, so it is
        consulted only after a turn.
        """
        if _found(hints, "growth"):
            return
        h_t = t - past.t
        move = u - past.u
        if len(past.fields) > 1:
            flow_along_move = (dot(past.u, move) - dot(past.fields[-2], move)) / (past.t - past.times[-2])
        else:
            flow_along_move = dot(self._estimator.rate(past.u, past.t), move)
        move_squared = dot(move, move)
        if h_t * flow_along_move < (1 - GROWTH_LIMIT) * move_squared:
            growth = dot(self._estimator.response(past.u, past.t, move), move) / move_squared
            if h_t * growth > GROWTH_LIMIT:
                _record(hints, "growth", t, 0.05 / growth)  # advise twenty steps to an e-folding

    def _check_error(self, past: State, t: float, u: Array, error: Spread, move: Spread, hints: Hints) -> None:
        """Look for a visible time error.

        The errors that last are those that put the run ahead of its time or behind it. They add up to a lag, and the
        error that shows is the lag times the present speed.
        """
        h_t = t - past.t
        if LAG not in hints:
            self._widen_ranges(past.u, hints)
        ranges = self._widen_ranges(u, hints)
        erred = math.hypot(*error.size / ranges)
        moved = math.hypot(*move.size / ranges)
        wrong_share = min(erred / moved, 1.0) if moved else 0.0
        lag = hints.get(LAG, 0.0) + wrong_share * h_t
        hints[LAG] = lag
        elapsed = t - hints.setdefault(SINCE, past.t)
        lasting = lag > LONG_LAG * elapsed and (elapsed > FIRST_STEPS * h_t or t == self._t_end)
        limit = CLEAR_ERROR if lasting else LARGE_ERROR
        if not _found(hints, "error") and lag * moved / h_t > limit:
            # Advise a step whose error is 1% of its move, and that is at least ten times shorter.
            _record(hints, "error", t, h_t / max(100 * wrong_share, 10))

    def _widen_ranges(self, u: Array, hints: Hints) -> Array:
        """Add `u` to the extremes in `hints`, and return each field's range so far (infinite in place of 0)."""
        ranges = np.empty(len(self._problem.names))
        for i, field in enumerate(u.reshape(ranges.size, -1)):
            low = min(float(field.min()), hints.get(f"{LOW}{i}", math.inf))
            high = max(float(field.max()), hints.get(f"{HIGH}{i}", -math.inf))
            hints[f"{LOW}{i}"] = low
            hints[f"{HIGH}{i}"] = high
            ranges[i] = high - low if high != low else math.inf
        return ranges

    def _check_energy(self, before: State, block: Block, hints: Hints) -> None:
        if not self._problem.dissipative or block.energies is None:
            return
        energy = self._last_energy if self._last_field is before.u else energy_at(self._problem, before.u, before.t)
        self._last_field = block.state.u
        self._last_energy = float(block.energies[-1])
        if not _found(hints, "energy") and energy_rise(self._problem, energy, block.energies, VISIBLE_RISE):
            _record(hints, "energy", block.state.t, block.h_t / 20)

    def _warnings(self, hints: Mapping[str, float], adaptive: bool) -> tuple[RunWarning, ...]:
        return tuple(self._warning(kind, hints, adaptive) for kind in FINDINGS if _found(hints, kind))

    def _warning(self, kind: str, hints: Mapping[str, float], adaptive: bool) -> RunWarning:
        """Make the warning for a finding that is in the hints."""
        t = hints[PREFIX + kind]
        if kind == "grid" and self._problem.discretisation.is_series:
            share = max(hints.get(PREFIX + kind + FIGURE, 1.0), MOST_IN_SHORT_WAVES)
            return RunWarning.short_series(t, share, points_for_series(max(self._problem.grid.shape), share))
        if kind == "grid":
            cells = hints.get(PREFIX + kind + FIGURE, 1.0)
            advised_n = math.ceil(max(self._problem.grid.shape) * ADVISED_CELLS * FEWEST_CELLS / max(cells, 1e-6))
            return RunWarning.coarse_grid(t, cells, advised_n)
        if kind == "backward":
            return RunWarning.backward_diffusion(t)
        if kind == "rounding":
            return RunWarning.grown_rounding(t)
        # All the warnings about steps give the same advice, which is the shortest step that any of them needs.
        advised_h_t = min(hints.get(PREFIX + other + FIGURE, math.inf) for other in ABOUT_STEPS)
        return RunWarning.long_steps(kind, t, advised_h_t, adaptive=adaptive, implicit=self._implicit)


def _own_hints(hints: Mapping[str, float]) -> Hints:
    return {name: value for name, value in hints.items() if name.startswith(PREFIX)}


def _other_hints(hints: Mapping[str, float]) -> Hints:
    return {name: value for name, value in hints.items() if not name.startswith(PREFIX)}


def _found(hints: Mapping[str, float], kind: str) -> bool:
    return PREFIX + kind in hints


def _record(hints: Hints, kind: str, t: float, figure: float = 0.0) -> None:
    hints[PREFIX + kind] = t
    hints[PREFIX + kind + FIGURE] = figure
