"""Why a system makes its pattern: its uniform steady states, and what small waves do to each."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple, Self

import numpy as np
import scipy

from solver import Problem
from solver.backend.analysis import eigenvalues, steady_states
from solver.backend.problems import Grid
from solver.checks import Array

GUESSES = 16
WAVENUMBERS = 160
SAME = 1e-5  # of a field's size
ROUNDING = 1e-10


class Fate(IntEnum):
    """What becomes of a state. Of several, the one that comes first here says most about patterns."""

    TURING = 0
    BOTH = 1
    OSCILLATES = 2
    ONE_OF_SEVERAL = 3
    STABLE = 4
    RUNS_AWAY = 5
    NONE = 6


class Start(NamedTuple):
    """A figure for each field of a run, which guide the search for states and the choice among them."""

    means: tuple[float, ...]
    spreads: tuple[float, ...]
    sizes: tuple[float, ...]
    never_negative: tuple[bool, ...]

    @classmethod
    def of(cls, problem: Problem, first: Array, latest: Array) -> Self:
        """Paint may have changed a conserved mean, so that comes from the latest field."""
        first, latest = (u.reshape(len(problem.names), -1) for u in (first, latest))
        sizes = np.abs(first).max(axis=1)
        sizes[sizes == 0] = sizes.max() or 1.0
        means = np.where(problem.conserves, latest.mean(axis=1), first.mean(axis=1))
        columns = (np.round(means / sizes, 6) * sizes, first.std(axis=1), sizes, first.min(axis=1) >= 0)
        return cls(*(tuple(column.tolist()) for column in columns))


@dataclass(frozen=True, eq=False)
class States:
    """What was found for each of some sets of parameters, which are the last axis of every array."""

    values: Array
    """By field and guess; NaN where a guess led to nothing new."""
    fates: Any
    """By guess."""
    chosen: Any
    """The guess whose state says most."""

    @property
    def fate(self) -> Any:
        return np.take_along_axis(self.fates, self.chosen[None], axis=0)[0]


def wavenumber_limits(grid: Grid) -> tuple[float, float]:
    """Those of the longest wave that fits in the domain, and of the shortest that the grid holds."""
    longest = min((2 if span.periodic else 1) * np.pi / (span.high - span.low) for span in grid.spans)
    return longest, np.pi / min(span.h for span in grid.spans)


def wavenumbers(grid: Grid, count: int = WAVENUMBERS) -> Array:
    """From 0 to well beyond both limits."""
    low, high = wavenumber_limits(grid)
    return np.append(0.0, np.geomspace(low / 8, 4 * high, count))


def survey(problem: Problem, start: Start, parameters: Mapping[str, Array]) -> States:
    """`parameters` holds equally long rows of values that replace the problem's own."""
    cases = max((row.size for row in parameters.values()), default=1)
    guesses = np.broadcast_to(_guesses(problem, start)[..., None], (len(problem.names), GUESSES, cases))
    found = steady_states(problem, dict(zip(problem.names, guesses, strict=True)), parameters)
    values, sizes = np.array(list(found.values())), np.reshape(start.sizes, (-1, 1, 1))
    values[np.abs(values) < ROUNDING * sizes] = 0.0
    for guess in range(1, GUESSES):
        own = values[:, guess : guess + 1]
        repeats = (np.abs(values[:, :guess] - own) <= SAME * (sizes + np.abs(own))).all(axis=0).any(axis=0)
        values[:, guess, repeats] = np.nan

    guess_of, case_of = np.nonzero(np.isfinite(values[0]))
    state = dict(zip(problem.names, values[:, guess_of, case_of], strict=True))
    fates = np.full(values.shape[1:], Fate.NONE)
    if guess_of.size:
        rates = eigenvalues(problem, wavenumbers(problem.grid), state, {k: v[case_of] for k, v in parameters.items()})
        # A state in a continuous family counts only if the run's own totals lead to it, as from the first guess.
        neutral = np.abs(rates[:, 0]) <= ROUNDING * np.abs(rates[:, 0]).max(axis=-1, keepdims=True)
        kept = np.isfinite(rates).all(axis=(1, 2)) & ((guess_of == 0) | (neutral.sum(-1) <= sum(problem.conserves)))
        alone = np.bincount(case_of[kept], minlength=cases)[case_of] == 1
        fates[guess_of[kept], case_of[kept]] = _fates(rates[kept], alone[kept])
    values[:, fates == Fate.NONE] = np.nan
    stable = fates == Fate.STABLE
    fates[stable & (stable.sum(axis=0) > 1)] = Fate.ONE_OF_SEVERAL
    return States(values, fates, _most_telling(values, fates, start))


