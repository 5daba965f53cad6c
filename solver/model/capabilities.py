"""What the solver may ask of a `Problem` that only some equations have, with the answer for those that do not."""

import math
from collections.abc import Collection

from solver.checks import Array
from solver.model.mass import MassMatrix
from solver.model.noise import Noise
from solver.model.stops import Stop
from solver.model.structure import EnergyTerms, FlowOperators
from solver.model.symbol import Powers


class Capabilities:
    """The optional parts of an equation u_t = −N(u, t). A kind of `Problem` overrides those that it has."""

    # Constraints, for the systems that have fields with no time derivative.

    @property
    def mass(self) -> MassMatrix | None:
        """The matrix m in m·u_t = -N(u), which is 0 for each constrained field. None if there is no such field."""
        return None

    def consistent(self, u: Array, t: float = 0.0) -> Array:
        """Solve the constraints for their fields, given the others. Every run begins with this.

        Parameters
        ----------
        u : ndarray
            The fields, of shape `shape`. The constrained ones are only a first guess.
        t : float, default 0
            The time.

        Returns
        -------
        ndarray
            The fields, with the constraints met. If there are none, this is `u` itself.

        Raises
        ------
        ValueError
            If a constraint has no solution.

        Examples
        --------
        >>> import solver
        >>> problem = solver.pde({"u": "laplace(v)"}, constraints={"v": "v^3 + v - u"}, initial={"u": 2}, n=8)
        >>> print(f"{problem.u0[1].mean():.6f} {problem.consistent(5 * problem.u0)[1].mean():.6f}")
        1.000000 2.000000
        """
        return u

    # Phases and energy.

    @property
    def phases(self) -> tuple[float, float] | None:
        """The two values that the field settles on or moves between, lower first, or None if there are none."""
        return None

    @property
    def interface_width(self) -> float | None:
        """The length over which the field crosses from one phase to the other, or None if there are no phases."""
        return None

    @property
    def dissipative(self) -> bool:
        """Whether the equation is known to have an energy that it never lets rise."""
        return False

    @property
    def energy_scale(self) -> float:
        """About the size of the terms that add up to the energy, or 0 if that is not known."""
        return 0.0

    def energies(self, fields: Array, times: Array) -> Array | None:
        """Compute the energy at several times.

        Parameters
        ----------
        fields : ndarray
            The solution at each time, with shape ``(len(times), *shape)``.
        times : ndarray
            The times.

        Returns
        -------
        ndarray or None
            One energy for each time, or None if the problem has no energy.
        """
        return None

    # Structure that methods and schemes can use.

    @property
    def flow_operators(self) -> FlowOperators | None:
        """The operators of the equation as a gradient flow of one field, or None if it is not known to be one."""
        return None

    @property
    def energy_terms(self) -> EnergyTerms | None:
        """The gradient term and the potential, if the equation is the gradient flow of their sum. Otherwise None."""
        return None

    @property
    def outer_derivatives(self) -> tuple[Powers, ...]:
        """The derivatives D, if N(u) = L·u + Σ D·g(u) on a series, with L fixed and each g pointwise. Otherwise none.

        Each is of even order, and all fields have the same walls.
        """
        return ()

    @property
    def fixed_jacobian(self) -> bool:
        """Whether the Jacobian of N is known to be the same for every u and t."""
        return False

    @property
    def linear(self) -> bool:
        """Whether the equation's Jacobian is fixed. That of its stencil may not be, if a flux limiter acts on it."""
        return self.fixed_jacobian

    @property
    def fixed_diffusion(self) -> bool:
        """Whether every derivative in the Jacobian is known to have one coefficient everywhere, for every u and t."""
        return False

    @property
    def sigma_range(self) -> tuple[float, float]:
        """The least and greatest of a fixed diffusion coefficient σ(x, y), over its mean. Both are 1 without one."""
        return 1.0, 1.0

    @property
    def is_nonlocal(self) -> bool:
        """Whether the rate has an integral, which reads points beyond `reach` and is in no preconditioner."""
        return False

    # Where the rate is defined, and its rounding error.

    @property
    def defined_range(self) -> tuple[float, float]:
        """An open interval outside which the equation is known to be undefined. By default it is the whole line."""
        return -math.inf, math.inf

    @property
    def bounded(self) -> bool:
        """Whether N may be undefined for some finite u."""
        return True

    @property
    def least_size(self) -> float:
        """How large the numbers inside N are even where u is small, which decides the rounding error of N."""
        return 0.0

    # Time and noise.

    @property
    def autonomous(self) -> bool:
        """Whether neither the equation nor its walls mention t."""
        return True

    def next_stop(self, t: float, t_end: float) -> Stop:
        """Find how far a step may go without crossing a jump in the equation, or passing over a pulse.

        Parameters
        ----------
        t : float
            The time at which the step begins. A jump at this very time is taken to be past.
        t_end : float
            The end of the run.

        Returns
        -------
        Stop
            A time `t` that is later than the one given and at most `t_end`, and whether there is a `jump` at it.

        Examples
        --------
        >>> import solver
        >>> problem = solver.pde({"u": "laplace(u) + (10 <= mod(t, 500) < 12)"}, initial={"u": 0}, n=16)
        >>> problem.next_stop(10, 5000)
        Stop(t=12.0, jump=True)
        """
        return Stop(t_end)

    @property
    def has_noise(self) -> bool:
        """Whether the equation has a random term, so that its solution depends on the grid and the steps."""
        return False

    def noise(self) -> Noise:
        """Make a source of the noise in each step, for the solver's use. The problem must have noise.

        Returns
        -------
        Noise
        """
        raise NotImplementedError

    # What warnings look for.

    def has_thin_parts(self, t: float, t_end: float) -> bool:
        """Find whether part of the equation is thinner than a cell, in a way that averaging does not make up for.

        Parameters
        ----------
        t, t_end : float
            The span of time to examine.

        Returns
        -------
        bool
        """
        return False

    @property
    def has_leaking_wall(self) -> bool:
        """Whether a term that is no divergence carries a field through a wall whose flux is given, or said to be 0."""
        return False

    @property
    def quasilinear(self) -> bool:
        """Whether the coefficient of a field's own highest derivative varies, and so might change sign."""
        return False

    def nonnegative_fields(self, started: Collection[int], times: tuple[float, float]) -> set[int]:
        """Find the fields that the equation is known to keep from turning negative.

        Parameters
        ----------
        started : collection of int
            The positions in `names` of the fields that have no negative value at the first time.
        times : tuple of float
            The first time and the last.

        Returns
        -------
        set of int
            Some of `started`.
        """
        return set()
