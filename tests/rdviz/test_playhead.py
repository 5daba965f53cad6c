"""The time on show, under a clock that the test moves."""

from types import SimpleNamespace

import pytest

from rdviz.engine import playhead
from rdviz.engine.pacing import Pacer


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(playhead, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def test_a_step_is_stretched_until_the_next_is_ready(clock):
    head = playhead.Playhead(None, None, SimpleNamespace(t=10.0), 0.0, next_due=0.5)
    head.move_at(100.0)  # which would cross the step in 0.1 s
    clock.now = 0.25
    assert head.t == pytest.approx(5) and not head.arrived
    head.hurry()
    assert head.arrived


@pytest.mark.parametrize(("late", "whole_run"), [(0, 25), (2, 25), (10, 32)])
def test_up_to_three_seconds_lost_to_a_slow_step_are_made_up_gradually(clock, late, whole_run):
    pacer, on_show = Pacer(), []
    for t in range(25):
        record = SimpleNamespace(latest=SimpleNamespace(t=t + 1), settings=SimpleNamespace(t_end=25), finished=False)
        pacer.playhead = pacer.playhead_over(None, None, record, t)
        pacer.move_playhead(25, moving=True)
        on_show.append(pacer.playhead.seconds_left)
        clock.now += on_show[-1] + (late if t == 3 else 0)
    assert clock.now == pytest.approx(whole_run)
    assert min(on_show) > 0.66
