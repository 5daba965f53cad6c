"""A doubtful result says so once, and its advice works as it is typed."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest

from rdviz.cli import main
from rdviz.files import runfile
from rdviz.run.scenario import blocks_for
from rdviz.settings import Settings

UNSTABLE = "--preset custom --u0 0.1 --n 16 --t-end 30"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(capsys, flags, code=0):
    assert main(["run", "--quiet", *flags.split()]) == code
    return capsys.readouterr()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "mean"),
    [
        (f"{UNSTABLE} --h-t 3", 1),
        (f"{UNSTABLE} --h-t 1.5 --method newton", 1),
        ("--preset fisher-kpp --n 64 --h-t 0.05 --adaptive --t-end 8", 0.474),
    ],
)
def test_steps_that_are_too_long(flags, mean, capsys):
    said = run(capsys, flags).err
    lines = said.splitlines()
    assert lines[0].startswith("Warning: ") and len(set(lines)) == len(lines) and said.count("--rtol") == 1
    assert "add --overwrite" in said and runfile.load("run.nc").warnings
    fixed, controlled = re.search(r"with (.*) or less, or let (.*) choose", said).groups()
    for cure in (fixed.replace(" and ", " ").replace(" at ", " "), controlled):
        printed = run(capsys, f"{flags} {cure} --overwrite")
        assert not runfile.load("run.nc").warnings and "estimated error of up to" in printed.out
        assert runfile.load("run.nc").state.u.mean() == pytest.approx(mean, abs=0.02)


@pytest.mark.slow
def test_a_grid_that_is_too_coarse(capsys):
    flags = "--preset allen-cahn --auto --t-end 1.5"
    n = re.search(r"too thin.*\nRaise --n to (\d+)", run(capsys, f"{flags} --n 24").err)[1]
    assert run(capsys, f"{flags} --n {n} --overwrite").err == ""
    area = (runfile.load("run.nc").state.u > 0).mean() * 0.5**2
    assert np.sqrt(area / np.pi) == pytest.approx(0.1, abs=0.01)


def test_the_advice_after_a_failure(capsys):
    said = run(capsys, "--n 16 --eps0 0.4 --t-end 0.1 --tau-u 50", 1).err
    assert "smaller steps --tau-u and --tau-p" in said and "smaller --h-t or --n-t" in said
    run(capsys, "--resume run.nc --tau-u 0.5")


def test_a_sweep_s_table_has_the_warnings_and_the_sweeps(capsys):
    flags = f"sweep {UNSTABLE} --vary h_t=0.05,3 --n-t 2 --blocks 3 --workers 1 --quiet"
    assert main(flags.split()) == 0
    assert "1 of these results is in doubt" in capsys.readouterr().err
    with Path("sweep.csv").open(encoding="utf-8-sig", newline="") as file:
        short, long = csv.DictReader(file)
    assert short["warnings"] == "" and long["warnings"].count("--rtol 1e-4") == 1
    assert int(short["sweeps"]) == 2 * int(short["work"])


@pytest.mark.slow
def test_a_train_of_pulses_is_followed_and_fixed_steps_that_skip_it_warn(capsys):
    Path("train.txt").write_text("u_t = u_xx + (10 <= mod(t, 500) < 12)\nu(0) = 0\nx in [0, 1]\n")
    flags = "--system train.txt --n 16 --t-end 1000 --overwrite"
    assert "u from 4 to 4" in run(capsys, f"{flags} --h-max 400").out
    assert 100 < np.nanmax(runfile.load("run.nc").curves["h_t"]) <= 400
    assert re.search(r"passed over a pulse.*--h-t at 0.1 ", run(capsys, f"{flags} --rtol 0 --h-t 25").err, re.DOTALL)


@pytest.mark.slow
def test_the_advised_grid_is_one_that_a_run_of_many_fields_may_have():
    text = "u_t = laplace(u) - 1e8*u; v_t = -v; w_t = -w; u = 1 on walls; u(0) = 0; v(0) = 1; w(0) = 1"
    settings = Settings.of(preset="system", system=f"{text}; x in [0, 1]; y in [0, 1]", n=16, t_end=1, rtol=0.1)
    *_, last = blocks_for(settings)
    (warning,) = last.warnings
    assert warning.advised_n == 836 and warning.count("the limit is") == 1 and "raise n to 836" in warning
    assert settings.changed(n=836).n == 836
    with pytest.raises(ValueError, match="at most 836"):
        settings.changed(n=837)
