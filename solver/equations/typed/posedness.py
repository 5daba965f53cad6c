"""Refuses a system that has no solution from its initial fields.

That is so if a rate is undefined, or if ever shorter waves grow ever faster, as under backward diffusion. The test for
this uses the Fourier symbol: the matrix, with a row and a column for each field, by which the linearised equation
u_t = −symbol·u acts on a plane wave.
"""

import numpy as np

from solver.checks import BadArgument
from solver.equations.typed.rates import TypedRates
from solver.equations.typed.system import CompiledSystem
from solver.model.grid import Grid
from solver.model.mass import eliminated
from solver.model.space import unsuited
from solver.model.symbol import Symbol

DIRECTIONS = np.pi * np.arange(12) / 12  # the angles of the waves that are tried in the plane
BEYOND = 100  # the longer test wave has this many times the wavenumber at which the highest derivatives take over
RUNAWAY = 1.9  # a wave 4 times shorter must grow this many times faster, which growth like √k just does


def check_posed(system: CompiledSystem, rates: TypedRates, grid: Grid) -> None:
    """Raise BadArgument if a rate is not finite, or diffusion runs backwards, at the fields that `rates` holds."""
    text = system.text
    # No step evaluates a source at t = 0, where it may be singular.
    undefined = [] if system.timed else rates.undefined()
    if undefined:
        causes = "look for a division by zero, or a root or logarithm of what is not positive"
        if text.region is not None:
            causes += ", also just outside the region's edge, where the centres of its cells may lie"
        raise BadArgument(text.equations[undefined[0]].name, f"is not finite at the initial field: {causes}")
    field = _runaway_field(rates.frozen().typical, grid, text.evolving)
    if field is not None:
        raise BadArgument(
            text.equations[field].name,
            "diffuses backwards: at the initial field its highest derivative makes ever shorter waves grow ever "
            "faster, so it has no solution. Check that term's sign: laplace(u) and -laplace(laplace(u)) damp",
        )


def check_diffusivities_positive(system: CompiledSystem, rates: TypedRates) -> None:
    """Refuse a series for a field whose diffusivity vanishes somewhere, at the fields that `rates` holds."""
    least = rates.frozen().least
    for index, name in enumerate(system.text.fields):
        own = [powers for powers, row, column in system.slots if row == column == index]
        highest = max(own, default=(0, 0, 0))
        varies = highest[0] > 0 and (highest, index, index) in system.varying
        if varies and least.terms[highest][index, index] <= 0:
            raise unsuited(f"the diffusivity of {name} vanishes in places, which gives its fronts corners")


def _runaway_field(symbol: Symbol, grid: Grid, evolving: int) -> int | None:
    """Return the index of the field that dominates a runaway wave, or None if there is no such wave.

    `evolving` is the number of fields that come before those of the constraints.
    """
    angles = DIRECTIONS if len(grid.spans) > 1 else DIRECTIONS[:1]
    highest_wavenumber = np.pi / min(span.h for span in grid.spans)
    k = BEYOND * max(highest_wavenumber, _crossover(symbol)) * np.array([[1.0], [4.0]])
    with np.errstate(all="ignore"):
        # The axes are wavelength, direction, row and column.
        matrices = -symbol.at(k**2, 1j * k * np.cos(angles), 1j * k * np.sin(angles)).transpose(2, 3, 0, 1)
        matrices = eliminated(matrices, evolving)
    if not np.isfinite(matrices).all():
        return None
    rates, waves = np.linalg.eig(matrices)
    # A real part that is tiny beside its own eigenvalue, or beside the largest, is rounding error.
    rounding = np.maximum(1e-7 * np.abs(rates), 1e-13 * np.abs(rates).max(axis=-1, keepdims=True))
    growth = np.where(rates.real > rounding, rates.real, 0.0)
    longer, shorter = growth.max(axis=-1)
    runaway_directions = np.flatnonzero((longer > 0) & (shorter > RUNAWAY * longer))
    if runaway_directions.size == 0:
        return None
    direction = runaway_directions[0]
    fastest_wave = waves[1, direction, :, growth[1, direction].argmax()]
    return int(np.abs(fastest_wave).argmax())


def _crossover(symbol: Symbol) -> float:
    """Return the wavenumber past which the highest derivative outweighs the others in every entry of the matrix."""
    largest = 0.0
    for row, column in np.ndindex(symbol.fields, symbol.fields):
        # The key (p, a, b) stands for (−Δ)ᵖ(∂/∂x)ᵃ(∂/∂y)ᵇ.
        sizes = [(2 * p + a + b, abs(float(term[row, column]))) for (p, a, b), term in symbol.terms.items()]
        top_order, top_size = max(((order, size) for order, size in sizes if size), default=(0, 1.0))
        for order, size in sizes:
            if order < top_order:
                largest = max(largest, (size / top_size) ** (1 / (top_order - order)))
    return largest
