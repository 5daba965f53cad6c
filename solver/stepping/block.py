"""What a run yields (`Block`), and what it needs in order to continue (`State`)."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from solver.checks import Array, BadArgument
from solver.implicit.factored import FACTORED_AT
from solver.implicit.monitor import Status
from solver.stepping.accuracy.run_warning import RunWarning
from solver.wording import Sentence


@dataclass(frozen=True, eq=False)
class State:
    """Everything that decides the rest of a run.

    ``evolve(..., resume=block.state)`` continues a run bit for bit. Build a state yourself to start from a field at
    a time other than 0.

    Parameters
    ----------
    times : tuple of float
        The latest accepted times, finite and strictly increasing. There must be at least one.
    fields : tuple of ndarray
        The field at each of those times. The solver extrapolates from them and never modifies them.
    h_t : float or None, default None
        The time step that an adaptive or error-controlled run tries next.
    hints : mapping of str to float, default empty
        What the method and the step control have learnt so far, and the data behind any warnings.

    Attributes
    ----------
    times, fields, h_t, hints
        As above.
    t : float
        The latest time.
    u : ndarray
        The latest field.

    Raises
    ------
    ValueError
        If there are no times, if they are not finite and increasing, or if there is not one field for each.

    Examples
    --------
    >>> import solver
    >>> problem = solver.preset("allen-cahn", n=16, eps0=0.1)
    >>> state = solver.State((2.0,), (problem.u0,))
    >>> block = next(solver.evolve(problem, solver.Newton(), h_t=0.001, t_end=3, resume=state))
    >>> round(block.state.t, 6)
    2.001
    """

    times: tuple[float, ...]
    fields: tuple[Array, ...]
    h_t: float | None = None
    hints: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # A state is built at each step, so this looks at no array. `evolve` checks the fields' values.
        try:
            time_count = len(self.times)
            previous = -math.inf
            for t in self.times:
                if not previous < t < math.inf:
                    if not math.isfinite(t):
                        raise BadArgument("times", f"must be finite, got {t}")
                    raise BadArgument("times", f"must increase strictly, but {t} follows {previous}")
                previous = t
        except TypeError:
            raise BadArgument("times", f"must be a tuple of numbers, got {self.times!r}") from None
        if time_count == 0:
            raise BadArgument("times", "must hold at least one time")
        if len(self.fields) != time_count:
            raise BadArgument("fields", f"must hold one field for each time: got {len(self.fields)} for {time_count}")

    @property
    def t(self) -> float:
        """The latest time."""
        return self.times[-1]

    @property
    def u(self) -> Array:
        """The latest field."""
        return self.fields[-1]

    def extended(
        self, times: Array, fields: Array, keep: int, hints: Mapping[str, float] | None = None, h_t: float | None = None
    ) -> State:
        """Return a state that also holds copies of some later fields.

        Parameters
        ----------
        times, fields : ndarray
            The later times, and the field at each.
        keep : int
            How many of the latest fields, old and new together, the result holds. It also holds an earlier field
            from which the hints say that a factored preconditioner was made.
        hints : mapping of str to float, optional
            The hints of the result. By default it has none.
        h_t : float, optional
            The step that the result tries next. By default it has none.

        Returns
        -------
        State
        """
        copies = [fields[level].copy() for level in range(len(fields))[-keep:]]
        all_times = (*self.times, *times.tolist())
        all_fields = (*self.fields, *copies)
        kept_times, kept_fields = all_times[-keep:], all_fields[-keep:]
        factored_at = hints.get(FACTORED_AT) if hints else None
        if factored_at in all_times[:-keep]:
            index = all_times.index(factored_at)
            kept_times, kept_fields = (all_times[index], *kept_times), (all_fields[index], *kept_fields)
        return State(kept_times, kept_fields, h_t, hints or {})


@dataclass(frozen=True, eq=False, kw_only=True)
class Block:
    """The result of solving for `n_t` time steps at once, as `evolve` yields it.

    Every array is finite and yours to keep. A block that failed is yielded too, so check `converged`.

    Attributes
    ----------
    times : ndarray
        The time at the end of each step.
    fields : ndarray
        The field at each time, with shape ``(len(times), *problem.shape)``.
    energies : ndarray or None
        The energy at each time. None if the problem has no energy, or `evolve` was told to leave it out.
    residuals : ndarray
        ``max|F|/h_t``, where F = 0 is the implicit system, at the start and after each iteration. The last is that of
        `fields`.
    iterations : int
        How many iterations the method took.
    work : int
        The iterations plus every other Jacobian or preconditioner sweep, those of rejected attempts included.
    sweeps : int
        The work, with each sweep counted once for every time level that it covered. It compares methods at any `n_t`.
    status : Status
        How the solve ended: ``converged``, ``roundoff`` (as far as float64 goes on this grid), ``max_iter`` or
        ``diverged``.
    converged : bool
        True if `status` is ``converged`` or ``roundoff``.
    message : str
        What happened and, after a failure, what to try.
    h_t : float
        The time step that was taken.
    order : int
        The order of the time scheme.
    error : float
        The estimated root-mean-square error that one step of this block added, in the units of u. 0 if it failed,
        or if the equation has white noise.
    warnings : tuple of str
        Reasons why the run up to here may be inaccurate, each with its cure. `AccuracyWarning` lists them.
    parameters : mapping of str to float
        The method's parameters, as used on this block.
    fallbacks : tuple of str
        What was tried and given up on the way, a sentence each.
    state : State
        Where to resume from: after this block, or before it if it failed.

    Examples
    --------
    >>> import solver
    >>> problem = solver.preset("allen-cahn", n=16, eps0=0.1)
    >>> block = next(solver.evolve(problem, solver.PDHG(), h_t=0.001, n_t=2, t_end=1))
    >>> block.converged, block.times.tolist(), block.fields.shape
    (True, [0.001, 0.002], (2, 16, 16))
    """

    times: Array
    fields: Array
    energies: Array | None
    residuals: Array
    iterations: int
    work: int
    sweeps: int
    status: Status
    message: Sentence
    h_t: float
    order: int
    error: float = 0.0
    warnings: tuple[RunWarning, ...] = ()
    parameters: Mapping[str, float]
    fallbacks: tuple[str, ...]
    state: State

    @property
    def converged(self) -> bool:
        """Whether the block was solved, either to the tolerance or as far as rounding allows."""
        return self.status.solved

    @property
    def trouble(self) -> str:
        """Why a failed block failed, as a short clause such as "it diverged"."""
        return "it diverged" if self.status is Status.diverged else "it was not converging in time"

    def after(self, rejected: Sequence[tuple[Block, str]]) -> Block:
        """Return this block with earlier, rejected attempts added to its `work`, `sweeps` and `fallbacks`.

        Parameters
        ----------
        rejected : sequence of (Block, str)
            Each attempt, with the reason why it was rejected.

        Returns
        -------
        Block
        """
        if not rejected:
            return self
        notes = [f"Rejected h_t = {block.h_t:.3g}: {reason}." for block, reason in rejected]
        return replace(
            self,
            work=self.work + sum(block.work for block, _ in rejected),
            sweeps=self.sweeps + sum(block.sweeps for block, _ in rejected),
            fallbacks=(*notes, *self.fallbacks),
        )


class Rejection(NamedTuple):
    """An attempt at a block that was given up in favour of a shorter step."""

    block: Block
    reason: str
