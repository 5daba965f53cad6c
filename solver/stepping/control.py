"""Error control: BDF steps whose length and order are chosen so that each step's estimated error meets a tolerance.

An *error ratio* is a step's estimated error over the error that is allowed, so a step is accepted at 1 or less.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from solver.checks import Array
from solver.implicit.consistency import consistent_if_possible
from solver.implicit.goals import Accuracy
from solver.implicit.monitor import Status
from solver.model.problem import Problem
from solver.stepping import stability
from solver.stepping.attempt import Attempt
from solver.stepping.block import Block, Rejection, State
from solver.stepping.errors import Estimator, Spread
from solver.stepping.stability import STABLE_ORDER, WAVES
from solver.stepping.tolerances import Scale, Tolerances
from solver.wording import Sentence

MAX_ORDER = 5
AIM = 0.4  # the error ratio that steps aim for, so that few are rejected
MOST_GROWTH = (4.0, 2.0, 1.6, 1.4, 1.3)  # by order; BDF is unstable if its steps keep growing faster
RELUCTANCE = 1.1  # how much longer a step must become for the order to change
WORTHWHILE = 0.6  # the stable scheme takes over only if its step would be at least this share of the present one
LEAST_CUT = 0.85  # a rejected step is tried again at no more than this share of its length
MOST_CUT = 0.1  # and at no less than this share
FAILURE_CUT = 0.4  # the share after a solve that failed
CEILING_SHARE = 0.7  # after a failed solve, later steps stay under a ceiling of this share of its length
RECOVERY = 1.08  # the ceiling rises by this factor at each step
EASY_GAIN = 0.5  # where the preconditioner is this close to the Jacobian, a shorter step would be no easier
MAX_ATTEMPTS = 40  # at one step
SHORTEST = 1e-13  # the shortest step, as a share of the time reached
FIRST_SHARE = 1e-2  # the longest first step, as a share of the run
FIRST_STEP_ROUNDS = 4  # of shortening it, while a field with no size yet makes the tolerance depend on the step
BLOWN_UP = 1e4  # a field has blown up at this many times the size that the run began with

# Keys of the hints. Saved runs hold them, so they must not change.
ORDER = "order"  # the order of the next step
STEPS_AT_ORDER = "steady"  # how many steps have been taken since the order changed
STEPS = "steps"  # how many have been taken since the history began
CEILING = "ceiling"  # the longest step allowed for now
CHECKSUM = "seal"  # of the field and the tolerances that the history was built on

StepSolver = Callable[[State, float, int, Accuracy], Attempt]
"""Solves a step of some length and order after a state."""


class Runaway(Sentence):
    """The message of a run that ended because a field grew without bound. It does not say why: see `blow_up`."""

    field: int
    """The index of that field."""
    finding: str
    """A sentence on how large it became."""

    @classmethod
    def of(cls, problem: Problem, state: State, field: int) -> Self:
        size = float(np.abs(problem.one_field(state.u, field)).max())
        finding = f"{problem.names[field]} has reached {size:.2g}, and no step is short enough."
        message = cls(f"The field runs away at t = {state.t:.6g}: {finding}")
        message.field = field
        message.finding = finding
        return message


class _Measures(NamedTuple):
    """What is known of a step that has been solved."""

    spread: Spread
    """Of the new fields."""
    scales: list[Scale]
    errors: list[Spread]
    """The step's move, and then its estimated error at each order that the history can judge, its own included."""
    allowed: Spread

    def ratio(self, order: int) -> float:
        """The error ratio that the step would have at this order."""
        return _error_ratio(self.errors[order], self.allowed)


@dataclass
class _Latest:
    """The field of the last accepted step and its scales, which saves measuring it again for the next."""

    u: Array | None = None
    scales: list[Scale] = field(default_factory=list)


