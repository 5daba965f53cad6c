"""Finds what carries a field through a wall besides the flux that is given there. See `loose_drifts`."""

from itertools import product

import numpy as np
from sympy import Expr, Float, Symbol

from solver.equations.typed.equations import Equations
from solver.equations.typed.loose_drifts import is_fixed_along, loose_drifts
from solver.equations.typed.walls import EDGE, Wall
from solver.expressions.averaging.quadrature import values_at
from solver.expressions.calculus import ZERO, derivative, symbols_of
from solver.expressions.given import Binding, Coordinate
from solver.expressions.terms import COORDINATES, SLOPES, T, Terms, X, Y, typed_name
from solver.shapes.cut_cells import Lattice
from solver.shapes.level import Points

CROSSING = 0.05  # the mean speed across a wall that counts, as a share of the mean speed in the domain
TRIED = Float(0.618)  # the value of the field and of t at which a speed is examined. Few formulas vanish there


def has_leaking_wall(equations: Equations, binding: Binding) -> bool:
    """Whether a first derivative outside any divergence crosses a wall that is named "no-flux" or is given a flux."""
    terms = equations.terms
    for wall, field in product(equations.walls, terms.fields[: equations.text.evolving]):
        if (typed_name(field), wall.side) in equations.with_flux:
            rate = equations.rates[field]
            speeds = [_speed(rate, field, axis, terms) for axis in "xy"]
            if _has_unheld_flux(rate, field, wall, terms) or (speeds != [0, 0] and _crosses(speeds, wall, binding)):
                return True
    return False


def _has_unheld_flux(rate: Expr, field: Symbol, wall: Wall, terms: Terms) -> bool:
    """Whether the field's flux is made of other fields, as in u_t = −J_x, and the wall says nothing about those."""
    if terms.order(rate) != 1:
        return False
    for symbol in symbols_of(terms.expanded(rate)):
        if terms.kind(symbol) in SLOPES and wall.axis in (SLOPES[terms.kind(symbol)], ""):
            carriers = terms.reached(symbol).intersection(terms.fields)
            if carriers and carriers.isdisjoint([field, *wall.conditions]):
                return True
    return False


def _speed(rate: Expr, field: Symbol, axis: str, terms: Terms) -> Expr:
    """Return the speed of the field's loose drifts along an axis, as a formula in position.

    A speed that depends on other fields is not known beforehand. It is left out, since such flows run along walls.
    """
    total = ZERO
    for drift in loose_drifts(rate, field, terms, [axis]):
        speed = -derivative(terms.expanded(rate), drift) * derivative(terms.expanded(terms[drift].operand), field)
        is_part_of_a_laplacian = is_fixed_along(axis, speed * COORDINATES[axis], terms)  # as in u_rr + 2 u_r/r
        if symbols_of(speed) <= {X, Y, T, field, *terms.uniform} and not is_part_of_a_laplacian:
            total += speed
    return total.xreplace({T: TRIED, field: TRIED})


def _crosses(speeds: list[Expr], wall: Wall, binding: Binding) -> bool:
    def velocity(points: Points) -> Points:
        along_x, along_y = np.nan_to_num(values_at(speeds, np.array([points.real, points.imag]), binding.constants))
        return np.asarray(along_x + 1j * along_y)

    centres = Lattice.of(binding.grid).centres
    inside = binding.geometry.cells.inside.reshape(centres.shape)
    points, normals = _points_on(wall, binding, centres)
    across = np.abs((velocity(points) * normals.conj()).real)
    return bool(across.size and across.mean() > CROSSING * np.abs(velocity(centres[inside])).mean())


def _points_on(wall: Wall, binding: Binding, centres: Points) -> tuple[Points, Points]:
    """Return a point of the wall for each cell that it bounds, and the normals there."""
    if wall.side == EDGE:
        edge = binding.geometry.edge
        assert edge is not None
        is_cut = edge.cells.edge_length > 0
        return np.asarray(centres + edge.offset)[is_cut], edge.normal[is_cut]
    x, y = (Coordinate(axis).values(binding, wall.side) if axis in binding.spans else 0 for axis in "xy")
    points, apertures = np.broadcast_arrays(x + 1j * y, binding.geometry.share(wall.side))
    return points[apertures > 0], np.array(1 + 0j if wall.axis == "x" else 1j)