def _guesses(problem: Problem, start: Start) -> Array:
    """The means, and then a scatter over two decades. A conserved field keeps its mean."""
    means, rng = np.array(start.means)[:, None], np.random.default_rng(0)
    decades = np.array([rng.permutation(np.linspace(-1, 1, GUESSES)) for _ in start.sizes])
    negative = rng.random(decades.shape) < np.where(start.never_negative, 0.1, 0.5)[:, None]
    guesses = np.where(negative, -1, 1) * np.array(start.sizes)[:, None] * 10**decades
    guesses[:, :1], guesses[:, 1] = means, 0.0
    return np.where(np.array(problem.conserves)[:, None], means, guesses)


def _fates(rates: Any, alone: Any) -> Any:
    """From rates by state, wavenumber and eigenvalue."""
    growing = rates.real > ROUNDING * np.abs(rates).max(axis=-1, keepdims=True)
    turning = np.abs(rates[..., 0].imag) > 1e-6 * np.abs(rates[..., 0])
    fastest = np.where(growing[..., 0], rates[..., 0].real, -np.inf).argmax(axis=1)
    stationary_band = (fastest > 0) & ~turning[np.arange(fastest.size), fastest]
    # With no other state to go to, one that repels in two directions is circled.
    cycles = turning[:, 0] | (alone & (growing[:, 0].sum(axis=-1) == 2))
    uniform = growing[:, 0, 0]
    return np.select(
        [~growing.any(axis=(1, 2)), uniform & ~cycles, stationary_band & uniform, stationary_band],
        [Fate.STABLE, Fate.RUNS_AWAY, Fate.BOTH, Fate.TURING],
        Fate.OSCILLATES,
    )


def _most_telling(values: Array, fates: Any, start: Start) -> Any:
    means, spreads, sizes, never_negative = (np.reshape(column, (-1, 1, 1)) for column in start)
    away, stable = np.abs(values - means), np.isin(fates, (Fate.STABLE, Fate.ONE_OF_SEVERAL))
    left_at_once = (away <= spreads / 4 + SAME * sizes).all(axis=0) & ~stable
    unphysical = (never_negative & (values < 0)).any(axis=0)
    empty_fields = stable * (values == 0).sum(axis=0)
    distance = np.nan_to_num((away / sizes).sum(axis=0))
    return np.lexsort((distance, empty_fields, fates, ~left_at_once, unphysical, fates == Fate.NONE), axis=0)[0]


def spectrum(problem: Problem, u: Array, index: int) -> tuple[Array, Array]:
    """Wavenumbers, and one field's amplitude in a ring about each, relative to the largest. Empty if it is flat."""
    field, spans = problem.one_field(u, index), problem.grid.spans
    if np.ptp(field) <= ROUNDING * np.abs(field).max():
        return np.empty(0), np.empty(0)
    modes: Any = (field - field.mean()) / np.ptp(field)
    squares: Any = 0.0
    for axis, span in zip((-1, -2), spans, strict=False):
        modes = (scipy.fft.fft if span.periodic else scipy.fft.dct)(modes, axis=axis, norm="ortho")
        k = 2 * np.pi * np.fft.fftfreq(span.n, span.h) if span.periodic else np.pi / span.h * np.arange(span.n) / span.n
        squares = squares + np.square(k if axis == -1 else k[:, None])
    width = 2 * np.pi / max(span.high - span.low for span in spans)
    rings = np.floor(np.sqrt(squares) / width + 0.5 + ROUNDING).astype(int)
    power = np.bincount(rings.ravel(), np.abs(modes).ravel() ** 2)
    return np.arange(power.size, dtype=np.float64) * width, np.sqrt(power / power.max())
