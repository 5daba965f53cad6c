"""Each lesson's buttons are run as written, and must show what the lesson promises."""

import html
import re
from itertools import islice

import numpy as np
import pytest
import test_check
from scipy import ndimage, signal
from test_engine import client, eventually  # noqa: F401

import solver
from rdviz.engine.explainer import growth
from rdviz.engine.race import STANDINGS, Race
from rdviz.engine.work_precision import shared_errors
from rdviz.page.compare.entries import read_entries
from rdviz.page.learn.lessons import load_lessons
from rdviz.run.record import Record
from rdviz.run.scenario import blocks_for, checked, problem_for
from rdviz.run.stability import Fate, FieldStatistics, spectrum
from rdviz.settings import OPTIONS, Contest, Display, links
from solver.analysis.theory import guarantees

# ruff: noqa: F811  (the imported fixture)

LESSONS = {lesson.title: lesson for lesson in load_lessons()}


def setups(lesson):
    return [html.unescape(query) for query in re.findall(r'href="\?([^"]*)" class="button setup"', lesson.html)]


def linked(title):
    for query in setups(LESSONS[title]):
        settings, display, complaints = links.read(links.parameters_in(query), checked)
        assert complaints == []
        yield settings, Display(**display)


def buttons(title, tab="run"):
    return (settings for settings, display in linked(title) if display.tab == tab)


def contest(title, client):
    """What the lesson's button for the Compare tab finds."""
    ((settings, display),) = ((settings, display) for settings, display in linked(title) if display.entries)
    entries, choices = read_entries(display.entries, Contest(), settings)
    race = Race(client)
    race.start(entries, problem_for(settings).u0, choices.duration, over_steps=display.tab == "precision")
    eventually(lambda: not race.running)
    return race


def standings(race):
    return [np.array(list(lane.standings), STANDINGS) for lane in race.lanes[1:]]


def says(title, *phrases):
    text = " ".join(html.unescape(LESSONS[title].html).split())
    return all(phrase in text for phrase in phrases)


def doubts(blocks):
    return [doubt for block in blocks for doubt in block.warnings]


def runs(title, blocks=None):
    for settings in buttons(title):
        yield settings, list(islice(blocks_for(settings), blocks))


@pytest.mark.slow
def test_each_has_a_question_a_prediction_a_folded_answer_and_controls_that_exist():
    assert len(LESSONS) == 11
    for lesson in LESSONS.values():
        assert "?</strong>" in lesson.html
        assert lesson.html.index("Predict:") < lesson.html.index("setup") < lesson.html.index('class="answer"')
        known = {*OPTIONS, *(name for settings, _ in linked(lesson.title) for name in settings.parameter_values)}
        assert known >= set(" ".join(re.findall('data-controls="(.*?)"', lesson.html)).split())


@pytest.mark.slow
def test_curvature_flow(client):
    ((settings, blocks),) = runs("Curvature flow")
    cell = problem_for(settings).grid.h ** 2
    chosen = blocks[19:300:40]
    radii = np.array([np.sqrt((block.fields[0] > 0).sum() * cell / np.pi) for block in chosen])
    assert radii == pytest.approx([np.sqrt(0.04 - 0.02 * block.times[0]) for block in chosen], rel=0.02)
    per_length = np.array([block.energies[0] for block in chosen]) / radii
    assert np.ptp(per_length) < 0.02 * per_length.mean()
    assert 1.9 < next(block.times[0] for block in blocks if block.fields.max() < 0) < 2.1
    assert settings.eps0 == 0.01 and not doubts(blocks)
    implicit, imex = standings(contest("Curvature flow", client))
    exact = np.sqrt(0.04 - 0.02 * implicit["t"])
    assert implicit["radius"] == pytest.approx(exact, rel=0.03)
    assert imex["radius"][-1] > 1.4 * exact[-1]


