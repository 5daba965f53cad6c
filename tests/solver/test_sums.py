"""The fused sums, against NumPy's."""

import numpy as np
import pytest

from solver.kernels.history import moments
from solver.kernels.vectors import extent, field_sizes, largest, steepest
from solver.stepping.polynomials import interpolate, step_errors


@pytest.mark.parametrize("shape", [(1, 37), (19, 23)])
@pytest.mark.parametrize("shift", [-9, 0, 9])
def test_extremes_and_sizes(shape, shift):
    u = np.random.default_rng(0).normal(shift, size=shape)
    assert extent(u.ravel()) == (pytest.approx(u.mean()), u.min(), u.max())
    assert largest(u[None]) == np.abs(u).max()
    assert steepest(u) == max(np.abs(np.diff(u, axis=axis)).max(initial=0) for axis in (0, 1))
    block = np.array([np.vstack([u, 2 * u]), np.vstack([3 * u, 4 * u])])
    assert field_sizes(block, 2) == pytest.approx(np.sqrt(np.mean(u**2) * np.array([5, 10])))


@pytest.mark.parametrize("bad", [np.nan, -np.nan, np.inf, -np.inf])
def test_a_value_that_is_not_finite_is_never_lost(bad):
    u = np.ones((1, 5, 41))
    u[0, 2, 17] = bad
    assert largest(u) == np.inf
    assert not np.isfinite(extent(u.ravel())[0])


@pytest.mark.parametrize("count", range(1, 7))
def test_a_ripple_on_a_large_mean_keeps_its_digits(count):
    ripples = np.random.default_rng(count).integers(-1000, 1000, (count + 1, 2, 101)) / 1024
    *past, u = 1e9 + ripples
    errors = step_errors(range(count), past, float(count), u, None)
    for order in range(count):  # on even steps, the gap from a polynomial is a plain difference
        gap = np.diff(ripples, order + 1, axis=0)[-1]
        assert (order + 1) * errors[order] == pytest.approx(np.array([gap.mean(axis=1), gap.std(axis=1)]), abs=1e-6)
    assert np.isnan(errors[count:]).all()
    assert u - interpolate(range(count), past, float(count), np.empty_like(u)) == pytest.approx(gap, abs=1e-6)
    assert moments(u, None)[1] == pytest.approx(ripples[-1].std(axis=1), rel=1e-12)
