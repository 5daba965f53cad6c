"""The polynomial in time through some past fields, which gives interpolation, extrapolation and the BDF formulas."""

from collections.abc import Sequence

import numpy as np

from solver.checks import Array
from solver.kernels import history


def lagrange(times: Sequence[float], t: float) -> list[float]:
    """The weight that the field at each of `times` has in the polynomial's value at `t`."""
    weights = []
    for known in times:
        weight = 1.0
        for other in times:
            if other != known:
                weight *= (t - other) / (known - other)
        weights.append(weight)
    return weights


def blend(weights: Sequence[float], fields: Sequence[Array], out: Array) -> Array:
    """Set out = Σ weight·field, for weights that sum to 1, and return `out`.

    The sum is over differences from the last field, which keeps a small ripple on a large mean accurate.
    """
    if not out.flags.c_contiguous:
        raise ValueError("the result is not contiguous")
    history.blend(*_padded(weights, fields, out.size), out.reshape(-1))
    return out


def gap_moments(weights: Sequence[float], fields: Sequence[Array], u: Array) -> Array:
    """For the rows of u − Σ weight·field, return the means and then the root mean squares about those means."""
    return history.gap_moments(*_padded(weights, fields, u.size), u)


def _padded(weights: Sequence[float], fields: Sequence[Array], size: int) -> tuple[tuple[Array, ...], Array]:
    """Pad the fields to the fixed number that the kernels take, with weights of 0. The last weight is implied."""
    flat = [field.ravel() if field.flags.writeable else field.flatten() for field in fields]
    if {field.size for field in flat} != {size}:
        raise ValueError("the fields differ in size")
    unused = history.DEPTH - len(flat)
    padded_fields = [flat[-1]] * unused + flat
    padded_weights = [0.0] * unused + list(weights[:-1])
    return tuple(padded_fields), np.array(padded_weights)


def bdf(times: Sequence[float], t: float) -> tuple[list[float], float]:
    """Return the weights and γ of the BDF step to `t`, which is u − Σ weight·field = γ·u_t."""
    gamma = 1 / sum(1 / (t - known) for known in times)
    weights = [gamma * weight / (t - known) for weight, known in zip(lagrange(times, t), times, strict=True)]
    return weights, gamma
