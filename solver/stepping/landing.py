"""Error control for an equation that mentions t: no step crosses one of the problem's stops.

A step ends exactly on each jump, and the history begins again after it. The equation is never evaluated at the jump
itself, where rounding would pick the side, but a `margin` before it and after it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from solver.implicit.goals import Accuracy
from solver.model.stops import Stop, margin
from solver.stepping.attempt import Attempt
from solver.stepping.block import Block, State
from solver.stepping.control import ORDER, SHORTEST, Controller

FIRST_SHARE = 0.1  # of the way to the next stop: a first step that went all the way might see nothing at either end
HORIZON = 100  # the tolerances look ahead as if the run ended this many times as far away as the next stop
BESIDE = 1e-10  # a time is beside a jump if they differ by less than this share

# Keys of the hints. Saved runs hold them, so they must not change.
STOP = "stop"  # the time of the next stop
STOP_IS_JUMP = "stop is jump"
LAST_JUMP = "last jump"  # its time

SolveAt = Callable[[State, float, int, Accuracy], Attempt]
"""Solves one step of some order from a state to a given time."""


def step_end(t: float, h_t: float, end: float) -> float:
    """Where a step from `t` ends, if it may be `h_t` long and the steps must land on `end` with no sliver of a step."""
    left = end - t
    return end if h_t >= left else t + min(h_t, left / 2)


@dataclass(frozen=True)
class Landing:
    """Takes the steps of a `Controller` from one stop to the next. All that it remembers is in the state's hints."""

    controller: Controller
    solve_at: SolveAt
    t_end: float

    def step(self, before: State) -> Block:
        """Take the next step. Returns a failed block if no step is accepted."""
        state = before
        if state.hints.get(STOP_IS_JUMP) and state.hints.get(STOP) == state.t:
            state = self._after_jump(state)
        stop = self._next_stop(state)
        state = replace(state, hints={**state.hints, STOP: stop.t, STOP_IS_JUMP: float(stop.jump)})
        end = self.t_end
        if stop.jump:
            end = max(stop.t - margin(stop.t), (state.t + stop.t) / 2)
        block = self._controller_for(state, stop).step(state, partial(self._attempt, stop, end))
        if not block.converged:
            return replace(block, state=before)
        if stop.jump and block.state.t == end:
            landed = replace(block.state, times=(*block.state.times[:-1], stop.t))
            return replace(block, times=np.array([stop.t]), state=landed)
        return block

    def _after_jump(self, state: State) -> State:
        """The state on the far side of the jump that it has landed on, with no history."""
        hints = {key: value for key, value in state.hints.items() if key not in (ORDER, STOP, STOP_IS_JUMP)}
        t = min(state.t + margin(state.t), (state.t + self.t_end) / 2)
        return State((t,), (state.u,), hints={**hints, LAST_JUMP: state.t})

    def _next_stop(self, state: State) -> Stop:
        """The stop in the hints, unless the next step would cross it and a new search might find a later one."""
        known = Stop(state.hints.get(STOP, state.t), bool(state.hints.get(STOP_IS_JUMP)))
        if state.t < known.t <= self.t_end:
            out_of_reach = state.h_t is not None and state.t + state.h_t <= known.t
            if known.jump or known.t == self.t_end or out_of_reach:
                return known
        return self.controller.problem.next_stop(state.t, self.t_end)

    def _controller_for(self, state: State, stop: Stop) -> Controller:
        """The controller, with its time scales taken from the way to `stop` where that is far shorter than the run."""
        controller = self.controller
        way = stop.t - state.t
        # Rounding can blur a jump by more than the margin, and a field that the jump sets off from rest may need steps
        # too short for float64 to meet a relative tolerance. So beside a jump, the very shortest steps are accepted.
        from_jump = min(state.t - state.hints.get(LAST_JUMP, 0.0), way if stop.jump else math.inf)
        return replace(
            controller,
            tolerances=controller.tolerances.until(min(self.t_end, HORIZON * way)),
            first_h_t=min(controller.first_h_t, FIRST_SHARE * way),
            least_h_t=2 * SHORTEST * state.t if from_jump < BESIDE * state.t else 0.0,
        )

    def _attempt(self, stop: Stop, end: float, state: State, h_t: float, order: int, goal: Accuracy) -> Attempt:
        return self.solve_at(state, min(step_end(state.t, h_t, end), stop.t), order, goal)
