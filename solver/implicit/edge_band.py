"""The transform preconditioner in a region: it inverts X on the whole box, and then mends a band along the edge.

X is a step's Jacobian with constant coefficients, a polynomial in −Δ. The box's solution is wrong only in the rows
where the true −Δ differs: along a region's edge, and near the centre of a cylinder or sphere. That error dies away over
the distance that a step diffuses, so a sparse solve in a band a few times as wide removes it. A long step makes the
band the whole region.

The box also carries a little across walls, which the iteration removes only to its tolerance. An unstable state
beyond would grow from that. So a region with narrow walls does without the box. One that is too large to factor
uses it even so, and its run gets a warning.

A band's factors are those of X with its coefficients rounded, so that they serve many steps. They depend on nothing
else, so a resumed run repeats bit for bit.
"""

from __future__ import annotations

import math
from collections import OrderedDict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array
from solver.implicit.factors import sparse_lu
from solver.implicit.preconditioner import PointPreconditioner, preconditioner_for
from solver.implicit.sparse import Indices
from solver.kernels.transforms import Transform
from solver.model.cells import Cells
from solver.model.problem import Problem
from solver.model.symbol import Symbol

DECAY_LENGTHS = 3  # the width of a band
NOTABLE = 0.1  # a row of h²Δ counts as different if it is off by this much; a radius is off less from ten cells on
# Ratios between neighbouring values of a rounded coefficient.
COARSEST = 2.0  # where there is no box's error to cancel
COARSE = 2 ** (1 / 2)
FINE = 2 ** (1 / 8)  # in a band that is cheap to factor
FINEST = 2 ** (1 / 1024)  # if it also couples fields, since the derivative of one magnifies its error in another
CHEAP_POINTS = 4000
CHEAP_SHARE = 0.04  # of the grid's points
MOST_POINTS = 300_000  # a band that would have more unknowns is narrowed
SAFE_SHARE = 0.9  # of that, for an advised grid, since a coarser one has a larger share of cut cells
MOST_BANDS = 24


class _Band(NamedTuple):
    """The points near the edge, and the factors of a rounded X there for a group of fields, or None if it has none."""

    points: Indices
    factors: Any


class _Mend(NamedTuple):
    """The correction of one group of fields, for one X."""

    indices: Indices
    """Of the band's unknowns, among all those of a time level."""
    factors: Any
    scale: float
    """X over the matrix that was factored."""


class _Defect(NamedTuple):
    """A power of the region's −Δ minus that of the box's. Only a few of its rows and columns are not 0."""

    rows: Indices
    columns: Indices
    matrix: Any
    transposed: Any


