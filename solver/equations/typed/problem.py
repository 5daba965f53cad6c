"""The problem that `solver.pde` returns: a system of equations that was typed as text. Importing this loads SymPy."""

import zlib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache, partial
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from solver import checks
from solver.checks import Array, BadArgument
from solver.equations.typed.conditions_latex import conditions_latex
from solver.equations.typed.fingerprint import hashed_form
from solver.equations.typed.initial import fields_on_any_grid, initial_fields
from solver.equations.typed.layers import unresolved_in
from solver.equations.typed.leaks import has_leaking_wall
from solver.equations.typed.limiting.limited import Correction, LimitedRates, corrections_of
from solver.equations.typed.noise import TypedNoise, compiled_noise
from solver.equations.typed.posedness import check_diffusivities_positive, check_posed
from solver.equations.typed.positivity import nonnegative_fields
from solver.equations.typed.rates import TypedEnergy, TypedRates
from solver.equations.typed.region import geometry_of
from solver.equations.typed.system import CompiledSystem, equations_of, initial_notes, system_of
from solver.equations.typed.text import SystemText, entry_name
from solver.equations.typed.unaveraged import misses_something
from solver.equations.typed.uniform import UniformSystem
from solver.expressions.forcing import Forcing
from solver.expressions.given import Binding
from solver.implicit.consistency import consistent
from solver.kernels.axis import Ends
from solver.model.cells import Cells
from solver.model.dealiasing import Dealiased, move_block, padded
from solver.model.grid import Grid
from solver.model.mass import MassMatrix
from solver.model.noise import Noise
from solver.model.problem import Problem
from solver.model.rates import Rates
from solver.model.space import SPACES, unsuited
from solver.model.start import Start
from solver.model.stops import Stop
from solver.model.structure import UniformModel
from solver.model.symbol import Powers
from solver.shapes.mask import Mask


