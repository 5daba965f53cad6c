"""The problem that `solver.pde` gives."""

import threading
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from solver import checks
from solver.checks import Array, BadArgument
from solver.equations.typed.posedness import runaway_field
from solver.equations.typed.rates import TypedRates
from solver.equations.typed.text import SystemText, entry_name
from solver.kernels.axis import Ends
from solver.model.grid import Grid
from solver.model.problem import Problem

if TYPE_CHECKING:
    from solver.equations.typed.system import CompiledSystem


@dataclass(frozen=True, eq=False, kw_only=True)
class TypedProblem(Problem):
    """It pickles as its text, which the process that reads it compiles once."""

    text: SystemText
    values: dict[str, float]
    initial: dict[str, str | Array]
    seed: int

    @classmethod
    def of(
        cls,
        text: SystemText,
        grid: Grid,
        parameters: Mapping[str, float],
        initial: Mapping[str, Any],
        seed: int,
        name: str = "pde",
    ) -> Self:
        from solver.equations.typed.initial import initial_fields  # loads SymPy, which the presets do without

        values = {key: checks.number(entry_name("parameters", key), v, -np.inf) for key, v in parameters.items()}
        latex, u0 = _compiled(text).equations.latex, initial_fields(text, grid, values, initial, seed)
        kept = {
            key: initial[key] if isinstance(initial[key], str) else u for key, u in zip(text.fields, u0, strict=True)
        }
        problem = cls(name=name, latex=latex, grid=grid, u0=u0, text=text, values=values, initial=kept, seed=seed)
        problem._check_posed()
        return problem

    def with_parameters(self, changes: Mapping[str, float]) -> Self:
        """The same system with some parameters changed, which compiles nothing. `u0` follows if its text uses them."""
        for key in changes.keys() - self.values.keys():
            known = f"the parameters are {', '.join(self.values)}" if self.values else "this system has none"
            raise BadArgument(entry_name("parameters", key), f"is no parameter: {known}")
        return self.of(self.text, self.grid, {**self.values, **changes}, self.initial, self.seed, self.name)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def system(self) -> "CompiledSystem":
        return _compiled(self.text)

    @property
    def names(self) -> tuple[str, ...]:
        return self.text.fields

    @property
    def parameters(self) -> Mapping[str, float]:
        return MappingProxyType(self.values)

    @cached_property
    def walls(self) -> tuple[tuple[Ends, ...], ...]:
        return self.system.walls(self.grid, self.values)

    @property
    def conserves(self) -> tuple[bool, ...]:
        return self.system.conserves

    @property
    def reach(self) -> int:
        return self.system.reach

    @cached_property
    def autonomous(self) -> bool:
        return not self.system.timed

    @cached_property
    def quasilinear(self) -> bool:
        return any(row == column and powers[0] for powers, row, column in self.system.varying)

    @cached_property
    def fingerprint(self) -> float:
        text = self.text._replace(parameters=(), walls=tuple(wall._replace(name="") for wall in self.text.walls))
        return float(zlib.crc32(repr((text, self.grid.spans, sorted(self.values.items()))).encode()))

    def rates(self, n_t: int) -> TypedRates:
        return TypedRates(self.system, self.grid, self.values, self.u0, n_t)

    def energies(self, fields: Array, times: Array) -> Array | None:
        if self.text.energy is None:
            return None
        if not hasattr(self._per_thread, "work"):
            self._per_thread.work = self.system.workspace(self.grid, self.values, 1, energy=True)
        work, totals = self._per_thread.work, []
        for u, time in zip(fields, times, strict=True):
            work.set_times(np.array([time]))
            work.write(self.system.fields, u.reshape(1, self.u0.size // self.shape[-1], self.shape[-1]))
            with np.errstate(all="ignore"):
                totals.append(work.run("energy")[0].sum() * self.grid.cell)
        return np.array(totals)

    @cached_property
    def _per_thread(self) -> threading.local:
        return threading.local()

    def _check_posed(self) -> None:
        rates, spans = self.rates(1), self.grid.spans
        if not self.system.timed:  # no step evaluates a source at t = 0, where it may be singular
            for index in rates.undefined():
                causes = "look for a division by zero, or a root or logarithm of what is not positive"
                raise BadArgument(self.text.equations[index].name, f"is not finite at the initial field: {causes}")
        field = runaway_field(rates.frozen().typical, np.pi / min(span.h for span in spans), line=len(spans) == 1)
        if field is not None:
            raise BadArgument(
                self.text.equations[field].name,
                "diffuses backwards: at the initial field its highest derivative makes ever shorter waves grow ever "
                "faster, so it has no solution. Check that term's sign: laplace(u) and -laplace(laplace(u)) damp",
            )


def _compiled(text: SystemText) -> "CompiledSystem":
    from solver.equations.typed.system import system_of  # loads SymPy

    return system_of(text)
