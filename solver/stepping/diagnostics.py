"""Reasons to doubt a result that converged, each with what to do about it.

A doubt is kept in the state's hints, as its time and one figure, so it stays with the run and is saved with it.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from solver.checks import Array
from solver.kernels.vectors import dot
from solver.methods.base import Hints, Method
from solver.model.gradient_flow import GradientFlow
from solver.model.problem import Problem
from solver.stepping.adaptive import energy_rise
from solver.stepping.block import ABOUT_STEPS, Block, RunWarning, State
from solver.stepping.errors import Estimator, Spread
from solver.stepping.resolution import THINNEST, cells_across_fronts, runs_backward
from solver.stepping.rounding import RoundingWatch

VISIBLE_RISE = 1e-7  # of the energy's scale
OUTRUN = 0.9  # h_t times a rate of growth; at 1 backward Euler is singular
# Shares of a field's range. A sudden event shows any lag for a moment, so the lower counts only with a long lag.
LARGE_ERROR, CLEAR_ERROR, LONG_LAG = 0.25, 0.06, 0.05
FIRST_STEPS = 5  # in which rough data is smoothed, with errors that die with its roughness
NOISE = 1e-12

_FINDINGS = {
    "energy": "At t = {t:.3g} the energy rose, which the equation never allows.",
    "growth": "At t = {t:.3g} the step was too long for the fastest growth, which it damps or reverses.",
    "error": "By t = {t:.3g} the estimated error of the time steps is large enough to see.",
    "grid": "The interface is too thin for the grid ({figure:.1f} cells wide), so fronts may stick.",
    "backward": "At t = {t:.3g} a diffusivity is negative in places, where the equation has no solution.",
    "rounding": "By t = {t:.3g} rounding errors have grown visibly, where a field rested on an unstable state.",
}


class AccuracyWarning(UserWarning):
    """A run converged, but its result is in doubt. `Block.warnings` has the same sentences."""


def without_warnings(state: State) -> State:
    """For a run that carries on under other settings, and is to be judged afresh."""
    return replace(state, hints=_others(state.hints))


class Diagnostics:
    def __init__(self, problem: Problem, estimator: Estimator, method: Method, t_end: float) -> None:
        self._t_end = t_end
        self._problem, self._estimator, self._implicit = problem, estimator, method.iterative
        self._energy: tuple[Array, float] | None = None
        self._rounding = RoundingWatch(problem, estimator)

    def of_steps(self, before: State, block: Block, *, adaptive: bool = False) -> Block:
        """The block with its estimated error and any doubts, for steps that no error control has chosen."""
        if not block.converged:
            return self.of_grid(before, block)
        hints, past, errors = _own(before.hints), before, []
        for level, (t, u) in enumerate(zip(block.times.tolist(), block.fields, strict=True)):
            error, move = self._error(past, t, u, block.order), self._estimator.move(past, u)
            errors.append(error.overall)
            if (move.size > NOISE * np.abs(u).max()).any():
                self._check_growth(past, t, u, hints)
                self._check_error(past, t, u, error, move, hints)
            if level + 1 < block.times.size:
                past = State((*past.times[-2:], t), (*past.fields[-2:], u))
        self._check_energy(before, block, hints)
        if len(before.fields) == 1 and self._implicit:
            self._estimator.release()
        return self.of_grid(replace(before, hints=hints), replace(block, error=max(errors)), adaptive)

    def of_grid(self, before: State, block: Block, adaptive: bool = False) -> Block:
        """The block with the doubts so far, and any that no shorter step would cure."""
        hints = _own(before.hints)
        since = hints.setdefault("doubt since", before.t)
        if (
            block.converged
            and "doubt grid" not in hints
            and (cells := cells_across_fronts(self._problem, self._estimator, block.state, since)) < THINNEST
        ):
            _note(hints, "grid", block.state.t, cells)
        if (
            block.converged
            and "doubt backward" not in hints
            and runs_backward(self._problem, self._estimator, block.state)
        ):
            _note(hints, "backward", block.state.t, 0.0)
        if (
            block.converged
            and "doubt rounding" not in hints
            and self._rounding.shows(before, block.state, hints, first=since == before.t)
        ):
            _note(hints, "rounding", block.state.t, 0.0)
        warnings = tuple(self._doubt(kind, hints, adaptive) for kind in _FINDINGS if f"doubt {kind}" in hints)
        state = replace(block.state, hints={**_others(block.state.hints), **hints}) if block.converged else block.state
        return replace(block, warnings=warnings, state=state)

    def _error(self, past: State, t: float, u: Array, order: int) -> Spread:
        if self._implicit and len(past.fields) > 1:
            return self._estimator.from_history(past, t, u, min(order, len(past.fields) - 1))
        return self._estimator.from_rates(past, t, u, damping=self._implicit)

    def _check_growth(self, past: State, t: float, u: Array, hints: Hints) -> None:
        """A step that outruns a growing mode moves against the flow. The Jacobian tells that from a mere turn."""
        if "doubt growth" in hints:
            return
        h_t, move = t - past.t, u - past.u
        if len(past.fields) > 1:
            along = (dot(past.u, move) - dot(past.fields[-2], move)) / (past.t - past.times[-2])
        else:
            along = dot(self._estimator.rate(past.u, past.t), move)
        if h_t * along < (1 - OUTRUN) * (size := dot(move, move)):
            growth = dot(self._estimator.response(past.u, past.t, move), move) / size
            if h_t * growth > OUTRUN:
                _note(hints, "growth", t, 0.05 / growth)

    def _check_error(self, past: State, t: float, u: Array, error: Spread, move: Spread, hints: Hints) -> None:
        """Errors that last put the run ahead of its time or behind it, which shows in proportion to its speed."""
        h_t, ranges = t - past.t, np.empty(len(self._problem.names))
        for seen in (u,) if "doubt lag" in hints else (past.u, u):
            for i, field in enumerate(seen.reshape(ranges.size, -1)):
                low = hints[f"doubt low {i}"] = min(float(field.min()), hints.get(f"doubt low {i}", math.inf))
                high = hints[f"doubt high {i}"] = max(float(field.max()), hints.get(f"doubt high {i}", -math.inf))
                ranges[i] = high - low or math.inf
        made, moved = (math.hypot(*part.size / ranges) for part in (error, move))
        share = min(made / moved, 1.0) if moved else 0.0
        lag = hints["doubt lag"] = hints.get("doubt lag", 0.0) + share * h_t
        elapsed = t - hints.setdefault("doubt since", past.t)
        lasting = lag > LONG_LAG * elapsed and (elapsed > FIRST_STEPS * h_t or t == self._t_end)
        limit = CLEAR_ERROR if lasting else LARGE_ERROR
        if "doubt error" not in hints and lag * moved / h_t > limit:
            _note(hints, "error", t, h_t / max(100 * share, 10))

    def _check_energy(self, before: State, block: Block, hints: Hints) -> None:
        if not isinstance(self._problem, GradientFlow) or block.energies is None:
            return
        known = self._energy is not None and self._energy[0] is before.u
        energy = self._energy[1] if self._energy and known else self._problem.energy(before.u)
        self._energy = block.state.u, float(block.energies[-1])
        if "doubt energy" not in hints and energy_rise(self._problem, energy, block.energies, VISIBLE_RISE):
            _note(hints, "energy", block.state.t, block.h_t / 20)

    def _doubt(self, kind: str, hints: Mapping[str, float], adaptive: bool) -> RunWarning:
        t, figure = hints[f"doubt {kind}"], hints.get(f"doubt {kind} figure", 1.0)
        if kind == "grid":
            n = math.ceil(max(self._problem.grid.shape) * 1.5 * THINNEST / max(figure, 1e-6))
            advice = f"Raise `n` to {n} or more."
        elif kind == "backward":
            advice = "Check its sign, and that the fields stay where it is positive."
        elif kind == "rounding":
            advice = "End the run before then, or give the initial field the small disturbance that you mean."
        else:
            figure = min(hints.get(f"doubt {other} figure", math.inf) for other in ABOUT_STEPS)
            control = "let `rtol` choose the steps" + ("" if self._implicit else " of an implicit `method`")
            advice = f"Run again with {'a fixed ' * adaptive}`h_t` at {figure:.1g} or less, or {control}."
        return RunWarning.of(kind, t, _FINDINGS[kind].format(t=t, figure=figure), advice)


def _own(hints: Mapping[str, float]) -> Hints:
    return {name: value for name, value in hints.items() if name.startswith("doubt ")}


def _others(hints: Mapping[str, float]) -> Hints:
    return {name: value for name, value in hints.items() if not name.startswith("doubt ")}


def _note(hints: Hints, kind: str, t: float, figure: float) -> None:
    hints[f"doubt {kind}"], hints[f"doubt {kind} figure"] = t, figure
