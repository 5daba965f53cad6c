import io
import re
import sys

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect
from screen import block, drawn, expect_state, field, pause, point, settle, wait_for_block

from benchmarks.harness import serve, type_into

SMALL = "preset=cahn-hilliard&n=64&h_t=0.01&t_end=1000"
PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}


def save(page, item, plot=None):
    page.get_by_text("File", exact=True).click()
    if plot:
        page.get_by_label("Save a picture").and_(page.locator("select")).select_option(plot)
    with page.expect_download() as download:
        page.get_by_role("button", name=item).click()
    return download.value.path().read_bytes()


def save_field(page, kind):
    return save(page, f"Save the picture as {kind}", "field alone")


def upload(page, name, data, opener="File", button="Open…"):
    if not page.get_by_role("button", name=button).is_visible():
        page.locator("summary", has_text=opener).click()
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name=button).click()
    chooser.value.set_files({"name": name, "mimeType": "application/octet-stream", "buffer": data})


def test_a_link_applies_what_it_can_and_names_the_rest(visit):
    query = "n=48&tau_u=oops&<img src%3Dx>=1&initial=noise&seed=7&omega=0.5&boundary=dirichlet"
    page = visit(query, permissions=["clipboard-read", "clipboard-write"])
    for name in ("tau_u", "<img src=x>", "boundary"):
        expect(page.locator("#notices")).to_contain_text(name)
    page.get_by_role("button", name="Copy link").click()
    expect(page.locator("#notices")).to_contain_text("Link copied")
    expect(page).to_have_url(page.evaluate("navigator.clipboard.readText()"))
    assert {"n=48", "seed=7", "omega=0.5", "initial=noise"} <= set(page.url.split("&"))


def test_painting_with_the_mouse_and_hovering(visit):
    page = visit(f"{SMALL}&contour=true")
    pause(page)
    page.get_by_role("button", name="Paint the upper phase").click()
    page.mouse.move(*point(page, "field", 1, 5.5))
    page.mouse.down()
    page.mouse.move(*point(page, "field", 3, 5.5), steps=8)
    page.mouse.up()
    settle(page)
    assert field(page)[56, 12:30].min() > 0.8
    assert field(page)[8, 60] < -0.8
    assert drawn(page, "field", "Line", "x").size > 50
    page.get_by_role("button", name="Paint the upper phase").click()
    page.mouse.move(*point(page, "field", 2, 5.5))
    expect(page.locator(".bk-tooltip-content")).to_contain_text(re.compile(r"value:\s*(0\.[89]|1\.0)"))
    page.keyboard.press("Space")
    wait_for_block(page, block(page) + 3)


def test_a_phone_fits_every_tab_and_paints_by_touch(visit):
    page = visit("preset=cahn-hilliard&n=48&speed=slow", **PHONE)
    page.get_by_role("button", name="Paint the upper phase").tap()
    page.touchscreen.tap(*point(page, "field", 1, 5.5))
    pause(page)
    assert field(page)[42, 8] > -0.5
    for tab in ("Tune", "Compare", "Learn", "Run"):
        page.get_by_role("tab", name=tab).tap()
        settle(page)
        assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_the_timeline_scrubs_replays_and_continues(visit):
    page = visit(SMALL)
    wait_for_block(page, 15)
    pause(page)
    last, present = block(page), field(page)
    page.get_by_label("Timeline").fill("4")
    expect(page.locator("#block")).to_have_text("block 4")
    assert drawn(page, "energy", "VSpan", "x", index=1) == pytest.approx([0.04])
    assert drawn(page, "residual", "Line", "y").size - 1 == drawn(page, "cost", "Line", "y")[3]
    assert np.abs(field(page) - present).max() > 0.1
    page.get_by_role("button", name="Replay").click()
    expect(page.locator("#block")).to_have_text(f"block {last}")
    page.get_by_label("Speed").select_option("slow")
    page.get_by_label("Timeline").fill("2")
    type_into(page, "run-h_t", 0.005)
    page.get_by_role("button", name="Continue from here").click()
    expect_state(page, "Running")
    assert 2 <= block(page) < 10


