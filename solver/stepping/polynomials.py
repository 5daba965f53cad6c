"""The polynomial in time through some fields."""

import math
from collections.abc import Sequence

from solver.checks import Array
from solver.kernels.vectors import add_difference


def lagrange(times: Sequence[float], t: float) -> list[float]:
    """The weight of each field in its value at `t`."""
    return [
        math.prod((t - other) / (known - other) for other in (*times[:index], *times[index + 1 :]))
        for index, known in enumerate(times)
    ]


def blend(weights: Sequence[float], fields: Sequence[Array], out: Array) -> Array:
    """out = Σ weight·field, for weights that sum to 1. By differences, which keep a small ripple on a large mean."""
    rows = out.reshape(-1, out.shape[-1])
    rows[:] = last = fields[-1].reshape(rows.shape)
    for weight, field in zip(weights[:-1], fields[:-1], strict=True):
        add_difference(weight, field.reshape(rows.shape), last, rows)
    return out


def bdf(times: Sequence[float], t: float) -> tuple[list[float], float]:
    """Weights and γ such that u − Σ weight·field is γ times the slope at `t`, if the polynomial also meets u there."""
    gamma = 1 / sum(1 / (t - known) for known in times)
    return [gamma * weight / (t - known) for weight, known in zip(lagrange(times, t), times, strict=True)], gamma
