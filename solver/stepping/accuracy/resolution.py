"""Checks that a grid can represent a field: its fronts are wide, its series converges, and it diffuses forwards."""

import math
from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from solver.checks import Array
from solver.kernels.history import moments
from solver.kernels.vectors import extent
from solver.model.cells import Cells
from solver.model.mass import eliminated
from solver.model.problem import Problem
from solver.model.series import short_waves
from solver.model.symbol import FrozenJacobian
from solver.stepping.block import State
from solver.stepping.errors import Estimator

FEWEST_CELLS = 2.0  # an interface that spans fewer cells than this sticks to the grid
ADVISED_CELLS = 3.0  # across an interface, on the advised grid
COARSE = 0.8  # a grid resolves an equation's own lengths if its spacing is under this share of them
FINE = 0.7  # the share on the advised grid
TELLING_SHARE = 0.75  # a jump of more than this share of the range may hide a front of any thinness
FRONT = 0.25  # a jump between neighbours of this share of the gap between the phases is a front
FLAT = 1e-9  # a field is uniform if it varies by less than this share of its size
SETTLED = 200.0  # a jump in the initial data has gone once the shortest wave has had this many decay times
CROSSED = 10.0  # a reaction front is no longer an initial jump once it could have crossed this many cells
BACKWARD = 0.1  # of a coefficient's greatest value; a degenerate coefficient goes below 0 by less than this
STEEPEST_SHARE = 0.9  # a jump counts as at most this share of the range, which keeps the width above 0

LONG_WAVES = 0.8  # the share of an axis's modes that count as long
MOST_IN_SHORT_WAVES = 5e-3  # of a field's standard deviation
ADVISED_IN_SHORT_WAVES = 5e-4
SMOOTHED = 8.0  # the short waves of a rough start have gone after this many decay times


class ThinLayer(NamedTuple):
    """A front or boundary layer that the grid does not resolve."""

    cells: float
    """How many grid cells it spans."""
    refinement: float
    """The factor on the number of points that would resolve it."""


def thinnest_layer(problem: Problem, estimator: Estimator, state: State, since: float) -> ThinLayer | None:
    """The thinnest layer that the equation itself makes, if one spans under `FEWEST_CELLS`.

    If the equation does not know its interface's width, the steepest jump is taken to be the middle of a tanh profile.
    `since` is the time at which the run began.
    """
    h = max(span.h for span in problem.grid.spans)
    phases, width = problem.phases, problem.interface_width
    if phases is not None and width is not None:
        lower, upper = phases
        if width / h < FEWEST_CELLS and problem.cells.largest_jump(state.u) > FRONT * (upper - lower):
            return ThinLayer(width / h, ADVISED_CELLS * h / width)
        return None
    shares = [_jump_over_range(u, problem.cells) for u in state.u.reshape(-1, *problem.grid.shape)]
    steep = [share > math.tanh(1 / FEWEST_CELLS) for share in shares]
    if not any(steep):
        return None

    # Ignore each field whose initial jumps diffusion has not yet had the time to smooth.
    frozen = estimator.frozen(state.u, state.t)
    largest_eigenvalue = sum(4 / span.h**2 for span in problem.grid.spans)
    decay_rates = frozen.typical.without_reaction().at(largest_eigenvalue).diagonal()
    settled = decay_rates * (state.t - since) > SETTLED
    if not problem.linear:
        settled |= _cells_crossed(frozen, decay_rates, state.t - since) > CROSSED
    evolving = len(problem.names) if problem.mass is None else problem.mass.evolving
    settled[evolving:] = decay_rates[evolving:] > 0  # a constraint smooths its field at once
    layers = []
    for field in np.flatnonzero(settled & steep):
        shortest, typical = _balance_lengths(frozen, int(field), evolving)
        if h < COARSE * shortest:  # a source or a coefficient makes the field steep, as it may be on any grid
            continue
        cells = 1 / math.atanh(min(shares[field], STEEPEST_SHARE))
        refinement = ADVISED_CELLS / cells
        # One jump tells the width only of a front that nearly fits the grid. Otherwise go by the equation.
        length = shortest if problem.linear and shortest > 0 else typical
        if length > 0 and (problem.linear or shares[field] > TELLING_SHARE):
            refinement = max(refinement, h / (FINE * length))
        layers.append(ThinLayer(cells, refinement))
    return max(layers, key=lambda layer: layer.refinement, default=None)


def _cells_crossed(frozen: FrozenJacobian, decay_rates: Array, elapsed: float) -> Array:
    """For each field, about how many cells a front at speed √(Dk) crosses, or 0 if diffusion outpaces the reaction.

    A reaction that is faster than diffusion across a cell keeps a jump sharp, so waiting would never smooth it.
    """
    least, greatest = (np.abs(symbol.at(0.0).diagonal()) for symbol in (frozen.least, frozen.greatest))
    reaction_rates = np.maximum(least, greatest)
    cells = np.sqrt(np.maximum(decay_rates, 0.0) * reaction_rates) * elapsed / 2
    return np.where(reaction_rates > decay_rates, cells, 0.0)


