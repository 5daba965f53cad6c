"""The time on show, under a clock that the test moves."""

from types import SimpleNamespace

import pytest

from rdviz.engine import playhead


def test_a_step_is_stretched_until_the_next_is_ready(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(playhead, "time", SimpleNamespace(monotonic=lambda: clock.now))
    head = playhead.Playhead(None, None, SimpleNamespace(t=10.0), 0.0, next_due=0.5)
    head.move_at(100.0)  # which would cross the step in 0.1 s
    clock.now = 0.25
    assert head.t == pytest.approx(5) and not head.arrived
    head.hurry()
    assert head.arrived
