"""Why a system makes its pattern: its uniform steady states, and whether small waves grow on each.

The states are found by Newton's method from several guesses. To map a range of parameters, many cases are solved at
once, where a case is one set of values of the system's parameters.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple, Self

import numpy as np
import scipy
from numpy.typing import NDArray

from solver import Problem
from solver.backend.analysis import eigenvalues, steady_states
from solver.backend.problems import Grid, without_gaps
from solver.checks import Array

GUESSES = 16
WAVENUMBERS = 160
SAME_STATE = 1e-5  # as a share of a field's size: states that are closer count as one
ROUNDING = 1e-10  # a relative size that counts as zero
LEAST_FREQUENCY = 1e-6  # as a share of an eigenvalue's size: a smaller imaginary part is no oscillation

Indices = NDArray[np.int_]
Mask = NDArray[np.bool_]
Rates = NDArray[Any]
"""Complex growth rates, indexed [state, wavenumber, eigenvalue], with the fastest-growing eigenvalue first."""


class Fate(IntEnum):
    """What becomes of a uniform steady state. A lower value says more about the pattern that the system makes."""

    TURING = 0
    """Uniform changes die away, but a band of stationary waves grows."""
    BOTH = 1
    """The state oscillates, and stationary waves grow too."""
    OSCILLATES = 2
    ONE_OF_SEVERAL = 3
    """The state is stable, and so is another, so there can be fronts between them."""
    STABLE = 4
    RUNS_AWAY = 5
    """Uniform changes grow without oscillating."""
    NONE = 6
    """No state was found."""


class FieldStatistics(NamedTuple):
    """Statistics of each field of a run, which guide the search for steady states and the choice among them."""

    means: tuple[float, ...]
    spreads: tuple[float, ...]
    """Standard deviations."""
    sizes: tuple[float, ...]
    """Largest magnitudes, which are never zero."""
    never_negative: tuple[bool, ...]

    @classmethod
    def of(cls, problem: Problem, first: Array, latest: Array) -> Self:
        """Measure the initial fields. Paint may have changed a conserved mean, so that comes from the latest fields."""
        cells = problem.cells
        first = without_gaps(first, problem.grid.shape)  # the region may have grown since
        means = np.where(problem.conserves, cells.means(latest), cells.means(first))
        first = cells.values_inside(first)
        sizes = np.abs(first).max(axis=1)
        sizes[sizes == 0] = sizes.max() if sizes.any() else 1.0
        return cls(
            means=tuple((np.round(means / sizes, 6) * sizes).tolist()),  # so that rounding errors change nothing
            spreads=tuple(first.std(axis=1).tolist()),
            sizes=tuple(sizes.tolist()),
            never_negative=tuple((first.min(axis=1) >= 0).tolist()),
        )


@dataclass(frozen=True, eq=False)
class SteadyStates:
    """The uniform steady states that each guess led to, in each case."""

    values: Array
    """Indexed [field, guess, case]. NaN marks a guess that led to no new state."""
    fates: Indices
    """The `Fate` of each state, indexed [guess, case]."""
    chosen: Indices
    """For each case, the guess whose state best explains the run."""

    @property
    def fate(self) -> Indices:
        """For each case, the `Fate` of the chosen state."""
        return np.take_along_axis(self.fates, self.chosen[None], axis=0)[0]


def wavenumber_limits(grid: Grid) -> tuple[float, float]:
    """The wavenumbers of the longest wave that fits in the domain, and of the shortest that the grid can hold."""
    lowest = min((2 if span.periodic else 1) * np.pi / (span.high - span.low) for span in grid.spans)
    return lowest, np.pi / min(span.h for span in grid.spans)


def wavenumbers(grid: Grid, count: int = WAVENUMBERS) -> Array:
    """Zero, and then `count` wavenumbers in equal ratios that reach well beyond both of the grid's limits."""
    low, high = wavenumber_limits(grid)
    return np.append(0.0, np.geomspace(low / 8, 4 * high, count))


