"""Compiles and runs the corrections that `Limiter` builds, beside the central differences that they correct.

They are kept apart from the system's own schedule, and compiled when they are first needed. So a system whose drift the
grid resolves gives the same bits as it would without them, and pays at most for a check that it is resolved.
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
import sympy
from sympy import Expr

from solver.checks import Array
from solver.equations.typed.differences import Differences
from solver.equations.typed.edge_values import EdgeValues
from solver.equations.typed.limiting.drift import Drift, drifts_of
from solver.equations.typed.limiting.limiter import PEAK_RADIUS, STEEPNESS, Limiter
from solver.equations.typed.system import CompiledSystem
from solver.expressions.calculus import symbols_of
from solver.expressions.functions import CONSTANTS
from solver.expressions.given import Binding
from solver.expressions.intervals import enclose, magnitude
from solver.expressions.schedule import Schedule
from solver.expressions.terms import SPACINGS, T
from solver.expressions.workspace import Workspace, workspace_bytes
from solver.implicit.memory import reserve
from solver.kernels.stencils import TimeStep, time_step
from solver.model.rates import NoStep, Rates
from solver.model.symbol import FrozenJacobian

# Checking costs more than the central rate does. So drift that is resolved as a solve begins is taken to stay so for
# this many more evaluations. If it does not, it exceeds the limit only by what one step has changed.
TRUSTED_EVALUATIONS = 15


class Correction:
    """The correction to the rate of one field of a system, along all axes."""

    def __init__(self, system: CompiledSystem, drifts: Sequence[Drift]) -> None:
        self.system = system
        self.row = system.fields.index(drifts[0].field)
        self.is_factored = len(system.text.axes) == 1
        """Whether its Jacobian joins the factors. On a rectangle, so wide a stencil would take too much memory."""
        self.reach = max(system.reach + 1, PEAK_RADIUS + 2) if self.is_factored else 0
        self._drifts = drifts
        differences = system.new_differences()
        need = sympy.Add(*(Limiter(drift, differences).need() for drift in drifts)) / len(drifts)
        if self._held_edge(differences):
            need += self._edge_shortfall(differences) * SPACINGS["x"] ** 2
        need = differences.stages.inside(need)
        self.need_changes = differences.stages.depend_on([need], [T, *system.fields])
        """Whether the need for it depends on the fields or the time."""
        self.check = system.scheduled(differences.stages, {"need": [need]})
        """Has the goal "need": about the diffusivity that each cell lacks, and all 0 if the grid resolves the drift."""

    @cached_property
    def schedule(self) -> Schedule:
        """Has the goals "rate", "jacobian" and "local", with this field's row, and "transposed", with every row."""
        system = self.system
        differences = system.new_differences()
        total = sympy.Add(*(Limiter(drift, differences).correction() for drift in self._drifts))
        edge = self._held_edge(differences)
        if edge:
            field = self._drifts[0].field
            gain = self._edge_shortfall(differences) * (edge.value(field) - field)
            total += differences.wall_terms([edge], lambda _: gain)
        rates = [-differences.stages.inside(total)]
        changes = dict(zip(system.fields, system.changes, strict=True))
        goals = {
            "rate": rates,
            "jacobian": differences.stages.forward(rates, changes),
            "local": differences.stages.forward(rates, changes, local=True),
            "transposed": differences.stages.reverse(rates, [system.changes[self.row]], system.fields),
        }
        return system.scheduled(differences.stages, goals)

    def may_be_needed(self, binding: Binding) -> bool:
        """Whether drift can ever outrun diffusion, with this grid and these parameters."""
        return self.need_changes or _greatest_need(Workspace(self.check, binding, 1)) > 0

    def largest_held_value(self, binding: Binding, t_end: float) -> float:
        """Bound the values at which walls hold the field. Where it flows out, the correction cancels such a value."""
        field = self._drifts[0].field
        conditions = [wall.conditions[field] for wall in self.system.equations.walls if field in wall.conditions]
        intervals = binding.extents | {"t": (0.0, t_end)}
        known = {*intervals, *binding.constants, *CONSTANTS}
        sizes = [
            float(magnitude(enclose(condition.tree, intervals, binding.constants))[1])
            for condition in conditions
            if condition.held and all(symbol.name in known for symbol in symbols_of(condition.tree))
        ]
        return max(filter(math.isfinite, sizes), default=0.0)

    def _held_edge(self, differences: Differences) -> EdgeValues | None:
        """Return a region's edge, if it holds the field at a value."""
        return next((edge for edge in differences.region_edges if edge.wall.held_names(self._drifts[0].field)), None)

    def _edge_shortfall(self, differences: Differences) -> Expr:
        """Return the pull towards the edge's value that makes an outflow carry each cut cell's own value."""
        (edge,) = differences.region_edges
        speeds = {drift.axis: edge.value(drift.speed) for drift in self._drifts}
        return edge.outflow_beyond_diffusion(speeds, edge.value(self._drifts[0].diffusivity))


