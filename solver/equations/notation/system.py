"""A system that has been read, ready to be put on a grid."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from solver import checks
from solver.checks import BadArgument
from solver.equations.pde import pde
from solver.equations.typed.problem import TypedProblem
from solver.model.grid import MAX_LINE, MAX_N, MIN_POINTS


@dataclass(frozen=True, eq=False, kw_only=True)
class ParsedSystem:
    """A system read from one text. `build` puts it on a grid, by calling `solver.pde`."""

    names: tuple[str, ...]
    """The fields, in order."""
    parameters: Mapping[str, float]
    """The numbers that a slider may change."""
    ranges: Mapping[str, tuple[float, float]]
    """The ends of each parameter's slider."""
    constants: Mapping[str, float]
    """Numbers that size the domain, and so cannot change during a run."""
    arguments: Mapping[str, Any]
    """The arguments of `pde`, other than `parameters`, `n` and `seed`."""
    lines: Mapping[str, int]
    """The line on which each entry was written, keyed by its name in the messages of `pde`, such as equations['u']."""

    @property
    def dimensions(self) -> int:
        return len(self.arguments["domain"])

    def shape(self, n: int) -> tuple[int, ...]:
        """Return the grid's (ny, nx) or (nx,), with `n` points along the longer side and nearly square cells."""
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
        """Return the problem on a grid of `shape(n)`. `parameters` and `boundary` overrule what the text says."""
        for key in (parameters or {}).keys() - self.parameters.keys():
            known = f"this system has {', '.join(self.parameters) or 'none'}"
            raise BadArgument("parameters", f"cannot set {key[:40]!r}, which is no parameter: {known}")
        values = {**self.parameters, **self.constants, **(parameters or {})}
        arguments = {**self.arguments, "boundary": boundary or self.arguments["boundary"]}
        counts = self.shape(n)[::-1]  # `pde` takes x first
        seed = checks.integer("seed", seed, 0)
        try:
            return replace(pde(**arguments, parameters=values, n=counts, seed=seed), name=name)
        except BadArgument as error:
            raise self._located(error) from None

    def _located(self, error: BadArgument) -> BadArgument:
        """Reword an error of `pde` so that it names a line of the text in place of an argument."""
        for entry, line in self.lines.items():
            if entry.startswith(error.name):
                complaint = error.complaint if error.complaint.startswith(":") else f": this {error.complaint}"
                return BadArgument("system", f": line {line}{complaint}")
        return BadArgument("system", f": {error}")
