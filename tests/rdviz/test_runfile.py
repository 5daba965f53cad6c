import dataclasses
import io
import json
import os
import struct
import tracemalloc
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from rdviz.files import layout, runfile, writing
from rdviz.run import record as caps
from rdviz.run.curves import COLUMNS
from rdviz.run.record import Change, Record
from rdviz.run.scenario import blocks_for
from rdviz.settings import OPTIONS, Settings
from rdviz.settings.kinds import String
from rdviz.settings.limits import MAX_VALUES
from solver.equations.pde import MAX_PARAMETERS
from solver.stepping.control import MAX_ORDER
from solver.stepping.guesses import HISTORY

VERSION_1 = Path(__file__).parent / "data" / "version-1.nc"


def advance(record, blocks):
    for block in islice(blocks_for(record.settings, record.state), blocks):
        assert block.converged, block.message
        record.add(block)
    return record


def started(blocks=3, **values):
    return advance(Record.begin(Settings.of(**{"n": 16, "eps0": 0.4} | values)), blocks)


def reopened(record):
    return runfile.loads(runfile.dumps(record), "run.nc")


def assert_same(one, other):
    assert (one.changes, one.stride) == (other.changes, other.stride)
    assert one.curves.tobytes() == other.curves.tobytes()
    np.testing.assert_equal(dataclasses.asdict(one.state), dataclasses.asdict(other.state))
    np.testing.assert_equal([vars(s) for s in one.snapshots], [vars(s) for s in other.snapshots])


def edited(edit):
    """A saved run, altered in xarray and saved again."""
    dataset = xr.load_dataset(io.BytesIO(runfile.dumps(started())), engine="scipy").copy(deep=True)
    return bytes(edit(dataset).to_netcdf(engine="scipy"))


def with_value(name, index, value):
    def edit(dataset):
        values = dataset[name].values.copy()
        values[index] = value
        return dataset.assign({name: (dataset[name].dims, values)})

    return edit


def with_attributes(**attributes):
    return lambda dataset: dataset.assign_attrs(attributes)


def with_settings(**values):
    return lambda dataset: dataset.assign_attrs(settings=json.dumps(json.loads(dataset.settings) | values))


@pytest.mark.slow
@pytest.mark.parametrize(
    "values",
    [
        {},
        {"auto": True},
        {"auto": True, "adaptive": True, "n_t": 2},
        {"start": "extrapolate"},
        {"adaptive": True, "n_t": 3},
        {"method": "newton", "boundary": "neumann"},
        {"order": 2},
        {"space": "spectral", "boundary": "neumann"},
        {"preconditioner": "factored", "method": "fixed-point"},
        {"rtol": 1e-4, "auto": True, "t_end": 1},
        {"preset": "gray-scott", "parameters": "F=0.03"},
        {"preset": "heat", "rtol": 0, "n_t": 2},
        {"preset": "custom", "potential": "(phi^2 − 1)^2/4", "u0": "cos(π x)/2 + noise/9", "seed": 7},
    ],
    ids=str,
)
@pytest.mark.parametrize("pause", [0, 1, 9])
def test_a_reopened_run_continues_bit_for_bit(values, pause):
    assert_same(advance(reopened(started(pause, **values)), 14 - pause), started(14, **values))


def test_changes_paint_rewinding_and_thinning_survive(monkeypatch):
    monkeypatch.setattr(caps, "MAX_SNAPSHOTS", 6)
    monkeypatch.setattr(caps, "MAX_ROWS", 20)
    record = started(0, sigma='"\n\0 </script> 😀 \ud800')
    for step in range(12):
        record.change(record.settings.changed(eps0=0.4 + step / 100, auto=step % 2))
        advance(record, 3)
        if step % 3 == 0:
            record.repaint(-record.state.u)
        if step == 7:
            record.rewind(record.snapshots[-2])
        assert_same(reopened(record), record)
    assert record.stride > 1 and len(record.changes) > 8


def test_xarray_opens_it_with_named_coordinates(tmp_path):
    record = started(boundary="neumann")
    record.repaint(np.tile(np.linspace(-1, 1, 16), (16, 1)))
    runfile.save(record, tmp_path / "run.nc")
    dataset = xr.load_dataset(tmp_path / "run.nc")
    assert dataset.u.dims == ("time", "y", "x")
    assert all(variable.attrs["long_name"] for variable in dataset.variables.values())
    np.testing.assert_allclose(dataset.time, [0, 0.005, 0.01, 0.015])
    np.testing.assert_allclose(dataset.x, (np.arange(16) + 0.5) * 2 * np.pi / 16)
    assert (dataset.u.isel(time=-1, x=0) == -1).all()
    np.testing.assert_array_equal(dataset.energy, record.curves["energy"])
    assert Settings.of(**json.loads(dataset.settings)) == record.settings
    assert json.loads(dataset.settings).keys() == OPTIONS.keys() - {"data"}


