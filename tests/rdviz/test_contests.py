"""Races and work-precision, against exact solutions where there is one."""

import math

import numpy as np
import pytest
from test_engine import SMALL, client, eventually  # noqa: F401

from rdviz.engine.race import STANDINGS, Race
from rdviz.engine.runners import RaceSetup, Reference
from rdviz.engine.work_precision import LONG_RUN, OVERLAP, POINTS, PrecisionRun, StepSearch, next_attempt, shared_errors
from rdviz.page.compare.contest_text import precision_notes
from rdviz.run.scenario import blocks_for, problem_for
from rdviz.settings import Settings
from solver import State

FORCED = Settings.of(preset="system", system="u_t = Δu - u + cos(t)\nu(0) = 1\nx in [0, 2], periodic", n=16, rtol=0)


def forced(t, t0=0.0):
    """From 1 at t0."""
    steady = (math.cos(t) + math.sin(t)) / 2
    return steady + (1 - (math.cos(t0) + math.sin(t0)) / 2) * math.exp(t0 - t)


def setup_for(duration):
    problem = problem_for(FORCED)
    return RaceSetup(problem, State((0.0,), (problem.u0,)), duration, lambda residuals: None)


@pytest.fixture
def raced(client):  # noqa: F811
    def run(entries, duration, u=None, **options):
        race = Race(client)
        race.start(entries, problem_for(entries[0]).u0 if u is None else u, duration, **options)
        eventually(lambda: not race.running)
        assert race.progress == 1
        return race

    return run


def standings(race):
    return [np.array(list(lane.standings), STANDINGS) for lane in race.lanes[1:]]


@pytest.mark.slow
def test_each_entry_keeps_its_own_steps_and_order(raced):
    base = SMALL.changed(auto=True, tol=1e-9)
    u = next(blocks_for(base.changed(h_t=0.1))).fields[0]
    entries = [base.changed(h_t=h_t, n_t=n_t, order=order) for order in (1, 2) for h_t, n_t in ((0.01, 1), (0.005, 7))]
    last = [table[-1] for table in standings(raced(entries, 0.3, u))]
    assert [row["t"] for row in last] == [0.3] * 4
    assert last[0]["error"] / last[1]["error"] == pytest.approx(2, rel=0.1)
    assert last[2]["error"] / last[3]["error"] == pytest.approx(4, rel=0.2)


def test_a_race_may_start_far_from_the_phases(raced):
    base = Settings.of(preset="custom", potential="(u^2 - 0.01)^2", u0="3 + cos(x)", n=16, h_t=1e-4, auto=True)
    race = raced([base, base.changed(method="imex", auto=False)], 1e-3)
    assert [lane.trouble for lane in race.lanes] == ["", "", ""]


@pytest.mark.slow
def test_a_linear_instability_is_labelled_long_before_it_overflows(raced):
    base = FORCED.changed(system="u_t = Δu - 100 u\nu(0) = 1\nx in [0, 2], periodic", h_t=0.05, auto=True)
    race = raced([base, base.changed(method="imex", auto=False)], 0.5)
    assert [lane.trouble for lane in race.lanes[1:]] == ["", "unstable at t = 0.25"]  # (−4)⁵ is the first past 1000


def test_interpolating_between_long_steps_keeps_the_accuracy():
    runner = setup_for(4).runner_for(FORCED.changed(rtol=1e-7))
    times = np.linspace(0.001, 4, 333)
    assert [runner.field_at(t)[0, 0] for t in times] == pytest.approx([forced(t) for t in times], abs=2e-6)


@pytest.mark.slow
def test_the_reference_tightens_until_it_can_measure_an_error():
    reference = Reference(setup_for(2))
    reference.advance(2)
    for error in (1e-2, 1e-5, 1e-8):
        assert reference.error_of(np.full((1, 16), forced(2) + error)) == pytest.approx(2 * error, rel=0.05)
    assert math.isnan(reference.error_of(np.full((1, 16), forced(2))))


def test_a_source_in_time_is_raced_from_the_fields_own_time(raced):
    race = raced([FORCED.changed(rtol=1e-6), FORCED.changed(h_t=0.02, order=2)], 1, t=2)
    for lane, table in zip(race.lanes[1:], standings(race), strict=True):
        assert lane.field == pytest.approx(forced(3, 2), abs=1e-3)
        assert table[-1]["error"] == pytest.approx(2 * abs(lane.field[0, 0] - forced(3, 2)), rel=0.05)


@pytest.mark.slow
def test_work_precision_overlaps_and_explains_every_missing_point(raced):
    base = FORCED.changed(system="u_t = Δu - u^3\nu(0) = 4\nx in [0, 2], periodic", h_t=0.5, auto=True)
    entries = [base, base.changed(method="imex", auto=False), base.changed(rtol=1e-3)]
    race = raced(entries, 4, over_steps=True)
    low, high = shared_errors(race.searches)
    assert high >= OVERLAP * low
    assert all(len(search.points) >= POINTS for search in race.searches)
    failed = [attempt for attempt in race.searches[1].attempts if attempt.trouble]
    notes = " ".join(precision_notes(race.searches, race.reference_rtol, True))
    assert len(failed) > 1
    assert all(f"h_t = {attempt.value:g} (unstable at t =" in notes for attempt in failed)


def climbed(*outcomes):
    """Searches whose error and seconds at each step are given by a function."""
    searches = [StepSearch(SMALL.changed(h_t=0.1), 10) for _ in outcomes]
    while move := next_attempt(searches, 1.0):
        index, level = move
        h_t = searches[index].value_at(level)
        searches[index] = searches[index].including(PrecisionRun(level, h_t, *outcomes[index](h_t)))
    return searches, precision_notes(searches, 1e-6, True)


def test_curves_that_cannot_meet_say_why():
    searches, notes = climbed(lambda h_t: (0.1, 1e-9 * h_t), lambda h_t: (1 / h_t, h_t))
    assert sum(attempt.seconds > LONG_RUN for attempt in searches[1].attempts) == 1
    assert notes[0] == "The curves share no error level."
    assert "no longer step fits" in notes[1]
    assert "already took 40 s" in notes[2]


def test_an_entry_that_always_fails_or_is_exact_does_not_hold_up_the_rest():
    searches, notes = climbed(lambda h_t: (0, h_t), lambda h_t: (0, math.nan, "stalled"), lambda h_t: (0, math.nan))
    assert [len(search.points) for search in searches] == [POINTS, 0, 0]
    assert notes[0].count("stalled") == len(searches[1].attempts)
    assert notes[1].count("too small to measure") == len(searches[2].attempts)
