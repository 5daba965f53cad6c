import os
import signal

import numpy as np
import pytest
from PIL import Image

from rdviz.cli import main
from rdviz.files import runfile
from rdviz.run.record import Record
from rdviz.run.scenario import blocks_for
from rdviz.settings import OPTIONS, Display, Settings, links

SMALL = ["--n", "16", "--eps0", "0.4", "--h-t", "0.01", "--t-end", "0.1"]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    return main(["run", *arguments])


def after_block(monkeypatch, number, action):
    add = Record.add

    def add_then_act(record, block):
        add(record, block)
        if record.latest.block == number:
            action()

    monkeypatch.setattr(Record, "add", add_then_act)


def test_it_writes_the_run_that_the_solver_gives(capsys):
    assert run(*SMALL, "--h_t", "0.02", "--n-t=2", "--auto") == 0
    record = runfile.load("run.nc")
    assert record.settings == Settings.of(n=16, eps0=0.4, t_end=0.1, h_t=0.02, n_t=2, auto=True)
    np.testing.assert_array_equal(record.state.u, list(blocks_for(record.settings))[-1].fields[-1])
    printed = capsys.readouterr()
    assert "100%" in printed.err and "Reached t = 0.1 after 3 blocks" in printed.out


def test_flags_override_a_link_and_display_parameters_are_ignored():
    settings = Settings.of(preset="custom", n=16, t_end=0.04, u0="cos(x − π)/2", adaptive=True)
    link = "http://localhost:5006/app?" + links.query_for(settings, Display(dark=True))
    assert run(link, "--no-adaptive", "--tau-u", "0.4") == 0
    assert runfile.load("run.nc").settings == settings.changed(adaptive=False, tau_u=0.4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["/app?n=16&tau_u=fast"], "in the link, tau_u must be a number"),
        (["/app?n=16&colour=red"], "“colour” is not a setting"),
        (["out.nc"], "is not a link"),
        (["--h-t", "0"], "h_t must be a number from"),
        (["--boundary", "dirichlet"], "would leak mass"),
        (["--checkpoint", "nan"], "--checkpoint must be"),
        (["--field", "absent.npy"], "absent.npy: No such file"),
        (["--resume"], "run.nc: No such file"),
        (["-o", "absent/run.nc"], "cannot write absent/run.nc"),
        (["-o", "."], "not a regular file"),
    ],
)
def test_bad_input_is_named_before_any_work(arguments, message, capsys, tmp_path, monkeypatch):
    after_block(monkeypatch, 1, lambda: pytest.fail("a block was solved"))
    assert run(*SMALL, *arguments) == 2
    assert message in capsys.readouterr().err.replace(os.sep, "/") and not list(tmp_path.iterdir())


def test_every_setting_has_a_flag_and_none_is_abbreviated(capsys):
    with pytest.raises(SystemExit):
        run("--help")
    words = capsys.readouterr().out.replace(",", " ").split()
    assert all(f"--{name}" in words and f"--{name.replace('_', '-')}" in words for name in OPTIONS)
    with pytest.raises(SystemExit, match="2"):
        run("--adapt")


def test_a_flag_without_effect_is_pointed_out(capsys):
    assert run(*SMALL, "--potential", "u^4") == 0
    assert "potential has no effect with these settings; it needs --preset custom" in capsys.readouterr().err


def test_an_existing_file_is_replaced_only_on_request(tmp_path):
    (tmp_path / "run.nc").write_text("thesis")
    assert run(*SMALL) == run("--resume") == run("--overwrite", "--n", "3") == 2
    assert (tmp_path / "run.nc").read_text() == "thesis"
    assert run(*SMALL, "--overwrite") == 0 and runfile.load("run.nc").finished


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_a_file_that_resumes_to_the_same_bytes(number, monkeypatch, tmp_path):
    command = [*SMALL, "--auto", "--adaptive"]
    assert run(*command, "-o", "whole.nc") == 0
    after_block(monkeypatch, 3, lambda: signal.raise_signal(number))
    assert run(*command) == 128 + number
    assert runfile.load("run.nc").latest.block == 3
    assert run(*command, "--resume") == 0
    assert (tmp_path / "run.nc").read_bytes() == (tmp_path / "whole.nc").read_bytes()


