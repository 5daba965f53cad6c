"""Systems through the commands, their files and their exports."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from PIL import Image, ImageSequence

from rdviz.cli import main
from rdviz.display import run_drawings
from rdviz.files import exports, runfile, system_text
from rdviz.files.animation import animation_gif
from rdviz.files.plot_table import plot_csv
from rdviz.run.scenario import checked
from rdviz.settings import Display, Settings, links
from solver.fields import parse_field
from solver.fields.palettes import PALETTES

# u = (1 + x)·exp(−a·t) and φ = −1 + ε·n·T·t at each point.
DECAY = "u_t = -a u\nφ_t = ε n T\na = 1, ε = 1, n = 1, T = 1  # rates\nu(0) = 1 + x, φ(0) = -1\nx in [0, 2]\n"
FLAGS = "--n 16 --t-end 2 --rtol 1e-6 --quiet"
X = (np.arange(16) + 0.5) / 8


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("line.txt").write_text(DECAY, "utf-16")
    Path("plane.txt").write_text(DECAY + "y in [0, 1]", "utf-8")


def run(flags, system="line.txt"):
    assert main(f"run --system {system} {FLAGS} --overwrite {flags}".split()) == 0
    return runfile.load("run.nc")


def sweep(flags):
    return main(f"sweep --system line.txt {FLAGS} --workers 1 {flags}".split())


def test_a_system_in_a_file_runs_and_resumes_with_another_parameter(capsys):
    run("-p a=2 -p epsilon=3")
    assert "φ from 5 to 5 and an estimated error" in capsys.readouterr().out
    assert main(["run", "--resume", "run.nc", "-p", "a=0.5", "--t-end", "4", "--quiet"]) == 0
    saved = xr.load_dataset("run.nc")
    np.testing.assert_allclose(saved.u[-1], (1 + X) * np.exp(-5), rtol=1e-3)
    np.testing.assert_allclose(saved.phi, np.outer(3 * saved.time - 1, X * 0 + 1), atol=1e-5)


def test_a_link_carries_a_system_and_flags_add_to_its_parameters():
    settings = Settings.of(system=DECAY, parameters="a=2,ε=3", n=16, t_end=0.1, auto=False, rtol=0)
    query = links.query_for(settings, Display())
    assert links.read(links.parameters_in(query), checked) == (settings, {}, [])
    assert main(["run", f"?{query}", "-p", "T=4", "--quiet"]) == 0
    assert runfile.load("run.nc").settings == settings.with_parameters({"T": 4})
    assert "system" not in links.query_for(settings.with_preset("heat"), Display())


def test_a_link_s_bad_parameter_does_not_cost_it_its_system():
    found, _, (complaint,) = links.read({"n": "2048", "parameters": "Q=1", "system": DECAY}, checked)
    assert (found.system_text, found.n) == (DECAY, 2048) and "'Q'" in complaint


def test_a_sweep_over_parameters(capsys):
    assert sweep("--vary a=1,2 --vary epsilon=3 --vary T=1 --vary parameter.n=2 --vary setting.seed=1") == 0
    assert sweep("--vary a=1:3:3 --vary ε=3 --vary T=1 --vary parameter.n=2 --vary setting.seed=1") == 0
    assert "1 converged, 2 already done" in capsys.readouterr().out
    with Path("sweep.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0])[:5] == ["parameter.a", "epsilon", "parameter.T", "parameter.n", "seed"] and len(rows) == 3
    for row in rows:
        assert float(row["u_mean"]) == pytest.approx(2 * np.exp(-2 * float(row["parameter.a"])), rel=1e-3)
        assert float(row["phi_max"]) == pytest.approx(11, rel=1e-5) and row["energy"] == ""
    assert Settings.of(system=rows[0]["system"]).parameter_values == dict.fromkeys("aεnT", 1)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--vary n=1,2", "vary parameter.n or setting.n"),
        ("--vary F=1,2", "one of the parameters a, ε, n, T"),
        ("--vary a=1,2 -p a=3", "both varied and set"),
        ("--vary a=1 --vary parameter.a=2", "varied twice"),
        ("--vary a=nan", "a must be a number"),
        ("--vary a=1 --field u.npy", "--field-into u"),
        ("--vary a=1 --field u.npy --field-into w", "one of the fields u, φ"),
    ],
)
def test_a_mistake_is_named(flags, message, capsys):
    np.save("u.npy", X)
    assert sweep(flags) == 2 and message in capsys.readouterr().err


@pytest.mark.parametrize("system", ["line.txt", "plane.txt"])
def test_a_file_gives_one_field_or_all(system):
    first = run("", system)
    start, end = first.snapshots[0].field, first.state.u
    Path("run.nc").rename("end.nc")
    np.save("stack.npy", end)
    np.savez("both.npz", φ=end[1], u=end[0])
    Path("u.npy").write_bytes(exports.field_npy(end[0]))
    for flags, wanted in {
        "end.nc": end,
        "stack.npy": end,
        "both.npz": end,
        "end.nc --field-into phi": [start[0], end[1]],
        "end.nc --field-array u": [end[0], start[1]],
        "end.nc --field-array u --field-into φ": [start[0], end[0]],
        "u.npy --field-into phi": [start[0], end[0]],
    }.items():
        np.testing.assert_array_equal(run(f"--field {flags} --t-end 1e-3", system).snapshots[0].field, wanted, flags)


@pytest.mark.slow
@pytest.mark.parametrize("system", ["line.txt", "plane.txt"])
def test_exports_show_the_chosen_field_in_its_colours(system):
    record = run("", system)
    shown = record.snapshots[-51]
    for index, palette in enumerate(["viridis", "blue-red"]):
        data = exports.snapshot_png(record, shown, index)
        np.testing.assert_allclose(parse_field(data, "field.png"), shown.field[index], atol=3 / 256)
        colours = set(map(bytes, PALETTES[palette]))
        assert {bytes(colour) for _, colour in Image.open(io.BytesIO(data)).getcolors()} <= colours
        frame = Image.open(io.BytesIO(animation_gif(record, index=index))).convert("RGB")
        assert bytes(frame.getpixel((200, frame.height - 40))) in colours
    assert frame.size == ((384, 272) if system == "line.txt" else (384, 192 + 32))
    header = plot_csv(run_drawings.column(record.curves, "iterations")).decode("utf-8-sig").splitlines()[0]
    assert header.startswith("t,energy,iterations,work,residual,h_t,piece,") and header.endswith("φ_min,φ_max")


@pytest.mark.parametrize("flags", ["", "--rtol 0 --adaptive --h-t 0.01"])
def test_the_gif_moves_evenly_in_time_whatever_the_steps(flags):
    """φ is the clock, as it rises evenly."""
    clock, elapsed, now = [], [], 0
    for frame in ImageSequence.Iterator(Image.open(io.BytesIO(animation_gif(run(flags, "plane.txt"), index=1)))):
        colour = frame.convert("RGB").getpixel((0, 0))
        clock.append(np.abs(PALETTES["blue-red"].astype(int) - colour).sum(axis=1).argmin() / 255)
        elapsed.append(now)
        now += frame.info["duration"]
    assert 20 < len(clock) <= 120
    np.testing.assert_allclose(clock, np.array(elapsed) / elapsed[-1], atol=0.03)  # a frame and a shade of the GIF


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_system_file_in_any_usual_encoding(encoding, newline):
    text = "# Réaction\nu_t = 2·u²\nu(0) = 1, x in [0, 1]\n"
    assert system_text.loads(text.replace("\n", newline).encode(encoding), "a.txt") == text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", " has no equation"),
        ("u(0) = 1\nu_t = Δu".encode("cp1253"), ": line 2 has a symbol in an unknown encoding"),
        (b"u_t = u\nnonsense", ": line 2: cannot read"),
        (b"PK\3\4\0\0", ": this is not plain text"),
        (b"#" * 70_000, ": it is too large"),
    ],
    ids=range(5),
)
def test_a_bad_system_file_is_refused_by_name(data, message):
    with pytest.raises(ValueError, match=f"^a.txt{message}"):
        system_text.loads(data, "a.txt")


def test_a_noisy_run_claims_no_error_estimate(capsys):
    assert main(["run", "--preset", "nucleation", "--n", "16", "--t-end", "0.25", "-o", "noisy.nc"]) == 0
    said = capsys.readouterr().out
    assert "u from" in said and "estimated error" not in said
