import re

import numpy as np
import pytest
from playwright.sync_api import expect
from screen import block, drawn, expect_state, pause, point, settle, wait_for_block, x_range
from test_taking_away import plots

from benchmarks.harness import type_into


def tune(visit, query="preset=allen-cahn&n=48"):
    page = visit(query)
    wait_for_block(page, 3)
    page.get_by_role("tab", name="Tune").click()
    expect(page.locator("#map-note")).to_contain_text("Predicted")
    return page


def iterations(page):
    settle(page)
    expect(page.locator("#verdict")).to_contain_text("Converged")
    return int(re.search(r"\d+", page.inner_text("#verdict"))[0])


def test_the_optimum_beats_a_pinned_curve_and_goes_to_the_run(visit):
    page = tune(visit)
    at_papers = iterations(page)
    page.get_by_role("button", name="Pin this curve").click()
    page.get_by_role("button", name="Fastest").click()
    expect(page.locator("#verdict")).not_to_contain_text(f" {at_papers} ")
    assert iterations(page) < at_papers / 3
    expect(page.locator("#pins tr")).to_have_count(2)
    assert drawn(page, "trial", "MultiLine", "xs").tolist() == [at_papers + 1]
    assert "omega" not in page.url
    page.locator("#apply").click()
    expect(page).to_have_url(re.compile("omega=0"))


def test_without_its_preconditioner_the_block_takes_longer(visit):
    page = tune(visit, "preset=allen-cahn&n=64&t_end=0.02")
    with_transform = iterations(page)
    page.locator("#tune-preconditioner select").select_option("none")
    expect(page.locator("#pins")).to_contain_text("None")
    assert iterations(page) > 1.5 * with_transform
    page.locator("#apply").click()
    expect(page).to_have_url(re.compile("preconditioner=none"))


def test_an_optimum_that_will_not_last_gives_way_to_values_that_do(visit):
    page = visit("preset=flory-huggins&n=64&t_end=2&speed=slow")
    pause(page)
    page.get_by_role("button", name="Reset").click()
    page.get_by_role("tab", name="Tune").click()
    page.get_by_role("button", name="Fastest").click()
    expect(page.locator("#lasting")).to_contain_text("would diverge")
    expect(page.locator("#spectrum-note")).to_contain_text("click")
    page.mouse.click(*point(page, "spectrum", 1.99, 0.5))
    expect(page.locator("#frozen")).to_contain_text("1.98")
    assert page.evaluate("() => all('#tune-view, aside').every((part) => part.scrollHeight <= part.clientHeight)")
    page.get_by_role("button", name="Apply values that work").click()
    expect(page.locator("#lasting")).to_contain_text("should work")
    page.get_by_role("tab", name="Run").click()
    page.locator("#display-speed select").select_option("full")
    page.get_by_role("button", name="Play", exact=True).click()
    expect_state(page, "Finished")


def test_clicking_the_map_sets_the_sliders_and_grey_diverges(visit):
    page = tune(visit)
    assert set(drawn(page, "map", "Scatter", "marker", index=1)) == {"square", "triangle", "star", "circle"}
    page.mouse.click(*point(page, "map", np.log10(5), np.log10(3)))
    expect(page.locator("#verdict")).to_contain_text("Diverged")
    assert float(page.locator("#tune-tau_u [type=text]").input_value()) == pytest.approx(5, rel=0.05)
    page.get_by_role("button", name="Guaranteed").click()
    expect(page.locator("#theory")).to_contain_text("Convergence is guaranteed")
    assert iterations(page) > 0


def test_measure_fills_in_cells_and_can_be_cancelled(visit):
    page = tune(visit, "preset=allen-cahn&n=32&eps0=0.02")
    page.get_by_role("button", name="Measure").click()
    expect(page.locator("#map-note")).to_contain_text("144 of 144")
    assert 0 < len(drawn(page, "map", "Scatter", "x")) < 144
    page.get_by_label("Map axes").select_option("6")
    expect(page.locator("#map-note")).to_contain_text("cannot be predicted")
    page.evaluate("() => { act({do: 'measure'}); act({do: 'measure'}) }")
    expect(page.locator("#map-note")).to_contain_text("of 96 points")
    expect(page.locator("#measure")).to_have_text("Measure")


def test_the_theory_says_where_it_does_not_hold(visit):
    page = tune(visit, "preset=sixth-order&n=48")
    expect(page.locator("#theory")).to_contain_text("promise nothing")
    expect(page.get_by_role("button", name="Guaranteed")).to_be_disabled()


def finish(page):
    settle(page)
    expect(page.locator("#raced")).to_have_js_property("value", 1)