class EdgeBands:
    """Makes the preconditioners of one problem, and keeps what they share."""

    def __init__(self, problem: Problem, shape: tuple[int, ...]) -> None:
        from scipy.ndimage import distance_transform_edt  # slow to import

        cells = problem.cells
        assert cells.laplacians is not None
        self.shape = shape
        self.transform = Transform(problem.planes, 1)
        self.inside = np.tile(cells.inside.ravel(), len(problem.names)).astype(float)
        self.scratch = np.zeros(self.inside.size)
        self._laplacians = [cells.laplacians(field, sides) for field, sides in enumerate(problem.walls)]
        self._size = problem.volumes.size
        self._finest = min(span.h for span in problem.grid.spans)
        self._bands: OrderedDict[object, _Band] = OrderedDict()
        self._defects: dict[tuple[int, int], _Defect] = {}

        defects = [self._whole_defect(field, 1) * self._finest**2 for field in range(len(problem.names))]
        differs = np.any([abs(defect).sum(axis=1) > NOTABLE for defect in defects], axis=0)
        spacings = [span.h for span in reversed(problem.grid.spans)]
        depths = distance_transform_edt(~differs.reshape(problem.grid.shape), spacings).ravel()
        self._depths = np.where(cells.inside.ravel() & differs.any(), depths, np.inf)
        self.uses_box = not _has_narrow_walls(cells) or is_too_large_to_seal(cells)
        if not self.uses_box:
            self._depths = np.where(cells.inside.ravel(), 0.0, np.inf)
        self._sorted_depths = np.sort(self._depths)

        shares = np.ones(self._size) if cells.region is None else cells.region.shares.ravel()
        is_held = np.any([defect.sum(axis=1) * shares > NOTABLE for defect in defects], axis=0)
        self.sources = np.tile(np.where(is_held, 0.0, shares), len(defects))
        """The share of each residual that goes to the box. A sliver's is large, and a held cell's far larger."""

    def preconditioner(self, x: Symbol) -> RegionPreconditioner:
        coefficients = _in_powers_of_laplacian(x)
        with_derivatives = coefficients[1:] != 0
        mends = []
        for fields in _groups(with_derivatives.any(axis=0)):
            own = coefficients[:, fields[:, None], fields]
            if (own[1:].any() or not self.uses_box) and np.isfinite(own).all():
                mends.append(self._mend(fields, own))
        places = np.argwhere(with_derivatives).tolist()
        defects = [(coefficients[p + 1, i, j], i, j, self._defect(j, p + 1)) for p, i, j in places]
        return RegionPreconditioner(self, x, mends, defects)

    def _mend(self, fields: Indices, coefficients: Array) -> _Mend:
        """Find or factor the band for fields that diffuse together. Their highest derivative is kept exact."""
        highest = coefficients[: np.flatnonzero(coefficients.any(axis=(1, 2)))[-1] + 1]
        scale = float(np.abs(highest[-1]).max())
        rounded = _rounded(highest / scale, COARSE if self.uses_box else COARSEST)
        width = self._width(rounded) if self.uses_box else np.inf
        if np.searchsorted(self._sorted_depths, width) <= max(CHEAP_POINTS, self._size * CHEAP_SHARE):
            rounded = _rounded(highest / scale, FINE if fields.size == 1 else FINEST)
        key = (tuple(id(self._laplacians[field]) for field in fields), rounded.tobytes(), width)
        if key not in self._bands:
            self._bands[key] = self._factored(fields, rounded, width)
        self._bands.move_to_end(key)
        band = self._bands[key]
        room = (len(self._laplacians) + 1) * min(self._size, MOST_POINTS)  # enough for the widest band of each field
        while len(self._bands) > MOST_BANDS or sum(kept.points.size for kept in self._bands.values()) > room:
            self._bands.popitem(last=False)
        return _Mend((self._size * fields[:, None] + band.points).ravel(), band.factors, scale)

    def _width(self, coefficients: Array) -> float:
        width = DECAY_LENGTHS * _decay_length(coefficients, self._finest) + len(coefficients) * self._finest
        most = MOST_POINTS // coefficients.shape[1]
        return min(width, max(self._sorted_depths[most], self._finest)) if most < self._size else width

    def _factored(self, fields: Indices, coefficients: Array, width: float) -> _Band:
        from scipy.sparse import block_array, eye_array  # slow to import

        points = np.flatnonzero(self._depths < width)
        blocks = [[0 * eye_array(points.size) for _ in fields] for _ in fields]
        for column, field in enumerate(fields):
            power = eye_array(self._size, format="csr")[points]
            for order, matrix in enumerate(coefficients):
                if order > 0:
                    power = power @ self._laplacians[field][0]
                for row in np.flatnonzero(matrix[:, column]):
                    blocks[row][column] = blocks[row][column] + matrix[row, column] * power[:, points]
        return _Band(points, sparse_lu(block_array(blocks, format="csc"), panel_size=4) if points.size else None)

    def _defect(self, field: int, power: int) -> _Defect:
        if (field, power) not in self._defects:
            whole = self._whole_defect(field, power)
            rows, columns = (np.unique(indices).astype(np.intp) for indices in whole.nonzero())
            matrix = whole[rows][:, columns]
            self._defects[field, power] = _Defect(rows, columns, matrix, matrix.T.tocsr())
        return self._defects[field, power]

    def _whole_defect(self, field: int, power: int) -> Any:
        region, box = self._laplacians[field]
        first = (region - box).multiply(self.inside[: self._size, None]).tocsr()
        first.eliminate_zeros()
        defect = through_box = first
        for _ in range(power - 1):
            through_box = through_box @ box
            defect = region @ defect + through_box
        return defect


