"""Finds the constrained fields that go with given evolving fields, and says why if there are none, or many.

That is an implicit step of no length, which a damped Newton iteration solves. Its linear systems are solved by GMRES.
"""

import math
from contextlib import suppress

import numpy as np

from solver.checks import Array, BadArgument
from solver.implicit.factors import can_factor, on_a_line
from solver.implicit.system import BlockSystem
from solver.kernels.vectors import dot
from solver.model.mass import INSTANT
from solver.model.problem import Problem
from solver.model.rates import NoStep

OTHER_STARTS = (1.0, -1.0)  # tried if the values at hand fail, as 0 does for log(v) or v³
MAX_ITERATIONS = 100
MAX_HALVINGS = 60
# Sizes of a Newton step, as shares of the field's size.
SOLVED = 1e-9
STALLED = 1e-6  # below this, a step that is no longer shrinking is rounding error
CANCELLED = 1e-4  # a field's size counts as at least this share of what the other fields could make it

RESTART = 30  # iterations in a cycle of GMRES
MOST_CYCLES = 10  # where there are no factors to turn to
LINEAR_ACCURACY = 1e-7
MOST_LEFT = 0.01  # of a right-hand side, in a solve that has succeeded
MOST_GAIN = 1e11  # a solution that is this many times its right-hand side shows a singular matrix

# An imbalance is tolerated up to a share of the source: what the grid's sum may be off by, and at least the second.
IMBALANCE_BY_GRID = 2.0  # over n²
LEAST_IMBALANCE = 1e-4
ROUNDING = 1e-11  # of the terms that cancel in the source


def consistent(problem: Problem, u: Array, t: float, *, check: bool = False) -> Array:
    """Return the fields `u` with the constrained ones solved for at time `t`. If they are right already, they stay.

    With `check`, also make sure that no other values nearby would do. Raises `BadArgument`, which names a constraint.
    """
    mass = problem.mass
    if mass is None:
        return u
    with np.errstate(all="ignore"):
        newton = _Newton(problem, t)
        start = problem.cells.zeroed(u).copy()
        found = newton.root_near(start)
        for value in OTHER_STARTS:
            if found is None:
                start[mass.evolving :] = value * problem.cells.inside
                found = newton.root_near(start)
        if (check or found is None) and not newton.is_regular():
            raise newton.error(
                "does not determine {name}: its derivative with respect to {name} is singular. Look for a coefficient "
                "that is 0, or for a direction or a separate part of the domain in which nothing fixes {name}"
            )
        if found is None:
            raise newton.error(
                f"has no solution for {{name}} at t = {t:g} that Newton's method can find. If it has one, give "
                "{name} an initial value near it"
            )
        Balance(problem).check(found, t, {})
    return np.where(problem.cells.inside, found, u)


def consistent_if_possible(problem: Problem, u: Array, t: float) -> Array:
    """Like `consistent`, but return `u` if that fails. A step from there then fails too, and says why."""
    with suppress(BadArgument):
        return consistent(problem, u, t)
    return u


