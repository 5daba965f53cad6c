"""What version 2 of the format added: systems, error control and warnings."""

import io
import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from test_runfile import advance, assert_same, reopened, started

from rdviz.files import layout, runfile
from rdviz.run import record as caps
from rdviz.run.record import Record
from rdviz.settings import Settings

VERSION_2 = Path(__file__).parent / "data" / "version-2.nc"
WAVE = "u_t = u_xx; u(0) = sin(x); x in [0, 2pi], periodic"


def in_xarray(record):
    return xr.load_dataset(io.BytesIO(runfile.dumps(record)), engine="scipy")


def decaying_wave(**values):
    return Record.begin(Settings.of(**{"preset": "system", "system": WAVE, "n": 32, "rtol": 1e-6, "t_end": 2} | values))


def assert_exact(record, atol):
    x, h = np.arange(32) * np.pi / 16, np.pi / 16
    for snapshot in record.snapshots:
        exact = np.exp(-((2 * np.sin(h / 2) / h) ** 2) * snapshot.t) * np.sin(x)
        np.testing.assert_allclose(snapshot.field[0], exact, atol=atol)


def test_the_version_2_fixture_opens_and_continues():
    """φ and `work` turn into each other at the rate k, which went from 1 to 2 at t = 0.5."""
    record = runfile.load(VERSION_2)
    assert [(change.t, change.settings.parameter_values) for change in record.changes] == [
        (0, {"k": 1}),
        (0.5, {"k": 2}),
    ]
    assert record.state.u.shape == (2, 4, 16) and record.curves["order"][-1] > 1
    record.change(record.settings.changed(t_end=1))
    advance(record, 1000)
    wave = 1 + np.cos(np.pi * (np.arange(16) + 0.5) / 16) / 2
    np.testing.assert_allclose(record.state.u[:, 0], np.outer([np.cos(1.5), np.sin(1.5)], wave), atol=1e-3)
    run = xr.load_dataset(VERSION_2)
    assert json.loads(run.attrs["fields"]) == {"φ": "phi", "work": "work_"} and "energy" not in run
    assert run.phi.dims == ("time", "y", "x") and run.work.dims == ("step_time",) and run.phi.long_name == "field φ"
    np.testing.assert_allclose(run.work__mean.sel(step_time=0.5), np.sin(0.5), atol=1e-3)
    np.testing.assert_allclose(run.y, [-0.375, -0.125, 0.125, 0.375])


@pytest.mark.parametrize(
    ("fields", "variables"),
    [
        ("time order iterate", "time_ order_ iterate_"),
        ("u_mean state_u u", "u_mean_ state_u_ u"),
        ("φ ϕ phi Λ₁", "phi_ phi__ phi Lambda1"),
    ],
)
def test_every_field_gets_a_variable_of_its_own(fields, variables):
    assert list(layout.field_variables(fields.split()).values()) == variables.split()


def test_snapshots_under_error_control_are_even_in_time_and_as_accurate_as_the_steps():
    record = advance(decaying_wave(), 1000)
    assert record.finished and record.latest.block < 100
    np.testing.assert_allclose([snapshot.t for snapshot in record.snapshots[7:]], np.arange(1, 201) / 100)
    assert_exact(record, 1e-5)
    assert_same(reopened(record), record)
    assert in_xarray(record).u.dims == ("time", "x")
    record.rewind(record.snapshots[50])
    assert_same(reopened(record), record)
    assert len(advance(record, 1000).snapshots) == 207
    assert_exact(record, 2e-5)


def test_a_run_with_both_kinds_of_step_is_thinned_evenly(monkeypatch):
    monkeypatch.setattr(caps, "MAX_SNAPSHOTS", 12)
    record = advance(decaying_wave(t_end=1), 1000)
    record.change(record.settings.changed(t_end=2, rtol=0, h_t=0.01))
    times = [snapshot.t for snapshot in advance(record, 1000).snapshots]
    assert len(times) == 12 and (times[0], times[-1]) == (0, 2) and np.diff(times).max() < 0.35


@pytest.mark.parametrize("change", ["paint", {"rtol": 1e-5}, {"method": "newton"}, {"max_iter": 500}])
def test_error_control_starts_again_at_first_order(change):
    record = reopened(advance(decaying_wave(), 15))
    assert record.curves["order"][-1] > 2
    if change == "paint":
        record.repaint(-record.state.u)
    else:
        record.change(record.settings.changed(**change))
    assert advance(reopened(record), 1).curves["order"][-1] == 1


def test_warnings_are_saved_outlast_a_change_and_go_when_rewound():
    record = started(3, preset="custom", u0="0.1", h_t=3)
    found = [(doubt.kind, doubt.t, doubt.marked) for doubt in record.warnings]
    assert {"energy", "growth"} <= {kind for kind, _, _ in found}
    record.change(record.settings.changed(h_t=0.01))
    record = reopened(advance(record, 2))
    assert [(doubt.kind, doubt.t, doubt.marked) for doubt in record.warnings] == found
    assert "the energy rose" in in_xarray(record).attrs["warnings"]
    record.rewind(record.snapshots[0])
    assert advance(record, 2).warnings == ()


def test_a_pattern_whose_text_has_changed_opens_as_it_was_run():
    run = in_xarray(started(2, preset="heat"))
    older = run.attrs["system"].replace("u_t = D", "u_t = 2 D")
    record = runfile.loads(bytes(run.assign_attrs(system=older).to_netcdf(engine="scipy")), "run.nc")
    assert (record.settings.preset, record.settings.system) == ("system", older) and "2 D" in older