@lru_cache(maxsize=16)  # a linear equation has one frozen Jacobian for a whole run
def _balance_lengths(frozen: FrozenJacobian, field: int, evolving: int) -> tuple[float, float]:
    """The length below which a field's highest derivative outweighs its other terms, as √(D/k) and D/v are.

    The two results take that derivative's coefficient at its weakest, and at its typical value. The fields from
    `evolving` on are constrained.
    """
    sizes: dict[int, Array] = defaultdict(lambda: np.zeros(3))  # by order: weakest, typical and strongest
    for powers, typical in frozen.typical.terms.items():
        least, greatest = frozen.least.terms[powers], frozen.greatest.terms[powers]
        strongest = np.maximum(np.abs(least), np.abs(greatest))
        order = 2 * powers[0] + powers[1] + powers[2]
        if order == 0 and field >= evolving:
            sizes[order] += strongest[field, field]
        elif order == 0:  # any field's reaction may be the fast one
            strongest[:evolving, evolving:] *= -1  # so that what acts through a constraint is added
            sizes[order] += np.abs(np.linalg.eigvals(eliminated(strongest, evolving))).max()
        elif strongest[field, field] > 0:
            own = (field, field)
            sizes[order] += (max(least[own], -greatest[own], 0.0), abs(typical[own]), strongest[own])
    top = max(sizes)
    lengths = np.full(2, math.inf)
    for order, (_, _, size) in sizes.items():
        if order < top and size > 0:
            lengths = np.minimum(lengths, (sizes[top][:2] / size) ** (1 / (top - order)))
    return float(lengths[0]), float(lengths[1])


def share_in_short_waves(problem: Problem, estimator: Estimator, state: State, since: float, t_end: float) -> float:
    """How much of a field's variation is in the last modes of its series, for the worst field.

    That is about the size of what the series leaves out. A field is ignored while diffusion is removing the roughness
    of its start, which was at the time `since`, if that will be done by `t_end`.
    """
    shares = shares_in_short_waves(problem, state.u)
    if shares.max() > MOST_IN_SHORT_WAVES:
        wavenumber = LONG_WAVES * math.pi / max(span.h for span in problem.grid.spans)
        diffusion = estimator.frozen(state.u, state.t).typical.without_reaction()
        decay_rates = diffusion.at(wavenumber**2).diagonal()
        smoothing = (decay_rates * (state.t - since) < SMOOTHED) & (decay_rates * (t_end - since) > SMOOTHED)
        if problem.mass is not None:  # a constrained field is as rough as those that it is found from
            smoothing[problem.mass.evolving :] = smoothing[: problem.mass.evolving].any()
        shares[smoothing] = 0.0
    return float(shares.max())


def shares_in_short_waves(problem: Problem, fields: Array) -> Array:
    """For each field, how much of its variation is in the last modes of its series."""
    shares = np.zeros(len(problem.names))
    for index, (u, walls) in enumerate(zip(fields.reshape(-1, *problem.grid.shape), problem.walls, strict=True)):
        mean, deviation = moments(u.reshape(1, -1), None).ravel().tolist()
        size = max(deviation, FLAT * abs(mean))
        if size > 0:
            tails = [short_waves(u, -1 - axis, ends, LONG_WAVES) for axis, ends in enumerate(walls)]
            shares[index] = math.hypot(*tails) / size
    return shares


def points_for_series(n: int, share: float) -> int:
    """How many points would resolve a series that has this share in its short waves on n, if its modes decay evenly."""
    factor = math.log(ADVISED_IN_SHORT_WAVES) / math.log(min(share, 0.1))
    return 16 * math.ceil(n * factor / 16)


def diffuses_backward(problem: Problem, estimator: Estimator, state: State) -> bool:
    """Whether, somewhere, a field's own highest derivative has a coefficient well below 0."""
    if not problem.quasilinear:
        return False
    frozen = estimator.frozen(state.u, state.t)
    for index in range(len(problem.names)):
        least, greatest = _highest_coefficient(frozen, index)
        if least < -BACKWARD * abs(greatest):
            return True
    return False


def _highest_coefficient(frozen: FrozenJacobian, index: int) -> tuple[float, float]:
    """The extremes of the coefficient on the highest power of −Δ that a field applies to itself."""
    for powers in sorted(frozen.greatest.terms, reverse=True):
        laplacians, along_x, along_y = powers
        if laplacians and not along_x and not along_y:
            least = frozen.least.terms[powers][index, index]
            greatest = frozen.greatest.terms[powers][index, index]
            if least or greatest:
                return least, greatest
    return 0.0, 0.0


def _jump_over_range(u: Array, cells: Cells) -> float:
    mean, least, greatest = extent(cells.values_inside(u).ravel())
    value_range = max(greatest - least, FLAT * abs(mean))
    return cells.largest_jump(u) / value_range if value_range else 0.0
