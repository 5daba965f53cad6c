"""What `solve` returns (`Solution`), and what it raises when it cannot finish (`SolveError`)."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from solver.checks import Array
from solver.model.problem import Problem
from solver.stepping.refinement.estimate import estimated_errors
from solver.stepping.refinement.trials import Leg, Task

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """The result of `solve`. `rdviz.plot` draws it.

    Attributes
    ----------
    problem : Problem
        The problem that was solved. With `refine` it is on the grid, and in the space, that were chosen.
    times : ndarray
        The times that were asked for.
    fields : ndarray
        The solution at each time, with shape ``(len(times), *problem.shape)``.
    energies : ndarray or None
        The energy at each time, or None if the problem has no energy.
    steps : int
        How many time steps were accepted.
    work : int
        Every Jacobian or preconditioner sweep, those of rejected steps and of `refine`'s coarser runs included.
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
    _u0: Array | None = field(default=None, repr=False)
    _rtol: float | None = field(default=None, repr=False)
    _h_max: float | None = field(default=None, repr=False)

    def estimate_error(self) -> Array:
        """Estimate the total error at each time: that of the grid and the steps together.

        The problem is solved again on ever finer grids with ever shorter steps, until those runs agree with each other
        better than with this one. Their rate of convergence is measured, so jumps and thin layers do not mislead it.
        Series are used where they suit the solution, and that often costs no more than the run did. Otherwise it takes
        a grid of two to nine times n. After two seconds a progress bar appears.

        Returns
        -------
        ndarray
            For each of `times`, the root-mean-square distance from the equation's own solution at the grid's points,
            over that solution's standard deviation, for the worst field. Points are weighed by `Problem.volumes`, and
            a uniform field is measured against its size. It is infinite where finer runs cannot reach. An error below
            a thousandth of the largest, or below 1e-10, may be overstated.

        Raises
        ------
        ValueError
            If the equation has noise.

        Warns
        -----
        AccuracyWarning
            If the finer runs still disagree at the size limit. The result then includes their disagreement.

        Notes
        -----
        A start that is an array, or uses noise, stands for the series through its values, as in `Problem.on_grid`.

        Examples
        --------
        >>> import solver
        >>> heat = solver.pde({"u": "laplace(u)"}, initial={"u": "cos(pi*x)"}, domain=[(0, 1)], n=16)
        >>> run = solver.solve(heat, t_end=0.1, t_eval=[0.1], rtol=1e-6)
        >>> print(f"{run.estimate_error()[-1]:.0e}")
        3e-03
        """
        problem = self.problem if self._u0 is None else replace(self.problem, u0=self._u0)
        return estimated_errors(Task([Leg(0.0, problem)], self.times, self._h_max), self.fields, self._rtol)

    def to_xarray(self) -> xarray.Dataset:
        """Convert the solution to labelled arrays.

        Returns
        -------
        xarray.Dataset
            A variable for each field, over time, y and x, and the variable "energy" if there is one. If a field is
            called "time" or "energy", that coordinate or variable is ``time_`` or ``energy_``. The attributes
            "problem" and "warnings" hold the problem's name and the warnings.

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
