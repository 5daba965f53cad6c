"""LU factors of the matrix X = 1 + h·J of one implicit step: by LAPACK on a line, and by SuperLU on a rectangle.

J is the Jacobian of N, in u_t = −N(u), given by the entries that a `SparseJacobian` reads.
"""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from solver.checks import Array
from solver.implicit.sparse import Indices, SparseJacobian
from solver.kernels.bands import banded_step
from solver.model.problem import Problem

MOST_BYTES = 2**29  # a rectangle that needs more than this is not factored
BYTES_PER_ENTRY = 80  # of J: its indices, its probes, and the copies that are compared and factored
BYTES_PER_FACTOR_ENTRY = 12  # a value and an index
FILL = 5  # on a rectangle, a row of the factors has up to about FILL·fields·reach²·log₂(points) entries


class Factors(ABC):
    """Holds the factors of one matrix at a time. If that matrix is singular, solutions are not finite."""

    sweeps: ClassVar[int]
    """About how long a factorisation takes, in iterations that use it."""

    @abstractmethod
    def factor(self, entries: Array, h: float) -> None:
        """Factor X = 1 + h·J, in place of the last matrix."""

    @abstractmethod
    def solve(self, b: Array, transposed: bool) -> None:
        """Multiply the flat array `b` by X⁻¹ or by X⁻ᵀ, in place."""


class BandLayout(NamedTuple):
    """Where the entries of J lie in a band. Numbering the unknowns point by point keeps each near the diagonal.

    The entries for one neighbour and one pair of fields make a group, and the last three arrays have a row for each.
    """

    order: Indices
    """The unknowns, in the band's order."""
    columns: Indices
    offsets: Indices
    """Each entry's row minus its column."""
    reaches: Indices
    """The largest size of an offset in the group."""

    @classmethod
    def of(cls, problem: Problem, jacobian: SparseJacobian) -> Self:
        order = _banded_order(problem)
        position = np.argsort(order)
        groups = (-1, jacobian.shape[-1])
        columns = position[jacobian.columns].reshape(groups)
        offsets = position[jacobian.rows].reshape(groups) - columns
        return cls(order, columns, offsets, np.abs(offsets).max(axis=1))


class BandedFactors(Factors):
    """Factors for a line."""

    sweeps = 1

    def __init__(self, problem: Problem, jacobian: SparseJacobian) -> None:
        from scipy.linalg import lapack  # slow to import

        self._lapack = lapack
        self._layout = BandLayout.of(problem, jacobian)
        self._width = 1
        self._factors: list[Any] = []

    def factor(self, entries: Array, h: float) -> None:
        band = banded_step(entries, h, *self._layout).T
        self._width = width = len(band) // 3
        if width == 1:  # LAPACK's routines for that case are several times faster
            *self._factors, _ = self._lapack.dgttrf(band[3, :-1], band[2], band[1, 1:])
        else:
            *self._factors, _ = self._lapack.dgbtrf(band, width, width, overwrite_ab=True)

    def solve(self, b: Array, transposed: bool) -> None:
        x = b.take(self._layout.order)
        if self._width == 1:
            x, _ = self._lapack.dgttrs(*self._factors, x, "T" if transposed else "N", overwrite_b=True)
        else:
            band, pivots = self._factors
            x, _ = self._lapack.dgbtrs(band, self._width, self._width, x, pivots, int(transposed), overwrite_b=True)
        b[self._layout.order] = x


class SparseFactors(Factors):
    """Factors for a rectangle."""

    sweeps = 20

    def __init__(self, jacobian: SparseJacobian) -> None:
        self._jacobian = jacobian
        self._lu: Any = None

    def factor(self, entries: Array, h: float) -> None:
        from scipy.sparse import csc_array, eye_array  # slow to import

        self._lu = None  # free the old factors first
        size = entries[0, 0].size
        used = entries != 0
        # This is Xᵀ, since SuperLU solves with the transpose of its matrix in two thirds of the time.
        places = (self._jacobian.columns[used], self._jacobian.rows[used])
        matrix = eye_array(size, format="csc") + csc_array((h * entries[used], places), shape=(size, size))
        self._lu = sparse_lu(matrix, panel_size=2)

    def solve(self, b: Array, transposed: bool) -> None:
        b[:] = math.nan if self._lu is None else self._lu.solve(b, "N" if transposed else "T")


def sparse_lu(matrix: Any, panel_size: int) -> Any:
    """SuperLU's factors of a step's matrix, which is in CSC form, or None if it is singular.

    Pivoting only where the diagonal is 0 keeps the factors as small as `factor_bytes` expects, in any units. Panels of
    a few columns suit such sparse matrices: they take half the time of the default.
    """
    from scipy.sparse.linalg import splu  # slow to import

    options = {"SymmetricMode": True}
    try:
        return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, panel_size=panel_size, options=options)
    except RuntimeError:
        return None


def on_a_line(problem: Problem) -> bool:
    return len(problem.grid.spans) == 1


def factors_for(problem: Problem, jacobian: SparseJacobian) -> Factors:
    return BandedFactors(problem, jacobian) if on_a_line(problem) else SparseFactors(jacobian)


def factor_row_length(problem: Problem) -> float:
    """About the most entries that a row of the factors has, on average over the rows."""
    fields = len(problem.names)
    if on_a_line(problem):
        return 3 * fields * (2 * problem.reach + 1)
    return fields * max(FILL * problem.reach**2 * math.log2(problem.u0.size / fields), 1.0)


def factor_bytes(problem: Problem) -> int:
    """About the most memory that reading and factoring the Jacobian takes."""
    row_length = len(problem.names) * (2 * problem.reach + 1) ** len(problem.grid.spans)
    return round(problem.u0.size * (BYTES_PER_ENTRY * row_length + BYTES_PER_FACTOR_ENTRY * factor_row_length(problem)))


def can_factor(problem: Problem) -> bool:
    """Whether the problem has a sparse Jacobian that is small enough to factor. On a line, any size is."""
    return "factored" in problem.preconditioners and (on_a_line(problem) or factor_bytes(problem) <= MOST_BYTES)


def _banded_order(problem: Problem) -> Indices:
    """The unknowns, with all the fields of a point together.

    A periodic line is folded in two, as 0, n − 1, 1, n − 2, …, so that its ends are neighbours.
    """
    (span,) = problem.grid.spans
    points = np.arange(span.n)
    if span.periodic:
        points = np.where(points % 2 == 0, points // 2, span.n - 1 - points // 2)
    return (points[:, None] + span.n * np.arange(len(problem.names))).ravel()
