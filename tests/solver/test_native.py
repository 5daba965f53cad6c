"""The compiled loops refuse arrays that they cannot safely run on, and own their machine code."""

import gc
import weakref

import numpy as np
import pytest
from llvmlite import binding

from solver.kernels.native import WIDTH, compile_loops

COUNT = 2 * WIDTH


def scale_second_row(body):
    """target[1] = source[1] * source[0, COUNT]"""
    body.store(1, 1, body.load(0, 1) * body.uniform(0, COUNT))


def source():
    return np.arange(2.0 * (COUNT + 1)).reshape(2, -1).copy()


def target():
    return np.zeros((2, COUNT + 1))


@pytest.fixture(scope="module")
def loop():
    return compile_loops([scale_second_row], arrays=2)[0]


def test_a_loop_writes_only_the_columns_asked_for(loop):
    given, out, expected = source(), target(), target()
    given.flags.writeable = False
    loop(WIDTH, given, out)
    expected[1, :WIDTH] = given[1, :WIDTH] * COUNT
    np.testing.assert_array_equal(out, expected)


@pytest.mark.parametrize(
    ("count", "given", "message"),
    [
        (0, source(), "positive multiple"),
        (-WIDTH, source(), "positive multiple"),
        (WIDTH + 1, source(), "positive multiple"),
        (COUNT + WIDTH, source(), "at least"),
        (WIDTH, source()[:, :COUNT], "at least"),
        (COUNT, source()[:1], "at least"),
        (COUNT, source().astype(np.float32), "float64"),
        (COUNT, source().astype(np.int64), "float64"),
        (COUNT, source().astype(np.dtype(float).newbyteorder()), "float64"),
        (COUNT, source()[0], "2-D"),
        (COUNT, source()[:, :, None], "2-D"),
        (COUNT, np.asfortranarray(source()), "contiguous"),
        (COUNT, source()[:, ::-1], "contiguous"),
        (COUNT, np.ones(2, [("row", float, COUNT + 1), ("flag", np.int8)])["row"], "whole floats"),
    ],
)
def test_unsuitable_input_is_refused_before_the_loop_runs(loop, count, given, message):
    out = target()
    for call in (loop, loop.bound):
        with pytest.raises(ValueError, match=message):
            call(count, given, out)
    assert not out.any()


def test_an_unsuitable_or_missing_output_is_refused(loop):
    out = target()
    with pytest.raises(ValueError, match="takes 2 arrays"):
        loop(COUNT, source())
    with pytest.raises(ValueError, match="at least"):
        loop(COUNT, source(), out[:1])
    with pytest.raises(ValueError, match="at least"):
        loop(COUNT, source(), out[:, :WIDTH])
    out.flags.writeable = False
    with pytest.raises(ValueError, match="read-only"):
        loop(COUNT, source(), out)
    assert not out.any()


def test_a_bound_loop_keeps_its_engine_and_arrays_until_it_goes():
    (loop,) = compile_loops([scale_second_row], arrays=2)
    given, out = source(), target()
    engine, given_ref, out_ref = loop._code.engine, weakref.ref(given), weakref.ref(out)
    call = loop.bound(COUNT, given, out)
    del loop, given, out
    gc.collect()
    assert not engine.closed
    assert given_ref() is not None
    assert out_ref() is not None
    call()
    np.testing.assert_array_equal(out_ref()[1, :COUNT], source()[1, :COUNT] * COUNT)
    del call
    assert engine.closed
    assert given_ref() is None
    assert out_ref() is None


def test_a_shared_engine_and_its_own_context_are_freed_with_the_last_loop(monkeypatch):
    context = binding.create_context()
    monkeypatch.setattr(binding, "create_context", lambda: context)
    loops = compile_loops([scale_second_row] * 2, arrays=2)
    engine = loops[0]._code.engine
    loops.pop()
    assert not engine.closed
    assert not context.closed
    loops.append(loops)  # a cycle, which only the garbage collector can free
    del loops
    gc.collect()
    assert engine.closed
    assert context.closed