class RegionPreconditioner(PointPreconditioner):
    """Applies M⁻¹ and M⁻ᵀ. Each of `defects` is a coefficient of X, with its row and column, and what it multiplies."""

    def __init__(
        self, bands: EdgeBands, x: Symbol, mends: list[_Mend], defects: list[tuple[float, int, int, _Defect]]
    ) -> None:
        super().__init__(bands.shape, x.fields)
        self._bands = bands
        self._box = preconditioner_for(bands.transform, x) if bands.uses_box else None
        self._mends = [mend for mend in mends if mend.factors is not None]
        self._defects = defects

    def _solve(self, levels: tuple[int, int, int]) -> None:
        first, _, direction = levels
        for t in range(*levels):
            if t != first:
                self.modes[t] += self.modes[t - direction]
            if direction > 0:
                self._invert(self.modes[t : t + 1])
            else:
                self._invert_transposed(self.modes[t : t + 1])

    def _solve_bands(self, flat: Array, transposition: str) -> None:
        for mend in self._mends:
            flat[mend.indices] = mend.factors.solve(flat[mend.indices], transposition) / mend.scale

    def _invert(self, level: Array) -> None:
        bands, flat = self._bands, level.reshape(-1)
        if self._box is None:
            self._solve_bands(flat, "N")
            return
        left = bands.scratch  # of the residual after the box's solve. It is read only in the bands
        for mend in self._mends:
            left[mend.indices] = flat[mend.indices] * (1 - bands.sources[mend.indices])
        flat *= bands.sources
        self._box.apply(level, level)
        solution, residuals = flat.reshape(self._fields, -1), left.reshape(self._fields, -1)
        for coefficient, row, column, defect in self._defects:
            residuals[row, defect.rows] -= coefficient * (defect.matrix @ solution[column, defect.columns])
        flat *= bands.inside
        for mend in self._mends:
            flat[mend.indices] += mend.factors.solve(left[mend.indices]) / mend.scale

    def _invert_transposed(self, level: Array) -> None:
        bands, flat = self._bands, level.reshape(-1)
        if self._box is None:
            self._solve_bands(flat, "T")
            return
        mended = bands.scratch
        mended.fill(0.0)
        for mend in self._mends:
            mended[mend.indices] = mend.factors.solve(flat[mend.indices], "T") / mend.scale
        flat *= bands.inside
        sources, corrections = flat.reshape(self._fields, -1), mended.reshape(self._fields, -1)
        for coefficient, row, column, defect in self._defects:
            sources[column, defect.columns] -= coefficient * (defect.transposed @ corrections[row, defect.rows])
        self._box.apply_transposed(level, level)
        flat *= bands.sources
        for mend in self._mends:
            flat[mend.indices] += mended[mend.indices] * (1 - bands.sources[mend.indices])


def is_too_large_to_seal(cells: Cells) -> bool:
    """Whether a region has narrow walls, but too many cells to do without the box, which carries a trace across."""
    return _has_narrow_walls(cells) and int(cells.inside.sum()) > MOST_POINTS


def most_n_to_seal(cells: Cells) -> int:
    """About the most points along the grid's longer axis with which a region can do without the box."""
    return math.floor(max(cells.inside.shape) * math.sqrt(SAFE_SHARE * MOST_POINTS / cells.inside.sum()))


def _has_narrow_walls(cells: Cells) -> bool:
    return cells.region is not None and cells.region.has_narrow_walls


def _in_powers_of_laplacian(x: Symbol) -> Array:
    """Return the matrix that multiplies each power of −Δ. Each of ∂²/∂x² and ∂²/∂y² counts as half of Δ."""
    orders = {powers: powers[0] + (powers[1] + powers[2]) // 2 for powers in x.terms}
    coefficients = np.zeros((max(orders.values()) + 1, x.fields, x.fields))
    for (laplacians, along_x, along_y), order in orders.items():
        if along_x % 2 == along_y % 2 == 0:
            coefficients[order] += (-0.5) ** (order - laplacians) * x.terms[laplacians, along_x, along_y]
    return coefficients


def _groups(coupled: NDArray[np.bool_]) -> list[Indices]:
    """Split the fields into groups, such that no field's equation has a derivative of one in another group."""
    count = len(coupled)
    joined = np.linalg.matrix_power(coupled | coupled.T | np.eye(count, dtype=bool), count)
    return [np.flatnonzero(row) for field, row in enumerate(joined) if row.argmax() == field]


def _rounded(coefficients: Array, ratio: float) -> Array:
    """Round each coefficient to a power of `ratio`. What a field does to itself is rounded so as to damp it more."""
    with np.errstate(divide="ignore"):
        exponents = np.log(np.abs(coefficients)) / np.log(ratio)
    if (coefficients < 0).any():
        own = np.eye(coefficients.shape[1], dtype=bool)
        exponents = np.where(own, np.where(coefficients > 0, np.ceil(exponents), np.floor(exponents)), exponents)
    return np.asarray(np.sign(coefficients) * ratio ** np.round(exponents))


def _decay_length(coefficients: Array, finest: float) -> float:
    """Return about how far the inverse of X spreads a point: the longest wave on which X is far from its constant."""
    lengths = finest * 2.0 ** np.arange(12, -1.5, -0.5)
    matrices = np.einsum("wp,pij->wij", lengths[:, None] ** (-2.0 * np.arange(len(coefficients))), coefficients)
    constant = np.linalg.det(coefficients[0])
    differs = np.abs(np.linalg.det(matrices) - constant) >= 0.7 * abs(constant)
    return float(lengths[differs.argmax()]) if differs.any() else 0.0
