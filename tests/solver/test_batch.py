"""Batches of small array operations, against NumPy's."""

from functools import partial

import numpy as np
import pytest

from solver.kernels.batch import Batch, adding, copying, copying_in, copying_out, zeroing


def test_a_batch_does_what_numpy_would_in_the_same_order():
    a = np.random.default_rng(0).normal(size=(2, 5, 6))
    expected = a.copy()
    expected[:, ::-1, 0] = expected[:, :, 5]
    expected[1, 1:3] += expected[0, 4]
    np.exp(1000 * expected[0], out=expected[0], where=expected[0] < 0.7)
    expected[:, 2, ::2] = 0
    actions = [
        copying(a[:, ::-1, 0], a[:, :, 5]),
        adding(a[1, 1:3], a[0, 4]),
        lambda: np.exp(1000 * a[0], out=a[0], where=a[0] < 0.7),
        zeroing(a[:, 2, ::2]),
    ]
    Batch(actions)()
    np.testing.assert_array_equal(a, expected)


def test_a_batch_copies_rows_of_the_blocks_that_it_is_called_with():
    shape, own = (2, 5, 4), np.zeros((2, 2, 9))[:, :, 1:5]
    batch = Batch([copying_in(own, shape, 3), copying_out(own, shape, 1)])
    given, out, expected = np.random.default_rng(0).normal(size=shape), np.zeros(shape), np.zeros(shape)
    expected[:, 1:3] = given[:, 3:]
    batch(given, out)
    np.testing.assert_array_equal(out, expected)
    with pytest.raises(ValueError, match="size"):
        batch(given, out[:1])
    with pytest.raises(ValueError, match="row 4"):
        copying_in(own, shape, 4)


def test_overflow_in_a_batch_is_silent():
    a = np.full(3, 1e3)
    with np.errstate(all="raise"):
        Batch([partial(np.exp, a, out=a)])()
    assert np.isinf(a).all()


@pytest.mark.parametrize(
    ("target", "source"),
    [
        (np.zeros(3), np.zeros(2)),
        (np.zeros(3), np.zeros((2, 3))),
        (np.zeros(3), np.zeros(3, np.float32)),
        (np.broadcast_to(0.0, 3), np.zeros(3)),
        (np.zeros((2, 2, 2, 2)), np.zeros(2)),
    ],
)
def test_arrays_that_the_kernel_could_overrun_are_refused(target, source):
    with pytest.raises(ValueError, match=r"batch|cannot move"):
        copying(target, source)