def classified_states(problem: Problem, start: FieldStatistics, parameters: Mapping[str, Array]) -> SteadyStates:
    """Find and classify the uniform steady states.

    `parameters` gives some parameters a value for each case. If it is empty, the one case is the problem as it stands.
    """
    cases = max((row.size for row in parameters.values()), default=1)
    guesses = np.broadcast_to(_guesses(problem, start)[..., None], (len(problem.names), GUESSES, cases))
    found = steady_states(problem, dict(zip(problem.names, guesses, strict=True)), parameters)
    values = np.array(list(found.values()))
    sizes = _by_field(start.sizes)
    values[np.abs(values) < ROUNDING * sizes] = 0.0
    _blank_repeats(values, sizes)

    fates = _classify(problem, values, parameters)
    values[:, fates == Fate.NONE] = np.nan
    stable = fates == Fate.STABLE
    fates[stable & (stable.sum(axis=0) > 1)] = Fate.ONE_OF_SEVERAL
    return SteadyStates(values, fates, _most_relevant(values, fates, start))


def _by_field(numbers: tuple[float, ...]) -> NDArray[Any]:
    """A number for each field, shaped to broadcast against [field, guess, case]."""
    return np.reshape(numbers, (-1, 1, 1))


def _guesses(problem: Problem, start: FieldStatistics) -> Array:
    """Starts for Newton's method, indexed [field, guess]: the run's means, zero, and a scatter over two decades.

    A conserved field has its mean in every guess. So has a constrained one, of which any constant may be a solution.
    """
    rng = np.random.default_rng(0)
    means = np.array(start.means)[:, None]
    decades = np.array([rng.permutation(np.linspace(-1, 1, GUESSES)) for _ in start.sizes])
    share_negative = np.where(start.never_negative, 0.1, 0.5)[:, None]
    signs = np.where(rng.random(decades.shape) < share_negative, -1, 1)
    guesses = signs * np.array(start.sizes)[:, None] * 10**decades
    guesses[:, :1] = means
    guesses[:, 1] = 0.0
    is_fixed = np.array(problem.conserves)
    if problem.mass is not None:
        is_fixed[problem.mass.evolving :] = True
    return np.where(is_fixed[:, None], means, guesses)


def _blank_repeats(values: Array, sizes: Array) -> None:
    """Write NaN over each state that an earlier guess has found too."""
    for guess in range(1, GUESSES):
        state = values[:, guess : guess + 1]
        same_in_field = np.abs(values[:, :guess] - state) <= SAME_STATE * (sizes + np.abs(state))
        is_repeat = same_in_field.all(axis=0).any(axis=0)
        values[:, guess, is_repeat] = np.nan


def _classify(problem: Problem, values: Array, parameters: Mapping[str, Array]) -> Indices:
    """The `Fate` of each state, indexed [guess, case]."""
    fates = np.full(values.shape[1:], Fate.NONE)
    guess_of, case_of = np.nonzero(np.isfinite(values[0]))  # an entry for each state that was found
    if guess_of.size == 0:
        return fates
    states = dict(zip(problem.names, values[:, guess_of, case_of], strict=True))
    their_parameters = {name: row[case_of] for name, row in parameters.items()}
    rates = eigenvalues(problem, wavenumbers(problem.grid), states, their_parameters)

    # Each conserved field gives one zero rate. With more, the state is one of a continuous family, and it counts only
    # if the run's own totals lead to it, as they do from the first guess.
    uniform_rates = np.abs(rates[:, 0])
    zero_rates = (uniform_rates <= ROUNDING * uniform_rates.max(axis=-1, keepdims=True)).sum(axis=-1)
    is_isolated = zero_rates <= sum(problem.conserves)
    counts = np.isfinite(rates).all(axis=(1, 2)) & (is_isolated | (guess_of == 0))

    states_in_case = np.bincount(case_of[counts], minlength=values.shape[-1])
    is_only_state = states_in_case[case_of] == 1
    fates[guess_of[counts], case_of[counts]] = _fates(rates[counts], is_only_state[counts])
    return fates


