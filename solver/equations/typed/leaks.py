"""Finds a drift that carries a field through a wall whose flux is given. `loose_drifts` says which drifts can."""

import numpy as np
from sympy import Expr, Float, Symbol

from solver.equations.typed.equations import Equations
from solver.equations.typed.loose_drifts import is_fixed_along, loose_drifts
from solver.equations.typed.walls import EDGE, Wall
from solver.expressions.averaging.quadrature import values_at
from solver.expressions.calculus import ZERO, derivative, symbols_of
from solver.expressions.given import Binding
from solver.expressions.terms import COORDINATES, T, Terms, X, Y, typed_name
from solver.shapes.cut_cells import Lattice
from solver.shapes.level import Flags, Points

CROSSING = 0.05  # the mean speed across a wall that counts, as a share of the mean speed in the domain
TRIED = Float(0.618)  # the value of the field and of t at which a speed is examined. Few formulas vanish there


def drift_crosses_a_given_flux(equations: Equations, binding: Binding) -> bool:
    """Whether a loose drift crosses a wall that is named "no-flux" or is given a flux.

    A speed that depends on other fields is not known beforehand, and is taken to run along the walls.
    """
    for wall in equations.walls:
        for field in equations.terms.fields[: equations.text.evolving]:
            if (typed_name(field), wall.side) in equations.with_flux:
                speeds = [_speed(equations.rates[field], field, axis, equations.terms) for axis in "xy"]
                if any(speed != 0 for speed in speeds) and _crosses(speeds, wall, binding):
                    return True
    return False


def _speed(rate: Expr, field: Symbol, axis: str, terms: Terms) -> Expr:
    """Return the speed of the field's loose drifts along an axis, as a formula in position."""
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
    points, normals = _points_on(wall, binding, centres, inside)
    across = np.abs((velocity(points) * normals.conj()).real)
    return bool(across.size and across.mean() > CROSSING * np.abs(velocity(centres[inside])).mean())


def _points_on(wall: Wall, binding: Binding, centres: Points, inside: Flags) -> tuple[Points, Points]:
    """Return a point of the wall for each cell that it bounds, and the normals there."""
    if wall.side == EDGE:
        edge = binding.geometry.edge
        assert edge is not None
        is_cut = edge.cells.edge_length > 0
        return np.asarray(centres + edge.offset)[is_cut], edge.normal[is_cut]
    end = -1 if wall.outward > 0 else 0
    position = binding.extents[wall.axis][end]
    if wall.axis == "x":
        return np.asarray(position + 1j * centres[inside[:, end], end].imag), np.array(1 + 0j)
    return np.asarray(centres[end, inside[end]].real + 1j * position), np.array(1j)
