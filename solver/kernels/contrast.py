"""How much the stiffness of an implicit step varies with its Jacobian's coefficients."""

import numpy as np

from solver.checks import Array
from solver.kernels.compiled import kernel


@kernel
def step_contrast(least: Array, greatest: Array, factors: Array, h_t: float) -> float:
    """Return the most, over waves and fields, by which 1 + h_t·J is stiffer at one extreme than at the other.

    `least` and `greatest` hold the extremes of each term's coefficients, with shape (terms, fields, fields). `factors`
    has the size by which each term's derivatives multiply each wave, with shape (waves, terms).
    """
    terms, fields, _ = least.shape
    soft, stiff = np.empty((fields, fields)), np.empty((fields, fields))  # the sizes of the entries of h_t·J
    worst = 1.0
    for wave in factors:
        for row in range(fields):
            for column in range(fields):
                soft[row, column] = stiff[row, column] = 0.0
                for term in range(terms):
                    low, high = least[term, row, column], greatest[term, row, column]
                    soft[row, column] += h_t * wave[term] * max(low, -high, 0.0)  # 0 if it changes sign
                    stiff[row, column] += h_t * wave[term] * max(high, -low)
        for row in range(fields):
            softest, stiffest = 1 + soft[row, row], 1 + stiff[row, row]
            # Eliminating another field from this equation leaves the product of their couplings, over its own term.
            for other in range(fields):
                if other != row:
                    softest += soft[row, other] * soft[other, row] / (1 + stiff[other, other])
                    stiffest += stiff[row, other] * stiff[other, row] / (1 + stiff[other, other])
            worst = max(worst, stiffest / softest)
    return worst


@kernel
def least_gains(softest: Array, typical: Array, shift: float, h_t: float) -> Array:
    """Return each field's least (1 + h_t·softest)/(1 + h_t·(typical + shift)), which is at most 1.

    The arrays have the rates at which each field damps itself, with shape (waves, fields).
    """
    gains = np.ones(softest.shape[1])
    for wave in range(len(softest)):
        for field in range(gains.size):
            gain = (1 + h_t * softest[wave, field]) / np.maximum(1 + h_t * (typical[wave, field] + shift), 1.0)
            gains[field] = np.minimum(gains[field], gain)
    return gains