@dataclass(frozen=True)
class Controller:
    """Chooses the length and order of each step. All that decides those is in the state's hints."""

    problem: Problem
    estimator: Estimator
    tolerances: Tolerances
    first_h_t: float
    h_max: float
    max_order: int
    effort: float
    """The work of a step above which a longer step costs more than it gains."""
    least_h_t: float = 0.0
    """No step is made shorter than this for the sake of its error."""
    latest: _Latest = field(default_factory=_Latest)

    def step(self, state: State, solve: StepSolver) -> Block:
        """Take the next step, shortening it until it is accepted. Returns a failed block if no step is."""
        state, old = self._ready(state)
        h_t = min(max(state.h_t or self.h_max, self.least_h_t), self.h_max)
        order = min(int(state.hints[ORDER]), self.max_order)
        steps_at_order = state.hints[STEPS_AT_ORDER]
        ceiling = state.hints[CEILING]
        rejections: list[Rejection] = []
        while True:
            last_resort = len(rejections) > 1 or ceiling < min(2 * h_t, self.h_max)
            attempt = solve(state, h_t, order, self.tolerances.for_solver(old, last_resort))
            if attempt.monitor.solved:
                measures = self._measure(attempt, old)
                ratio = measures.ratio(order)
                if ratio <= 1 or h_t <= self.least_h_t:
                    break
                rejection = Rejection(attempt.block(), f"its error was {ratio:.2g} times the tolerance")
                cut = _step_factor(ratio, order)
                if order > 1 and (rejections or measures.ratio(order - 1) < ratio):
                    order -= 1
                    steps_at_order = 0.0
            else:
                failed = attempt.block()
                rejection = Rejection(failed, failed.trouble)
                cut = FAILURE_CUT
                ceiling = CEILING_SHARE * attempt.h_t
            h_t = max(attempt.h_t * min(max(cut, MOST_CUT), LEAST_CUT), self.least_h_t)
            if len(rejections) == MAX_ATTEMPTS or h_t < SHORTEST * abs(state.t):
                return self._given_up(rejection.block, state).after(rejections)
            rejections.append(rejection)

        hints = attempt.hints
        hints[STEPS_AT_ORDER] = steps_at_order
        hints[CEILING] = ceiling
        return self._accepted(attempt, measures, ratio, may_grow=not rejections).after(rejections)

    def _ready(self, state: State) -> tuple[State, list[Scale]]:
        """Return the state, begun again if its history is of no use, and the scales of its fields."""
        if state.u is self.latest.u and ORDER in state.hints:
            return state, self.latest.scales
        spread = self.estimator.spread(state.u)
        if not self._history_is_usable(state, spread):
            if self.problem.mass is not None:  # an edit, or a jump in the equation, moves a constrained field at once
                u = consistent_if_possible(self.problem, state.u, state.t)
                state = replace(state, fields=(*state.fields[:-1], u))
                spread = self.estimator.spread(u)
            state = self._restarted(state, spread)
        return state, self.tolerances.scales(spread, state.hints)

    def _measure(self, attempt: Attempt, old: list[Scale]) -> _Measures:
        past, t, u = attempt.past, attempt.times.item(), attempt.fields[0]
        spread = self.estimator.spread(u)
        new = self.tolerances.scales(spread, past.hints)
        errors = self.estimator.from_history(past, t, u)
        if len(errors) <= attempt.order:
            errors.append(self.estimator.from_rates(past, t, u))
        return _Measures(spread, new, errors, self.tolerances.for_step(old, new, errors[0], attempt.h_t))

    def _accepted(self, attempt: Attempt, measures: _Measures, ratio: float, may_grow: bool) -> Block:
        """Plan the step after this one, and make its block."""
        hints = attempt.hints
        hints[STEPS] = hints.get(STEPS, 0.0) + 1
        if hints[STEPS] % stability.LOOK_EVERY == 0 and not self.problem.dissipative:
            self._look_for_waves(attempt, measures)
        next_order, factor = self._next_order(attempt, measures, ratio)
        factor = min(factor, MOST_GROWTH[next_order - 1] if may_grow else 1.0)
        affordable = max(math.sqrt(self.effort / max(attempt.monitor.work, 1)), CEILING_SHARE)
        if affordable < factor and attempt.monitor.least_gain < EASY_GAIN:  # the step's length makes the solve hard
            factor = affordable

        hints[ORDER] = next_order
        hints[STEPS_AT_ORDER] = hints[STEPS_AT_ORDER] + 1 if next_order == attempt.order else 0.0
        hints[CEILING] = min(hints[CEILING] * RECOVERY, self.h_max)
        hints[CHECKSUM] = self._checksum(measures.spread)
        self.tolerances.record(measures.scales, hints)
        block = attempt.block(measures.errors[attempt.order].overall, min(attempt.h_t * factor, hints[CEILING]))
        self.latest.u, self.latest.scales = block.state.u, measures.scales
        return block

    def _checksum(self, spread: Spread) -> float:
        """A number that changes if the field is edited or the tolerances change. A float64 holds it exactly."""
        numbers = (*spread.mean, *spread.variation, self.tolerances.rtol, self.tolerances.atol)
        return float(hash(numbers) % 2**52)

    def _history_is_usable(self, state: State, old: Spread) -> bool:
        """Whether error control made this state, with the same tolerances, and its field is as it was left."""
        hints = state.hints
        return (
            1 <= hints.get(ORDER, 0) <= len(state.fields)
            and hints.get(CEILING, 0) > 0
            and STEPS_AT_ORDER in hints
            and hints.get(CHECKSUM) == self._checksum(old)
        )

    def _restarted(self, state: State, old: Spread) -> State:
        """Drop the history and begin at first order, with a step whose error ½h²u″ is within the tolerance."""
        hints = {**state.hints, ORDER: 1.0, STEPS_AT_ORDER: 0.0, STEPS: 0.0, CEILING: self.h_max}
        self.tolerances.record_start(old, hints)
        scales = self.tolerances.scales(old, hints)
        h_t = min(self.first_h_t, FIRST_SHARE * self.tolerances.t_end)
        rate = self.estimator.evolving_part(self.estimator.rate(state.u, state.t))
        acceleration = self.estimator.response(rate)
        for _ in range(FIRST_STEP_ROUNDS):
            error = acceleration * (h_t**2 / 2)
            allowed = self.tolerances.for_step(scales, scales, self.estimator.spread(rate * h_t + error), h_t)
            ratio = _error_ratio(self.estimator.spread(error), allowed)
            if not AIM < ratio < math.inf:
                break
            h_t *= _step_factor(ratio, 1)
            if all(scale.of_pattern > scale.floor for scale in scales):  # then the tolerance does not follow the step
                break
        return State(state.times[-1:], state.fields[-1:], max(h_t, 10 * SHORTEST * abs(state.t)), hints)

    def _look_for_waves(self, attempt: Attempt, measures: _Measures) -> None:
        """Note in the attempt's hints whether later steps must be stable on undamped waves."""
        waves = attempt.hints.get(WAVES)
        if attempt.order < STABLE_ORDER or not (waves or stability.may_be_limited(attempt.past)):
            return
        # Where the tolerance is tight, a high order may take longer steps even at its stability limit.
        if not waves and _step_factor(measures.ratio(STABLE_ORDER), STABLE_ORDER) < WORTHWHILE:
            return
        t, u = attempt.times.item(), attempt.fields[0]
        eigenvalue = stability.error_eigenvalue(self.estimator, attempt.past, t, u, attempt.order, measures.allowed)
        if stability.is_magnified(eigenvalue, attempt.h_t):
            attempt.hints[WAVES] = 1.0
        elif waves and stability.is_damped(eigenvalue):
            del attempt.hints[WAVES]

    def _next_order(self, attempt: Attempt, measures: _Measures, ratio: float) -> tuple[int, float]:
        """Return the neighbouring order that allows the longest next step, and that step over this one."""
        order = attempt.order
        highest = min(self.max_order, STABLE_ORDER) if attempt.hints.get(WAVES) else self.max_order
        if order > highest:
            return highest, _step_factor(measures.ratio(highest), highest)
        known = len(attempt.past.fields)
        neighbours = []
        if order > 1:
            neighbours.append(order - 1)
        # Except at the start, the history must have settled to this order before it can judge a higher one.
        settled = attempt.hints[STEPS_AT_ORDER] >= order - 1 or known <= MAX_ORDER
        if order < highest and known > order + 1 and settled:
            neighbours.append(order + 1)
        best, best_factor = order, _step_factor(ratio, order)
        for other in neighbours:
            factor = _step_factor(measures.ratio(other), other) / RELUCTANCE
            if min(factor, MOST_GROWTH[other - 1]) > min(best_factor, MOST_GROWTH[best - 1]):
                best, best_factor = other, factor
        return best, best_factor

    def _given_up(self, block: Block, state: State) -> Block:
        """Turn the last attempt into a failed block whose message names the likely cause."""
        status = Status.diverged
        at = f"t = {state.t:.6g}"
        growth = self.tolerances.growth(self.estimator.spread(state.u), state.hints)
        if growth.max() > BLOWN_UP or (growth.max() > 2 and _still_growing(state)):
            runaway = Runaway.of(self.problem, state, int(growth.argmax()))
            return replace(block, status=status, message=runaway, state=state)
        rates = self.estimator.rate(state.u, float(block.times[0])).reshape(len(self.problem.names), -1)
        undefined = [name for name, rate in zip(self.problem.names, rates, strict=True) if not np.isfinite(rate).all()]
        if undefined and not self.problem.autonomous:
            message = (
                f"Just after {at}, the formula for {undefined[0]}_t is not finite. A term that is undefined or "
                "overflows while it is switched off must be written where(condition, term, 0), not condition*term."
            )
        elif block.converged:
            message = f"No step from {at} meets the accuracy: the solution may be singular there. Try a larger `rtol`."
        else:
            status = block.status
            message = f"No step from {at}, down to {block.h_t:.3g}, could be solved. {block.message.marked}"
        return replace(block, status=status, message=Sentence(message), state=state)


def _still_growing(state: State) -> bool:
    """Whether the largest value rose over the state's last few steps."""
    return float(np.abs(state.u).max()) > 1.001 * float(np.abs(state.fields[0]).max())


def _error_ratio(error: Spread, allowed: Spread) -> float:
    """The error ratio of the worst field. It is infinite if an error is NaN."""
    worst = 0.0
    for mean, variation, mean_limit, variation_limit in zip(*error, *allowed, strict=True):
        ratio = math.hypot(mean / mean_limit, variation / variation_limit)
        if ratio > worst:
            worst = ratio
        elif math.isnan(ratio):
            return math.inf
    return worst


def _step_factor(ratio: float, order: int) -> float:
    """The factor on the step that would bring this error ratio to `AIM`."""
    return float((AIM / max(ratio, 1e-30)) ** (1 / (order + 1)))
