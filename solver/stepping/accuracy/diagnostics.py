"""Checks for signs that a run, though it converged, is inaccurate.

What a check finds is kept in the state's hints, as the time of the finding and one figure, so that it stays with the
run and is saved with it. Each block's `RunWarning`s are made afresh from those hints.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from solver.checks import Array
from solver.implicit.edge_band import is_too_large_to_seal, most_n_to_seal
from solver.kernels.vectors import dot
from solver.methods.base import Hints, Method
from solver.model.problem import Problem
from solver.stepping.accuracy.noisy_steps import NoisyStepCheck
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
from solver.stepping.accuracy.run_warning import ABOUT_STEPS, KINDS, RunWarning
from solver.stepping.accuracy.signs import SignCheck, sign_warning
from solver.stepping.accuracy.time_error import SINCE, TimeErrorCheck, has_moved
from solver.stepping.block import Block, State
from solver.stepping.control import STEPS
from solver.stepping.energy import energy_at, energy_rise
from solver.stepping.errors import Estimator, Spread

VISIBLE_RISE = 1e-7  # a rise in energy counts from this share of the energy's scale
GROWTH_LIMIT = 0.9  # on h_t times a growth rate; at 1 backward Euler is singular
STEPS_IN_A_PULSE = 20  # as advised
CHECK_EVERY = 16  # steps under error control, which keeps a field from changing much in so few
CHECK_NOISE_EVERY = 32  # steps of a run with white noise
MOST_NOTES = 8  # on the reading of a text, in one warning

# Keys of the hints. Saved runs hold them, so they must not change.
PREFIX = "doubt "  # every hint of these checks begins so; the prefix and a kind hold the time of that finding
FIGURE = " figure"  # after a finding's key: the advised step, or for the grid cells or a share
REFINEMENT = PREFIX + "refinement"  # the factor on n that the thinnest layer so far needs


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
        self._carries_trace = is_too_large_to_seal(problem.cells)
        self._rounding = RoundingCheck(problem, estimator)
        self._signs = SignCheck(problem, estimator, t_end)
        self._time_error = TimeErrorCheck(problem, estimator, t_end)
        self._pulses = PulseCheck(problem, estimator, t_end)
        self._noisy_steps = NoisyStepCheck(problem, estimator) if problem.has_noise else None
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
        errors = []
        for past, t, u in _steps_of(block, before):
            error = self._step_error(past, t, u, block.order)
            move = self._estimator.move(past, u)
            errors.append(error.overall)
            self._check_pulses(past, t, hints)
            if has_moved(move, u):
                self._check_growth(past, t, u, hints)
            advised_h_t = self._time_error.advised_step(past, t, u, error, move, hints)
            if advised_h_t is not None and not _found(hints, "error"):
                _record(hints, "error", t, advised_h_t)
        self._check_energy(before, block, hints)
        if len(before.fields) == 1 and self._implicit:
            self._estimator.release()  # later steps are judged from their history, which needs no scratch arrays
        return self.check_fields(replace(before, hints=hints), replace(block, error=max(errors)), adaptive)

    def _check_noisy(self, before: State, block: Block, steps: NoisyStepCheck) -> Block:
        hints = _own_hints(before.hints)
        state, h_t = block.state, block.h_t
        for past, t, _ in _steps_of(block, before):
            self._check_pulses(past, t, hints)
        is_due = round(state.t / h_t) % CHECK_NOISE_EVERY < block.times.size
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
            if self._carries_trace and not _found(hints, "trace"):
                _record(hints, "trace", since)
            if first and self._problem.has_thin_parts(since, self._t_end):
                _record(hints, "thin", since)
            if first and self._problem.has_leaking_wall:
                _record(hints, "wall", since)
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
        warnings = [self._warning(kind, hints, adaptive) for kind in KINDS if _found(hints, kind)]
        if self._problem.notes:  # which belong to the problem, and so need no hint
            warnings.insert(0, RunWarning.of("reading", 0.0, notes=" ".join(self._problem.notes[:MOST_NOTES])))
        return tuple(warning.within_size_limit(max(grid.shape), grid.most_n) for warning in warnings)

    def _warning(self, kind: str, hints: Mapping[str, float], adaptive: bool) -> RunWarning:
        """Make the warning for a finding that is in the hints."""
        t = hints[PREFIX + kind]
        if kind in ABOUT_STEPS:
            return self._step_warning(kind, t, hints, adaptive)
        if kind == "grid":
            return self._grid_warning(t, hints)
        if kind == "negative":
            return sign_warning(self._problem, t, hints)
        if kind == "trace":
            return RunWarning.of(kind, t, most_n=most_n_to_seal(self._problem.cells))
        if kind == "region":
            place = ", ".join(f"{axis} = {value:.3g}" for axis, value in zip("xy", self._thin_at, strict=False))
            return RunWarning.of(kind, t, place=place)
        return RunWarning.of(kind, t)

    def _step_warning(self, kind: str, t: float, hints: Mapping[str, float], adaptive: bool) -> RunWarning:
        """All the warnings about steps give the same advice, which is the shortest step that any of them needs."""
        h_t = min(hints.get(PREFIX + other + FIGURE, math.inf) for other in ABOUT_STEPS)
        if self._problem.has_noise:  # its steps must be fixed
            return RunWarning.of("noise" if kind == "error" else kind, t, step="`h_t`", h_t=h_t, or_control="")
        or_control = ", or let `rtol` choose the steps"
        if not self._implicit:
            or_control += " of an implicit `method`"
        return RunWarning.of(kind, t, step="a fixed `h_t`" if adaptive else "`h_t`", h_t=h_t, or_control=or_control)

    def _grid_warning(self, t: float, hints: Mapping[str, float]) -> RunWarning:
        n = max(self._problem.grid.shape)
        figure = hints.get(PREFIX + "grid" + FIGURE, 1.0)
        if self._problem.discretisation.is_series:
            share = max(figure, MOST_IN_SHORT_WAVES)
            return RunWarning.of("series", t, points_for_series(n, share), share=min(share, 1.0))
        refinement = hints.get(REFINEMENT, ADVISED_CELLS / max(figure, 1e-6))  # older saved runs lack it
        case = "layer" if self._problem.linear else "interface"
        return RunWarning.of(case, t, math.ceil(n * refinement), cells=figure)


def _steps_of(block: Block, past: State) -> Iterator[tuple[State, float, Array]]:
    """Yield the state before each step of a block that follows `past`, with the time and the field that it reached."""
    for level, (t, u) in enumerate(zip(block.times.tolist(), block.fields, strict=True)):
        yield past, t, u
        if level + 1 < block.times.size:
            past = State((*past.times[-2:], t), (*past.fields[-2:], u))


def _own_hints(hints: Mapping[str, float]) -> Hints:
    return {name: value for name, value in hints.items() if name.startswith(PREFIX)}


def _other_hints(hints: Mapping[str, float]) -> Hints:
    return {name: value for name, value in hints.items() if not name.startswith(PREFIX)}


def _found(hints: Mapping[str, float], kind: str) -> bool:
    return PREFIX + kind in hints


def _record(hints: Hints, kind: str, t: float, figure: float = 0.0) -> None:
    hints[PREFIX + kind] = t
    hints[PREFIX + kind + FIGURE] = figure
