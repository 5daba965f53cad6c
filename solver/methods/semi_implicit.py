"""Schemes that take part of the rate at the old time level. They solve other equations than backward Euler's."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from solver.checks import Array
from solver.equations.reaction_diffusion import ReactionDiffusion
from solver.implicit.monitor import Monitor
from solver.implicit.system import BlockSystem
from solver.kernels.compiled import aligned_blocks
from solver.kernels.vectors import combine, dot, largest
from solver.methods.marching import Marching, Stepper
from solver.methods.symmetric import SymmetricForm
from solver.model.potentials import Quartic
from solver.stepping.block import State, Status

RUNAWAY = 5  # gaps between the phases; a field this far beyond them, with its energy rising, has blown up


@dataclass(frozen=True, kw_only=True)
class SemiImplicit(Marching):
    iterative = False
    advice = "The scheme is unstable at this step, so try a smaller h_t or an implicit method."


class GuardedStepper(Stepper):
    """A step can solve its own equations exactly and still blow up, so the new field is judged too."""

    @abstractmethod
    def take_step(self, state: State, monitor: Monitor, hints: dict[str, float]) -> None: ...

    def step(self, state: State, monitor: Monitor, hints: dict[str, float]) -> None:
        self.take_step(state, monitor, hints)
        problem, u = self.system.problem, self.system.u[0]
        low, high = float(u.min()), float(u.max())
        if not problem.potential.domain[0] < low <= high < problem.potential.domain[1]:
            u[:] = state.u
            monitor.status = Status.diverged
            return
        lower, upper = problem.phases
        if max(lower - low, high - upper) > RUNAWAY * (upper - lower):
            rise = problem.energy(u) - problem.energy(state.u)
            if rise > 0 or not math.isfinite(rise):
                monitor.status = Status.diverged


class LinearStepper(GuardedStepper):
    """Solves A·δ = −h_t·N(u) for the change δ, where A = 1 + h_t·𝒢(a𝓛 + b·`curvature`).

    An equation of another form gets its rate linearised at a well, which is what its preconditioner inverts.
    """

    def __init__(self, system: BlockSystem, curvature: float) -> None:
        super().__init__(system)
        problem, self._direct = system.problem, True
        well = np.full_like(system.before, problem.phases[1])
        if isinstance(problem, ReactionDiffusion):
            self._direct = problem.sigma is None
            problem = replace(problem, potential=Quartic((0, 0, curvature / 2, 0, 0), problem.phases, curvature))
        self._well = well
        self._linear = BlockSystem(problem, well, system.h_t, 1)
        self._linear.evaluate()
        self._form = SymmetricForm(self._linear)
        self._direction, self._image = aligned_blocks(2, system.shape)

    def take_step(self, state: State, monitor: Monitor, hints: dict[str, float]) -> None:
        system = self.system
        if self._linear.h_t != system.h_t:
            self._linear.begin(self._well, system.h_t)
        residual = system.evaluate()  # from here on, system.f is the residual of the linear system
        if self._direct:
            while not monitor.done(residual):
                self._linear.preconditioner.apply(system.f, self._direction)
                self._linear.jacobian(self._direction, self._image)
                residual = self._move(-1.0, self._direction)
        else:
            self._conjugate_gradients(self._extrapolate(state), monitor)

    def _move(self, weight: float, change: Array) -> float:
        """Add weight·change, whose image under A is in `_image`, and return the new residual."""
        system = self.system
        combine(weight, change, system.u, system.u)
        combine(weight, self._image, system.f, system.f)
        return largest(system.f) / system.h_t

    def _extrapolate(self, state: State) -> float:
        """Start conjugate gradients from the change that the past steps predict."""
        system = self.system
        self._image[:] = system.f
        self.warm_start(state)
        np.subtract(system.u, state.u, out=self._direction)
        system.u[:], system.f[:] = state.u, self._image
        self._linear.jacobian(self._direction, self._image)
        return self._move(1.0, self._direction)

    def _conjugate_gradients(self, residual: float, monitor: Monitor) -> None:
        f, preconditioned, direction = self.system.f, self.system.spare, self._direction
        direction[:], previous = 0.0, np.float64(1.0)
        while not monitor.done(residual):
            self._form.precondition(f, preconditioned)
            product = np.float64(dot(f, preconditioned))  # so that 0/0 is NaN and no exception
            combine(product / previous, direction, preconditioned, direction)
            self._form.apply(direction, self._image)
            residual = self._move(-product / dot(direction, self._image), self._form.lift(direction))
            previous = product
