"""Error control: BDF whose step and order are chosen so that each step's estimated error meets a tolerance."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from solver.checks import Array
from solver.implicit.goals import Accuracy
from solver.implicit.monitor import Status
from solver.model.problem import Problem
from solver.stepping.block import Block, State
from solver.stepping.errors import Estimator, Spread
from solver.stepping.tolerances import Tolerances
from solver.wording import Sentence

MAX_ORDER = 5
AIM = 0.4  # of the tolerance, so that few steps are rejected
MOST_GROWTH = (4.0, 2.0, 1.6, 1.4, 1.3)  # by order; BDF is unstable if its steps keep growing faster
RELUCTANCE = 1.1  # how much longer a step must become for the order to change
LEAST_CUT, MOST_CUT, FAILURE_CUT = 0.85, 0.1, 0.4
CEILING, RECOVERY = 0.7, 1.08  # after a failed solve, steps stay below this share of it, which then rises by degrees
EASY_GAIN = 0.5  # where M is this close to DF, a shorter step would be no easier
MAX_ATTEMPTS = 40
SHORTEST = 1e-13  # of the time reached
FIRST_SHARE = 1e-2  # of the run, for a first step
BLOWN = 1e4  # times a field's size at the start

Attempt = Callable[[State, float, int, Accuracy], tuple[Block, float]]
"""Solves a step of some length and order after a state. Also gives the system's least gain."""