def test_the_corners_of_a_painted_shape_go_first():
    problem = problem_for(next(buttons("Curvature flow")))
    offsets = np.abs(problem.coords["x"] - 0.25)
    square = np.where(np.maximum.outer(offsets, offsets) < 0.15, 1.0, -1.0)
    u = solver.solve(problem, 0.1, u0=square, rtol=1e-3).fields[-1]
    middle, near_edge = offsets.argmin(), np.abs(offsets - 0.14).argmin()
    assert u[near_edge, near_edge] < 0 < u[middle, near_edge]


@pytest.mark.slow
def test_coarsening():
    (_, conserved), (_, free) = runs("Coarsening and conserved mass")
    assert [block.fields.mean() for block in conserved] == pytest.approx([-0.3] * len(conserved), abs=1e-4)
    early, late = (ndimage.label(next(b for b in conserved if b.times[0] >= t).fields[0] > 0)[1] for t in (1, 8))
    assert late < early * 0.7
    assert np.all(np.diff([block.energies[0] for block in conserved]) < 0)
    assert free[-1].fields.max() < -0.99
    assert not doubts(conserved + free)


@pytest.mark.slow
def test_why_implicit(client):
    (_, imex), (_, implicit) = runs("Why implicit?")
    assert imex[-1].status == "diverged"
    assert len(imex) < 10
    assert all(block.converged for block in implicit)
    assert np.all(np.diff([block.energies[0] for block in implicit]) < 0)
    assert 200 < np.mean([block.iterations for block in implicit]) < 1000
    assert 4 < doubts(implicit)[0].t < 6

    searches = contest("Why implicit?", client).searches
    low, high = shared_errors(searches)
    assert high > 4 * low
    # In transforms, not seconds: IMEX's finest run against an implicit one that is less accurate.
    finest = searches[1].points[-1]
    rival = next(point for point in reversed(searches[0].points) if point.error > finest.error)
    cheap, dear = (
        sum(block.work for block in blocks_for(search.entry.changed(h_t=point.value, t_end=search.duration)))
        for search, point in ((searches[1], finest), (searches[0], rival))
    )
    assert 2 * cheap < dear


def test_the_four_parameters():
    title = "The four PDHG parameters"
    (settings, (paper,)), *others = runs(title)
    weak, unbraked, damped, strong = (block for _, (block,) in others)
    (between,) = blocks_for(settings.changed(eps=0.5))

    def rebound(block):
        return (block.residuals / np.minimum.accumulate(block.residuals)).max()

    def peaks_an_iteration(block):
        return signal.find_peaks(block.residuals)[0].size / block.iterations

    assert strong.status == "diverged"
    counts = [block.iterations for block in (paper, weak, unbraked, damped, between) if block.converged]
    assert counts == pytest.approx([125, 275, 470, 560, 60], abs=3)
    assert says(title, "need 125", "needs 275", "needs 470", "ball: 560", "Reset: 60")
    assert rebound(damped) == 1 and 2 < rebound(paper) < rebound(unbraked) / 3
    assert peaks_an_iteration(unbraked) > 1.5 * peaks_an_iteration(paper)


@pytest.mark.slow
def test_grid_size():
    counts = [blocks[0].iterations for _, blocks in runs("Why the grid size does not matter", 1)]
    coarse, fine, *without = counts
    assert fine == pytest.approx(coarse, rel=0.25)
    assert without == pytest.approx([180, 300, 1300], rel=0.05)
    assert says("Why the grid size does not matter", "about 180 iterations to 300, and then 1,300")


@pytest.mark.slow
def test_long_blocks():
    one, four, sixteen = (blocks[0] for _, blocks in runs("When long blocks fail", 1))
    assert one.converged
    assert four.converged
    assert four.iterations == pytest.approx(2 * one.iterations, rel=0.1)
    assert sixteen.message.startswith("Stalled")
    (bench,) = buttons("When long blocks fail", "tune")
    thetas = [guarantees(problem_for(bench), h_t=bench.h_t, n_t=n_t).theta / n_t for n_t in (1, 4, 16)]
    assert thetas == pytest.approx([thetas[0]] * 3)


