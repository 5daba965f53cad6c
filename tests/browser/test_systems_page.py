import re
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
import pytest
from playwright.sync_api import expect
from screen import block, drawn, expect_state, pause, point, settle, wait_for_block

from benchmarks.harness import type_into

RECTANGLE = "a_t = D Δa\nb_t = 0\nD = 0.001\na(0) = x, b(0) = 100 + y\nx in [-3, 1], y in [5, 7]\n"


def shown(page):
    """The values in the picture of a paused run, as its colour bar gives them."""
    settle(page)
    low, high = page.evaluate("(({low, high}) => [low, high])(plotView('field').model.right[0].color_mapper)")
    return (low + high) / 2 + (drawn(page, "field", "Image", "image") - 128) / 200 * (high - low)


def paint_at(page, slot, x, y):
    page.locator("#brush-upper").click()
    page.mouse.click(*point(page, slot, x, y))
    page.locator("#brush-upper").click()


def test_a_pattern_has_regimes_live_parameters_and_a_choice_of_field(visit):
    page = visit("preset=gray-scott&n=64")
    expect(page.get_by_role("button", name="Show v")).to_have_attribute("aria-pressed", "true")
    expect(page.locator("#run-eps0")).to_be_hidden()
    page.get_by_label("Regime").select_option("Spots")
    expect(page.get_by_label("k value", exact=True)).to_have_value("0.062")
    wait_for_block(page, 20)
    pause(page)
    reached = block(page)
    page.locator("#parameter-F [type=range]").press("ArrowRight")
    expect(page).to_have_url(re.compile("F%3D0.0301"))
    expect(page.get_by_label("Regime")).to_have_value("")
    assert block(page) == reached
    type_into(page, "parameter-k", "<b>")
    expect(page.locator("#notices")).to_contain_text("k must be a finite number, not “<b>”")

    v = shown(page)
    page.get_by_role("button", name="Show u").click()
    u = shown(page)
    assert np.corrcoef(u, v)[0, 1] < -0.8
    page.mouse.click(*point(page, "field", 0.25, 0.5))
    expect(page.locator("#energy-title")).to_have_text("At (0.25, 0.5)")
    probed = [drawn(page, "energy", "Line", "y", index)[-1] for index in (2, 3)]
    assert probed == pytest.approx([u[32 * 64 + 16], v[32 * 64 + 16]], abs=1e-5)


def test_edits_that_were_not_run_outlast_a_reload_and_another_equation(visit):
    page = visit("preset=heat&n=32&t_end=0.01&speed=full")
    editor, text, note = page.get_by_text("Edit this equation"), page.locator("textarea"), page.locator("#draft")
    editor.click()
    expect(text).to_have_value(re.compile("^u_t = D u_xx"))
    heat = text.input_value()
    draft = heat.replace("D u_xx", "D u_xx - u")
    text.fill(draft)
    page.reload()
    editor.click()
    expect(text).to_have_value(draft)
    page.select_option("#run-preset select", "porous-medium")
    expect(note).to_be_hidden()
    page.get_by_role("button", name="Undo").click()
    expect(text).to_have_value(draft)
    page.get_by_role("button", name="Discard them").click()
    expect(text).to_have_value(heat)
    text.fill(draft)
    text.press("Control+Enter")
    expect(note).to_be_hidden()
    page.select_option("#run-preset select", "heat")
    expect(text).to_have_value(heat)


