import numpy as np
import pytest

from rdviz.views.history import energy_span

T = np.geomspace(1e-5, 100, 200)


def test_the_energy_of_noise_does_not_flatten_the_rest():
    assert energy_span(T, 1500 * np.exp(-20 * T) - T / 25) == pytest.approx((-4, 1), abs=0.2)


@pytest.mark.parametrize(
    "energy",
    [np.exp(-20 * T) - T / 1000, 1 + np.exp(-50 * T), np.exp(T / 10), np.ones_like(T)],
    ids=["a modest drop", "at rest", "rising", "constant"],
)
def test_other_energies_are_shown_whole(energy):
    assert energy_span(T, energy) == (energy.min(), energy.max())
