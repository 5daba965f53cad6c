import copy
from itertools import islice

import numpy as np
import pytest

from rdviz.run import record as module
from rdviz.run.curves import COLUMNS
from rdviz.run.record import Record
from rdviz.run.scenario import blocks_for
from rdviz.settings import Settings
from rdviz.views.history import HistoryView

SETTINGS = Settings.of(n=16, eps0=0.4, method="imex", h_t=0.001)


def extend(record, count):
    for block in islice(blocks_for(record.settings, record.state), count):
        record.add(block)
    return record


def test_the_caps_add_up_to_less_than_64_megabytes():
    assert module.SNAPSHOT_BYTES + module.MAX_ROWS * 8 * len(COLUMNS) + 1024**2 * 8 < 64e6


def test_thinning_keeps_the_start_the_end_and_even_spacing(monkeypatch):
    monkeypatch.setattr(module, "SNAPSHOT_BYTES", 30_000)
    monkeypatch.setattr(module, "MAX_ROWS", 100)
    record = extend(Record.begin(SETTINGS), 501)
    blocks = [snapshot.block for snapshot in record.snapshots]
    assert blocks == [*range(0, 501, record.stride), 501]
    assert 15_000 < sum(s.field.nbytes + s.residuals.nbytes for s in record.snapshots) <= 30_000
    times = record.curves["t"]
    assert (times[0], times[-1]) == (0, record.state.t)
    assert 40 < times.size <= 100
    assert np.diff(times).max() < 0.04


def test_a_copy_is_not_disturbed_by_what_follows():
    record = extend(Record.begin(SETTINGS), 5)
    frozen = copy.copy(record)
    rows = frozen.curves.tobytes()
    record.rewind(record.snapshots[2])
    record.repaint(-record.state.u)
    extend(record, 9)
    assert frozen.curves.tobytes() == rows
    assert frozen.latest.block == 5


def test_rewinding_and_running_again_gives_the_same_run():
    record = extend(Record.begin(SETTINGS), 8)
    field, energies = record.state.u, record.curves["energy"]
    record.rewind(record.snapshots[3])
    extend(record, 5)
    assert np.array_equal(record.state.u, field)
    assert np.array_equal(record.curves["energy"], energies)


def test_changes_at_one_time_merge_and_undoing_leaves_no_mark():
    record = extend(Record.begin(SETTINGS), 3)
    for tau_u in (0.4, 0.3):
        record.change(SETTINGS.changed(tau_u=tau_u))
    assert [change.settings.tau_u for change in record.changes] == [0.5, 0.3]
    record.change(SETTINGS)
    assert len(record.changes) == 1


@pytest.mark.slow
def test_a_streamed_energy_curve_equals_one_drawn_at_once_and_breaks_at_a_new_eps0():
    record, streamed, whole = Record.begin(SETTINGS), HistoryView("energy", "E"), HistoryView("energy", "E")
    for eps0 in (0.4, 0.6, 0.7, 0.5):
        record.change(SETTINGS.changed(eps0=eps0))
        streamed.show(record.curves)
        streamed.show(extend(record, 0 if eps0 == 0.6 else 4).curves)
    whole.show(record.curves)
    energy = whole.source.data["y"]
    np.testing.assert_array_equal(streamed.source.data["y"], energy)
    assert np.isnan(energy).sum() == 2
    assert not np.any(np.diff(energy) > 0)
