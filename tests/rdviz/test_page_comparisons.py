"""Earlier runs' curves, a comparison's entries as text, and the plots' summaries."""

from itertools import islice

import numpy as np
import pytest

from rdviz.display import run_drawings
from rdviz.display.colours import ColourScale
from rdviz.page.compare import contest_text
from rdviz.page.compare.entries import read_entries, write_entries
from rdviz.page.transport.summaries import summary
from rdviz.run.record import Record
from rdviz.run.scenario import blocks_for
from rdviz.run_plots.kept_runs import KeptRuns, distinguishing_names
from rdviz.settings import Contest, Display, Settings

BASE = Settings.of(n=16, eps0=0.4)
KEEP = Display(keep=True, lesson="a")


def solved(settings):
    record = Record.begin(settings)
    for block in islice(blocks_for(settings), 2):
        record.add(block)
    return record


def test_runs_are_kept_only_while_asked_for_and_within_one_lesson_and_equation():
    earlier = KeptRuns()

    def run(display=KEEP, settings=BASE, **values):
        record = solved(settings.changed(**values))
        earlier.follow(record, record.latest.residuals, display)
        return record, [kept.settings.tau_u for kept in earlier.kept]

    run(Display(lesson="a"), tau_u=0.1)
    first, kept = run(tau_u=0.2)
    assert kept == []
    first.change(BASE.changed(tau_u=0.3))  # a slider moved at the end, and then Reset
    second, kept = run(tau_u=0.3)
    assert kept == [0.2] and earlier.names(second) == ["τ_U = 0.2", "τ_U = 0.3"]
    assert np.array_equal(earlier.kept[0].residuals, first.latest.residuals)
    assert np.array_equal(earlier.kept[0].curves["energy"], first.curves["energy"])
    assert run(tau_u=0.2)[1] == [0.3]
    assert run(KEEP.changed(lesson="b"))[1] == []
    assert run(KEEP.changed(lesson="b"), Settings.of(preset="allen-cahn", n=16))[1] == []


def test_runs_are_named_by_what_tells_them_apart():
    assert distinguishing_names([BASE, BASE.changed(omega=0), BASE.changed(eps=5)]) == [
        "ω = 1, ε = 0.1",
        "ω = 0",
        "ε = 5",
    ]
    schemes = [BASE, BASE.changed(order=2), BASE.changed(rtol=1e-4)]
    assert distinguishing_names(schemes) == ["backward Euler", "BDF2", "accuracy 0.0001"]
    pattern = Settings.of(preset="schnakenberg")
    assert distinguishing_names([pattern, pattern.with_parameters({"d": 30})]) == ["d = 100", "d = 30"]


def test_entries_survive_as_text():
    base = BASE.changed(rtol=1e-3, auto=True)
    imex = base.changed(method="imex", auto=False, rtol=0)
    entries = (base, base.changed(auto=False, tau_u=1 / 3, rtol=0, order=2), imex)
    text = write_entries(entries, Contest(duration=0.1 + 0.2), base)
    assert read_entries(text, Contest(), base) == (entries, Contest(duration=0.1 + 0.2))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("magic", "one of"),
        ("auto,n=1024", "not “n”"),
        ("imex,h_t=fast", "must be a number"),
        ("auto;" * 5, "at most 4"),
        ("duration=-1", "must be a number"),
        ("sor", "does not apply"),
    ],
)
def test_bad_entries_name_the_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        read_entries(text, Contest(), BASE)


def test_a_summary_gives_the_ends_and_turns_of_a_curve_and_the_range_of_a_picture():
    curve = run_drawings.history("energy", "energy E", np.arange(4.0), np.array([2, 5, 1, np.nan]))
    assert summary(curve) == "energy E. energy E: from 2 at t = 0 to 1 at t = 2, greatest 5 at t = 1."
    coords = dict.fromkeys("xy", np.arange(2.0))
    picture = run_drawings.picture("v", coords, np.array([[-1, 0], [1, 4.0]]), ColourScale(-1, 1))
    assert summary(picture) == "Field v. v: from -1 to 4, mean 1."


def test_a_linked_entry_is_named_by_the_steps_that_its_method_takes():
    entries, _ = read_entries("auto;imex,h_t=0.01", Contest(), BASE.changed(rtol=1e-3, order=2))
    assert [contest_text.stepping(entry) for entry in entries] == ["accuracy 0.001", "h_t = 0.01"]
    assert (contest_text.curve_name(entries[1]), entries[1].rtol) == ("IMEX", 0)
