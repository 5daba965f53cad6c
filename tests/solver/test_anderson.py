import numpy as np
import pytest

from solver.kernels.anderson import mix


def mixed(corrections, iterates, depth, damping):
    """Starts from memory that an earlier solve has ruined."""
    memory, gram = np.full((2, depth + 1, corrections[0].size), np.nan), np.full((depth, depth), np.nan)
    for iteration, (correction, u) in enumerate(zip(corrections, iterates, strict=True)):
        mix(iteration, correction, u, damping, memory, gram, out := np.empty_like(u))
        yield out.ravel()


@pytest.mark.parametrize("depth", [1, 3, 6])
def test_the_mix_is_that_of_dense_least_squares(depth):
    corrections, iterates = np.random.default_rng(depth).normal(size=(2, 12, 1, 5, 7))
    f, g = corrections.reshape(12, -1), (iterates - 0.7 * corrections).reshape(12, -1)
    for k, result in enumerate(mixed(corrections, iterates, depth, 0.7)):
        recent = slice(max(k - depth, 0), k + 1)
        weights = np.linalg.lstsq(np.diff(f[recent], axis=0).T, f[k])[0]
        assert result == pytest.approx(g[k] - weights @ np.diff(g[recent], axis=0), abs=1e-8)


@pytest.mark.parametrize("scale", [0.0, 1e200])
def test_changes_that_vanish_or_overflow_leave_the_plain_iterate(scale):
    corrections, iterates = np.random.default_rng(0).normal(size=(2, 4, 1, 5, 7))
    results = list(mixed(scale * corrections, iterates, 3, 1.0))
    assert np.array_equal(results, (iterates - scale * corrections).reshape(4, -1))
