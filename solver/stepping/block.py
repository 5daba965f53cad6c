"""What a run yields, and what it needs to carry on."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from solver.checks import Array
from solver.implicit.monitor import Status
from solver.wording import Sentence

ABOUT_STEPS = ("energy", "growth", "error")


class RunWarning(Sentence):
    """A reason to doubt a result, with its cure."""

    kind: str
    t: float

    @property
    def about_steps(self) -> bool:
        """Whether shorter steps cure it."""
        return self.kind in ABOUT_STEPS

    @property
    def advised_n(self) -> int | None:
        """Read from the words, which are all that a saved run keeps."""
        found = re.search(r"Raise `n` to (\d{1,12}) ", self.marked)
        return int(found[1]) if found else None

    @classmethod
    def of(cls, kind: str, t: float, finding: str, advice: str) -> Self:
        doubt = cls(f"{finding} {advice}")
        doubt.kind, doubt.t = kind, t
        return doubt


@dataclass(frozen=True, eq=False)
class State:
    """Everything that decides the rest of a run. `evolve(..., resume=state)` continues it bit for bit."""

    times: tuple[float, ...]
    """The latest accepted times, oldest first."""
    fields: tuple[Array, ...]
    """Their fields, as many as the method extrapolates from. Never modified."""
    h_t: float | None = None
    """The step that an adaptive or error-controlled run tries next."""
    hints: Mapping[str, float] = field(default_factory=dict)
    """What the method and the rule for the step have learnt so far, and any doubts."""

    @property
    def t(self) -> float:
        return self.times[-1]

    @property
    def u(self) -> Array:
        return self.fields[-1]

    def extended(self, times: Array, fields: Array, keep: int, hints: Mapping[str, float] | None = None) -> "State":
        """With copies of later fields, and no more than `keep` in all."""
        copies = (u.copy() for u in fields[-keep:])
        return State((*self.times, *times.tolist())[-keep:], (*self.fields, *copies)[-keep:], hints=hints or {})


@dataclass(frozen=True, eq=False, kw_only=True)
class Block:
    """The result of solving for n_t time levels at once. Every array is finite and the caller's to keep."""

    times: Array
    fields: Array
    energies: Array | None
    """None if the problem has no energy."""
    residuals: Array
    """max|F|/h_t at the start and after each iteration; the last is that of `fields`."""
    iterations: int
    work: int
    """Iterations plus every other Jacobian or preconditioner sweep, those of rejected attempts included."""
    sweeps: int
    """The same, counted once for each time level that it covered, so that it compares methods at any n_t."""
    status: Status
    message: Sentence
    h_t: float
    """The step that was taken."""
    order: int
    """That of the scheme."""
    error: float = 0.0
    """The estimated root-mean-square error that a step of this block added, in the units of u; 0 if it failed."""
    warnings: tuple[RunWarning, ...] = ()
    """Reasons to doubt the run up to here, each with its cure."""
    parameters: Mapping[str, float]
    """The method's parameters as used on this block."""
    fallbacks: tuple[str, ...]
    """What was tried and given up on the way, a sentence each."""
    state: State
    """Where to resume from: after this block, or before it if it failed."""

    @property
    def converged(self) -> bool:
        return self.status.solved

    def after(self, rejected: Sequence[tuple["Block", str]]) -> "Block":
        """With the cost of some attempts that were rejected, and the reason for each."""
        if not rejected:
            return self
        return replace(
            self,
            work=self.work + sum(block.work for block, _ in rejected),
            sweeps=self.sweeps + sum(block.sweeps for block, _ in rejected),
            fallbacks=(*(f"Rejected h_t = {block.h_t:.3g}: {reason}." for block, reason in rejected), *self.fallbacks),
        )

    @property
    def trouble(self) -> str:
        """Why a block that failed did."""
        return "it diverged" if self.status is Status.diverged else "it was not converging in time"