@dataclass(frozen=True, eq=False, kw_only=True)
class TypedProblem(Problem):
    """A `Problem` whose equations were given as text. Fields have shape ``(fields, ny, nx)`` or ``(fields, nx)``.

    It can be pickled. Only its text and numbers are stored, and the process that loads it compiles the text once.

    Attributes
    ----------
    text : SystemText
        The equations, walls and energy, as they were given.
    values : dict of str to float
        The value of each parameter. `parameters` is a read-only view of it.
    initial : dict of str to str or ndarray
        The formula or the array that each field of `u0` came from.
    seed : int
        The seed of any noise in those formulas, and of `white_noise`.
    first_grid : Grid
        The grid that those arrays and that noise are on. It differs from `grid` after `on_grid`.
    mask : Mask or None
        The region, if it was given as an array.
    """

    text: SystemText
    values: dict[str, float]
    initial: dict[str, str | Array]
    seed: int
    first_grid: Grid
    mask: Mask | None = None

    @classmethod
    def of(
        cls,
        text: SystemText,
        grid: Grid,
        parameters: Mapping[str, float],
        initial: Mapping[str, Any],
        seed: int,
        name: str = "pde",
        mask: Mask | None = None,
        notes: tuple[str, ...] = (),
    ) -> Self:
        """Compile the text, evaluate the initial fields, and check that the problem is well posed.

        Any notes on how the formulas are read are added to `notes`.
        """
        values = {key: checks.number(entry_name("parameters", key), v, -np.inf) for key, v in parameters.items()}
        equations = equations_of(text)
        geometry = geometry_of(equations, grid, values, mask)
        u0 = initial_fields(text, grid, values, initial, seed, needed=geometry.centres_inside)
        # Formulas are kept as text, so that `with_parameters` can evaluate them again.
        kept = {k: initial[k] if isinstance(initial[k], str) else u for k, u in zip(text.fields, u0, strict=True)}
        on_starts = [note for given in kept.values() if isinstance(given, str) for note in initial_notes(text, given)]
        problem = cls(
            name=name,
            latex=equations.latex,
            grid=grid,
            u0=u0,
            text=text,
            values=values,
            initial=kept,
            seed=seed,
            first_grid=grid,
            mask=mask,
            notes=tuple(dict.fromkeys([*notes, *equations.notes, *on_starts])),
        )
        sample = partial(fields_on_any_grid, text, values, kept, problem._start_from(problem.u0))
        problem = replace(problem, start=Start(sample, problem.u0))
        # Moving a series projects its start, and solves any constraints too.
        problem = problem._moved_to(grid) if problem.discretisation.is_series else problem._with_consistent_start()
        problem._check_posed()
        return problem

    def with_parameters(self, changes: Mapping[str, float]) -> Self:
        """Return the same system with some parameters changed. As a rule, nothing is compiled again.

        Parameters
        ----------
        changes : mapping of str to float
            The new values. Other parameters keep theirs. `u0` changes too, if its formulas use these parameters.

        Returns
        -------
        Problem

        Raises
        ------
        ValueError
            If a name is not a parameter, a value is not a finite number, or the new system is ill posed.

        Examples
        --------
        >>> import solver
        >>> decay = solver.pde({"u": "laplace(u) - r*u"}, parameters={"r": 1}, initial={"u": 1}, n=16)
        >>> dict(decay.with_parameters({"r": 2}).parameters)
        {'r': 2.0}
        """
        for key in changes.keys() - self.values.keys():
            known = f"the parameters are {', '.join(self.values)}" if self.values else "this system has none"
            raise BadArgument(entry_name("parameters", key), f"is no parameter: {known}")
        values = {**self.values, **changes}
        changed = self.of(self.text, self.first_grid, values, self.initial, self.seed, self.name, self.mask, self.notes)
        return changed if self.grid is self.first_grid else changed._moved_to(self.grid)

    def in_space(self, space: str) -> Self:
        if checks.choice("space", space, SPACES) == self.space:
            return self
        grid = replace(self.first_grid, space=space)
        posed = self.of(self.text, grid, self.values, self.initial, self.seed, self.name, self.mask, self.notes)
        return posed if self.grid is self.first_grid else posed._moved_to(replace(self.grid, space=space))

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def system(self) -> CompiledSystem:
        """The compiled equations, which problems share if they have the same text and resolve the same parts of it."""
        unresolved = frozenset() if self.discretisation.is_series else unresolved_in(self.text, self.binding)
        return system_of(self.text, self.grid.space, unresolved)

    @cached_property
    def binding(self) -> Binding:
        """The numbers and arrays that this problem supplies to the compiled equations."""
        return Binding(self.grid, self.values, geometry_of(equations_of(self.text), self.grid, self.values, self.mask))

    @cached_property
    def cells(self) -> Cells:
        return self.binding.geometry.cells

    @property
    def names(self) -> tuple[str, ...]:
        return self.text.fields

    @property
    def parameters(self) -> Mapping[str, float]:
        return MappingProxyType(self.values)

    @cached_property
    def walls(self) -> tuple[tuple[Ends, ...], ...]:
        return self.system.walls(self.binding)

    @property
    def preconditioners(self) -> tuple[str, ...]:
        offered = super().preconditioners
        # A constraint feels a region's edge from everywhere, so no mending along it would make a transform right.
        if self.text.constraints and self.cells.laplacians is not None:
            return tuple(name for name in offered if name != "transform")
        return offered

    @cached_property
    def mass(self) -> MassMatrix | None:
        if not self.text.constraints:
            return None
        frozen = self._plain_rates(1).frozen()
        floating = self.system.floating_fields(self.binding)
        mass = MassMatrix.of(self.text.evolving, floating, frozen, self.planes, self.cells)
        by_integrals = set(self.system.floating_fields(self.binding, local=True)) - set(floating)
        return replace(mass, held_by_integrals=tuple(sorted(by_integrals)))

    def consistent(self, u: Array, t: float = 0.0) -> Array:
        return consistent(self, u, t)

    def _with_consistent_start(self) -> Self:
        if not self.text.constraints:
            return self
        u0 = consistent(self, self.u0, 0.0, check=True)
        return replace(self, u0=u0, start=self.start and Start(self.start.sample, u0))

    def _moved_to(self, grid: Grid) -> Self:
        return super()._moved_to(grid)._with_consistent_start()

    @property
    def conserves(self) -> tuple[bool, ...]:
        if self.has_noise:
            return tuple(map(all, zip(self.system.conserves, compiled_noise(self.text).conserves, strict=True)))
        return self.system.conserves

    @cached_property
    def fixed_diffusion(self) -> bool:
        return not any(any(powers) for powers, _, _ in self.system.varying)

    @property
    def is_nonlocal(self) -> bool:
        return self.system.is_nonlocal

    @property
    def has_noise(self) -> bool:
        return bool(self.system.equations.noises)

    def noise(self) -> Noise:
        return TypedNoise(compiled_noise(self.text), self.binding, self.seed)

    @property
    def reach(self) -> int:
        return max([self.system.reach, *(correction.reach for correction in self._corrections)])

    @property
    def uniform_model(self) -> UniformModel:
        return UniformSystem(self.system, self.binding)

    @cached_property
    def autonomous(self) -> bool:
        return not self.system.timed

    def has_thin_parts(self, t: float, t_end: float) -> bool:
        return misses_something(self.system, self.binding, t, t_end if np.isfinite(t_end) else t + 1)

    @cached_property
    def has_leaking_wall(self) -> bool:
        return has_leaking_wall(self.system.equations, self.binding)

    def next_stop(self, t: float, t_end: float) -> Stop:
        return Stop(t_end) if self.autonomous else self._forcing_until(t_end).next_stop(t)

    @cached_property
    def _forcing_until(self) -> Callable[[float], Forcing]:
        """Analyses how the formulas depend on t up to some end time, and keeps the last two results."""
        return lru_cache(maxsize=2)(partial(Forcing, self.system.formulas, self.binding.constants, self.grid))

    @property
    def fixed_jacobian(self) -> bool:
        return self.system.fixed_jacobian and not self._corrections

    @property
    def linear(self) -> bool:
        return self.system.fixed_jacobian

    @cached_property
    def quasilinear(self) -> bool:
        return any(row == column and laplacians > 0 for (laplacians, _, _), row, column in self.system.varying)

    @cached_property
    def conditions_latex(self) -> str:
        return conditions_latex(self.system.equations, self.grid, self.initial)

    @cached_property
    def fingerprint(self) -> float:
        text = hashed_form(self.text)
        start = 0 if self.mask is None else self.mask.checksum
        return float(zlib.crc32(repr((text, self.grid.spans, sorted(self.values.items()))).encode(), start))

    def cancelled_sizes(self, t_end: float) -> list[float]:
        sizes = super().cancelled_sizes(t_end)
        for correction in self._corrections:
            sizes[correction.row] = correction.largest_held_value(self.binding, t_end)
        return sizes

    def nonnegative_fields(self, started: Collection[int], times: tuple[float, float]) -> set[int]:
        evolving = [index for index in started if index < self.text.evolving]
        return nonnegative_fields(self.system.equations, self.binding, evolving, times)

    @cached_property
    def _corrections(self) -> list[Correction]:
        """What limits each field whose drift may outrun its diffusion on this grid. A series has no such stencil."""
        if self.discretisation.is_series:
            return []
        return [correction for correction in corrections_of(self.system) if correction.may_be_needed(self.binding)]

    @property
    def outer_derivatives(self) -> tuple[Powers, ...]:
        return tuple(self.system.pointwise_terms) if len(set(self.walls)) == 1 else ()

    def rates(self, n_t: int) -> Rates:
        rates = self._dealiased_rates(n_t) if self.system.needs_dealiasing else self._plain_rates(n_t)
        return LimitedRates(rates, self._corrections, self.binding, n_t) if self._corrections else rates

    def _plain_rates(self, n_t: int) -> TypedRates:
        """Return the rates with no limiter and no dealiasing, already given the initial fields."""
        return TypedRates(self.system, self.binding, self.cells.zeroed(self.u0), n_t)

    def _dealiased_rates(self, n_t: int) -> Rates:
        fine = self._padded_binding.grid
        u0 = np.empty((len(self.names), *fine.shape))
        move_block(self.u0[None], self.grid, u0[None], fine, self.walls)
        return Dealiased(TypedRates(self.system, self._padded_binding, u0, n_t), self.grid, fine, self.walls, n_t)

    @cached_property
    def _padded_binding(self) -> Binding:
        return Binding(padded(self.grid), self.values)

    def energies(self, fields: Array, times: Array) -> Array | None:
        if self.text.energy is None:
            return None
        return np.array([self._energy.at(u, t) for u, t in zip(self.cells.zeroed(fields), times, strict=True)])

    @cached_property
    def _energy(self) -> TypedEnergy:
        return TypedEnergy(self.system, self.binding)

    def _check_space(self) -> None:
        if self.system.series is None:
            return
        self.system.series.check(self.binding)
        if self.has_noise and compiled_noise(self.text).has_fluxes:
            raise unsuited("noise under a divergence lies on the faces between cells, which a series does not have")
        if self.quasilinear:
            check_diffusivities_positive(self.system, self._plain_rates(1))

    def _check_posed(self) -> None:
        check_posed(self.system, self._plain_rates(1), self.grid)
        if self.has_noise and not np.isfinite(self.noise().increment(self.cells.zeroed(self.u0), 1e-9, 1.0)).all():
            raise BadArgument("equations", "have a noise whose factor is not finite at the initial field")