@pytest.mark.slow
def test_a_run_with_noise_ignores_rtol_aloud_and_resumes_to_the_same_field(capsys):
    command = ["--preset", "nucleation", "--n", "16", "--seed", "5", "--rtol", "1e-3"]
    assert run(*command, "--t-end", "2", "-o", "whole.nc") == 0
    assert "white noise takes fixed steps" in capsys.readouterr().err
    assert run(*command, "--t-end", "1") == 0
    assert run("--resume", "run.nc", "--t-end", "2") == 0
    np.testing.assert_array_equal(runfile.load("run.nc").state.u, runfile.load("whole.nc").state.u)


def test_checkpoints_are_on_disk_while_it_runs(monkeypatch):
    on_disk = []
    after_block(monkeypatch, 5, lambda: on_disk.append(runfile.load("run.nc").latest.block))
    assert run(*SMALL, "--checkpoint", "0") == 0
    assert on_disk == [4]


def test_a_failed_block_exits_with_its_message_and_resumes_with_other_settings(capsys):
    assert run(*SMALL) == 0
    assert run("--resume", "run.nc", "--t-end", "0.2", "--tau-u", "50") == 1
    assert "The block from t = 0.1 failed. Diverged" in capsys.readouterr().err
    assert run("--resume", "run.nc", "--tau-u", "0.5", "--h-t", "0.005", "-o", "more.nc") == 0
    record = runfile.load("more.nc")
    assert [(change.t, change.settings.h_t) for change in record.changes] == [(0, 0.01), (0.1, 0.005)]
    assert (record.state.t, record.latest.block, runfile.load("run.nc").latest.block) == (0.2, 30, 10)
    assert run("--resume", "run.nc", "-o", "more.nc") == 2


def test_resume_refuses_a_change_that_restarts(capsys, tmp_path):
    assert run(*SMALL) == 0
    before = (tmp_path / "run.nc").read_bytes()
    assert run("--resume", "--n", "32") == 2
    assert "cannot change n, which is 16" in capsys.readouterr().err
    assert run("--resume") == 0 and (tmp_path / "run.nc").read_bytes() == before


def test_an_own_field_is_resampled_and_checked_on_resume(capsys):
    np.save("mine.npy", np.full((40, 30), 0.25))
    np.save("other.npy", np.zeros((16, 16)))
    assert run(*SMALL, "--field", "mine.npy") == 0
    assert "from 40 × 30 to 16 × 16" in capsys.readouterr().err
    np.testing.assert_allclose(runfile.load("run.nc").snapshots[0].field, 0.25)
    assert run("--resume", "--field", "mine.npy") == 0
    assert run("--resume", "--field", "other.npy") == 2


def test_an_array_is_chosen_by_the_flag_that_the_message_gives(capsys):
    np.savez("two.npz", u=np.full((16, 16), 0.25), v=np.eye(16))
    assert run(*SMALL, "--field", "two.npz") == 2
    assert "u (16 × 16), v (16 × 16). Choose one, as in --field-array u" in capsys.readouterr().err
    assert run(*SMALL, "--field-array", "v") == 2
    assert run(*SMALL, "--field", "two.npz", "--field-array", "v") == 0
    np.testing.assert_array_equal(runfile.load("run.nc").snapshots[0].field, np.eye(16))
    assert run(*SMALL, "--field", "run.nc", "-o", "next.nc") == 0
    np.testing.assert_array_equal(runfile.load("next.nc").snapshots[0].field, runfile.load("run.nc").state.u)


def test_a_notice_about_the_field_goes_to_stderr(capsys):
    Image.fromarray(np.eye(16, dtype=np.uint8)).save("mask.png")
    assert run(*SMALL, "--field", "mask.png") == 0
    assert "mask.png: its levels run only from 0 to 1" in capsys.readouterr().err
    np.testing.assert_array_equal(runfile.load("run.nc").snapshots[0].field, 2 * np.eye(16)[::-1] - 1)


def test_a_replay_is_checked_before_any_work_and_can_be_made_of_a_saved_run(tmp_path, capsys):
    (tmp_path / "taken.html").write_text("mine")
    for name, cause in (("run.nc", ".html file"), ("no/such.html", "folder that exists"), ("taken.html", "exists")):
        assert run(*SMALL, "--replay", name) == 2 and cause in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["taken.html"]
    assert run(*SMALL, "--replay", "first.html") == 0 and run("--resume", "--replay", "second.html") == 0
    assert (tmp_path / "first.html").read_bytes() == (tmp_path / "second.html").read_bytes()
    assert run("--resume", "--replay", "taken.html") == 2 and (tmp_path / "taken.html").read_text() == "mine"