def test_the_version_1_fixture_opens_and_continues():
    record = runfile.load(VERSION_1)
    assert [change.t for change in record.changes] == [0, 0.02]
    assert record.settings.values("preset", "n", "tau_u", "u0") == {
        "preset": "custom",
        "n": 16,
        "tau_u": 0.4,
        "u0": "cos(x − π/3)/2",
    }
    assert [snapshot.block for snapshot in record.snapshots] == [0, 1, 2, 3]
    x = np.arange(16) * 2 * np.pi / 16
    np.testing.assert_allclose(record.snapshots[0].field[5], np.cos(x - np.pi / 3) / 2, atol=1e-15)
    assert record.latest.residuals[-1] < 1e-6 and len(record.state.fields) == 2
    energy = record.curves["energy"][-1]
    assert advance(record, 1).curves["energy"][-1] < energy


def test_a_file_saved_again_by_xarray_still_opens():
    assert_same(runfile.loads(edited(with_attributes(note="mine")), "run.nc"), started())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (with_attributes(rdviz_format=4), "newer rdviz.*format 4"),
        (with_attributes(rdviz_format="one"), "not a version"),
        (lambda dataset: dataset.drop_attrs(), "not saved by rdviz"),
        (lambda dataset: dataset.drop_vars("energy"), "energy is missing"),
        (lambda dataset: dataset.drop_vars("residual_curves"), "residual_count does not fit"),
        (lambda dataset: dataset.transpose("x", "y", ...), r"u is not float64 over \(time, y, x\)"),
        (lambda dataset: dataset.isel(x=slice(8)), "16 × 8, but n is 16"),
        (lambda dataset: dataset.isel(state_time=[0] * 9), "over the limit of 8"),
        (lambda dataset: dataset.isel(time=[0] * 1001), "over the limit of 1,000"),
        (with_value("u", (1, 2, 3), np.nan), "u holds NaN"),
        (with_value("energy", 1, np.inf), "energy holds NaN or infinity"),
        (with_value("work", 1, np.nan), "work holds NaN"),
        (with_value("time", 1, 5), "time is negative or out of order"),
        (with_value("step_time", -1, 5), "after the last snapshot"),
        (with_value("block", -1, 3.5), "count from 0"),
        (with_value("state_u", (-1, 0, 0), 0.125), "does not end on the last"),
        (with_settings(n=4096), "n must be a whole number from 16 to 1024"),
        (with_settings(n=1024, n_t=100), "n_t must be at most 8"),
        (with_settings(colour="red"), "unknown setting 'colour'"),
        (with_settings(boundary="dirichlet"), "would leak mass"),
        (with_settings(preset="custom", potential="open(u)"), "potential"),
        (with_attributes(settings="{}"), "lack preset"),
        (with_attributes(settings="[" * 20_000), "settings is not JSON"),
        (with_attributes(changes='{"t": 0.01, "settings": {"n": 32}}'), "would restart"),
        (with_attributes(changes='{"t": NaN, "settings": {}}'), "do not increase"),
        (with_attributes(changes="{}\n" * 1000), "over the limit"),
        (with_attributes(state='{"h_t": -1, "hints": {}}'), "not a time step"),
        (with_attributes(state='{"h_t": null, "hints": {"a": "b"}}'), "hints are not numbers"),
        (with_attributes(stride=0), "stride"),
        (with_value("error", 1, -1), "error holds infinity or a negative"),
        (with_attributes(warnings='{"kind": "grid"}'), "a warning lacks"),
        (with_attributes(warnings='{"kind": "grid", "t": 0, "text": "Raise `m`"}'), "unknown setting"),
        (with_attributes(course="[]"), "course is not JSON"),
        (with_attributes(course='{"restarts": [NaN], "plan": ""}'), "not a time"),
        (with_attributes(course='{"restarts": [], "painted_at": "soon", "plan": ""}'), "not a time"),
        (with_attributes(course='{"restarts": [], "plan": "1:n=32"}'), "n cannot change"),
        (lambda dataset: dataset.assign(auto_picks=dataset.time), "auto_picks is not four"),
        (lambda dataset: dataset.assign(auto_picks=dataset.time - xr.DataArray(np.ones(4))), "PDHG does not take"),
    ],
)
def test_an_inconsistent_file_is_refused_with_the_cause(edit, message):
    with pytest.raises(ValueError, match=f"^run.nc: .*{message}"):
        runfile.loads(edited(edit), "run.nc")


