"""Checks for signs that a run, though it converged, is inaccurate.

What a check finds is kept in the state's hints, as the time of the finding and one figure, so that it stays with the
run and is saved with it. Each block's `RunWarning`s are made afresh from those hints.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

from solver.checks import Array
from solver.kernels.vectors import dot
from solver.methods.base import Hints, Method
from solver.model.problem import Problem
from solver.stepping.accuracy.pulses import PulseCheck
from solver.stepping.accuracy.resolution import (
    ADVISED_CELLS,
    MOST_IN_SHORT_WAVES,
    diffuses_backward,
    points_for_series,
    share_in_short_waves,
    thinnest_layer,
)
from solver.stepping.accuracy.rounding import RoundingCheck
from solver.stepping.accuracy.run_warning import ABOUT_STEPS, FINDINGS, RunWarning
from solver.stepping.accuracy.signs import SignCheck, sign_warning
from solver.stepping.accuracy.time_error import SINCE, TimeErrorCheck, has_moved
from solver.stepping.block import Block, State
from solver.stepping.control import STEPS
from solver.stepping.energy import energy_at, energy_rise
from solver.stepping.errors import Estimator, Spread
from solver.stepping.stochastic import STEPS_BETWEEN_CHECKS, StepCheck

VISIBLE_RISE = 1e-7  # a rise in energy counts from this share of the energy's scale
GROWTH_LIMIT = 0.9  # on h_t times a growth rate; at 1 backward Euler is singular
STEPS_IN_A_PULSE = 20  # as advised
CHECK_EVERY = 16  # steps under error control, which keeps a field from changing much in so few

# Keys of the hints. Saved runs hold them, so they must not change.
PREFIX = "doubt "  # every hint of these checks begins so; the prefix and a kind hold the time of that finding
FIGURE = " figure"  # after a finding's key: the advised step, or for the grid cells or a share
REFINEMENT = PREFIX + "refinement"  # the factor on n that the thinnest layer so far needs


class AccuracyWarning(UserWarning):
    """A run converged, but its result may be inaccurate.

    `solve` and `evolve` issue at most one for a run. Its text is that of `Solution.warnings` or `Block.warnings`, and
    names the cure.

    Notes
    -----
    These are checked when the steps are not chosen by `rtol`. The cure is a shorter step, or `rtol`.

    - A step passed over a pulse in a source, a coefficient or a wall.
    - The energy of a gradient flow rose by 1e-7 of its scale.
    - A step moved against the flow, and h_t times the growth rate along the move is over 0.9.
    - The estimated time error is a quarter of the field's range; or 6% of it, with the run 5% ahead of its time or
      behind.

    These are always checked: after each block, or with `rtol` after every sixteenth step and the last.

    - A front or layer that the equation makes spans under two grid cells, or the shortest fifth of a series' waves
      holds 0.5% of the field's variation. The cure is a larger n.
    - Part of a region, or a wall through it, is thinner than a cell. The cure is a larger n.
    - Part of a system is thinner than a cell and cannot be averaged, as a source that moves cannot. The cure is to
      widen it, or a larger n.
    - In a system, the coefficient of a field's highest derivative fell below -0.1 of its largest value, so diffusion
      runs backwards. Check the equation.
    - In a system, a field that its equation keeps non-negative fell below -1% of its greatest value. The cure is a
      larger n or shorter steps, whichever is to blame.
    - Part of the domain began at rest to 1e-14, and has since reached 1e-4 no faster than the equation magnifies a
      disturbance there, so what grew is rounding. End sooner, or add the disturbance that you mean.

    White noise makes every field rough, so a run with it is checked only for pulses, thin parts, backward diffusion,
    and a step that is long beside the reaction or beside a noise that multiplies a field.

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
        region = problem.cells.region
        self._thin_at = () if region is None else region.thin_at or ()
        self._rounding = RoundingCheck(problem, estimator)
        self._signs = SignCheck(problem, estimator, t_end)
        self._time_error = TimeErrorCheck(problem, estimator, t_end)
        self._pulses = PulseCheck(problem, estimator, t_end)
        self._noisy_steps = StepCheck(problem, estimator) if problem.has_noise else None
        # The last field whose energy is known, which saves computing it again at the start of the next block.
        self._last_field: Array | None = None
        self._last_energy = 0.0
        self._latest_warnings: tuple[RunWarning, ...] | None = None  # under error control, those of the last check

    def check_all(self, before: State, block: Block, *, adaptive: bool = False) -> Block:
        """Return the block with its estimated error and all warnings. For steps that error control did not choose."""
        if not block.converged:
            return self.check_fields(before, block)
        if self._noisy_steps is not None:
            return self._check_noisy(before, block, self._noisy_steps)
        hints = _own_hints(before.hints)
        past = before
        errors = []
        for level, (t, u) in enumerate(zip(block.times.tolist(), block.fields, strict=True)):
            error = self._step_error(past, t, u, block.order)
            move = self._estimator.move(past, u)
            errors.append(error.overall)
            self._check_pulses(past, t, hints)
            if has_moved(move, u):
                self._check_growth(past, t, u, hints)
            advised_h_t = self._time_error.advised_step(past, t, u, error, move, hints)
            if advised_h_t is not None and not _found(hints, "error"):
                _record(hints, "error", t, advised_h_t)
            if level + 1 < block.times.size:
                past = State((*past.times[-2:], t), (*past.fields[-2:], u))
        self._check_energy(before, block, hints)
        if len(before.fields) == 1 and self._implicit:
            self._estimator.release()  # later steps are judged from their history, which needs no scratch arrays
        return self.check_fields(replace(before, hints=hints), replace(block, error=max(errors)), adaptive)

    def _check_noisy(self, before: State, block: Block, steps: StepCheck) -> Block:
        hints = _own_hints(before.hints)
        state, h_t = block.state, block.h_t
        self._check_pulses(before, state.t, hints)
        is_due = round(state.t / h_t) % STEPS_BETWEEN_CHECKS < block.times.size
        if not (is_due or SINCE not in hints):
            state = replace(state, hints={**state.hints, **hints})
            return replace(block, warnings=self._warnings(hints, adaptive=False), state=state)
        advised_h_t = None if _found(hints, "error") else steps.cure(state.u, state.t, h_t)
        if advised_h_t is not None:
            _record(hints, "error", state.t, advised_h_t)
        return self.check_fields(replace(before, hints=hints), block)

    def check_if_due(self, before: State, block: Block) -> Block:
        """Like `check_fields`, but look only at every few steps, and the last. For steps that error control chose."""
        hints = block.state.hints
        last = not block.converged or block.state.t == self._t_end
        if last or SINCE not in hints or hints[STEPS] % CHECK_EVERY == 1:
            block = self.check_fields(before, block)
            self._latest_warnings = block.warnings
            return block
        if self._latest_warnings is None:  # the run was resumed
            self._latest_warnings = self._warnings(hints, adaptive=False)
        return replace(block, warnings=self._latest_warnings) if self._latest_warnings else block

    def check_fields(self, before: State, block: Block, adaptive: bool = False) -> Block:
        """Return the block with the earlier warnings, and any new ones that a shorter step would not cure."""
        hints = _own_hints(before.hints)
        since = hints.setdefault(SINCE, before.t)
        first = since == before.t
        state = block.state
        if block.converged:
            is_smooth = not self._problem.has_noise
            if is_smooth:
                self._check_grid(state, since, hints)
            if self._thin_at and not _found(hints, "region"):
                _record(hints, "region", since)
            if first and self._problem.has_thin_parts(since, self._t_end):
                _record(hints, "thin", since)
            may_turn = first or not self._problem.fixed_jacobian
            if may_turn and not _found(hints, "backward") and diffuses_backward(self._problem, self._estimator, state):
                _record(hints, "backward", state.t)
            if is_smooth and not _found(hints, "rounding"):
                visible = self._rounding.visible_since(before, state, hints, first=first)
                if visible is not None:
                    _record(hints, "rounding", visible)
            explained = _found(hints, "negative") or _found(hints, "rounding")
            if is_smooth and not explained and self._signs.finds_dip(before, state, since, hints):
                _record(hints, "negative", state.t)
            state = replace(state, hints={**_other_hints(state.hints), **hints})
        return replace(block, warnings=self._warnings(hints, adaptive), state=state)

    def _check_grid(self, state: State, since: float, hints: Hints) -> None:
        """Look for what the grid does not resolve. The worst so far is kept, so that the advice suits the whole run."""
        first_seen = hints.get(PREFIX + "grid", state.t)
        if self._problem.discretisation.is_series:
            share = share_in_short_waves(self._problem, self._estimator, state, since, self._t_end)
            if share > hints.get(PREFIX + "grid" + FIGURE, MOST_IN_SHORT_WAVES):
                _record(hints, "grid", first_seen, share)
        else:
            layer = thinnest_layer(self._problem, self._estimator, state, since)
            if layer is not None and layer.refinement > hints.get(REFINEMENT, 0.0):
                _record(hints, "grid", first_seen, layer.cells)
                hints[REFINEMENT] = layer.refinement

    def _check_pulses(self, past: State, t: float, hints: Hints) -> None:
        """Look for a skipped pulse. The advice suits the shortest so far."""
        duration = self._pulses.skipped(past, t, hints)
        if duration is not None:
            h_t = min(duration / STEPS_IN_A_PULSE, hints.get(PREFIX + "pulse" + FIGURE, math.inf))
            _record(hints, "pulse", hints.get(PREFIX + "pulse", t), h_t)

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
        by_volume = move if self._problem.cells.weights is None else move * self._problem.volumes
        by_volume = self._estimator.evolving_part(by_volume)
        if len(past.fields) > 1:
            flow_along_move = (dot(past.u, by_volume) - dot(past.fields[-2], by_volume)) / (past.t - past.times[-2])
        else:
            flow_along_move = dot(self._estimator.rate(past.u, past.t), by_volume)
        move_squared = dot(move, by_volume)
        if h_t * flow_along_move < (1 - GROWTH_LIMIT) * move_squared:
            self._estimator.rate(past.u, past.t)
            growth = dot(self._estimator.response(move), by_volume) / move_squared
            if h_t * growth > GROWTH_LIMIT:
                _record(hints, "growth", t, 0.05 / growth)  # advise twenty steps to an e-folding

    def _check_energy(self, before: State, block: Block, hints: Hints) -> None:
        if not self._problem.dissipative or block.energies is None:
            return
        energy = self._last_energy if self._last_field is before.u else energy_at(self._problem, before.u, before.t)
        self._last_field = block.state.u
        self._last_energy = float(block.energies[-1])
        if not _found(hints, "energy") and energy_rise(self._problem, energy, block.energies, VISIBLE_RISE):
            _record(hints, "energy", block.state.t, block.h_t / 20)

    def _warnings(self, hints: Mapping[str, float], adaptive: bool) -> tuple[RunWarning, ...]:
        grid = self._problem.grid
        warnings = (self._warning(kind, hints, adaptive) for kind in FINDINGS if _found(hints, kind))
        return tuple(warning.within_size_limit(max(grid.shape), grid.most_n) for warning in warnings)

    def _warning(self, kind: str, hints: Mapping[str, float], adaptive: bool) -> RunWarning:
        """Make the warning for a finding that is in the hints."""
        t = hints[PREFIX + kind]
        if kind == "grid" and self._problem.discretisation.is_series:
            share = max(hints.get(PREFIX + kind + FIGURE, 1.0), MOST_IN_SHORT_WAVES)
            return RunWarning.short_series(t, share, points_for_series(max(self._problem.grid.shape), share))
        if kind == "grid":
            cells = hints.get(PREFIX + kind + FIGURE, 1.0)
            refinement = hints.get(REFINEMENT, ADVISED_CELLS / max(cells, 1e-6))  # older saved runs lack it
            advised_n = math.ceil(max(self._problem.grid.shape) * refinement)
            return RunWarning.coarse_grid(t, cells, advised_n, linear=self._problem.linear)
        if kind == "region":
            return RunWarning.thin_region(t, self._thin_at)
        if kind == "thin":
            return RunWarning.thin_part(t)
        if kind == "backward":
            return RunWarning.backward_diffusion(t)
        if kind == "negative":
            return sign_warning(self._problem, t, hints)
        if kind == "rounding":
            return RunWarning.grown_rounding(t)
        # All the warnings about steps give the same advice, which is the shortest step that any of them needs.
        advised_h_t = min(hints.get(PREFIX + other + FIGURE, math.inf) for other in ABOUT_STEPS)
        if self._problem.has_noise:
            return RunWarning.long_noisy_steps(kind, t, advised_h_t)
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
