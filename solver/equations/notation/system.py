"""A system that has been read, ready to be put on a grid."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from solver import checks
from solver.checks import BadArgument
from solver.equations.pde import MAX_LINE, MIN_POINTS, pde
from solver.equations.typed.problem import TypedProblem
from solver.model.grid import MAX_N


@dataclass(frozen=True, eq=False, kw_only=True)
class ParsedSystem:
    names: tuple[str, ...]
    parameters: Mapping[str, float]
    ranges: Mapping[str, tuple[float, float]]
    """The ends of each parameter's slider."""
    constants: Mapping[str, float]
    """Numbers that size the domain, and so cannot change during a run."""
    arguments: Mapping[str, Any]
    """The rest of those for `pde`."""
    lines: Mapping[str, int]
    """Where each entry was written, by the name that `pde` gives it in a message."""

    @property
    def dimensions(self) -> int:
        return len(self.arguments["domain"])

    def shape(self, n: int) -> tuple[int, ...]:
        """The grid's, (ny, nx) or (nx,), with n points along the longer side and cells that are about square."""
        n = checks.integer("n", n, MIN_POINTS, MAX_LINE if self.dimensions == 1 else MAX_N)
        sides = [high - low for low, high in reversed(self.arguments["domain"])]
        return tuple(max(round(n * side / max(sides)), MIN_POINTS) for side in sides)

    def build(
        self,
        *,
        n: int,
        seed: int = 0,
        parameters: Mapping[str, float] | None = None,
        name: str = "system",
        boundary: str | None = None,
    ) -> TypedProblem:
        """`parameters` and `boundary` take the place of what the text says."""
        for key in (parameters or {}).keys() - self.parameters.keys():
            known = f"this system has {', '.join(self.parameters) or 'none'}"
            raise BadArgument("parameters", f"cannot set {key[:40]!r}, which is no parameter: {known}")
        values = {**self.parameters, **self.constants, **(parameters or {})}
        arguments = {**self.arguments, "boundary": boundary or self.arguments["boundary"]}
        counts, seed = self.shape(n)[::-1], checks.integer("seed", seed, 0)
        try:
            return replace(pde(**arguments, parameters=values, n=counts, seed=seed), name=name)
        except BadArgument as error:
            line = next((line for entry, line in self.lines.items() if entry.startswith(error.name)), None)
            complaint = error.complaint if error.complaint.startswith(":") else f": this {error.complaint}"
            raise BadArgument("system", f": line {line}{complaint}" if line else f": {error}") from None
