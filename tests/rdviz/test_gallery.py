"""Example files, a teacher's folder of them, and the gallery's cards."""

import numpy as np
import pytest
from PIL import Image

from rdviz.cli import main
from rdviz.commands.axes import combinations, parse_axes
from rdviz.files import runfile
from rdviz.files.examples import example_settings, load_example
from rdviz.live.parameters import with_values
from rdviz.page.link_reading import read_link
from rdviz.page.run.gallery import cards_by_subject, teachers_settings
from rdviz.run.preview import preview
from rdviz.settings import TITLES, Display, Settings, links
from rdviz.settings.example import example_of, regimes_of
from solver.backend.problems import EXAMPLES, read_system

ROD = """\
# Title: A cooling rod
# About: One sine wave
#   dies away.
# Settings: t_end = 0.4, n = 64, rtol = 1e-4
# Parameter D: How fast heat diffuses.
# Regime Fast: D = 2
# Note: an ordinary comment
u_t = D u_xx
D = 1 in [0, 2]
u(0) = sin(pi x), u(0, t) = 0, u(1, t) = 0, x in [0, 1]
"""


@pytest.fixture
def rod(tmp_path, monkeypatch):
    monkeypatch.setenv("RDVIZ_EXAMPLES", str(tmp_path))
    (tmp_path / "rod.txt").write_text(ROD)
    return tmp_path / "rod.txt"


def test_every_equation_has_a_card_and_the_papers_come_first():
    groups = cards_by_subject()
    assert [card["preset"] for card in groups[0][1]] == list(TITLES)[:4]
    cards = [card for _, cards in groups for card in cards]
    assert {card["preset"] for card in cards} == TITLES.keys() - {"custom"}
    assert all(card["sentence"].endswith(".") for card in cards)


@pytest.mark.slow
def test_every_built_in_slider_has_a_meaning():
    for name, example in EXAMPLES.items():
        assert example.meanings.keys() == read_system(example.text).parameters.keys(), name


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")])
def test_a_file_is_read_however_it_was_saved(rod, encoding, newline):
    rod.write_bytes(ROD.replace("\n", newline).encode(encoding))
    example, text = load_example(rod)
    assert (text, example.title, example.sentence) == (ROD, "A cooling rod", "One sine wave dies away.")
    assert (example.t_end, example.n, example.regimes) == (0.4, 64, {"Fast": {"D": 2}})
    assert example.text.startswith("# Note")


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("Settings", "Setings", "line 4: “Setings” is no label"),
        ("0.4", "0,4", "line 4: t_end must be a number"),
        ("n = 64", "size = 64", "line 4: an example cannot set “size”"),
        ("n = 64", "n = 64.5", "n must be a whole number"),
        ("Parameter D", "Parameter K", "names the parameter K"),
        ("# Note", "# Show: v\n# Note", "“Show” names v"),
        ("D u_xx", "D u_xx)", "line 8"),
    ],
)
def test_a_mistake_is_named(rod, right, wrong, message):
    rod.write_text(ROD.replace(right, wrong))
    with pytest.raises(ValueError, match=f"The example rod.txt cannot be run: .*{message}"):
        teachers_settings("rod.txt")


def test_a_bad_file_or_picture_stops_nothing_else(rod):
    rod.with_name("binary.txt").write_bytes(b"PK\3\4\0\0")
    rod.with_name("folder.txt").mkdir()
    rod.with_suffix(".png").write_text("no picture")
    subject, (binary, folder, good) = cards_by_subject()[1]
    assert subject == "From your teacher"
    assert "not plain text" in binary["sentence"] and "not a file" in folder["sentence"]
    assert good["file"] == "rod.txt" and "picture" not in good


def test_a_missing_folder_is_reported(tmp_path, monkeypatch):
    monkeypatch.setenv("RDVIZ_EXAMPLES", str(tmp_path / "missing"))
    assert "no such file" in cards_by_subject()[1][1][0]["sentence"]


def test_links_and_saved_runs_need_no_folder(rod, monkeypatch):
    settings = example_settings(rod)
    saved = rod.with_name("run.nc")
    saved.write_bytes(runfile.dumps(preview(settings)))
    rod.unlink()
    monkeypatch.delenv("RDVIZ_EXAMPLES")
    link = read_link(links.parameters_in(links.query_for(settings, Display())))
    assert (link.settings, link.notices) == (settings, [])
    assert example_of(link.settings).meanings == {"D": "How fast heat diffuses."}
    run = runfile.load(saved)
    assert run.settings == settings
    assert run.latest.field.max() == pytest.approx(np.exp(-(np.pi**2) * run.latest.t), rel=0.01)


def test_a_typed_systems_comments_may_say_anything():
    assert example_of(Settings.of(system=ROD.replace("n = 64", "see page 4"))).title == "Your own equation"


def test_the_command_makes_pictures_and_reports_mistakes(rod, capsys):
    rod.with_name("bad.txt").write_text("u_t = (")
    assert main(["gallery", str(rod.parent)]) == 1
    assert capsys.readouterr().err.startswith("bad.txt: ")
    with Image.open(rod.with_suffix(".webp")) as picture:
        assert picture.size == (192, 192)
    assert cards_by_subject()[1][1][1]["picture"].startswith("data:image/webp")


def test_a_texts_settings_hold_unless_they_are_overruled():
    text = ROD.replace("n = 64", "n = 64, space = spectral")
    settings = Settings.of(system=text, space="stencil")
    assert (settings.t_end, settings.n, settings.space) == (0.4, 64, "stencil")
    assert read_link(links.parameters_in(links.query_for(settings, Display()))).settings == settings
    assert settings.with_preset("heat").with_preset("system").t_end == 0.4


def test_a_texts_settings_hold_in_sweeps_faulty_links_and_simulations():
    base = {"system": ROD, "rtol": 0.01}
    cells = combinations(base, parse_axes(["D=1,2"], base))
    assert [(cell["t_end"], cell["n"], cell["rtol"]) for cell in cells] == [(0.4, 64, 0.01)] * 2
    assert read_link({"system": ROD, "parameters": "K=1"}).settings == Settings.of(system=ROD)
    edited = with_values(Settings.of(system=ROD, n=32), {"system": ROD.replace("t_end = 0.4", "t_end = 2")})
    assert (edited.t_end, edited.n) == (2, 32)


def test_an_edited_example_keeps_the_regimes_whose_parameters_remain():
    example = EXAMPLES["gray-scott"]
    assert regimes_of(Settings.of(system=example.text + "# mine")) == example.regimes != {}
    assert regimes_of(Settings.of(system=ROD.replace("Fast: D", "Fast: K"))) == {}
