"""`Noise`: the random part of a stochastic equation du = −N(u)·dt + g(u)·dW, which is read in Itô's sense."""

from abc import ABC, abstractmethod

import numpy as np

from solver.checks import Array

KEYS_IN_A_STEP = 1024


class Noise(ABC):
    """Draws the noise of one time step. It holds scratch arrays, so it serves one thread."""

    @abstractmethod
    def increment(self, u: Array, t: float, h_t: float) -> Array:
        """Return g(u)·ΔW for the step of length `h_t` that begins at `t`, as a new array of the shape of `u`."""


def generator_for(seed: int, t: float, h_t: float) -> np.random.Generator:
    """Return the generator for the step that begins at `t`. It needs no state, so a resumed run draws the same.

    The counter holds the step's number and length, rounded so that it does not matter how t was summed.
    """
    number = round(KEYS_IN_A_STEP * t / h_t)
    length = int(np.float64(f"{h_t:.6e}").view(np.uint64))
    return np.random.Generator(np.random.SFC64([seed, number % 2**64, length]))
