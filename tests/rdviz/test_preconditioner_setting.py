"""The preconditioner as a setting: on Tune, in a race, in scripts and saved runs, and in the server's memory."""

import re
from itertools import islice

import pytest
from test_engine import client, eventually  # noqa: F401
from test_tune_for_the_run import tuning  # noqa: F401

from rdviz.engine.jobs import Client, Job
from rdviz.engine.memory import Memory
from rdviz.page.compare.contest_text import title
from rdviz.page.compare.entries import read_entries, write_entries
from rdviz.run.scenario import blocks_for, method_for
from rdviz.settings import Contest, Settings
from solver.analysis.rate import measured_rate

# ruff: noqa: F811  (the imported fixtures)


@pytest.mark.slow
def test_tune_follows_the_selector_and_applies_it(tuning):
    visitor = tuning("preset=allen-cahn&n=64&t_end=0.02")
    conditions = {}
    for name in "factored", "transform", "none":
        visitor.do("tune", values={"preconditioner": name})
        eventually(lambda: visitor.bench.spectrum and visitor.bench.trial.status)
        predicted = float(re.search(r"[\d.]+", visitor.sees("predicted"))[0])
        assert predicted == pytest.approx(measured_rate(visitor.bench.trial.residuals), abs=0.03)
        s_min, s_max = visitor.bench.spectrum
        first = visitor.samples()[0]
        assert (first.s_min, first.s_max) == pytest.approx((s_min, s_max), rel=0.02)
        conditions[name] = s_max / s_min
    assert conditions["none"] > 1.5 * conditions["transform"]
    assert visitor.sees("guaranteed", "disabled")
    visitor.verdict()
    visitor.do("apply")
    assert "Preconditioner: None" in visitor.told()
    assert method_for(visitor.run.settings).preconditioner == "none"


def test_entries_of_a_race_may_differ_in_it():
    base = Settings.of(preset="allen-cahn", n=16)
    text = "pdhg;pdhg,preconditioner=none;auto,preconditioner=factored;duration=1.0"
    entries, choices = read_entries(text, Contest(), base)
    assert [title(entry) for entry in entries] == ["PDHG", "PDHG, no preconditioner", "Auto PDHG, factored"]
    assert write_entries(entries, choices, base) == text


def test_factors_are_reserved_before_they_are_made():
    def notices(preconditioner):
        tab = Client(memory=Memory(limit=10_000))
        settings = Settings.of(preset="allen-cahn", n=16, preconditioner=preconditioner)
        job = Job(tab, lambda job: list(islice(blocks_for(settings), 1)))
        eventually(lambda: not job.running)
        return [text for _, text in tab.notices]

    assert notices("transform") == []
    assert "no room" in notices("factored")[0]