@pytest.mark.parametrize(
    ("data", "message"), [(b"", "empty"), (b"t,energy\n0,1\n", "not a saved run"), (b"\x89HDF\r\n", "HDF5")]
)
def test_a_foreign_file_is_refused(data, message):
    with pytest.raises(ValueError, match=message):
        runfile.loads(data, "run.nc")


def test_a_file_cut_anywhere_says_so():
    data = VERSION_1.read_bytes()
    for size in [*range(4, len(data), 97), len(data) - 1]:
        with pytest.raises(ValueError, match="cut short"):
            runfile.loads(data[:size], "run.nc")


@pytest.mark.slow
def test_no_damaged_header_word_crashes_or_allocates_much():
    data = runfile.dumps(started(1))
    runfile.loads(data, "run.nc")
    refused = 0
    tracemalloc.start()
    for at in [*range(0, 200, 4), *range(data.index(b"stride"), data.index(b"stride") + 500, 4)]:
        for word in (2**31 - 1, -1, 0):
            try:
                runfile.loads(data[:at] + struct.pack(">i", word) + data[at + 4 :], "run.nc")
            except ValueError:
                refused += 1
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert refused > 200 and peak < 5e6


def test_files_over_the_limits_are_refused(monkeypatch, tmp_path):
    runfile.save(started(), tmp_path / "run.nc")
    monkeypatch.setattr(caps, "SNAPSHOT_BYTES", 8000)
    with pytest.raises(ValueError, match="snapshots are over the limit"):
        runfile.load(tmp_path / "run.nc")
    monkeypatch.setattr(runfile, "MAX_BYTES", 1000)
    with pytest.raises(ValueError, match="file is over the limit"):
        runfile.load(tmp_path / "run.nc")


def test_the_limits_are_above_anything_we_write():
    state = max(HISTORY, MAX_ORDER + 1)
    assert state <= layout.MAX_STATE_FIELDS
    record = started(1)
    texts = {name: "😀" * o.longest for name, o in OPTIONS.items() if type(o) is String}
    names = [f"α_{number:022}" for number in range(MAX_PARAMETERS)]
    texts["parameters"] = dict.fromkeys(names, -1.2345678901234567e-100)
    longest = record.settings.changed(**texts)
    record.changes = (Change(0.0, longest),)
    assert_same(reopened(record), record)
    change = len(json.dumps(longest.changed(system="", parameters=longest.parameters).values(), default=dict))
    arrays = 8 * (state * MAX_VALUES + layout.MAX_RESIDUALS + caps.MAX_ROWS * len(COLUMNS))
    assert caps.SNAPSHOT_BYTES + arrays + caps.MAX_CHANGES * change + 1e6 < runfile.MAX_BYTES
    assert 2 * 8 * MAX_VALUES < caps.SNAPSHOT_BYTES


@pytest.mark.parametrize(("module", "name"), [(writing, "_add_variable"), (os, "fsync")])
def test_a_save_that_fails_leaves_the_earlier_file(monkeypatch, tmp_path, module, name):
    def fail(*_):
        raise OSError("disk full")

    path = tmp_path / "run.nc"
    path.write_bytes(b"earlier")
    monkeypatch.setattr(module, name, fail)
    with pytest.raises(OSError, match="disk full"):
        runfile.save(started(), path)
    assert path.read_bytes() == b"earlier" and list(tmp_path.iterdir()) == [path]


def test_xarray_selects_by_step_time_across_a_jump_in_energy():
    record = started()
    t = record.state.t
    record.change(record.settings.changed(eps0=0.3))
    before, after = record.curves["energy"][-2:]
    for _ in range(2):  # with the jump at the end, and inside
        energy = xr.load_dataset(io.BytesIO(runfile.dumps(record)), engine="scipy").energy
        assert energy.sel(step_time=t, method="nearest") == energy.sel(step_time=t) == after
        assert energy.sel(step_time=t - 1e-9, method="nearest") == before
        assert_same(reopened(record), record)
        advance(record, 2)