def test_a_race_shows_the_front_and_links_its_zoom(visit):
    page = visit("preset=allen-cahn&n=64")
    page.get_by_role("tab", name="Compare").click()
    finish(page)
    exact = np.sqrt(0.04 - 0.02 * 0.25)
    implicit, _, split = (abs(drawn(page, "race_radius", "Line", "y", index)[-1] - exact) for index in (2, 3, 4))
    assert implicit < 1e-3 < split
    page.mouse.move(*point(page, "lane1", 0.2, 0.2))
    page.keyboard.down("Control")
    page.mouse.wheel(0, -300)
    page.wait_for_function("() => plotView('lane1').model.x_range.end < 0.45")
    assert x_range(page, "gap2") == x_range(page, "lane1")


def test_an_unstable_entry_does_not_stop_the_others(visit):
    page = visit("preset=cahn-hilliard&n=48&h_t=0.1&auto=true")
    page.get_by_role("tab", name="Compare").click()
    expect(page.locator("#contest-method option[value=sor]")).to_be_disabled()
    expect(page.locator("#unavailable")).to_contain_text("Nonlinear SOR")
    page.get_by_role("button", name="Add").click()
    type_into(page, "contest-duration", 2)
    page.get_by_role("button", name="Start").click()
    finish(page)
    expect(page.locator("#lane2-note")).to_contain_text("unstable at t =")
    expect(page.locator("#lane4-card")).to_contain_text("Newton")
    expect(page.locator("#gap4-note")).to_contain_text("at most")
    expect(page.locator("#contest-state")).to_have_text("Finished")
    assert drawn(page, "race_error", "Line", "x", index=5)[-1] == 2


def test_error_control_and_bdf2_enter_a_race_and_the_bench(visit):
    page = visit("preset=cahn-hilliard&n=32&eps0=0.3&h_t=0.01&rtol=0.0001&auto=true")
    page.get_by_role("tab", name="Compare").click()
    finish(page)
    controlled, bdf2, euler = (drawn(page, "race_error", "Line", "y", index)[-1] for index in (2, 3, 4))
    assert controlled < bdf2 < euler
    titles = plots(page)
    assert len(set(titles)) == len(titles) > 9
    page.get_by_text("File", exact=True).click()
    page.get_by_role("button", name="Remove").last.click()
    page.locator("#contest-scheme select").select_option("accuracy")
    type_into(page, "entry-rtol", 1e-6)
    page.get_by_role("button", name="Add").click()
    expect(page.locator("#entries tr").last).to_contain_text("Newton accuracy 1e-6")
    page.get_by_role("tab", name="Tune").click()
    assert iterations(page) > 0
    expect(page.locator("#lasting")).not_to_contain_text("Checking")
    page.locator("#apply").click()
    expect(page.locator("#notices")).to_contain_text("still chooses its own steps")


def test_work_precision_and_an_experiment_run_from_the_page(visit):
    page = visit("preset=allen-cahn&n=32&eps0=0.02")
    page.get_by_role("tab", name="Compare").click()
    page.get_by_role("tab", name="Error and cost").click()
    finish(page)
    errors = drawn(page, "precision", "Scatter", "y")
    assert errors.size >= 5
    expect(page.locator("#precision-notes")).to_contain_text("overlap")
    assert np.all(np.diff(errors) < 0)
    page.get_by_role("tab", name="Paper").click()
    page.get_by_label("Proven against actual rate").check()
    expect(page.locator("#experiment-tables")).to_contain_text("Allen-Cahn")
    expect(page.locator(".figures .bk-Figure").first).to_be_visible()


def test_tune_keeps_its_pins_and_follows_the_runs_sliders(visit):
    page = tune(visit)
    iterations(page)
    page.get_by_role("button", name="Pin this curve").click()
    page.get_by_role("tab", name="Run").click()
    type_into(page, "run-tau_u", 0.3)
    settle(page)
    wait_for_block(page, block(page) + 2)
    page.get_by_role("tab", name="Tune").click()
    expect(page.locator("#tune-tau_u [type=text]")).to_have_value("0.3")
    expect(page.locator("#pins tr")).to_have_count(2)
    before = page.inner_text("#frozen")
    page.get_by_role("button", name="Test the current block").click()
    expect(page.locator("#frozen")).not_to_have_text(before)
    expect(page.locator("#pins tr")).to_have_count(2)


def test_compare_follows_the_run_until_its_entries_are_edited(visit):
    page = visit("preset=allen-cahn&n=32&eps0=0.02")
    for h_t, shown in ((0.002, "0.002"), (0.004, "0.002")):
        page.get_by_role("tab", name="Run").click()
        type_into(page, "run-h_t", h_t)
        page.get_by_role("tab", name="Compare").click()
        settle(page)
        expect(page.locator("#entries tr").first).to_contain_text(shown)
        page.get_by_role("button", name="Remove").last.click()
    expect(page.locator("#entries tr")).to_have_count(1)
