"""Windows raises PermissionError for a file that another program has open."""

from pathlib import Path

import pytest

from rdviz.cli import main
from rdviz.files import atomic, runfile
from rdviz.files.sweep_table import SweepTable

RUN = ["run", "--n", "16", "--eps0", "0.4", "--t-end", "0.02", "--checkpoint", "0", "--quiet"]
TRIES = len(atomic.WAITS) + 1


@pytest.fixture
def refuse(tmp_path, monkeypatch):
    """Makes the given calls of a method of Path fail, counting those that concern one file."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(atomic, "WAITS", (0,) * len(atomic.WAITS))

    def patch(method, name, refused):
        real, calls = getattr(Path, method), []

        def busy(path, *arguments, **options):
            if name in (Path(str(item)).name for item in (path, *arguments)):
                calls.append(path)
                if len(calls) in refused:
                    raise PermissionError(13, "Access is denied")
            return real(path, *arguments, **options)

        monkeypatch.setattr(Path, method, busy)

    return patch


@pytest.mark.parametrize(("refused", "warned"), [({1, 3}, False), (range(2, 2 + TRIES), True)])
def test_a_run_outlasts_a_busy_output(refuse, refused, warned, capsys, tmp_path):
    refuse("replace", "run.nc", refused)
    assert main(RUN) == 0
    assert runfile.load("run.nc").finished
    assert ("The run goes on" in capsys.readouterr().err) == warned
    assert [path.name for path in tmp_path.iterdir()] == ["run.nc"]


def test_a_run_whose_output_stays_busy_is_saved_beside_it(refuse, capsys):
    Path("run-2.nc").write_text("mine")
    refuse("replace", "run.nc", range(2, 1000))
    assert main(RUN) == 2
    assert "saved as run-3.nc" in capsys.readouterr().err
    assert runfile.load("run-3.nc").finished
    assert Path("run-2.nc").read_text() == "mine"


def test_a_sweep_outlasts_a_busy_table(refuse):
    table, key = SweepTable(Path("sweep.csv"), ["status"]), "cell-" + "0" * 16
    refuse("open", "sweep.csv", {1, 2})
    table.append(key, {"status": "converged"})
    assert SweepTable(table.path, ["status"]).finished == {key}