def test_the_editor_places_a_mistake_and_runs_a_rectangle_and_a_line(visit, tmp_path):
    page = visit("preset=brusselator&n=32&t_end=1000")
    page.get_by_text("Edit this equation").click()
    text = page.get_by_role("textbox", name="System")
    expect(text).to_have_value(re.compile(r"^u_t = Δu \+ a"))
    text.fill(RECTANGLE.replace("b_t = 0", "b_t = <i>"))
    text.press("Control+Enter")
    expect(page.locator("#system-error")).to_contain_text(re.compile("^Line 2.*carries on"))
    expect(page.locator("#line-numbers .wrong")).to_have_text("2")
    wait_for_block(page, block(page) + 2)
    page.get_by_role("button", name="Discard them").click()
    expect(page.locator("#system-error")).to_be_hidden()
    text.fill(RECTANGLE.replace("b_t = 0", "b_t = <i>"))
    text.press("Control+Enter")
    expect(page.locator("#system-error")).to_be_visible()

    text.fill(RECTANGLE)
    page.get_by_role("button", name="Run this system").click()
    page.get_by_role("button", name="Show b").click()
    expect(page.locator("#system-error")).to_be_hidden()
    pause(page)
    before = shown(page).reshape(16, 32)
    assert before[:, 0] == pytest.approx(105 + (np.arange(16) + 0.5) / 8)
    (left, bottom), (right, top) = point(page, "field", -3, 5), point(page, "field", 1, 7)
    assert right - left == pytest.approx(2 * (bottom - top), abs=4)
    paint_at(page, "field", -1.94, 5.31)
    assert np.unravel_index((shown(page).reshape(16, 32) - before).argmax(), (16, 32)) == (2, 8)
    with page.expect_download() as download:
        page.get_by_role("button", name="Save the text").click()
    assert Path(download.value.path()).read_text(encoding="utf-8") == RECTANGLE

    (tmp_path / "line.txt").write_text("u_t = -u/1000\nu(0) = x\nx in [0, 1]")
    page.get_by_text("File", exact=True).click()
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Open…").click()
    chooser.value.set_files(tmp_path / "line.txt")
    expect(page.locator("[data-slot=profile]")).to_be_visible()
    page.get_by_label("Speed").select_option("full")
    expect_state(page, "Finished")
    x = (np.arange(32) + 0.5) / 32
    assert shown(page).reshape(-1, 32)[[0, -1]] == pytest.approx(np.array([x, x / np.e]), abs=0.01)
    paint_at(page, "profile", x[8], 0.5)
    settle(page)
    added = drawn(page, "profile", "Line", "y") - x / np.e
    assert added.argmax() == 8 and added[8] > 0.5 and abs(added[24]) < 0.01


def test_a_warning_that_no_setting_cures_offers_no_button(visit):
    system = "u_t = div((1 - u)*grad(u))/100 + x\nu(0) = 0\nx in [0, 1]"
    page = visit(
        urlencode({"preset": "system", "system": system, "n": 32, "t_end": 1.3, "rtol": 1e-3, "speed": "full"})
    )
    expect(page.locator("#warning")).to_contain_text("a diffusivity is negative")
    expect(page.locator("#take-advice")).to_be_hidden()


def test_an_axis_has_short_labels_in_any_units(visit):
    page = visit("preset=heat&n=32")
    pause(page)
    script = "(ticks) => plotView('field').model.below[0].formatter.doFormat(ticks, {loc: 0})"
    assert page.evaluate(script, [1e-19, 5e-4, 1e-3]) == ["0", "0.0005", "0.001"]
    assert page.evaluate(script, [-1e-7, 0, 1.5e-7]) == ["−10⁻⁷", "0", "1.5·10⁻⁷"]
    assert page.evaluate(script, [0.1 + 0.2, 0.3 + 1e-9]) == ["0.3", "0.300000001"]


def test_a_colour_bar_makes_room_for_labels_that_grow_during_the_run(visit):
    text = "u_t = -1e22 x (t > 0.6)\nu(0) = x\nx in [0, 1], y in [0, 1]"
    page = visit(urlencode({"system": text, "n": 16, "t_end": 0.5, "speed": "full"}))
    expect_state(page, "Finished")
    margin = "plotView('field').bbox.width - plotView('field').frame.bbox.right"
    assert page.evaluate(margin) == 60
    page.get_by_role("button", name="Play", exact=True).click()
    page.wait_for_function(f"() => {margin} > 70")
