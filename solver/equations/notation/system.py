"""A system that has been read, ready to be put on a grid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from solver import checks
from solver.checks import BadArgument
from solver.equations.notation.draft import Draft
from solver.equations.notation.mistakes import report
from solver.equations.notation.statements import Mistake
from solver.equations.pde import pde
from solver.equations.typed.data import checked_data
from solver.equations.typed.text import keyed
from solver.expressions.parsing.integral_signs import mentions_noise
from solver.model.data import Datum
from solver.model.grid import MAX_LINE, MAX_N, MIN_POINTS, point_counts

if TYPE_CHECKING:  # it loads SymPy
    from solver.equations.typed.problem import TypedProblem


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
    notes: tuple[str, ...]
    """How the doubtful statements were read. `pde` adds the notes on their formulas."""
    draft: Draft
    """The statements behind those arguments, for messages."""

    @property
    def dimensions(self) -> int:
        return len(self.arguments["domain"])

    @cached_property
    def has_noise(self) -> bool:
        """Whether an equation or a definition mentions white noise. This compiles nothing."""
        own = {*self.names, *self.parameters, *self.constants, *self.arguments["define"], *self.draft.letters}
        formulas = [*self.arguments["equations"].values(), *self.arguments["define"].values()]
        return any(mentions_noise(formula, own) for formula in formulas)

    def shape(self, n: int) -> tuple[int, ...]:
        """Return the grid's (ny, nx) or (nx,), with `n` points along the longer side and nearly square cells."""
        n = checks.integer("n", n, MIN_POINTS, MAX_LINE if self.dimensions == 1 else MAX_N)
        sides = [high - low for low, high in (self.draft.intervals[letter] for letter in reversed(self.draft.letters))]
        return tuple(max(round(n * side / max(sides)), MIN_POINTS) for side in sides)

    def build(
        self,
        *,
        n: int | Sequence[int],
        seed: int = 0,
        parameters: Mapping[str, float] | None = None,
        name: str = "system",
        boundary: str | None = None,
        data: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> "TypedProblem":
        """Return the problem on a grid of `shape(n)`. `parameters` and `boundary` overrule what the text says.

        `n` may also give the points along each axis. The `options` are arguments of `pde` that no text gives.
        """
        for key in keyed("parameters", parameters).keys() - self.parameters.keys():
            known = f"this system has {', '.join(self.parameters) or 'none'}"
            raise BadArgument("parameters", f"cannot set {key[:40]!r}, which is no parameter: {known}")
        values = {**self.parameters, **self.constants, **(parameters or {})}
        boundary = "no-flux" if boundary == "neumann" else boundary  # as the page calls it
        arguments = {**self.arguments, "boundary": boundary or self.arguments["boundary"]}
        counts = n if np.ndim(n) else self.shape(cast(int, n))[::-1]  # `pde` takes x first
        seed = checks.integer("seed", seed, 0)
        named = checked_data(data, tuple(point_counts(counts, self.dimensions))[::-1])
        try:
            problem = pde(**arguments, parameters=values, n=counts, seed=seed, data=named, **options)
        except BadArgument as error:
            if error.name in ("n", *options):
                raise
            raise self._located(error, named) from None
        return replace(problem, name=name, notes=tuple(dict.fromkeys([*self.notes, *problem.notes])))

    def _located(self, error: BadArgument, data: Mapping[str, Datum]) -> BadArgument:
        """Reword an error of `pde` so that it names a line of the text in place of an argument, with any others."""
        for entry, line in self.draft.lines.items():
            if entry.startswith(error.name):
                has_subject = error.complaint.startswith(":")
                complaint = error.complaint.removeprefix(": ") if has_subject else f"this {error.complaint}"
                return report(self.draft, [Mistake(line, complaint)], data)
        return BadArgument("system", f": {error}")
