import csv
import io
from urllib.parse import urlencode, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect
from screen import expect_state, settle
from test_classroom_page import save, save_field, upload

from benchmarks.harness import type_into
from rdviz.cli import main
from rdviz.files import runfile
from rdviz.files.replay import replay_html
from rdviz.run.record import Record
from rdviz.settings import Settings

CLIPBOARD = ["clipboard-read", "clipboard-write"]


def copied(page, notice):
    expect(page.locator("#notices")).to_contain_text(notice)
    return page.evaluate("navigator.clipboard.readText()")


def plots(page):
    page.get_by_text("File", exact=True).click()
    page.evaluate("() => new Promise(requestAnimationFrame)")
    settle(page)
    return page.locator("#plot-choice option").all_inner_texts()


def save_plot(page, title, kind):
    page.select_option("#plot-choice", label=next(one for one in plots(page) if one.startswith(title)))
    with page.expect_download() as download:
        page.get_by_role("button", name=f"Save the picture as {kind}").click()
    return download.value.path().read_bytes()


def test_a_changed_run_comes_back_from_its_link_its_script_and_its_file(visit):
    page = visit("n=16&eps0=0.4&h_t=0.01&t_end=0.1&auto=true&speed=full", permissions=CLIPBOARD)
    expect_state(page, "Finished")
    type_into(page, "run-eps0", 0.5)
    type_into(page, "run-h_t", 0.02)
    page.get_by_role("button", name="Play", exact=True).click()
    expect(page.locator("#time")).to_have_text("t = 0.2 of 0.2")
    saved = save(page, "Save run")
    record = runfile.loads(saved, "run.nc")

    page.get_by_text("File", exact=True).click()
    page.get_by_role("button", name="Copy as Python").click()
    exec(copied(page, "Python script copied"), names := {})
    np.testing.assert_array_equal(names["u"], record.state.u)

    page.get_by_role("button", name="Copy link").click()
    other = visit(urlsplit(copied(page, "1 change in mid-run")).query)
    expect(other.locator("#time")).to_have_text("t = 0.2 of 0.2")
    np.testing.assert_array_equal(np.load(io.BytesIO(save_field(other, "NPY"))), record.state.u)

    upload(other, "run.nc", saved)
    expect(other.locator("#notices")).to_contain_text("Opened run.nc")
    other.locator("#timeline").fill("3")
    expect(other.locator("#run-eps0-typed")).to_have_value("0.4")
    assert float(other.input_value("#run-tau_u-typed")) == pytest.approx(record.snapshots[3].parameters["tau_u"], 1e-3)
    other.get_by_role("button", name="Continue from here").click()
    expect_state(other, "Finished")
    assert runfile.loads(save(other, "Save run"), "run.nc").settings.values("eps0", "h_t") == {"eps0": 0.4, "h_t": 0.01}


def test_the_plots_on_show_can_be_saved(visit):
    page = visit("n=16&eps0=0.4&h_t=0.01&t_end=0.05&speed=full")
    expect_state(page, "Finished")
    assert b"Cahn-Hilliard: 16" in save_plot(page, "Field u at t = 0.05", "SVG")
    plots(page)
    page.get_by_label("Title and caption").uncheck()
    page.keyboard.press("Escape")
    bare = save_plot(page, "Field u at t = 0.05", "SVG")
    assert b"Cahn-Hilliard" not in bare and b"Field u" not in bare
    page.get_by_role("tab", name="Tune").click()
    expect(page.locator("#predicted")).to_contain_text("predicted rate 0.")
    assert b"predicted rate" in save_plot(page, "Convergence map", "CSV")
    assert save_plot(page, "Convergence map", "PDF").startswith(b"%PDF")
    page.get_by_role("tab", name="Compare").click()
    expect(page.locator("#contest-state")).to_have_text("Finished")
    header = next(csv.reader(io.StringIO(save_plot(page, "Error", "CSV").decode("utf-8-sig"))))
    assert header[0] == "elapsed time" and header[2].startswith("L¹ error: IMEX")
    on_show = page.locator("#race-results [data-slot]:visible").count()
    assert len(set(plots(page))) == on_show > 8


@pytest.mark.parametrize(
    "values",
    [
        {"n": 16, "eps0": 0.4, "t_end": 0.1},
        {
            "system": "u_t = -u\nφ_t = 0 # </script><b id=b>\nu(0) = x + 3y, φ(0) = -x\nx in [0, 2], y in [0, 1]",
            "n": 16,
        },
        {"preset": "heat", "n": 32},
    ],
    ids=["flow", "system", "line"],
)
def test_a_replay_needs_nothing_else(browser, tmp_path, values):
    saved, replay = tmp_path / "run.nc", tmp_path / "run.html"
    assert main(["run", f"?{urlencode({'t_end': 1} | values)}", "-o", str(saved), "--replay", str(replay)]) == 0
    snapshots, faults = runfile.load(saved).snapshots, []
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda request: request.url.startswith(("file:", "blob:")) or faults.append(request.url))
        page.goto(replay.as_uri())
        expect(page.locator("#now")).to_have_text("t = 0")
        first = page.locator("#field").screenshot()
        page.get_by_label("Time", exact=True).fill(str(len(snapshots) - 2))
        expect(page.locator("#now")).to_have_text(f"t = {snapshots[-2].t:.4g}")
        shown = page.evaluate("names.map((_, i) => [...valuesOf(slider.valueAsNumber, i)])")
        for values, exact in zip(shown, snapshots[-2].field.reshape(len(shown), -1), strict=True):
            np.testing.assert_allclose(values, exact, rtol=0, atol=np.ptp(exact) / 500)
        assert page.locator("#field").screenshot() != first
        page.get_by_role("button", name="Play").click()
        expect(page.locator("#now")).to_have_text(f"t = {snapshots[-1].t:.4g}")
        assert faults == [] and page.locator("#b").count() == 0


def test_a_replay_draws_a_coarse_series_between_its_points(browser, tmp_path):
    text = "u_t = Δu; u(0) = cos(5x) sin(2y); x in [0, 2 pi], y in [0, pi]; periodic in x; u = 0 on the walls"
    replay = tmp_path / "run.html"
    replay.write_bytes(replay_html(Record.begin(Settings.of(system=text, n=32, space="spectral"))))
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.goto(replay.as_uri())
        expect(page.locator("#now")).to_have_text("t = 0")
        shown = np.reshape(page.evaluate("[...pictureOf(0, 0)]"), (128, 256))
    x, y = np.arange(256) * np.pi / 128, (np.arange(128) + 0.5) * np.pi / 128
    np.testing.assert_allclose(shown, np.cos(5 * x) * np.sin(2 * y[:, None]), atol=0.01)
