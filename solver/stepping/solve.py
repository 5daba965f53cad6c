"""`solve`: the whole answer in one call."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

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
from solver.stepping.polynomials import interpolate

if TYPE_CHECKING:
    import xarray

RTOL = 1e-4  # the default accuracy
DEFAULT_TIMES = 11  # how many times are returned without `t_eval`


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """The result of `solve`. `rdviz.plot` draws it.

    Attributes
    ----------
    problem : Problem
        The problem that was solved.
    times : ndarray
        The times that were asked for.
    fields : ndarray
        The solution at each time, with shape ``(len(times), *problem.shape)``.
    energies : ndarray or None
        The energy at each time, or None if the problem has no energy.
    steps : int
        How many time steps were accepted.
    work : int
        Every Jacobian or preconditioner sweep, those of rejected steps included.
    warnings : tuple of str
        Reasons why the result may be inaccurate, each with its cure. `AccuracyWarning` lists them.

    Examples
    --------
    >>> import solver
    >>> run = solver.solve(solver.preset("allen-cahn", n=16, eps0=0.1), t_end=0.01)
    >>> run.fields.shape, run.warnings
    ((11, 16, 16), ())
    """

    problem: Problem
    times: Array
    fields: Array
    energies: Array | None
    steps: int
    work: int
    warnings: tuple[str, ...]

    def to_xarray(self) -> xarray.Dataset:
        """Convert the solution to labelled arrays.

        Returns
        -------
        xarray.Dataset
            A variable for each field, over time, y and x, and the variable "energy" if there is one. If a field is
            called "time" or "energy", that coordinate or variable is "time_" or "energy_". The attributes "problem" and
            "warnings" hold the problem's name and the warnings.

        Examples
        --------
        >>> import solver
        >>> run = solver.solve(solver.preset("allen-cahn", n=16, eps0=0.1), t_end=0.01)
        >>> run.to_xarray().u.dims
        ('time', 'y', 'x')
        """
        import xarray  # slow to import

        problem = self.problem
        time = "time_" if "time" in problem.names else "time"
        energy = "energy_" if "energy" in problem.names else "energy"
        dimensions = (time, *reversed(problem.coords))
        fields = self.fields.reshape(self.times.size, len(problem.names), *problem.grid.shape)
        variables: dict[str, Any] = {name: (dimensions, fields[:, i]) for i, name in enumerate(problem.names)}
        if self.energies is not None:
            variables[energy] = ((time,), self.energies)
        attributes = {"problem": problem.name, "warnings": "\n".join(self.warnings)}
        return xarray.Dataset(variables, {time: self.times, **problem.coords}, attributes)


class SolveError(RuntimeError):
    """`solve` could not reach `t_end`. The message gives the time and the likely cause.

    Parameters
    ----------
    message : str
        What went wrong.
    run : Solution
        The part that was solved.

    Attributes
    ----------
    t : float
        The time past which no step could be taken.
    run : Solution
        The solution at the requested times before `t`, and at `t` itself.

    Examples
    --------
    The solution of u_t = u² from u = 1 blows up at t = 1.

    >>> import solver
    >>> problem = solver.pde({"u": "laplace(u) + u^2"}, initial={"u": 1}, n=16)
    >>> try:
    ...     solver.solve(problem, t_end=2)
    ... except solver.SolveError as error:
    ...     print(round(error.t, 1))
    1.0
    """

    def __init__(self, message: str, run: Solution) -> None:
        super().__init__(message, run)  # both, so that the error can be pickled
        self.run = run
        self.t = float(run.times[-1])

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
    h_max: float | None = None,
) -> Solution:
    """Solve a problem from t = 0 to `t_end`, choosing the steps, the order and the method to meet an accuracy.

    To see or steer each step, use `evolve`.

    Parameters
    ----------
    problem : Problem
        The equation, from `preset`, `custom` or `pde`.
    t_end : float
        The time at which to stop.
    t_eval : array_like, default None
        The increasing times to return, from 0 to `t_end`. By default there are eleven, evenly spaced. They do not
        affect the steps, since the fields are interpolated.
    rtol : float, default 1e-4
        The error allowed in each step, as a share of each field's variation, from 1e-12 to 0.1.
    atol : float, default 0
        Further error allowed in each step, in the units of u.
    method : PDHG, AutoPDHG, Newton, FixedPoint, NonlinearSOR, IMEX or ConvexSplitting, default None
        How each step is solved. By default it is the fastest method that works. The last two need fixed steps.
    u0 : array_like, default None
        The field at t = 0, in place of ``problem.u0``.
    h_t : float, default None
        Without `rtol`, this gives fixed first-order steps and no error control. With `rtol` it limits the first step.
    h_max : float, default None
        The longest step under error control. By default there is no limit, or ``t_end / 200`` if the equation mentions
        t. Pulses do not need it: the steps find them from the formula.

    Returns
    -------
    Solution
        The fields at `t_eval`, with their energies and the cost of the run.

    Raises
    ------
    ValueError
        If an argument is out of range, or the method does not suit the problem.
    SolveError
        If the run cannot reach `t_end`. The error holds the part that was solved.

    Warns
    -----
    AccuracyWarning
        Once, if the result may be inaccurate.

    Examples
    --------
    >>> import numpy as np
    >>> import solver
    >>> problem = solver.preset("cahn-hilliard", n=16, eps0=0.5)
    >>> run = solver.solve(problem, t_end=1, t_eval=[0.5, 1])
    >>> run.times.tolist(), run.fields.shape
    ([0.5, 1.0], (2, 16, 16))
    >>> bool(np.isclose(run.fields[-1].mean(), problem.u0.mean()))  # mass is conserved
    True
    """
    if rtol is None and h_t is None:
        rtol = RTOL
    if method is None:
        method = Fastest()
    if rtol is None and h_max is not None:
        raise BadArgument("h_max", "has no effect on fixed steps: give rtol too, or leave out h_t")
    blocks = evolve(
        problem, method, t_end=t_end, h_t=h_t, h_max=h_max, rtol=rtol, atol=atol, u0=u0, warn=False, energies=False
    )
    times = _checked_times(t_eval, float(t_end))
    fields = np.empty((times.size, *problem.shape))
    filled = 0  # how many of `times` have their field
    if times[0] == 0:
        fields[0] = problem.u0 if u0 is None else problem.check_field("u0", u0)
        filled = 1
    steps = work = 0
    for block in blocks:
        work += block.work
        if block.converged:
            steps += 1
        while filled < times.size and times[filled] <= block.state.t:
            _interpolate(block.state, block.order, float(times[filled]), fields[filled])
            filled += 1
    if not block.converged:  # keep what was solved, and end on the last field reached
        times = times[:filled]
        fields = fields[:filled]
        if filled == 0 or times[-1] < block.state.t:
            times = np.append(times, block.state.t)
            fields = np.concatenate([fields, block.state.u[None]])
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
    """Set `out` to the field at a time within the last step, by the polynomial that the step itself used."""
    interpolate(state.times[-order - 1 :], state.fields[-order - 1 :], t, out)


def _checked_times(t_eval: ArrayLike | None, t_end: float) -> Array:
    if t_eval is None:
        return np.linspace(0, t_end, DEFAULT_TIMES)
    times = checks.field("t_eval", np.atleast_1d(t_eval), (np.size(t_eval),))
    times[np.isclose(times, t_end, rtol=1e-12, atol=0)] = t_end  # a sum of steps may pass it by rounding
    if not times.size or times[0] < 0 or times[-1] > t_end or (np.diff(times) < 0).any():
        raise BadArgument("t_eval", f"must be one or more increasing times from 0 to t_end = {t_end:g}")
    return times