class _Newton:
    """Solves the constraints of one problem at one time."""

    def __init__(self, problem: Problem, t: float) -> None:
        assert problem.mass is not None
        self._problem = problem
        self._mass = problem.mass
        self._times = np.array([t])
        self._sizes = [1.0] * len(problem.names)
        self._system = BlockSystem(problem, problem.u0, INSTANT, 1, self._sizes)
        self._preconditioners = ["factored"] if can_factor(problem) else []
        if "transform" in problem.preconditioners and not (self._preconditioners and on_a_line(problem)):
            self._preconditioners.insert(0, "transform")
        self._left = np.zeros(self._system.shape)  # the last residual that could not be removed

    def root_near(self, start: Array) -> Array | None:
        """Iterate from `start`. Return the solution, or None if there is no sign of one."""
        system, first = self._system, self._mass.evolving
        u = start.copy()
        last_share = math.inf
        for _ in range(MAX_ITERATIONS):
            system.begin(u, INSTANT, self._times, self._sizes)
            residual = system.evaluate()
            self._left = system.f.copy()
            if residual == 0:
                return u
            change = self._solved(system.f.copy(), MOST_LEFT) if math.isfinite(residual) else None
            if change is None:
                return None
            sizes = system.sizes(system.u) * system.units
            sizes = np.maximum(sizes, CANCELLED * self._mass.influences @ sizes)
            share = np.nan_to_num(system.sizes(change) * system.units / sizes)[first:].max()
            if share < SOLVED or last_share / 2 < share < STALLED:
                return u
            if not self._move(change) and share > STALLED:
                return None
            u[first:] = system.fields()[0, first:]
            last_share = share
        return None

    def is_regular(self) -> bool:
        """Whether the Jacobian at the last iterate is invertible, judged by solving with a random right-hand side."""
        system = self._system
        if not math.isfinite(system.evaluate()):
            return True  # for all that is known
        source = np.random.default_rng(0).standard_normal(system.shape)
        system.by_field(source)[:, : self._mass.evolving] = 0.0
        # A singular matrix leaves about 1/√size of it.
        solution = self._solved(source, MOST_LEFT / math.sqrt(source.size))
        return solution is not None and dot(solution, solution) < MOST_GAIN**2 * dot(source, source)

    def error(self, complaint: str) -> BadArgument:
        """Return an error about the constraint that is furthest from being solved, whose field is {name}."""
        first = self._mass.evolving
        name = self._problem.names[first + int(self._system.sizes(self._left)[first:].argmax())]
        return _error(name, complaint.format(name=name))

    def _move(self, change: Array) -> bool:
        """Subtract `change` from the iterate, halved until ‖M⁻¹F‖ falls. Say whether it did."""
        system = self._system
        origin = system.u.copy()
        merit = self._merit()
        for halvings in range(MAX_HALVINGS):
            system.u[:] = origin - 0.5**halvings * change
            if self._merit() < merit:
                return True
        return False

    def _merit(self) -> float:
        system = self._system
        system.evaluate()
        system.preconditioner.apply(system.f, system.f)
        return dot(system.f, system.f)

    def _solved(self, source: Array, most_left: float) -> Array | None:
        """Solve DF·x = source, or return None if more than the share `most_left` of the source remains."""
        from scipy.sparse.linalg import LinearOperator, gmres  # slow to import

        system = self._system
        x, image = np.empty((2, *system.shape))

        def product(y: Array) -> Array:
            system.preconditioner.apply(y.reshape(system.shape), x)
            system.jacobian(x, image)
            return image.ravel()

        operator = LinearOperator((x.size, x.size), product, dtype=np.float64)
        for name in self._preconditioners:
            system.precondition_with(name)
            left = source - product(source).reshape(system.shape)
            if not np.isfinite(left).all():
                continue
            if dot(left, left) > LINEAR_ACCURACY**2 * dot(source, source):
                cycles = 1 if "factored" in self._preconditioners else MOST_CYCLES
                y, _ = gmres(operator, source.ravel(), rtol=LINEAR_ACCURACY, restart=RESTART, maxiter=cycles)
                left = source - product(y).reshape(system.shape)
            if dot(left, left) <= most_left**2 * dot(source, source):
                self._preconditioners.remove(name)
                self._preconditioners.insert(0, name)  # what has worked is tried first
                return x
            self._left = left
        return None


class Balance:
    """Checks that the constraint of each floating field has a solution."""

    PEAK = "source "  # with a field's index, the key of the hint that holds its largest source; saved runs hold it

    def __init__(self, problem: Problem) -> None:
        assert problem.mass is not None
        self._problem = problem
        self._mass = problem.mass
        self._rates = problem.rates(1) if problem.mass.floating else None
        by_grid = 0.0 if problem.discretisation.is_series else IMBALANCE_BY_GRID / min(problem.grid.shape) ** 2
        self._share = max(by_grid, LEAST_IMBALANCE)

    def check(self, u: Array, t: float, hints: dict[str, float]) -> None:
        """Raise `BadArgument` if a constraint's mean is not 0 at these fields, which solve the rest of it."""
        mass = self._mass
        for field in mass.floating:
            without = u.copy()
            without[field] = 0.0
            imbalance = abs(float(self._constraint(field, u, t) @ mass.shares))
            source = float(np.nan_to_num(np.abs(self._constraint(field, without, t))) @ mass.shares)
            peak = hints[f"{self.PEAK}{field}"] = max(source, hints.get(f"{self.PEAK}{field}", 0.0))
            sizes = np.abs(u).reshape(len(u), -1).max(axis=1)
            cancelled = mass.influences[field] @ sizes / abs(mass.weights[field])
            if imbalance > self._share * peak + ROUNDING * cancelled:
                name = self._problem.names[field]
                raise _error(
                    name,
                    f"has no solution at t = {t:.6g}: no wall holds {name} at a value, so its source must add up to "
                    f"0, but its mean is off by {imbalance:.3g}. Subtract that mean, as in "
                    f"u - integral(u)/integral(1), or hold {name} on a wall",
                )

    def _constraint(self, field: int, u: Array, t: float) -> Array:
        assert self._rates is not None
        point = np.array(u).reshape(1, -1, u.shape[-1])
        out = np.empty(point.shape)
        self._rates.set_times(np.array([t]))
        self._rates.evaluate(point, out, NoStep.of(point.shape))
        return np.asarray(out.reshape(len(u), -1)[field])


def _error(name: str, complaint: str) -> BadArgument:
    return BadArgument(f"constraints[{name!r}]", complaint)