@lru_cache(maxsize=16)
def corrections_of(system: CompiledSystem) -> list[Correction]:
    """Return a correction for each field that drifts."""
    equations = system.averaged
    evolving = dict(list(equations.rates.items())[: system.text.evolving])
    return [Correction(system, drifts) for drifts in drifts_of(evolving, equations.terms).values()]


class LimitedRates(Rates):
    """The `central` rates of a system plus its corrections, on blocks of `n_t` time levels."""

    def __init__(self, central: Rates, corrections: Sequence[Correction], binding: Binding, n_t: int) -> None:
        self._central = central
        self._runners = [_Runner(correction, binding, n_t) for correction in corrections]
        self._active: list[_Runner] = []  # those whose correction is not 0 at the last point evaluated
        self._is_factored = corrections[0].is_factored
        self._n_t = n_t
        self._fields = len(corrections[0].system.fields)
        *rows, nx = binding.grid.shape
        self._no_step = NoStep.of((n_t, self._fields * math.prod(rows), nx))

    def set_times(self, times: Array) -> None:
        self._central.set_times(times)
        for runner in self._runners:
            runner.set_times(times)

    def evaluate(self, u: Array, out: Array, step: TimeStep) -> float:
        self._active = [runner for runner in self._runners if runner.acts_at(u)]
        if not self._active:
            return self._central.evaluate(u, out, step)
        self._central.evaluate(u, out, self._no_step)
        for runner in self._active:
            self._by_field(out)[runner.row] += runner.work.run("rate")[0]
        return time_step(out, step)

    def jacobian(self, v: Array, out: Array, step: TimeStep) -> None:
        self._central.jacobian(v, out, self._no_step if self._active else step)
        self._add_product("jacobian", v, out, step)

    def local_jacobian(self, v: Array, out: Array, step: TimeStep) -> None:
        if self._active and self._is_factored:
            self._central.local_jacobian(v, out, self._no_step)
            self._add_product("local", v, out, step)
        else:
            self._central.local_jacobian(v, out, step)

    def transposed(self, p: Array, out: Array, step: TimeStep) -> None:
        self._central.transposed(p, out, self._no_step if self._active else step)
        self._add_product("transposed", p, out, step)

    def frozen(self) -> FrozenJacobian:
        """Leaves the corrections out, since they act only at a few points."""
        return self._central.frozen()

    def switching_diffusivities(self) -> dict[int, float]:
        return {runner.row: STEEPNESS * runner.need for runner in self._active}

    def _add_product(self, goal: str, vector: Array, out: Array, step: TimeStep) -> None:
        """Add each active correction's share of a product to `out`, and then apply the step that was held back."""
        if not self._active:
            return
        for runner in self._active:
            rows = range(self._fields) if goal == "transposed" else [runner.row]
            for row, result in zip(rows, runner.product(goal, vector), strict=True):
                self._by_field(out)[row] += result
        time_step(out, step)

    def _by_field(self, block: Array) -> Array:
        return block.reshape(self._n_t, self._fields, -1, block.shape[-1]).swapaxes(0, 1)


class _Runner:
    """The arrays on which one correction runs. Most of them are allocated when it is first needed."""

    def __init__(self, correction: Correction, binding: Binding, n_t: int) -> None:
        self.row = correction.row
        self._correction = correction
        self._system = correction.system
        self._binding = binding
        self._times = np.zeros(n_t)
        self._trusted = 0  # evaluations that may yet go unchecked
        self._bytes = 0
        self._check = self._allocated(correction.check)
        self.need = 0.0 if correction.need_changes else _greatest_need(self._check)
        """About the most diffusivity that any cell lacks, at the last point evaluated."""

    @cached_property
    def work(self) -> Workspace:
        return self._allocated(self._correction.schedule)

    def _allocated(self, schedule: Schedule) -> Workspace:
        self._bytes += workspace_bytes(schedule, self._binding.grid, len(self._times))
        reserve(self, self._bytes)
        return Workspace(schedule, self._binding, len(self._times))

    def set_times(self, times: Array) -> None:
        self._times[:] = times
        self._trusted = 0
        self._check.set_times(times)

    def acts_at(self, u: Array) -> bool:
        """Evaluate the correction at `u` if it is needed there, and return whether it is other than 0."""
        if self._trusted > 0:
            self._trusted -= 1
        elif self._correction.need_changes:
            self._check.write(self._system.fields, u)
            self.need = _greatest_need(self._check)
            self._trusted = TRUSTED_EVALUATIONS if self.need == 0 else 0
        if self.need == 0:
            return False
        if self._system.timed:
            self.work.set_times(self._times)
        self.work.write(self._system.fields, u)
        return bool(self.work.run("rate")[0].any())

    def product(self, goal: str, vector: Array) -> list[Array]:
        self.work.write(self._system.changes, vector)
        return self.work.run(goal)


def _greatest_need(check: Workspace) -> float:
    """Return the greatest need in any cell. It is 0 if a speed is undefined, since no correction can then be made."""
    need = float(check.run("need")[0].max())
    return need if math.isfinite(need) else 0.0
