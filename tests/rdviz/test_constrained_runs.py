"""A system with a constraint, along the page's paths."""

import numpy as np
import pytest
from test_runfile import advance, assert_same, reopened
from test_session import client  # noqa: F401 - a fixture

from rdviz.cli import main
from rdviz.display import captions
from rdviz.engine.explainer import growth
from rdviz.page.session import Session
from rdviz.run.record import Record
from rdviz.run.scenario import problem_for
from rdviz.run.stability import Fate, FieldStatistics
from rdviz.settings import Settings

pytestmark = pytest.mark.slow

IONS = Settings.of(preset="ions", n=32)


def poisson_residual(fields):
    p, m, phi = fields
    return np.abs(0.6**2 * np.diff(phi, 2) / (10 / 32) ** 2 - (m - p)[1:-1]).max()


def test_a_saved_run_goes_on_bit_for_bit():
    record = advance(Record.begin(IONS), 8)
    again = reopened(record)
    assert_same(advance(again, 5), advance(record, 5))


def test_an_uploaded_start_gets_its_potential():
    uploaded = np.random.default_rng(0).uniform(1, 2, (3, 32))
    start = Record.begin(IONS, uploaded).state.u
    assert np.array_equal(start[:2], uploaded[:2])
    assert poisson_residual(start) < 1e-9


def test_paint_moves_the_potential_and_compare_leaves_imex_out(client):  # noqa: F811
    session = Session(client, {"preset": "ions", "n": "32"})
    session.run.pause()
    session.run.paint([(3.0, 0.0)], 5.0, 0)
    assert poisson_residual(session.run.record.snapshots[-1].field) < 1e-3
    with pytest.raises(ValueError, match="φ follows from the other fields"):
        session.run.paint([(3.0, 0.0)], 5.0, 2)
    session.act({"do": "view", "value": "compare"})
    assert not client.notices


def test_neutral_ions_are_one_stable_state():
    ions = problem_for(IONS)
    analysis = growth(ions, FieldStatistics.of(ions, ions.u0, ions.u0))
    assert (analysis.fate, analysis.others) == (Fate.STABLE, ())


def test_a_caption_gives_the_constraint():
    assert "λ^2 φ_xx = m - p" in captions.equation(Settings.of(system=IONS.system_text, n=32))


def test_a_run_from_a_file_resumes_with_the_same_command(tmp_path):
    np.save(tmp_path / "p.npy", np.linspace(1, 2, 32))
    command = ["run", "--preset=ions", "--n=32", f"--field={tmp_path / 'p.npy'}", "--field-into=p", "--quiet"]
    command += ["-o", str(tmp_path / "run.nc")]
    assert main([*command, "--t-end=1e-4"]) == 0
    assert main([*command, "--t-end=2e-4", "--resume"]) == 0
