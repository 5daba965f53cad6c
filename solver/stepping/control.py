"""Error control: BDF steps whose length and order are chosen so that each step's estimated error meets a tolerance.

An *error ratio* is a step's estimated error over the error that is allowed, so a step is accepted at 1 or less.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from solver.checks import Array
from solver.implicit.goals import Accuracy
from solver.implicit.monitor import Status
from solver.model.problem import Problem
from solver.stepping.block import Block, Rejection, State
from solver.stepping.errors import Estimator, Spread
from solver.stepping.tolerances import Tolerances
from solver.wording import Sentence

MAX_ORDER = 5
AIM = 0.4  # the error ratio that steps aim for, so that few are rejected
MOST_GROWTH = (4.0, 2.0, 1.6, 1.4, 1.3)  # by order; BDF is unstable if its steps keep growing faster
RELUCTANCE = 1.1  # how much longer a step must become for the order to change
LEAST_CUT = 0.85  # a rejected step is tried again at no more than this share of its length
MOST_CUT = 0.1  # and at no less than this share
FAILURE_CUT = 0.4  # the share after a solve that failed
CEILING_SHARE = 0.7  # after a failed solve, later steps stay under a ceiling of this share of its length
RECOVERY = 1.08  # the ceiling rises by this factor at each step
EASY_GAIN = 0.5  # where the preconditioner is this close to the Jacobian, a shorter step would be no easier
MAX_ATTEMPTS = 40  # at one step
SHORTEST = 1e-13  # the shortest step, as a share of the time reached
FIRST_SHARE = 1e-2  # the longest first step, as a share of the run
BLOWN_UP = 1e4  # a field has blown up at this many times the size that the run began with

# Keys of the hints. Saved runs hold them, so they must not change.
ORDER = "order"  # the order of the next step
STEPS_AT_ORDER = "steady"  # how many steps have been taken since the order changed
CEILING = "ceiling"  # the longest step allowed for now
CHECKSUM = "seal"  # of the field and the tolerances that the history was built on

StepAttempt = Callable[[State, float, int, Accuracy], tuple[Block, float]]
"""Solves a step of some length and order after a state. Also returns the least gain of the preconditioned Jacobian."""


@dataclass(frozen=True)
class Controller:
    """Chooses the length and order of each step. All that it remembers is in the state's hints."""

    problem: Problem
    estimator: Estimator
    tolerances: Tolerances
    first_h_t: float
    h_max: float
    max_order: int
    effort: float
    """The work of a step above which a longer step costs more than it gains."""

    def step(self, state: State, attempt: StepAttempt) -> Block:
        """Take the next step, shortening it until it is accepted. Returns a failed block if no step is."""
        old = self.estimator.spread(state.u)
        if not self._history_is_usable(state, old):
            state = self._restarted(state, old)
        hints = dict(state.hints)
        h_t = min(state.h_t or self.h_max, self.h_max)
        order = min(int(hints[ORDER]), self.max_order)
        solver_tolerances = self.tolerances.for_solver(old, hints)
        rejections: list[Rejection] = []
        while True:
            last_resort = len(rejections) > 1 or hints[CEILING] < min(2 * h_t, self.h_max)
            block, gain = attempt(state, h_t, order, Accuracy(*solver_tolerances, last_resort=last_resort))
            h_t = block.h_t
            if block.converged:
                t, u = float(block.times[0]), block.fields[0]
                new = self.estimator.spread(u)
                allowed = self.tolerances.for_step(old, new, hints, partial(self.estimator.move, state, u), h_t)
                error = self._error(state, t, u, order)
                ratio = _error_ratio(error, allowed)
                if ratio <= 1:
                    break
                reason = f"its error was {ratio:.2g} times the tolerance"
                cut = _step_factor(ratio, order)
                if order > 1 and (rejections or _error_ratio(self._error(state, t, u, order - 1), allowed) < ratio):
                    order -= 1
                    hints[STEPS_AT_ORDER] = 0.0
            else:
                reason = block.trouble
                cut = FAILURE_CUT
                hints[CEILING] = CEILING_SHARE * h_t
            shorter = h_t * min(max(cut, MOST_CUT), LEAST_CUT)
            if len(rejections) == MAX_ATTEMPTS or shorter < SHORTEST * abs(state.t):
                return self._given_up(block, state, old).after(rejections)
            rejections.append(Rejection(block, reason))
            h_t = shorter

        next_order, factor = self._next_order(state, block, allowed, ratio, hints[STEPS_AT_ORDER])
        factor = min(factor, 1.0 if rejections else MOST_GROWTH[next_order - 1])
        if gain < EASY_GAIN:  # the step's length is what makes the solve hard
            factor = min(factor, max(math.sqrt(self.effort / max(block.work, 1)), CEILING_SHARE))
        updated = self._updated_hints(hints, new, order, next_order)
        next_h_t = min(h_t * factor, updated[CEILING])
        next_state = replace(block.state, h_t=next_h_t, hints={**hints, **block.state.hints, **updated})
        return replace(block, error=error.overall, state=next_state).after(rejections)

    def _updated_hints(self, hints: Mapping[str, float], new: Spread, order: int, next_order: int) -> dict[str, float]:
        """The controller's own hints after an accepted step."""
        return {
            ORDER: next_order,
            STEPS_AT_ORDER: hints[STEPS_AT_ORDER] + 1 if next_order == order else 0.0,
            CEILING: min(hints[CEILING] * RECOVERY, self.h_max),
            **self.tolerances.updated_hints(new, hints),
            CHECKSUM: self._checksum(new),
        }

    def _checksum(self, spread: Spread) -> float:
        """A number that changes if the field is edited or the tolerances change. A float64 holds it exactly."""
        numbers = (*spread.mean.tolist(), *spread.variation.tolist(), self.tolerances.rtol, self.tolerances.atol)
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
        hints = {**state.hints, ORDER: 1.0, STEPS_AT_ORDER: 0.0, CEILING: self.h_max}
        hints.update(self.tolerances.first_hints(old))
        h_t = min(self.first_h_t, FIRST_SHARE * self.tolerances.t_end)
        rate = self.estimator.rate(state.u, state.t)
        acceleration = self.estimator.spread(self.estimator.response(state.u, state.t, rate))
        allowed = self.tolerances.for_step(old, old, hints, lambda: self.estimator.spread(rate).times(h_t), h_t)
        ratio = _error_ratio(acceleration.times(h_t**2 / 2), allowed)
        if 0 < ratio < math.inf:
            h_t *= min(_step_factor(ratio, 1), 1.0)
        return State(state.times[-1:], state.fields[-1:], max(h_t, 10 * SHORTEST * abs(state.t)), hints)

    def _error(self, past: State, t: float, u: Array, order: int) -> Spread:
        if len(past.fields) > order:
            return self.estimator.from_history(past, t, u, order)
        return self.estimator.from_rates(past, t, u)

    def _next_order(
        self, past: State, block: Block, allowed: Spread, ratio: float, steps_at_order: float
    ) -> tuple[int, float]:
        """Return the neighbouring order that allows the longest next step, and that step over this one."""
        order = block.order
        known = len(past.fields)
        neighbours = []
        if order > 1:
            neighbours.append(order - 1)
        # Except at the start, the history must have settled to this order before it can judge a higher one.
        settled = steps_at_order >= order - 1 or known <= MAX_ORDER
        if order < self.max_order and known > order + 1 and settled:
            neighbours.append(order + 1)
        factors = {order: _step_factor(ratio, order)}
        for other in neighbours:
            error = self.estimator.from_history(past, float(block.times[0]), block.fields[0], other)
            factors[other] = _step_factor(_error_ratio(error, allowed), other) / RELUCTANCE
        best = max(factors, key=lambda k: (min(factors[k], MOST_GROWTH[k - 1]), k == order))  # a tie keeps the order
        return best, factors[best]

    def _given_up(self, block: Block, state: State, old: Spread) -> Block:
        """Turn the last attempt into a failed block whose message names the likely cause."""
        status = Status.diverged
        at = f"t = {state.t:.6g}"
        growth = self.tolerances.growth(old, state.hints)
        if growth.max() > BLOWN_UP or (growth.max() > 2 and _still_growing(state)):
            name = self.problem.names[int(growth.argmax())]
            size = float(np.abs(state.u).max())
            message = f"The solution blows up at {at}: {name} has reached {size:.2g}, and no step is short enough."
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
    mean_ratios = map(_quotient, error.mean.tolist(), allowed.mean.tolist())
    variation_ratios = map(_quotient, error.variation.tolist(), allowed.variation.tolist())
    worst = 0.0
    for of_mean, of_variation in zip(mean_ratios, variation_ratios, strict=True):
        ratio = math.hypot(of_mean, of_variation)
        if math.isnan(ratio):
            return math.inf
        worst = max(worst, ratio)
    return worst


def _quotient(error: float, limit: float) -> float:
    if error == 0:
        return 0.0
    return error / limit if limit else math.inf


def _step_factor(ratio: float, order: int) -> float:
    """The factor on the step that would bring this error ratio to `AIM`."""
    return float((AIM / max(ratio, 1e-30)) ** (1 / (order + 1)))
