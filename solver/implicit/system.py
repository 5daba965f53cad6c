"""The implicit equations of one block, and the operators that every method builds on.

For an equation u_t = −N(u), a block is n_t backward Euler steps of length h_t, which are its levels. F is the residual
of those steps, DF its Jacobian, and M a preconditioner. Unless a method asks for another, M is the transform: DF with
its coefficients frozen to constants. A `Symbol` is such a constant-coefficient operator.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from solver.checks import Array
from solver.implicit.constrained import ConstrainedPreconditioner, ConstrainedRates, inverse_by
from solver.implicit.edge_band import EdgeBands
from solver.implicit.elimination import Elimination
from solver.implicit.factored import EXACT, FactoredPreconditioner, History, TimeLevel
from solver.implicit.nonlocal_part import nonlocal_gain
from solver.implicit.preconditioner import NoPreconditioner, Preconditioner, preconditioner_for
from solver.implicit.stiffness import HIGH_CONTRAST, POOR_CONTRAST, Waves
from solver.implicit.units import Rescaled, are_similar, units_for, variations, with_influences
from solver.kernels.compiled import aligned_blocks
from solver.kernels.stencils import Descent, TimeStep
from solver.kernels.transforms import Transform
from solver.kernels.vectors import field_sizes, largest
from solver.model.problem import Problem
from solver.model.rates import Rates
from solver.model.symbol import FrozenJacobian, Symbol

NEARLY_ZERO = 1e-3  # a field starts from nearly zero if it is under this share of the iterate
MAX_HALVINGS = 40  # of a move that leaves the domain of N
STRICTEST = 1e-3  # the least `strictness`
ELIMINATION_GAIN = 0.5  # the most `least_gain` with constraints, whose walls the transform only approximates

# The cached properties that a new field, a new step as well, and a new frozen Jacobian as well make out of date.
_OF_THE_FIELD = frozenset({"roundoff_floor", "_nonlocal_gain"})
_OF_THE_STEP = _OF_THE_FIELD | {"symbol", "_transform_preconditioner", "_transform_gain", "contrast"}
_OF_THE_JACOBIAN = _OF_THE_STEP | {"frozen", "largest_symbol"}


class BlockSystem:
    """The equations F(U)[t] = U[t] − U[t − 1] + h_t·N(U[t]) = 0 for n_t levels, with U[−1] = `before`.

    If the problem has constraints, their rows lack the first two terms. `constrained.py` has F and M for that case.

    The system owns the working arrays, so a run reuses it from block to block and no iteration allocates. They have
    shape (n_t, rows, nx), with each level's fields one below another and each field divided by its entry in `units`.

    A method is handed the iterate `u`, with F(u) in `f`, which it may overwrite. It moves with `descend`, or by writing
    the next iterate to `trial` and calling `advance`. After a move, `trial` holds the previous iterate.
    """

    def __init__(self, problem: Problem, before: Array, h_t: float, n_t: int, sizes: Sequence[float] = ()) -> None:
        self.problem = problem
        self.n_t = n_t
        self.h_t = math.nan  # until `begin` sets it
        nx = problem.shape[-1]
        self.shape = (n_t, problem.u0.size // nx, nx)
        self.u, self.trial, self.f = aligned_blocks(3, self.shape)
        (self.before,) = aligned_blocks(1, (1, *self.shape[1:]))
        self.units = np.ones(len(problem.names))
        self.past: History | None = None
        """The run's accepted fields, if a time scheme has posed the system. Kept factors are made from them."""
        self._unscaled_rates = problem.rates(n_t)  # N and its Jacobian, in the problem's own units
        self._scaled_rates = self._unscaled_rates  # the same in `units`
        self.mass = problem.mass
        self.usual_preconditioner = "transform"
        """The one that `begin` should suit the units of any constrained fields to."""
        self._constrained = None if self.mass is None else ConstrainedRates(self._scaled_rates, self.mass, self.shape)
        self._rates = self._constrained or self._scaled_rates  # the same with any mass matrix
        self._cells = problem.cells
        self.begin(self._cells.zeroed(before), h_t, sizes=sizes)

    def begin(self, before: Array, h_t: float, times: Array | None = None, sizes: Sequence[float] = ()) -> None:
        """Pose the block that follows the field `before`, with that field repeated as the iterate.

        `times` are the times of the levels. By default the block starts at t = 0. `sizes` say how much each field
        varies, in any one measure. Without them that is found out, at the cost of an evaluation.
        """
        if not self._unscaled_rates.constant:
            self._clear_cached(_OF_THE_JACOBIAN)
        elif h_t != self.h_t:
            self._clear_cached(_OF_THE_STEP)
        else:
            self._clear_cached(_OF_THE_FIELD)
        self.preconditioner_name = "transform"
        self._allows_for_switching = False
        self.h_t = h_t
        if times is None:
            times = h_t * np.arange(1.0, self.n_t + 1)
        if self._constrained is not None:
            self._constrained.h_t = h_t
        self._times = times
        self._unscaled_rates.set_times(times)
        self.u[:] = self.before[:] = before.reshape(self.shape[1:])
        if self.units.size > 1:
            self._choose_units(sizes)

    def fields(self) -> Array:
        """A copy of the iterate in the problem's own units, with shape (n_t, *problem.shape)."""
        unscaled = self.by_field(self.u) * self.units[:, None] if self._rescaled else self.u.copy()
        return self._cells.zeroed(unscaled).reshape(self.n_t, *self.problem.u0.shape)

    def adopt_trial(self) -> float:
        """Like `advance`, for a `trial` in the problem's own units. If it overflows, return the present residual."""
        if self._rescaled:
            self.by_field(self.trial)[:] /= self.units[:, None]
        residual = self.advance()
        return residual if math.isfinite(residual) else self.evaluate()

    def by_field(self, block: Array) -> Array:
        """A view of a working array, with shape (levels, fields, points)."""
        return block.reshape(len(block), self.units.size, -1)

    def sizes(self, block: Array) -> Array:
        """The root mean square of each field in a working array, over the points inside the region."""
        sizes = field_sizes(block, self.units.size)
        return sizes if self._cells.region is None else sizes / math.sqrt(self._cells.share_inside)

    @cached_property
    def frozen(self) -> FrozenJacobian:
        """The Jacobian of N with constant coefficients. It is frozen on first use in a block, at the first guess."""
        return self._rates.frozen()

    @cached_property
    def symbol(self) -> Symbol:
        """The operator on the diagonal of the transform's M."""
        return self.step_symbol(self.frozen.typical)

    def step_symbol(self, rate: Symbol) -> Symbol:
        """The operator 1 + h_t·(rate + shift). The shift keeps it from being singular where `rate` lets modes grow."""
        diagonal = 1 + self.h_t * self._shift(rate)
        return rate.scaled(self.h_t).plus(diagonal if self.mass is None else diagonal * self.mass.diagonal)

    def allow_for_switching(self) -> bool:
        """If a flux limiter acts at the iterate, make the transform's M as stiff as it may make DF, for this block.

        An iteration with fixed parameters diverges where DF is much stiffer than M, and only slows where it is softer.
        Return whether M has changed.
        """
        if self._allows_for_switching or self.preconditioner_name != "transform":
            return False
        diffusivities = self._unscaled_rates.switching_diffusivities()
        if not diffusivities:
            return False
        added = np.diag([diffusivities.get(field, 0.0) for field in range(self.units.size)])
        self.frozen = replace(self.frozen, typical=self.frozen.typical.plus_diffusion(added))
        self._clear_cached(_OF_THE_STEP)
        self._allows_for_switching = True
        return True

    def precondition_with(
        self,
        name: str,
        hints: dict[str, float] | None = None,
        spend: Callable[[int], object] = lambda sweeps: None,
        mismatch: float = EXACT,
    ) -> None:
        """Make `preconditioner` the one with this name, until the next block. The iterate must have been evaluated.

        Factors are made to fit the iterate's middle level, and their work is passed to `spend`. Those that the hints
        name are used again if their gains differ by no more than the factor `mismatch`.
        """
        self.preconditioner_name = name
        if name == "factored":
            middle = self.n_t // 2
            u = self.by_field(self.u)[middle] * self.units[:, None] if self._rescaled else self.u[middle]
            level = TimeLevel(u, self._times[middle], self.h_t, self.units, mismatch)
            self.factored.prepare(level, self.past, {} if hints is None else hints, spend)
            self._by_factors: Preconditioner = self.factored
            if self.mass is not None:
                inverse = inverse_by(self.factored, self.mass)
                self._by_factors = ConstrainedPreconditioner(self.shape, self.mass, inverse)

    @property
    def preconditioner(self) -> Preconditioner:
        """M for the present step. It is made on first use, since several methods never ask for it."""
        if self.preconditioner_name == "transform":
            return self._transform_preconditioner
        return self._by_factors if self.preconditioner_name == "factored" else self._no_preconditioner

    @cached_property
    def factored(self) -> FactoredPreconditioner:
        """The factored preconditioner, which lasts from block to block. With constraints, it is for one level."""
        return FactoredPreconditioner(self.problem, self.shape if self.mass is None else (1, *self.shape[1:]))

    def inverter(self, x: Symbol) -> Preconditioner:
        """A preconditioner with the operator x on its diagonal. It shares its working array with the transform's."""
        if self._cells.laplacians is not None:
            return self._edge_bands.preconditioner(x)
        return preconditioner_for(self._transform, x)

    @cached_property
    def largest_symbol(self) -> float:
        """About the largest factor by which the Jacobian of N can amplify a rounding error."""
        region = self._cells.region
        return self._waves.largest(self.frozen) * (1.0 if region is None else region.stiffness)

    @property
    def least_gain(self) -> Array:
        """For each field, about the smallest share of its error that M⁻¹F can be trusted to show."""
        if self.problem.is_nonlocal:  # an integral may cancel what M has, as it does in convolve(K, u) − u
            return self._local_gain * self._nonlocal_gain
        return self._local_gain

    @cached_property
    def _nonlocal_gain(self) -> float:
        return nonlocal_gain(self._unscaled_rates, self.mass, self.units, self.shape, self.h_t)

    @property
    def _local_gain(self) -> Array:
        if self.preconditioner_name == "transform":
            return self._transform_gain
        if self.preconditioner_name == "factored":
            least, greatest = self.factored.gains
        else:
            least, greatest = 1 / self._no_preconditioner.scale, 1.0
        return np.array([least / greatest] * self.units.size)  # a move may overshoot by the greatest gain

    @property
    def well_preconditioned(self) -> bool:
        """Whether M is a fair model of DF at every point."""
        name = self.preconditioner_name
        return name == "factored" or (name == "transform" and self.contrast < POOR_CONTRAST)

    @property
    def strictness(self) -> float:
        """The share of a step's usual allowance that its solve may leave as an error.

        A poor M leaves the same error in the softest places at every step, and those errors add up. So they share one
        allowance, in proportion to the steps' lengths.
        """
        if self.well_preconditioned:
            return 1.0
        return max(self.h_t / max(abs(self._times.item(-1)), self.h_t), STRICTEST)

    @cached_property
    def contrast(self) -> float:
        """How many times stiffer the step is where its coefficients are greatest than where they are least."""
        if self._unscaled_rates.constant:  # then only a diffusion coefficient can vary widely
            least, greatest = self.problem.sigma_range
            if greatest < HIGH_CONTRAST * least:
                return 1.0
        # A reaction that varies only with the fields does so over a pattern's width, where diffusion evens errors out.
        # Then only the shortest waves count.
        return self._waves.contrast(self.frozen, self.h_t, long_waves=self._varies_with_position)

    @cached_property
    def roundoff_floor(self) -> float:
        """About the residual that one rounding error in u leaves, once the stencils have amplified it."""
        size = max(largest(self.before), self.problem.least_size)
        if size <= NEARLY_ZERO * largest(self.u):  # such a field will be about as large as its first change
            size = largest(self.u) or largest(self.f)
        stiffness = self.factored.stiffness if self.preconditioner_name == "factored" else self.largest_symbol
        return math.ulp(1.0) * size * (1 / self.h_t + stiffness)

    def review_floor(self) -> None:
        """Forget the `roundoff_floor` of the first guess, if the iterate has far outgrown the old field."""
        if 0 < largest(self.before) <= NEARLY_ZERO * largest(self.u):
            self.__dict__.pop("roundoff_floor", None)

    def evaluate(self) -> float:
        """Set `f` to F(u), make `u` the point of the Jacobian, and return the residual max|F|/h_t."""
        return self._rates.evaluate(self.u, self.f, TimeStep(self.u, -1, self.h_t, self.before)) / self.h_t

    def advance(self) -> float:
        """Make `trial` the iterate and return its residual.

        A move to where N is undefined is halved until it is not. If the residual is still not finite, the iterate
        stays where it was.
        """
        self.u, self.trial = self.trial, self.u
        residual = self.evaluate()
        if not math.isfinite(residual) and self.problem.bounded:
            residual = self._halve_move()
        if math.isfinite(residual):
            return residual
        self.retreat()
        return math.inf

    def retreat(self) -> float:
        """Undo the last move, and return the residual."""
        self.u, self.trial = self.trial, self.u
        return self.evaluate()

    def last_move(self) -> Array:
        """The iterate minus the previous iterate, as a new array."""
        return self.u - self.trial

    def descend(self, p: Array, step: float) -> float:
        """Move to u − step·DFᵀp, and return the new residual."""
        self._rates.transposed(p, self.trial, TimeStep(p, 1, self.h_t, descent=Descent(self.u, -step)))
        return self.advance()

    def jacobian(self, v: Array, out: Array) -> None:
        """Set `out` to DF·v. The two arrays must be distinct."""
        self._rates.jacobian(v, out, TimeStep(v, -1, self.h_t))

    def jacobian_transpose(self, p: Array, out: Array) -> None:
        """Set `out` to DFᵀp. The two arrays must be distinct."""
        self._rates.transposed(p, out, TimeStep(p, 1, self.h_t))

    @cached_property
    def _varies_with_position(self) -> bool:
        return any(name != "t" for name in self.problem.uniform_model.coordinates_used)

    @cached_property
    def _waves(self) -> Waves:
        return Waves(self.problem.planes[0], None if self.mass is None else self.mass.evolving)

    @cached_property
    def _transform(self) -> Transform:
        return Transform(self.problem.planes, self.n_t)

    @cached_property
    def _edge_bands(self) -> EdgeBands:
        return EdgeBands(self.problem, self.shape)

    @cached_property
    def _transform_preconditioner(self) -> Preconditioner:
        if self.mass is None:
            return self.inverter(self.symbol)
        self._elimination.freeze(self.symbol)
        return self._elimination

    @cached_property
    def _elimination(self) -> Elimination:
        assert self.mass is not None and self._constrained is not None
        return Elimination(self._constrained, self.mass, self.problem.planes, self.shape)

    @cached_property
    def _no_preconditioner(self) -> NoPreconditioner:
        difference_in_time = 1 if self.n_t == 1 else 2  # the most that U[t] − U[t − 1] multiplies a change by
        return NoPreconditioner(self.shape, self.units.size, difference_in_time + self.h_t * self.largest_symbol)

    @cached_property
    def _transform_gain(self) -> Array:
        gain = self._waves.least_gain(self.frozen, self._shift(self.frozen.typical), self.h_t)
        if self.mass is not None:  # a constraint passes on any field's error
            gain[:] = min(gain.min(), ELIMINATION_GAIN)
        return gain if self.contrast < POOR_CONTRAST else np.minimum(gain, 1 / self.contrast)

    @property
    def _rescaled(self) -> bool:
        return self._scaled_rates is not self._unscaled_rates

    def _halve_move(self) -> float:
        """Move `u` halfway back to the previous iterate until its residual is finite, and return the last residual."""
        for _ in range(MAX_HALVINGS):
            self.u += self.trial
            self.u *= 0.5
            residual = self.evaluate()
            if math.isfinite(residual):
                break
        return residual

    def _choose_units(self, sizes: Sequence[float]) -> None:
        """Rescale a block that has just been posed so that its fields vary by similar amounts."""
        previous_rates = self._scaled_rates
        self._use_rates(self._unscaled_rates)
        are_given = bool(sizes)
        if not are_given:
            self.evaluate()  # F is then minus the move of one explicit step
            sizes = variations(self._cells.values_inside(self.before), self.by_field(self.f)[0], self.n_t)
        if self.mass is not None:
            sizes = with_influences(sizes, self.mass, self.usual_preconditioner)
        units = [1.0] * len(sizes) if are_given and are_similar(sizes) else units_for(sizes)
        changed = units != self.units.tolist()
        if changed:
            self.units = np.array(units)
        if min(units) < 1:
            self._use_rates(Rescaled(self._unscaled_rates, self.units, self.shape) if changed else previous_rates)
            self.by_field(self.before)[:] /= self.units[:, None]
            self.u[:] = self.before

    def _use_rates(self, scaled: Rates) -> None:
        self._scaled_rates = scaled
        if self._constrained is None:
            self._rates = scaled
        else:
            self._constrained.rates = scaled

    def _shift(self, rate: Symbol) -> float:
        """What must be added to a frozen rate so that no mode grows. A rate that is fixed for the run gets none."""
        return 0.0 if self._unscaled_rates.constant else self._waves.growth(rate)

    def _clear_cached(self, names: frozenset[str]) -> None:
        """Make these cached properties compute their values again on next use."""
        for name in names.intersection(self.__dict__):
            del self.__dict__[name]
