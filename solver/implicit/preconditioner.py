"""The preconditioner M: an approximation to the Jacobian of a block of implicit time steps that is cheap to invert.

M has one row of blocks for each time level, with an operator X on the diagonal and −I below. So M⁻¹ is a recurrence
over the levels that inverts X once for each. For the transform, which is the paper's M, X is a `Symbol`: a sum of
derivatives with constant coefficients, inverted with Fourier, cosine or sine transforms. `factored.py` has the true X.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from solver.checks import Array
from solver.kernels import columns
from solver.kernels.modes import CHUNK, invert_modes, solve_modes
from solver.kernels.transforms import Transform
from solver.kernels.vectors import field_sizes
from solver.model.symbol import Powers, Symbol


class Preconditioner(ABC):
    """Applies M⁻¹ and M⁻ᵀ. A caller can `enter` the basis that M works in, solve there several times, and `leave`.

    `modes` holds the block in that basis. Its contents last only until `leave`.
    """

    def __init__(self, modes: Array) -> None:
        self.modes = modes
        # The two orders in which to visit the time levels, as (start, stop, step).
        count = len(self.modes)
        self._forward = (0, count, 1)
        self._backward = (count - 1, -1, -1)

    @abstractmethod
    def enter(self, block: Array) -> None:
        """Bring `block` into `modes`."""

    def solve(self) -> None:
        """Multiply `modes` by M⁻¹, in place."""
        self._solve(self._forward)

    def solve_transposed(self) -> None:
        """Multiply `modes` by M⁻ᵀ, in place."""
        self._solve(self._backward)

    @abstractmethod
    def leave(self, out: Array) -> None:
        """Bring `modes` back, into `out`."""

    @abstractmethod
    def sizes(self) -> Array:
        """The root mean square of each field, read off `modes`. It may be too large by a factor of up to √2."""

    def apply(self, v: Array, out: Array, *, normal: bool = False) -> None:
        """Set `out` to M⁻¹v, or with `normal` to M⁻ᵀM⁻¹v. Either enters and leaves once. `out` may be `v`."""
        self.enter(v)
        self.solve()
        if normal:
            self.solve_transposed()
        self.leave(out)

    def apply_transposed(self, v: Array, out: Array) -> None:
        """Set `out` to M⁻ᵀv."""
        self.enter(v)
        self.solve_transposed()
        self.leave(out)

    @abstractmethod
    def _solve(self, levels: tuple[int, int, int]) -> None:
        """Run the recurrence on `modes`, visiting the time levels in the order `range(*levels)`."""


class PointPreconditioner(Preconditioner):
    """A preconditioner that works on the values at the grid's points."""

    def __init__(self, shape: tuple[int, ...], fields: int) -> None:
        super().__init__(np.empty(shape))
        self._fields = fields

    def enter(self, block: Array) -> None:
        self.modes[:] = block

    def leave(self, out: Array) -> None:
        out[:] = self.modes

    def sizes(self) -> Array:
        return field_sizes(self.modes, self._fields)


class NoPreconditioner(PointPreconditioner):
    """M is a mere number, about the largest singular value of DF. So the steps τ that are stable stay the same."""

    def __init__(self, shape: tuple[int, ...], fields: int, scale: float) -> None:
        super().__init__(shape, fields)
        self.scale = scale

    def _solve(self, levels: tuple[int, int, int]) -> None:
        self.modes *= 1 / self.scale


class TransformPreconditioner(Preconditioner):
    """A preconditioner that works on transformed rows. Its `modes` belong to the transform."""

    def __init__(self, transform: Transform) -> None:
        super().__init__(transform.modes)
        self._transform = transform

    def enter(self, block: Array) -> None:
        self._transform.forward_rows(block)

    def leave(self, out: Array) -> None:
        self._transform.inverse_rows(out)

    def sizes(self) -> Array:
        fields = len(self._transform.planes)
        return field_sizes(self.modes, fields) * math.sqrt(self.modes[0].size / fields / self._transform.power)


class RecurrencePreconditioner(TransformPreconditioner):
    """Transforms only the rows, and inverts X by recurrences down the columns, which cost far less than a transform.

    It needs X to be a polynomial in the Laplacian that factors well.
    """

    def __init__(self, transform: Transform, recurrence: columns.Recurrence) -> None:
        super().__init__(transform)
        self._recurrence = recurrence
        self._strip = transform.strip

    def _solve(self, levels: tuple[int, int, int]) -> None:
        columns.solve_columns(self.modes, levels, self._recurrence, self._strip)


class SpectralPreconditioner(TransformPreconditioner):
    """Transforms both axes, which turns any X into a small matrix for each mode, with a row for each field.

    Parts of X that mix different modes are left out: the coupling between fields with different boundary conditions,
    and odd derivatives along an axis whose modes are not complex waves. For a single field, a mode on which X
    vanishes is dropped.
    """

    def __init__(self, transform: Transform, x: Symbol) -> None:
        super().__init__(transform)
        terms = _diagonal_terms(transform, x)
        # A field's plane is its two axes with their boundary conditions. Each distinct plane has its own modes, and
        # gets a copy of every term that is masked to the fields on that plane.
        matrices: list[Array] = []
        for plane in dict.fromkeys(transform.planes):
            on_plane = np.array([other == plane for other in transform.planes])
            matrices.extend(term * np.outer(on_plane, on_plane) for term in terms.values())
        factors = transform.waves(tuple(terms))  # what each term's derivatives multiply each mode by
        self._inverse = np.empty((x.fields, x.fields, factors.shape[1]), factors.dtype)
        self._modes_by_field = self.modes.view(factors.dtype).reshape(len(self.modes), x.fields, -1)
        self._scratch = np.empty((x.fields, CHUNK), factors.dtype)
        invert_modes(np.array(matrices), factors, self._inverse, self._scratch)

    def enter(self, block: Array) -> None:
        super().enter(block)
        self._transform.forward_columns()

    def leave(self, out: Array) -> None:
        self._transform.inverse_columns()
        super().leave(out)

    def _solve(self, levels: tuple[int, int, int]) -> None:
        solve_modes(self._modes_by_field, levels, self._inverse, self._scratch)


def _diagonal_terms(transform: Transform, x: Symbol) -> dict[Powers, Array]:
    """The terms of X that map each mode of the transform to itself. The constant term is kept even if it is zero."""
    _, y_axis = transform.planes[0]
    complex_along_x = transform.paired
    complex_along_y = transform.paired and y_axis.periodic
    terms = {}
    for powers, term in x.terms.items():
        _, x_order, y_order = powers
        mixes_modes = (x_order % 2 == 1 and not complex_along_x) or (y_order % 2 == 1 and not complex_along_y)
        if powers == (0, 0, 0) or (term.any() and not mixes_modes):
            terms[powers] = term
    return terms


def preconditioner_for(transform: Transform, x: Symbol) -> Preconditioner:
    """The cheapest preconditioner that has X on its diagonal."""
    with np.errstate(all="ignore"):  # if X overflows, the solve will report that it diverged
        if x.polynomial is not None:
            _, y_axis = transform.planes[0]
            recurrence = columns.design(y_axis, x.polynomial, transform.lam_x)
            if recurrence is not None:
                return RecurrencePreconditioner(transform, recurrence)
        return SpectralPreconditioner(transform, x)
