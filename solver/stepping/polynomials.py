"""The polynomial in time through some fields."""

from collections.abc import Sequence

import numpy as np

from solver.checks import Array
from solver.kernels import history


def lagrange(times: Sequence[float], t: float) -> list[float]:
    """The weight of each field in its value at `t`."""
    weights = []
    for known in times:
        weight = 1.0
        for other in times:
            if other != known:
                weight *= (t - other) / (known - other)
        weights.append(weight)
    return weights


def blend(weights: Sequence[float], fields: Sequence[Array], out: Array) -> Array:
    """out = Σ weight·field, for weights that sum to 1. By differences, which keep a small ripple on a large mean."""
    if not out.flags.c_contiguous:
        raise ValueError("the result is not contiguous")
    history.blend(*_padded(weights, fields, out.size), out.reshape(-1))
    return out


def gap_moments(weights: Sequence[float], fields: Sequence[Array], u: Array) -> Array:
    """For each row of u − that blend, its mean and its root mean square about that."""
    return history.gap_moments(*_padded(weights, fields, u.size), u)


def _padded(weights: Sequence[float], fields: Sequence[Array], size: int) -> tuple[tuple[Array, ...], Array]:
    flat = [field.ravel() if field.flags.writeable else field.flatten() for field in fields]
    if {field.size for field in flat} != {size}:
        raise ValueError("the fields differ in size")
    unused = history.DEPTH - len(flat)
    return (*flat[-1:] * unused, *flat), np.array([0.0] * unused + [*weights[:-1]])


def bdf(times: Sequence[float], t: float) -> tuple[list[float], float]:
    """Weights and γ such that u − Σ weight·field is γ times the slope at `t`, if the polynomial also meets u there."""
    gamma = 1 / sum(1 / (t - known) for known in times)
    return [gamma * weight / (t - known) for weight, known in zip(lagrange(times, t), times, strict=True)], gamma
