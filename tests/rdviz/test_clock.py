"""Timings where the system's CPU clock is coarse, as on Windows."""

import itertools
from types import SimpleNamespace

import pytest

import solver
from rdviz.engine.runners import RaceSetup
from rdviz.run import clock
from rdviz.run.scenario import problem_for
from rdviz.settings import Settings

MICROSECOND = 1e-6


@pytest.fixture
def system_with_tick(monkeypatch):
    """Mocks the system's clocks. Each reading takes a microsecond, and the CPU clock runs at half speed."""

    def mock(tick, start=0):
        readings = itertools.count(start)
        system = SimpleNamespace(
            perf_counter=lambda: next(readings) * MICROSECOND,
            thread_time=lambda: next(readings) * MICROSECOND / 2 // tick * tick,
        )
        monkeypatch.setattr(clock, "time", system)
        clock._cpu_clock_is_fine.cache_clear()
        return system

    yield mock
    clock._cpu_clock_is_fine.cache_clear()


@pytest.mark.parametrize("start", [0, 31_000])  # the second ticks while the clock is being examined
def test_a_coarse_clock_gives_way_to_elapsed_time_less_the_waits(system_with_tick, start):
    system = system_with_tick(1 / 64, start)
    began = clock.cpu_seconds()
    with clock.waiting():
        for _ in range(500):
            system.perf_counter()
    assert clock.cpu_seconds() - began == pytest.approx(2 * MICROSECOND)


def test_a_fine_cpu_clock_is_used(system_with_tick):
    system_with_tick(1e-12)
    began = clock.cpu_seconds()
    assert clock.cpu_seconds() - began == pytest.approx(MICROSECOND / 2, rel=1e-3)


def test_a_short_run_in_a_race_takes_some_time_on_a_coarse_clock(system_with_tick):
    system_with_tick(1 / 64)
    settings = Settings.of(preset="allen-cahn", n=16, h_t=0.01)
    problem = problem_for(settings)
    runner = RaceSetup(problem, solver.State((0.0,), (problem.u0,)), 0.01, lambda _: None).runner_for(settings)
    assert runner.field_at(0.01) is not None and runner.seconds > 0