@pytest.mark.slow
def test_how_wrong(client):
    (settings, euler), (_, bdf2), (_, controlled) = runs("How wrong is it?")
    truth = solver.solve(problem_for(settings), 1, rtol=1e-7).fields[-1]
    first, second, third = (np.abs(blocks[-1].fields[0] - truth).sum() for blocks in (euler, bdf2, controlled))
    assert first / second == pytest.approx(7, abs=0.5)
    assert second / third == pytest.approx(10, rel=0.25)
    assert controlled[0].h_t == pytest.approx(1e-6, rel=0.5)
    assert 0.07 < max(block.h_t for block in controlled) < 0.1
    assert max(np.abs(blocks[-1].fields[0] - truth).max() for blocks in (euler, bdf2, controlled)) < 0.05
    raced = [table["error"][-1] for table in standings(contest("How wrong is it?", client))]
    assert np.array(raced) / problem_for(settings).grid.cell == pytest.approx([first, second, third], rel=0.1)


@pytest.mark.slow
def test_is_the_picture_right():
    records = (test_check.finished(Record.begin(settings)) for settings in buttons("Is the picture right?"))
    coarse, fine, series = (test_check.checked(record).errors for record in records)
    assert 0.01 < coarse[-1] < 0.015
    assert coarse[-1] / fine[-1] == pytest.approx(4, abs=0.6)
    assert series.max() < 2e-4


def explained(settings):
    problem = problem_for(settings)
    return growth(problem, FieldStatistics.of(problem, problem.u0, problem.u0))


@pytest.mark.slow
def test_turing():
    (equal, faded), *patterned = runs("Turing's instability")
    assert np.ptp(faded[-1].fields[0, 0]) < 1e-6
    fates = [explained(equal.with_parameters({"d": d})).fate for d in (1, 23.9, 24.1)]
    assert fates == [Fate.STABLE, Fate.STABLE, Fate.TURING]
    for settings, blocks in patterned:
        found, u = explained(settings), blocks[-1].fields[0]
        k, amplitudes = spectrum(problem_for(settings), u, 0)
        band = found.k[found.rates.real > 0]
        assert np.ptp(u[0]) > 1
        assert band[0] < k[amplitudes.argmax()] < band[-1]
        assert found.rates[0] == pytest.approx(explained(equal).rates[0])


@pytest.mark.slow
def test_excitable_waves():
    (_, small), (ring, large) = islice(runs("Excitable waves"), 2)
    assert max(block.fields[0, 0].max() for block in small) < -0.5
    assert not doubts(small + large)
    x = problem_for(ring).coords["x"]
    fronts = np.array([(b.times[0], x[(b.fields[0, 0] > 0) & (x < 120)].max()) for b in large if 15 < b.times[0] < 45])
    assert np.corrcoef(*fronts.T)[0, 1] > 0.999
    assert np.all(np.max([block.fields[0, 0] for block in large], axis=0) > 1)
    assert large[-1].fields[0, 0].max() < -0.5
    *_, plane = buttons("Excitable waves")
    assert explained(plane).fate is Fate.STABLE
    times = np.linspace(plane.t_end / 2, plane.t_end, 101)
    fired = solver.solve(problem_for(plane), plane.t_end, t_eval=times, rtol=plane.rtol).fields[:, 0] > 0
    assert fired[-1].any() and np.median((fired[1:] & ~fired[:-1]).sum(axis=0)) >= 2


@pytest.mark.slow
def test_stiffness():
    (crawling, short), (_, long), (_, implicit) = runs("Stiffness", 200)
    assert np.abs(short[-1].fields).max() < 1.01
    assert crawling.t_end / crawling.h_t == pytest.approx(22_000, abs=500)
    assert crawling.parameter_values["K"] == 1000
    before, after = (np.subtract(*block.fields[0]).mean() for block in long[:2])
    assert after / before == pytest.approx(1 - 2 * 1000 * 0.0011, rel=0.01)
    assert np.abs(long[150].fields).max() > 1e9
    assert implicit[-1].times[0] == crawling.t_end
    assert len(implicit) < 100
    assert max(block.h_t for block in implicit) > 1
    assert all(np.abs(np.subtract(*block.fields[0])).max() < 0.01 for block in implicit if block.h_t > 0.001)
