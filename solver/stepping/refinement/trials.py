"""What is to be solved, whatever the grid (`Task`), and one solution of it (`Trial`)."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver.checks import Array
from solver.implicit.monitor import Cancelled, Observer
from solver.methods.base import Method
from solver.methods.fastest import Fastest
from solver.model.problem import Problem
from solver.stepping.accuracy.resolution import FLAT, thinnest_layer
from solver.stepping.accuracy.run_warning import ABOUT_THE_EQUATION, RunWarning
from solver.stepping.block import Block, State
from solver.stepping.errors import Estimator
from solver.stepping.evolve import evolve
from solver.stepping.outside import working_state
from solver.stepping.polynomials import field_at

LONG_AGO = -1e100  # as the start of a run, this keeps a jump from being excused as part of the initial field
FEWEST_CELLS_CROSSED = 3  # by a front that is not stuck
VANISHED = 1e-28  # a field that has fallen to this share of its largest size is not followed further

Progress = Callable[[Problem, float, float], None]
"""Is told a trial's problem, its tolerance and the share of it that is done: 0 before it begins, then at each step."""


class Leg(NamedTuple):
    """The problem that holds from the time `t` until the next leg."""

    t: float
    problem: Problem


@dataclass(frozen=True, eq=False)
class Task:
    """An equation, its start, and the times at which its solution is wanted."""

    legs: Sequence[Leg]
    """The first leg's `u0` is the field at its time. Later legs have other parameters."""
    times: Array
    """Increasing, and all after the start."""
    h_max: float | None = None
    method: Method = field(default_factory=Fastest)
    least_scale: float = 0.0
    """Errors are relative to a field's standard deviation plus this, which is atol over rtol."""
    faded: float = 0.0
    """A pattern that fades below this share of its strongest so far is measured against that share."""
    observer: Observer | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if any(leg.problem.has_noise for leg in self.legs):
            raise ValueError(
                "The error of an equation with noise cannot be estimated: another grid or other steps draw other "
                "noise, so there is no one solution to compare with. Compare averages over several seeds instead."
            )

    @property
    def problem(self) -> Problem:
        return self.legs[0].problem

    @cached_property
    def exact_start(self) -> Array:
        return exact_start(self.problem)

    def scales(self, fields: Fields) -> Array:
        """What errors are relative to, by time and field: the standard deviation, or the size of a uniform field."""
        means, deviations = fields.moments()
        deviations = np.maximum(deviations, self.faded * np.fmax.accumulate(deviations))
        sizes = np.hypot(means, deviations)
        floor = VANISHED * np.nan_to_num(sizes).max(axis=0) + np.finfo(float).tiny
        return np.asarray(np.where(deviations > FLAT * sizes, deviations, sizes) + floor + self.least_scale)

    def start_error(self, u0: Array) -> float:
        """The error of a start that is given at the task's own points, and that was not solved for by constraints."""
        exact = Fields(with_constrained_fields(self.exact_start, u0, self.problem)[None], [self.problem])
        return float(exact.distance(Fields(u0[None], exact.problems), self.scales(exact))[0])


def exact_start(problem: Problem) -> Array:
    """The values of the start at the problem's points. A series begins from its projection, which differs from them."""
    if not problem.discretisation.is_series:
        return problem.u0
    return with_constrained_fields(problem.on_grid(max(problem.grid.shape), "stencil").u0, problem.u0, problem)


def with_constrained_fields(u: Array, other: Array, problem: Problem) -> Array:
    """The fields of `u` that evolve, and those of `other` that constraints determine."""
    if problem.mass is None:
        return u
    return np.concatenate([u[: problem.mass.evolving], other[problem.mass.evolving :]])


@dataclass(frozen=True, eq=False)
class Fields:
    """A solution at each of some times, each on the grid of a problem. It is NaN where it is not known."""

    values: Array
    problems: Sequence[Problem]

    @classmethod
    def along(cls, legs: Sequence[Leg], times: Array, values: Array) -> Fields:
        starts = [leg.t for leg in legs]
        return cls(values, [legs[max(bisect_left(starts, t) - 1, 0)].problem for t in times])

    def at_points_of(self, other: Fields) -> Fields:
        if self.values.shape == other.values.shape:
            return self
        values = np.full(other.values.shape, np.nan)
        for u, source, target, out in zip(self.values, self.problems, other.problems, values, strict=True):
            if not np.isnan(u).all():
                out[:] = source.carry(u, target, pointwise=True)
        return Fields(values, other.problems)

    def moments(self) -> tuple[Array, Array]:
        """The mean and the standard deviation, by time and field."""
        means = np.array([problem.cells.means(u) for u, problem in zip(self.values, self.problems, strict=True)])
        return means, self._root_mean_squares(self.values.reshape(*means.shape, -1) - means[..., None])

    def distance(self, other: Fields, scales: Array) -> Array:
        """The RMS distance at these points over `scales`, for the worst field. It is infinite where it is not known."""
        with np.errstate(over="ignore"):
            shares = self._root_mean_squares(self.values - other.at_points_of(self).values) / scales
        return np.asarray(np.where(np.isnan(shares), math.inf, shares).max(axis=1))

    def _root_mean_squares(self, values: Array) -> Array:
        return np.sqrt([problem.cells.means(u * u) for u, problem in zip(values, self.problems, strict=True)])