def test_a_saved_run_reopens_and_a_broken_file_changes_nothing(visit):
    page = visit(f"{SMALL}&tau_u=0.45")
    wait_for_block(page, 40)  # enough for the file to travel in several pieces
    pause(page)
    saved, reached, picture = save(page, "Save run"), block(page), field(page)
    assert np.load(io.BytesIO(save_field(page, "NPY"))) == pytest.approx(picture, abs=1e-5)
    assert len(save(page, "CSV", "energy 0").splitlines()) == reached + 2
    assert Image.open(io.BytesIO(save_field(page, "PNG"))).format == "PNG"
    assert Image.open(io.BytesIO(save_field(page, "GIF"))).n_frames > 10

    other = visit("preset=allen-cahn&n=32&eps0=0.02")
    pause(other)
    upload(other, "cut.nc", saved[: len(saved) // 2])
    expect(other.locator("#notices")).to_contain_text("cut.nc")
    assert "allen-cahn" in other.url
    upload(other, "run.nc", saved)
    expect(other.locator("#block")).to_have_text(f"block {reached}")
    expect(other).to_have_url(re.compile("tau_u=0.45"))
    assert np.array_equal(field(other), picture)


def test_an_uploaded_picture_is_resampled_and_upright(visit):
    page = visit(SMALL)
    picture, data = Image.new("L", (100, 80)), io.BytesIO()
    picture.paste(255, (0, 0, 50, 40))
    picture.save(data, "PNG")
    upload(page, "corner.png", data.getvalue())
    expect(page.locator("#notices")).to_contain_text("resampled from 100 × 80 to the 64 × 64 grid")
    settle(page)
    assert field(page)[[60, 60, 4], [4, 60, 4]] == pytest.approx([1, -1, -1])
    upload(page, "ragged.csv", b"1,2,3\n4,5\n7,8,9\n")
    expect(page.locator("#notices")).to_contain_text("row 2")


def test_an_upload_offers_its_arrays_and_an_export_comes_back(visit):
    page = visit(SMALL)
    ramp, data = np.tile(np.linspace(-1, 1, 64), (64, 1)), io.BytesIO()
    np.savez(data, **{"u": ramp, "<b>v": ramp.T})
    chooser, notices = page.locator("#array-chooser"), page.locator("#notices")
    for button in ("Cancel", "Use it"):
        expect(chooser).to_be_hidden()
        upload(page, "two.npz", data.getvalue())
        chooser.get_by_role("combobox").select_option(label="<b>v (64 × 64)")
        chooser.get_by_role("button", name=button).click()
    expect(notices).to_contain_text("now <b>v in two.npz")
    exported, mask = save_field(page, "PNG"), io.BytesIO()
    Image.fromarray((ramp > 0).astype(np.uint8)).save(mask, "TIFF")
    upload(page, "mask.tif", mask.getvalue())
    expect(notices).to_contain_text("its levels run only from 0 to 1")
    upload(page, "back.png", exported)
    expect(notices).to_contain_text("now back.png. Press Play")
    settle(page)
    np.testing.assert_allclose(field(page), ramp.T, atol=0.01)


def test_a_custom_equation_is_typeset_and_a_mistake_keeps_the_text(visit):
    page = visit("preset=custom&n=48")
    type_into(page, "run-potential", "u^4 +* 2")
    expect(page.locator("#custom-error")).to_contain_text("position")
    expect(page.locator("[aria-invalid=true]")).to_have_count(1)
    expect(page.locator(".control:has([aria-invalid=true]) + #custom-error")).to_be_visible()
    expect(page.get_by_label("Potential W(u)")).to_have_value("u^4 +* 2")
    before = page.locator(".equation svg").inner_html()
    type_into(page, "run-potential", "cos(πu)/4")
    expect(page).to_have_url(re.compile("potential=cos"))
    expect(page.locator("#custom-error")).to_be_hidden()
    wait_for_block(page, 3)
    assert page.locator(".equation svg").inner_html() != before
    page.get_by_role("tab", name="Tune").click()
    expect(page.locator("#verdict")).to_contain_text("Converged")
    page.get_by_role("tab", name="Compare").click()
    expect(page.locator("#raced")).to_have_js_property("value", 1)


def test_a_lesson_button_sets_up_its_demonstration(visit):
    page = visit("dark=true")
    page.get_by_role("tab", name="Learn").click()
    page.get_by_text("Why implicit?").click()
    page.get_by_role("button", name="IMEX").click()
    expect_state(page, "Diverged")
    expect(page).to_have_url(re.compile("method=imex.*dark=true"))
    expect(page.locator("a.setup[aria-pressed=true]")).to_have_text(["IMEX"])
    expect(page.locator("#subject")).to_have_text("Cahn-Hilliard, 128 × 128")
    page.get_by_role("button", name="Hide this message").click()
    expect(page.locator("#failure-text")).to_be_hidden()
    expect(page.get_by_role("button", name="Fix it and continue")).to_be_visible()


def test_projector_mode_tucks_the_controls_and_everything_has_a_name(visit):
    page = visit(SMALL)
    unnamed = """() => all("input, select, button, progress")
        .filter((element) => element.checkVisibility())
        .filter((element) => !(element.ariaLabel || element.textContent.trim() || element.labels?.length))"""
    assert page.evaluate(unnamed) == []
    page.get_by_text("Display", exact=True).click()
    page.get_by_role("switch", name="Projector mode").check()
    expect(page.locator("#run-tau_u")).to_be_hidden()
    assert page.evaluate("plotView('energy').model.renderers[0].glyph.line_width.value") == 4
    page.get_by_role("button", name="Controls").click()
    expect(page.locator("#run-tau_u")).to_be_visible()


def test_a_first_start_says_it_is_compiling_and_a_dropped_connection_says_so(visit, tmp_path):
    with serve([sys.executable, "-m", "rdviz", "serve"], NUMBA_CACHE_DIR=str(tmp_path)) as server:
        page = visit("n=48&tau_u=0.4", url=server.url)
        expect(page.locator("#compiling")).to_be_visible()
        wait_for_block(page, 2)
        expect(page.locator("#compiling")).to_be_hidden()
        assert [c.laddr.ip for c in server.process.net_connections() if c.status == "LISTEN"] == ["127.0.0.1"]
    expect(page.locator("#offline")).to_contain_text("connection to the server was lost")
    page.close()
    page.faults[:] = [fault for fault in page.faults if "connect" not in fault.lower()]  # Bokeh reports the drop too
    again = visit(page.url.partition("?")[2])
    expect(again.locator("#run-tau_u [type=text]")).to_have_value("0.4")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot fork the server")
def test_a_room_behind_a_password_on_two_processes_asks_no_other_host(visit):
    flags = ["--num-procs", "2", "--basic-auth", "chalk", "--cookie-secret", "0123456789abcdef0123456789abcdef"]
    with serve([sys.executable, "-m", "rdviz", "serve", *flags]) as server:

        def log_in(page):
            page.get_by_label("Your name").fill("student")
            page.get_by_label("Password").fill("chalk")
            page.get_by_role("button", name="Enter").click()

        page = visit("preset=allen-cahn&n=64", url=server.url, first=log_in)
        for _ in range(3):
            wait_for_block(page, 2)
            assert "preset=allen-cahn" in page.url
            page.reload()
        page.get_by_role("button", name="Present").click()
        expect(page.locator("#notices")).to_contain_text("without --num-procs")
        page.close()
