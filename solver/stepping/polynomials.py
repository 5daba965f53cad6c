"""The polynomial in time through some past fields, which gives interpolation, extrapolation and the BDF formulas."""

from collections.abc import Sequence

import numpy as np

from solver.checks import Array
from solver.kernels import history
from solver.kernels.history import DEPTH
from solver.stepping.block import State


def interpolate(times: Sequence[float], fields: Sequence[Array], t: float, out: Array) -> Array:
    """Set `out` to the value at `t` of the polynomial through up to six fields at their times, and return `out`."""
    history.interpolate(np.array(times, float), _padded(fields), t, _flat(out))
    return out


def field_at(state: State, order: int, t: float, out: Array) -> Array:
    """Set `out` to the field at `t`, by the polynomial of this order through a state's last fields, and return `out`.

    With too few fields, the order is lower. Within the state's last step, use that step's order.
    """
    return interpolate(state.times[-order - 1 :], state.fields[-order - 1 :], t, out)


def bdf(times: Sequence[float], fields: Sequence[Array], t: float, out: Array) -> float:
    """Write the BDF step from these fields to time `t` as u − out = γ·u_t. Set `out`, and return γ."""
    return history.bdf(np.array(times, float), _padded(fields), t, _flat(out))


def step_errors(times: Sequence[float], fields: Sequence[Array], t: float, u: Array, weights: Array | None) -> Array:
    """Estimate the error that a BDF step of each order would have made in reaching `u`, which has a row for each field.

    The result is indexed by the order, then by mean or root mean square about the mean, then by the field. Order 0
    gives the step's whole move. Order k needs k + 1 past fields, and is NaN without them. `weights` has
    each point's volume over their mean, or is None if they are equal.
    """
    return history.step_errors(np.array(times[-DEPTH:], float), _padded(fields[-DEPTH:]), t, u, weights)


def _padded(fields: Sequence[Array]) -> tuple[Array, ...]:
    """The fields in the form that the kernels take: flat, writable, and made up to `DEPTH` by repeating the first."""
    flat = tuple([field.ravel() if field.flags.writeable else field.flatten() for field in fields])
    return flat if len(flat) == DEPTH else flat[:1] * (DEPTH - len(flat)) + flat


def _flat(out: Array) -> Array:
    if not out.flags.c_contiguous:
        raise ValueError("the result is not contiguous")
    return out.ravel()