@dataclass(frozen=True)
class Controller:
    problem: Problem
    estimator: Estimator
    tolerances: Tolerances
    first_h_t: float
    h_max: float
    max_order: int
    effort: float
    """The work of a step above which a longer one costs more than it gains."""

    def step(self, state: State, attempt: Attempt) -> Block:
        """The next accepted step; or a failed one, if even the shortest is not."""
        old = self.estimator.spread(state.u)
        if not self._continues(state, old):
            state = self._restarted(state, old)
        hints, rejections = dict(state.hints), list[tuple[Block, str]]()
        h_t, order = min(state.h_t or self.h_max, self.h_max), min(int(hints["order"]), self.max_order)
        for_solver = self.tolerances.for_solver(old, hints)
        while True:
            goal = Accuracy(*for_solver, last_resort=len(rejections) > 1 or hints["ceiling"] < min(2 * h_t, self.h_max))
            block, gain = attempt(state, h_t, order, goal)
            h_t, t, u = block.h_t, float(block.times[0]), block.fields[0]
            if block.converged:
                new = self.estimator.spread(u)
                allowed = self.tolerances.for_step(old, new, hints, lambda: self.estimator.move(state, u), h_t)  # noqa: B023
                error = self._error(state, t, u, order)
                ratio = _ratio(error, allowed)
                if ratio <= 1:
                    break
                reason, cut = f"its error was {ratio:.2g} times the tolerance", _factor(ratio, order)
                if order > 1 and (rejections or _ratio(self._error(state, t, u, order - 1), allowed) < ratio):
                    order, hints["steady"] = order - 1, 0.0
            else:
                reason, cut, hints["ceiling"] = block.trouble, FAILURE_CUT, CEILING * h_t
            shorter = h_t * min(max(cut, MOST_CUT), LEAST_CUT)
            if len(rejections) == MAX_ATTEMPTS or shorter < SHORTEST * abs(state.t):
                return self._given_up(block, state, old).after(rejections)
            rejections.append((block, reason))
            h_t = shorter

        following, factor = self._next_order(state, block, allowed, ratio, hints["steady"])
        factor = min(factor, 1.0 if rejections else MOST_GROWTH[following - 1])
        if gain < EASY_GAIN:
            factor = min(factor, max(math.sqrt(self.effort / max(block.work, 1)), CEILING))
        ceiling = min(hints["ceiling"] * RECOVERY, self.h_max)
        own = {
            "order": following,
            "steady": (hints["steady"] + 1) * (following == order),
            "ceiling": ceiling,
            **self.tolerances.remembered(new, hints),
            "seal": self._seal(new),
        }
        after = replace(block.state, h_t=min(h_t * factor, ceiling), hints={**hints, **block.state.hints, **own})
        return replace(block, error=error.overall, state=after).after(rejections)

    def _seal(self, spread: Spread) -> float:
        """Tells whether a state still has the field and the tolerances that its history was built on."""
        return float(hash((*spread.mean.tolist(), *spread.variation.tolist(), *self.tolerances.identity)) % 2**52)

    def _continues(self, state: State, old: Spread) -> bool:
        hints = state.hints
        sound = 1 <= hints.get("order", 0) <= len(state.fields) and hints.get("ceiling", 0) > 0 and "steady" in hints
        return sound and hints.get("seal") == self._seal(old)

    def _restarted(self, state: State, old: Spread) -> State:
        """At first order, with a step for which ½h²u″ is within the tolerance."""
        hints = {**state.hints, "order": 1.0, "steady": 0.0, "ceiling": self.h_max, **self.tolerances.begun(old)}
        h_t = min(self.first_h_t, FIRST_SHARE * self.tolerances.t_end)
        rate = self.estimator.rate(state.u, state.t)
        bend = self.estimator.spread(self.estimator.response(state.u, state.t, rate))
        allowed = self.tolerances.for_step(old, old, hints, lambda: self.estimator.spread(rate).times(h_t), h_t)
        if 0 < (ratio := _ratio(bend.times(h_t**2 / 2), allowed)) < math.inf:
            h_t *= min(_factor(ratio, 1), 1.0)
        return State(state.times[-1:], state.fields[-1:], max(h_t, 10 * SHORTEST * abs(state.t)), hints)

    def _error(self, past: State, t: float, u: Array, order: int) -> Spread:
        if len(past.fields) > order:
            return self.estimator.from_history(past, t, u, order)
        return self.estimator.from_rates(past, t, u)

    def _next_order(self, past: State, block: Block, allowed: Spread, ratio: float, steady: float) -> tuple[int, float]:
        """The order that allows the longest next step, and that step over this one."""
        order, known = block.order, len(past.fields)
        factors = {order: _factor(ratio, order)}
        # The history must have settled to this order before it can speak for a higher one, except at the start.
        higher = order < self.max_order and known > order + 1 and (steady >= order - 1 or known <= MAX_ORDER)
        for other in [order - 1] * (order > 1) + [order + 1] * higher:
            error = self.estimator.from_history(past, float(block.times[0]), block.fields[0], other)
            factors[other] = _factor(_ratio(error, allowed), other) / RELUCTANCE
        best = max(factors, key=lambda k: (min(factors[k], MOST_GROWTH[k - 1]), k == order))
        return best, factors[best]

    def _given_up(self, block: Block, state: State, old: Spread) -> Block:
        status, at = Status.diverged if block.converged else block.status, f"t = {state.t:.6g}"
        growth = self.tolerances.growth(old, state.hints)
        if growth.max() > BLOWN or (growth.max() > 2 and self._peaked(state)):
            name, size = self.problem.names[int(growth.argmax())], float(np.abs(state.u).max())
            message = f"The solution blows up at {at}: {name} has reached {size:.2g}, and no step is short enough."
            status = Status.diverged
        elif block.converged:
            message = f"No step from {at} meets the accuracy: the solution may be singular there. Try a larger `rtol`."
        else:
            message = f"No step from {at}, down to {block.h_t:.3g}, could be solved. {block.message.marked}"
        return replace(block, status=status, message=Sentence(message), state=state)

    def _peaked(self, state: State) -> bool:
        sizes = [float(np.abs(u).max()) for u in state.fields]
        return sizes[-1] > 1.001 * sizes[0]


def _ratio(error: Spread, allowed: Spread) -> float:
    """The worst field's error over what it is allowed."""
    worst = 0.0
    for mean, variation, for_mean, for_variation in zip(*(part.tolist() for part in (*error, *allowed)), strict=True):
        ratio = math.hypot(_over(mean, for_mean), _over(variation, for_variation))
        worst = max(worst, math.inf if math.isnan(ratio) else ratio)
    return worst


def _over(part: float, limit: float) -> float:
    return part and (part / limit if limit else math.inf)


def _factor(ratio: float, order: int) -> float:
    return float((AIM / max(ratio, 1e-30)) ** (1 / (order + 1)))
