import re

import numpy as np
import pytest
from playwright.sync_api import expect
from screen import block, drawn, expect_state, field, pause, point, settle, wait_for_block, x_range

from benchmarks.harness import type_into
from solver.equations import PRESETS

SLIDERS = {"eps0": 0.12, "h_t": 0.004, "n_t": 2, "tau_u": 0.4, "tau_p": 0.8, "omega": 0.0, "eps": 0.2}
SMALL = "preset=cahn-hilliard&n=64&h_t=0.01&t_end=1000"


def test_first_screen_moves_by_itself_and_needs_no_scrolling(visit):
    page = visit()
    wait_for_block(page, 3)
    parts = [
        "#run-preset",
        "#stepping-mode",
        "#toggle",
        "#run-auto",
        ".equation svg",
        *(f"#run-{name}" for name in SLIDERS),
    ]
    for selector in [*parts, *(f"[data-slot={slot}]" for slot in ("field", "residual", "energy", "cost"))]:
        expect(page.locator(selector)).to_be_in_viewport(ratio=0.99)
    assert page.evaluate("document.documentElement.scrollHeight") <= 768
    (left, bottom), (right, top) = point(page, "field", 0, 0), point(page, "field", 6, 6)
    assert right - left == pytest.approx(bottom - top, abs=2)
    pause(page)
    assert np.all(np.diff(drawn(page, "energy", "Line", "y")) < 0)
    assert len(drawn(page, "residual", "MultiLine", "xs")) >= 2


def test_every_preset_loads_its_values_and_runs(visit):
    page = visit()
    for name, preset in PRESETS.items():
        page.get_by_label("Equation", exact=True).select_option(name)
        expect(page).to_have_url(re.compile(f"preset={name}&"))
        expect(page.get_by_label("Equation", exact=True)).to_have_value(name)
        assert float(page.get_by_label("Time step value").first.input_value()) == preset.h_t
        wait_for_block(page, 2)
        expect(page.locator("#failure")).to_be_hidden()
        expect(page.locator("#warning")).to_be_hidden()


def test_each_slider_acts_on_the_running_simulation_and_leaves_a_mark(visit):
    page = visit(SMALL)
    for name, value in SLIDERS.items():
        wait_for_block(page, block(page) + 3)
        reached = block(page)
        type_into(page, f"run-{name}", value)
        expect(page).to_have_url(re.compile(f"[?&]{name}={value}(&|$)"))
        assert block(page) >= reached
    wait_for_block(page, block(page) + 3)
    pause(page)
    assert len(drawn(page, "energy", "VSpan", "x")) == len(drawn(page, "cost", "VSpan", "x")) == len(SLIDERS)
    assert np.isnan(drawn(page, "energy", "Line", "y")).sum() == 1  # the break at the new ε₀
    for name, value in SLIDERS.items():
        page.locator(f"#run-{name} [type=range]").press("ArrowRight")
        settle(page)
        assert value < float(page.locator(f"#run-{name} [type=text]").input_value()) <= 1.5 * value + 0.05


def test_a_bad_value_is_named_and_undone(visit):
    page = visit(SMALL)
    type_into(page, "run-tau_u", "<b>fast</b>")
    expect(page.locator("#notices")).to_contain_text(
        "Primal step τU must be a number from 1e-30 to 1e+30, not “<b>fast</b>”"
    )
    expect(page.locator("#run-tau_u [type=text]")).to_have_value("0.5")


def test_divergence_keeps_the_last_good_field_and_one_click_recovers(visit):
    page = visit(SMALL)
    wait_for_block(page, 2)
    type_into(page, "run-tau_u", 8)
    expect_state(page, "Diverged")
    expect(page.locator("#failure")).to_contain_text("grew without bound")
    settle(page)
    assert np.abs(field(page)).max() < 1.2
    assert drawn(page, "residual", "Line", "y", index=2).max() > 1e6
    stuck = block(page)
    page.get_by_role("button", name="Fix it and continue").click()
    wait_for_block(page, stuck + 5)
    expect(page.locator("#run-tau_u [type=text]")).to_have_value("0.5")


def test_keyboard_steps_resets_and_plays(visit):
    page = visit(SMALL)
    page.keyboard.press("Space")
    expect_state(page, "Paused")
    page.keyboard.press("r")
    expect(page.locator("#block")).to_have_text("block 0")
    page.keyboard.press("s")
    expect(page.locator("#block")).to_have_text("block 1")
    expect_state(page, "Paused")
    page.keyboard.press("Space")
    wait_for_block(page, 3)