@dataclass(frozen=True, eq=False, kw_only=True)
class Trial:
    """A solution of a task on one grid, with its steps held to one tolerance."""

    legs: Sequence[Leg]
    rtol: float
    fields: Fields
    warnings: tuple[RunWarning, ...]
    last: Block
    """Its last block, which failed if the trial did."""
    steps: int
    work: int

    @property
    def problem(self) -> Problem:
        return self.legs[0].problem

    @property
    def n(self) -> int:
        return max(self.problem.grid.shape)

    @property
    def resolved(self) -> bool:
        """Whether it reached the end, with no sign of anything too thin for its grid."""
        too_thin = any(warning.kind in ("grid", "thin", "region") for warning in self.warnings)
        return self.last.converged and not too_thin and not self.may_be_stuck

    @cached_property
    def may_be_stuck(self) -> bool:
        """Whether it ends with a front that is thinner than its cells, and hardly moves.

        Such a front sticks to finer grids in the same place, so that they agree and are all wrong.
        """
        problem = self.legs[-1].problem
        if problem.linear or problem.discretisation.is_series or not self.last.converged:
            return False
        estimator, state = Estimator(problem), working_state(self.last.state, problem.cells)
        if thinnest_layer(problem, estimator, state, since=LONG_AGO) is None:
            return False
        speeds = np.abs(problem.cells.values_inside(estimator.rate(state.u, state.t))).max(axis=1)
        ranges = np.ptp(problem.cells.values_inside(state.u), axis=1)
        return bool((speeds * (state.t - self.legs[0].t) < FEWEST_CELLS_CROSSED * ranges).any())

    @property
    def trusted_until(self) -> float:
        """When rounding errors grew visibly or diffusion ran backwards, which a finer grid does not cure."""
        times = [warning.t for warning in self.warnings if warning.kind in ("rounding", "backward")]
        return min(times, default=math.inf)


def legs_on_grid(task: Task, n: int, space: str) -> list[Leg]:
    """Raises ValueError if the space does not suit some leg or the method, or the grid cannot hold the problem."""
    legs = [Leg(leg.t, leg.problem.on_grid(n, space)) for leg in task.legs]
    if reason := task.method.unsupported(legs[0].problem):
        raise ValueError(reason)
    return legs


def run_trial(
    task: Task,
    legs: Sequence[Leg],
    rtol: float,
    *,
    points: Sequence[Leg] | None = None,
    goes_on: Callable[[Block], bool] = lambda _: True,
) -> Trial:
    """Solve the task's `legs`, and keep the fields at the points of the legs `points`, by default their own.

    `goes_on` is shown each block, and may end the trial.
    """
    problem, times = legs[0].problem, task.times
    points = points or legs
    kept = Fields.along(points, times, np.full((times.size, *points[0].problem.shape), np.nan))
    sources = Fields.along(legs, times, kept.values).problems
    warnings: dict[str, RunWarning] = {}
    filled = steps = work = 0
    if task.progress:
        task.progress(problem, rtol, 0.0)
    for block in _blocks(task, legs, rtol):
        steps += block.converged
        work += block.work
        warnings |= {warning.kind: warning for warning in block.warnings if warning.kind not in ABOUT_THE_EQUATION}
        state = block.state
        while filled < times.size and times[filled] <= state.t:
            u = field_at(state, block.order, float(times[filled]), np.empty(problem.shape))
            is_there = u.shape == kept.values.shape[1:]
            kept.values[filled] = u if is_there else sources[filled].carry(u, kept.problems[filled], pointwise=True)
            filled += 1
        if task.progress and block.converged:
            task.progress(problem, rtol, (state.t - legs[0].t) / (times[-1] - legs[0].t))
        if not (block.converged and goes_on(block)):
            break
    return Trial(
        legs=legs, rtol=rtol, fields=kept, warnings=tuple(warnings.values()), last=block, steps=steps, work=work
    )


def _blocks(task: Task, legs: Sequence[Leg], rtol: float) -> Iterator[Block]:
    """The blocks of each leg in turn. Raises `Cancelled` if the observer does."""
    state = State((legs[0].t,), (legs[0].problem.u0,))
    ends = [*(leg.t for leg in legs[1:]), float(task.times[-1])]
    for leg, t_end in zip(legs, ends, strict=True):
        for block in evolve(
            leg.problem,
            task.method,
            t_end=t_end,
            rtol=rtol,
            atol=rtol * task.least_scale,
            h_max=task.h_max,
            resume=state,
            observer=task.observer,
            warn=False,
            energies=False,
        ):
            state = block.state
            yield block
        if state.t < t_end:
            raise Cancelled
