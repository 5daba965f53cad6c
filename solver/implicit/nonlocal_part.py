"""Measures the part of the Jacobian J that integrals make, which no preconditioner M and no frozen Jacobian has.

The `Rates` must have been evaluated at the point in question, on blocks of the given `shape`.
"""

import math

import numpy as np

from solver.checks import Array
from solver.implicit.constrained import STAND_IN
from solver.kernels.vectors import field_sizes
from solver.model.mass import MassMatrix
from solver.model.rates import NoStep, Rates

LEAST_GAIN = 1e-6  # on a constant; a constraint that has less is as good as singular


def nonlocal_sizes(rates: Rates, units: Array, shape: tuple[int, ...]) -> Array:
    """For each field, about how large that part is, from its effect on one smooth vector of about the size `units`."""
    probe = np.empty(shape)
    by_field = probe.reshape(shape[0], units.size, -1)
    uneven = np.sqrt(np.arange(1.0, units.size + 1))  # so that no two fields cancel
    by_field[:] = np.outer(units * uneven, np.linspace(1, 2, by_field.shape[-1]))
    whole, local = _products(rates, probe)
    return np.asarray(field_sizes(whole - local, units.size) / field_sizes(probe, units.size))


def nonlocal_gain(rates: Rates, mass: MassMatrix | None, units: Array, shape: tuple[int, ...], h_t: float) -> float:
    """About the least factor by which that part lowers the share of an error that shows in M⁻¹F, for a step `h_t`."""
    stiffness = h_t * float(nonlocal_sizes(rates, units, shape).max())
    gain = 1 / (1 + stiffness) if math.isfinite(stiffness) else 1.0
    return gain if mass is None else min(gain, _gain_on_constants(rates, mass, shape))


def _gain_on_constants(rates: Rates, mass: MassMatrix, shape: tuple[int, ...]) -> float:
    """About the least share of a constant error in a constrained field that shows in M⁻¹F, where M has no integrals.

    An integral may cancel nearly all that M has, as in 0 = convolve(K, v) − v + u, however short the step is.
    """
    gain = 1.0
    for field in range(mass.evolving, mass.weights.size):
        if field in mass.floating:
            continue
        constant = np.zeros((shape[0], mass.weights.size, mass.inside.size))
        constant[:, field] = mass.inside
        images = _products(rates, constant.reshape(shape)).reshape(2, *constant.shape)
        in_jacobian, in_m = (abs(mass.weights[field] * image[0, field] @ mass.shares) for image in images)
        if field in mass.held_by_integrals:
            in_m = STAND_IN
        if in_jacobian < gain * in_m:
            gain = float(in_jacobian / in_m)
    return max(gain, LEAST_GAIN)


def _products(rates: Rates, vector: Array) -> Array:
    """J times a vector, and then the same with every integral held fixed."""
    products = np.empty((2, *vector.shape))
    rates.jacobian(vector, products[0], NoStep.of(vector.shape))
    rates.local_jacobian(vector, products[1], NoStep.of(vector.shape))
    return products
