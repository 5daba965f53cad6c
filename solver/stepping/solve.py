"""`solve`: the whole answer in one call."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solver import checks
from solver.checks import Array, BadArgument
from solver.methods.base import Method
from solver.methods.fastest import Fastest
from solver.model.problem import Problem
from solver.stepping.block import State
from solver.stepping.diagnostics import AccuracyWarning
from solver.stepping.evolve import evolve
from solver.stepping.polynomials import blend, lagrange

RTOL, TIMES = 1e-4, 11


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    problem: Problem
    times: Array
    fields: Array
    """One of the problem's fields for each time."""
    energies: Array | None
    """None if the problem has no energy."""
    steps: int
    work: int
    """Every sweep, those of rejected steps included."""
    warnings: tuple[str, ...]
    """Reasons to doubt the result, each with its cure."""

    def to_xarray(self) -> Any:
        """An `xarray.Dataset` with a variable for each field, over time, y and x, and the energy if there is one."""
        import xarray  # slow to import

        problem, names = self.problem, self.problem.names
        time, energy = (name + "_" * (name in names) for name in ("time", "energy"))
        fields = self.fields.reshape(self.times.size, len(names), *problem.grid.shape)
        variables = {name: ((time, *reversed(problem.coords)), fields[:, i]) for i, name in enumerate(names)}
        if self.energies is not None:
            variables[energy] = ((time,), self.energies)
        attributes = {"problem": problem.name, "warnings": "\n".join(self.warnings)}
        return xarray.Dataset(variables, {time: self.times, **problem.coords}, attributes)


class SolveError(RuntimeError):
    """No step could be taken past the time `t`. `run` holds the part that was solved, and ends at that time."""

    def __init__(self, message: str, run: Solution) -> None:
        super().__init__(message, run)
        self.run, self.t = run, float(run.times[-1])

    def __str__(self) -> str:
        return str(self.args[0])


def solve(
    problem: Problem,
    t_end: float,
    *,
    t_eval: ArrayLike | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    method: Method | None = None,
    u0: ArrayLike | None = None,
    h_t: float | None = None,
) -> Solution:
    """The fields at `t_eval`, by default eleven even times from 0 to `t_end`, to the accuracy `rtol` (1e-4).

    The arguments are those of `evolve`, so `h_t` without `rtol` gives fixed steps. With no `method` it uses the
    fastest that works. Raises `SolveError` if the run cannot reach `t_end`.
    """
    rtol = RTOL if rtol is None and h_t is None else rtol
    method = Fastest() if method is None else method
    blocks = evolve(problem, method, t_end=t_end, h_t=h_t, rtol=rtol, atol=atol, u0=u0, warn=False, energies=False)
    times = _checked_times(t_eval, float(t_end))
    fields = np.empty((times.size, *problem.shape))
    done = int(times[0] == 0)
    fields[:done] = problem.u0 if u0 is None else u0
    steps = work = 0
    for block in blocks:
        steps, work = steps + block.converged, work + block.work
        while done < times.size and times[done] <= block.state.t:
            _interpolate(block.state, block.order, float(times[done]), fields[done])
            done += 1
    if not block.converged:
        times, fields = times[:done], fields[:done]
        if not done or times[-1] < block.state.t:
            times, fields = np.append(times, block.state.t), np.concatenate([fields, block.state.u[None]])
    run = Solution(
        problem=problem,
        times=times,
        fields=fields,
        energies=problem.energies(fields, times),
        steps=steps,
        work=work,
        warnings=block.warnings,
    )
    if not block.converged:
        raise SolveError(" ".join([f"Stopped at t = {block.state.t:.6g}. {block.message}", *run.warnings]), run)
    if run.warnings:
        warnings.warn(" ".join(run.warnings), AccuracyWarning, stacklevel=2)
    return run


def _interpolate(state: State, order: int, t: float, out: Array) -> None:
    """Within the last step, by the polynomial that the step itself used."""
    blend(lagrange(state.times[-order - 1 :], t), state.fields[-order - 1 :], out)


def _checked_times(t_eval: ArrayLike | None, t_end: float) -> Array:
    if t_eval is None:
        return np.linspace(0, t_end, TIMES)
    times = checks.field("t_eval", np.atleast_1d(t_eval), (np.size(t_eval),))
    times[np.isclose(times, t_end, rtol=1e-12, atol=0)] = t_end  # a sum of steps may pass it by rounding
    if not times.size or times[0] < 0 or times[-1] > t_end or (np.diff(times) < 0).any():
        raise BadArgument("t_eval", f"must be one or more increasing times from 0 to t_end = {t_end:g}")
    return times