def _fates(rates: Rates, is_only_state: Mask) -> Indices:
    """The `Fate` of each of some states. The first wavenumber is 0, which stands for a uniform change."""
    grows = rates.real > ROUNDING * np.abs(rates).max(axis=-1, keepdims=True)
    leading, leading_grows = rates[..., 0], grows[..., 0]
    oscillates = np.abs(leading.imag) > LEAST_FREQUENCY * np.abs(leading)

    fastest_wave = np.where(leading_grows, leading.real, -np.inf).argmax(axis=1)
    has_stationary_waves = (fastest_wave > 0) & ~oscillates[np.arange(fastest_wave.size), fastest_wave]
    uniform_grows = leading_grows[:, 0]
    # With no other state to go to, the solution circles a state that repels in two directions.
    cycles = oscillates[:, 0] | (is_only_state & (grows[:, 0].sum(axis=-1) == 2))

    rules = {  # the first that holds decides
        Fate.STABLE: ~grows.any(axis=(1, 2)),
        Fate.RUNS_AWAY: uniform_grows & ~cycles,
        Fate.BOTH: has_stationary_waves & uniform_grows,
        Fate.TURING: has_stationary_waves,
    }
    return np.select(list(rules.values()), list(rules), default=Fate.OSCILLATES)


def _most_relevant(values: Array, fates: Indices, start: FieldStatistics) -> Indices:
    """For each case, the guess whose state best explains the run."""
    sizes = _by_field(start.sizes)
    offsets = np.abs(values - _by_field(start.means))
    is_stable = np.isin(fates, (Fate.STABLE, Fate.ONE_OF_SEVERAL))
    run_starts_here = (offsets <= _by_field(start.spreads) / 4 + SAME_STATE * sizes).all(axis=0)
    penalties = [  # from the most important down
        fates == Fate.NONE,
        (_by_field(start.never_negative) & (values < 0)).any(axis=0),  # such as a negative concentration
        ~(run_starts_here & ~is_stable),  # an unstable state that the run starts from is what makes its pattern
        fates,
        np.where(is_stable, (values == 0).sum(axis=0), 0),  # fields that have died out
        np.nan_to_num((offsets / sizes).sum(axis=0)),
    ]
    return np.lexsort(penalties[::-1], axis=0)[0]


def spectrum(problem: Problem, u: Array, index: int) -> tuple[Array, Array]:
    """Wavenumbers, and the amplitude of one field in a ring of modes about each, relative to the largest amplitude.

    Both are empty if the field is flat.
    """
    field, spans = problem.one_field(u, index), problem.grid.spans
    inside = field[~np.isnan(field)]
    if np.ptp(inside) <= ROUNDING * np.abs(inside).max():
        return np.empty(0), np.empty(0)
    modes: Any = np.nan_to_num(field - inside.mean()) / np.ptp(inside)
    k_squared: Any = 0.0
    for axis, span in zip((-1, -2), spans, strict=False):  # x, and then y if there is one
        if span.periodic:
            modes = scipy.fft.fft(modes, axis=axis, norm="ortho")
            k = 2 * np.pi * np.fft.fftfreq(span.n, span.h)
        else:
            modes = scipy.fft.dct(modes, axis=axis, norm="ortho")
            k = np.pi / span.h * np.arange(span.n) / span.n
        k_squared = k_squared + np.square(k if axis == -1 else k[:, None])
    ring_width = 2 * np.pi / max(span.high - span.low for span in spans)
    rings = np.floor(np.sqrt(k_squared) / ring_width + 0.5 + ROUNDING).astype(int)
    power = np.bincount(rings.ravel(), np.abs(modes).ravel() ** 2)
    return np.arange(power.size, dtype=np.float64) * ring_width, np.sqrt(power / power.max())