def test_the_slowest_speed_draws_a_residual_as_it_grows(visit):
    page = visit(f"{SMALL}&speed=iterations")
    expect(page.locator("#iterations")).to_have_text(re.compile(r"^[1-9]\d iterations"))
    pause(page)
    assert block(page) == 0
    assert 10 <= drawn(page, "residual", "Line", "y").size < 120


def test_auto_shows_its_choice_and_adaptive_steps_get_a_plot(visit):
    page = visit(SMALL)
    page.get_by_role("switch", name="Auto").check()
    expect(page.locator("#run-omega [type=text]")).to_have_value("0")
    expect(page.locator("#run-tau_u [type=range]")).to_be_disabled()
    page.get_by_label("Time steps", exact=True).select_option("adaptive")
    settle(page)
    wait_for_block(page, block(page) + 10)
    pause(page)
    assert drawn(page, "step", "Line", "y").max() > 0.015


def test_error_control_takes_the_place_of_the_step_sliders_and_plots_its_choices(visit):
    page = visit("n=64&t_end=4&speed=full")
    page.get_by_label("Time steps", exact=True).select_option("accuracy")
    expect(page).to_have_url(re.compile("rtol=0.0001"))
    expect(page.locator("#run-rtol")).to_be_in_viewport()
    for name in ("h_t", "n_t"):
        expect(page.locator(f"#run-{name}")).to_be_hidden()
    page.get_by_role("button", name="Reset").click()
    settle(page)
    expect_state(page, "Finished")
    steps = drawn(page, "step", "Line", "y")
    assert steps.max() > 100 * steps.min() and drawn(page, "step", "Step", "y").max() >= 3
    expect(page.locator("#error")).to_have_text(re.compile(r"step error \d\.\de−0[4-9]"))


def test_a_warning_stands_beside_the_field_and_its_advice_works(visit):
    page = visit("preset=allen-cahn&n=32&eps0=0.005&t_end=0.05&projector=true")
    warning = page.locator("#warning")
    expect(warning).to_contain_text(re.compile("too thin for the grid.*Raise “Grid size” to"))
    page.get_by_role("tab", name="Learn").click()
    expect(page.locator(".lessons")).to_be_visible()
    expect(warning).to_be_in_viewport(ratio=0.99)
    picture = page.locator("[data-slot=field]").bounding_box()
    assert warning.bounding_box()["x"] > picture["x"] + picture["width"]
    page.get_by_role("button", name="Run again with n =").click()
    settle(page)
    expect_state(page, "Finished")
    expect(warning).to_be_hidden()


def test_tabs_have_their_own_runs(visit):
    first, second = visit(SMALL), visit(SMALL)
    pause(first)
    stopped = block(first)
    wait_for_block(second, block(second) + 5)
    assert block(first) == stopped


def test_streaming_keeps_the_users_zoom(visit):
    page = visit(SMALL)
    wait_for_block(page, 20)
    box = page.locator("[data-slot=energy]").bounding_box()
    page.mouse.move(box["x"] + 120, box["y"] + 40)
    page.mouse.down()
    page.mouse.move(box["x"] + 250, box["y"] + 100, steps=5)
    page.mouse.up()
    zoomed = x_range(page, "energy")
    wait_for_block(page, block(page) + 15)
    assert zoomed[0] > 0
    assert x_range(page, "energy") == zoomed


def test_log_axes_follow_the_data(visit):
    page = visit(f"{SMALL}&loglog=true")
    wait_for_block(page, 20)
    start, end = x_range(page, "energy")
    assert 0.005 < start <= 0.01
    assert end > 0.1


def test_switching_the_energy_axes_survives_a_restart(visit):
    page = visit(SMALL)
    page.get_by_role("switch", name="Log-log").check()
    settle(page)
    page.get_by_label("Equation", exact=True).select_option("fisher-kpp")
    expect(page.locator("#run-h_t [type=text]")).to_have_value("0.05")
    wait_for_block(page, 3)


def test_play_on_a_finished_run_carries_on(visit):
    page = visit("n=48&t_end=0.025")
    expect_state(page, "Finished")
    page.get_by_role("button", name="Play", exact=True).click()
    expect(page.locator("#block")).to_have_text("block 10")


def test_recovery_from_an_unstable_scheme_goes_back_to_a_sound_field(visit):
    page = visit("preset=cahn-hilliard&n=64&method=imex&h_t=0.1")
    expect(page.locator("#failure")).to_contain_text("Blew up")
    page.get_by_role("button", name="Fix it and continue").click()
    expect_state(page, "Running")
    wait_for_block(page, 20)
    assert np.all(np.diff(drawn(page, "energy", "Line", "y")) < 0)
