"""Each lesson's buttons are run as written, and must show what the lesson promises."""

import html
import re
from itertools import islice

import numpy as np
import pytest
from scipy import ndimage

import solver
from rdviz.engine.explainer import growth
from rdviz.lessons import load_lessons, parse_lesson
from rdviz.scenario import blocks_for, checked, problem_for
from rdviz.settings import links
from rdviz.stability import Fate, Start, spectrum

LESSONS = {lesson.title: lesson for lesson in load_lessons()}


def setups(lesson):
    return [html.unescape(query) for query in re.findall(r'href="\?([^"]*)" class="button setup"', lesson.html)]


def buttons(title):
    for query in setups(LESSONS[title]):
        settings, _, complaints = links.read(links.parameters_in(query), checked)
        assert complaints == []
        yield settings


def runs(title, blocks=None):
    for settings in buttons(title):
        yield settings, list(islice(blocks_for(settings), blocks))


def test_each_has_a_question_a_button_and_what_to_look_for():
    assert len(LESSONS) == 10
    for lesson in LESSONS.values():
        assert "?</strong>" in lesson.html
        assert setups(lesson)
        assert "What to look for" in lesson.html


def test_curvature_flow():
    ((settings, blocks),) = runs("Curvature flow")
    cell = problem_for(settings).grid.h ** 2
    chosen = blocks[19:300:40]
    radii = np.array([np.sqrt((block.fields[0] > 0).sum() * cell / np.pi) for block in chosen])
    assert radii == pytest.approx([np.sqrt(0.04 - 0.02 * block.times[0]) for block in chosen], rel=0.02)
    per_length = np.array([block.energies[0] for block in chosen]) / radii
    assert np.ptp(per_length) < 0.02 * per_length.mean()
    assert 1.9 < next(block.times[0] for block in blocks if block.fields.max() < 0) < 2.1


@pytest.mark.slow
def test_coarsening():
    (_, conserved), (_, free) = runs("Coarsening and conserved mass")
    assert [block.fields.mean() for block in conserved] == pytest.approx([-0.3] * 800, abs=1e-5)
    early, late = (ndimage.label(conserved[index].fields[0] > 0)[1] for index in (100, -1))
    assert late < early * 0.7
    assert np.all(np.diff([block.energies[0] for block in conserved]) < 0)
    assert free[-1].fields.max() < -0.99


@pytest.mark.slow
def test_why_implicit():
    (_, imex), (_, implicit) = runs("Why implicit?", 25)
    assert imex[-1].status == "diverged"
    assert len(imex) < 10
    assert all(block.converged for block in implicit)
    assert np.all(np.diff([block.energies[0] for block in implicit]) < 0)


def test_the_four_parameters():
    paper, small, large, unbraked, damped = (blocks[0] for _, blocks in runs("The four PDHG parameters", 1))

    def rises(block):
        return np.count_nonzero(np.diff(block.residuals) > 0)

    assert large.status == "diverged"
    assert all(slow.converged and slow.iterations > 2 * paper.iterations for slow in (small, unbraked, damped))
    assert rises(unbraked) > 3 * rises(paper)
    assert rises(damped) < 3


@pytest.mark.slow
def test_grid_size():
    means = [np.mean([block.iterations for block in blocks]) for _, blocks in runs("Why the grid size does not matter")]
    assert max(means) < 1.2 * min(means)


@pytest.mark.slow
def test_long_blocks():
    one, four, sixteen = (blocks[0] for _, blocks in runs("When long blocks fail", 1))
    assert one.converged
    assert four.converged
    assert four.iterations == pytest.approx(2 * one.iterations, rel=0.2)
    assert sixteen.message.startswith("Stalled")


@pytest.mark.slow
def test_how_wrong():
    (settings, euler), (_, bdf2), (_, controlled) = runs("How wrong is it?")
    truth = solver.solve(problem_for(settings), 1, rtol=1e-7).fields[-1]
    first, second, third = (np.abs(blocks[-1].fields[0] - truth).sum() for blocks in (euler, bdf2, controlled))
    assert first / second == pytest.approx(7, abs=0.5)
    assert second / third == pytest.approx(10, rel=0.25)
    assert controlled[0].h_t == pytest.approx(1e-6, rel=0.5)
    assert 0.07 < max(block.h_t for block in controlled) < 0.1


def explained(settings):
    problem = problem_for(settings)
    return growth(problem, Start.of(problem, problem.u0, problem.u0))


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
    x = problem_for(ring).coords["x"]
    fronts = np.array([(b.times[0], x[(b.fields[0, 0] > 0) & (x < 120)].max()) for b in large if 15 < b.times[0] < 45])
    assert np.corrcoef(*fronts.T)[0, 1] > 0.999
    assert np.all(np.max([block.fields[0, 0] for block in large], axis=0) > 1)
    assert large[-1].fields[0, 0].max() < -0.5
    *_, plane = buttons("Excitable waves")
    assert explained(plane).fate is Fate.STABLE
    assert solver.solve(problem_for(plane), plane.t_end, rtol=plane.rtol).fields[-1, 0].max() > 1


def test_stiffness():
    (crawling, short), (_, long), (_, implicit) = runs("Stiffness", 200)
    assert np.abs(short[-1].fields).max() < 1.01
    assert crawling.t_end / crawling.h_t == pytest.approx(22_000, abs=500)
    assert np.abs(long[150].fields).max() > 1e9
    assert implicit[-1].times[0] == crawling.t_end
    assert len(implicit) < 100
    assert max(block.h_t for block in implicit) > 1
    assert all(np.abs(np.subtract(*block.fields[0])).max() < 0.01 for block in implicit if block.h_t > 0.001)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_teacher_adds_a_lesson_with_a_copied_address(tmp_path, monkeypatch, encoding):
    text = "# Mine ε\r\n\r\n[Go](http://10.0.0.5:5006/app?n=64) [Read](https://example.org/a?b=1)\r\n"
    (tmp_path / "mine.md").write_bytes(text.encode(encoding))
    monkeypatch.setenv("RDVIZ_LESSONS", str(tmp_path))
    lesson = load_lessons()[-1]
    assert (lesson.title, setups(lesson)) == ("Mine ε", ["n=64"])
    assert "10.0.0.5" not in lesson.html


def test_a_lesson_cannot_run_scripts_or_load_pictures():
    html = parse_lesson("<script>x()</script>\n\n![a](https://example.org/a.png) [b](javascript:x())", "name").html
    assert not any(part in html for part in ("<script", "<img", 'href="javascript'))
