import re

import numpy as np
import pytest
from playwright.sync_api import expect
from screen import drawn, point, settle, x_range

from benchmarks.harness import type_into


def test_why_this_pattern_follows_the_sliders_and_its_map_sets_them(visit):
    page = visit("n=32")
    why = page.get_by_role("button", name="Why this pattern?")
    expect(page.locator("#residual-card")).to_be_visible()
    expect(why).to_be_hidden()
    page.get_by_label("Equation", exact=True).select_option("brusselator")
    type_into(page, "parameter-d", 16)
    why.click()
    expect(page.locator("#finding")).to_contain_text("a band of waves")
    expect(page.locator("#fates-note")).to_have_text("click to try")
    settle(page)
    assert np.nanmax(drawn(page, "growth", "Line", "y")) > 0
    assert drawn(page, "growth", "VArea", "y", index=1).max() > 0

    page.mouse.click(*point(page, "fates", 6, 2))
    expect(page.locator("#finding")).to_contain_text("oscillations")
    assert float(page.locator("#parameter-b [type=text]").input_value()) == pytest.approx(6, abs=0.05)
    type_into(page, "parameter-b", 2)
    expect(page.locator("#finding")).to_contain_text("No small wave grows")

    page.get_by_label("Parameter up the map").select_option("a")
    page.wait_for_function("() => plotView('fates').model.y_range.end === 4")
    expect(page).to_have_url(re.compile("why=true"))
    # Another equation's ranges lie outside this one's, and both plots must follow.
    growth = x_range(page, "growth")
    page.get_by_label("Equation", exact=True).select_option("gray-scott")
    page.wait_for_function("() => plotView('fates').model.x_range.end === 0.09")
    assert x_range(page, "fates") == [0.01, 0.09]
    page.wait_for_function("end => plotView('growth').model.x_range.end > 10 * end", arg=growth[1])
    page.get_by_text("Edit this equation").click()
    page.get_by_label("System", exact=True).fill("u_t = Δu + sin(x) t\nu(0) = 0\nx in [0, 2], y in [0, 1]")
    page.get_by_role("button", name="Run this system").click()
    expect(page.locator("#why-not")).to_contain_text("depends on x and t")
    page.get_by_role("button", name="Curves", exact=True).click()
    expect(page.locator("#residual-card")).to_be_visible()


def test_a_lesson_on_a_line_goes_on_to_compare_and_tune_and_then_a_rectangle_does(visit):
    page = visit("n=32")
    page.get_by_role("tab", name="Learn").click()
    page.get_by_text("Stiffness").click()
    page.get_by_role("button", name="IMEX, 0.0011").click()
    expect(page.locator("#subject")).to_contain_text("points")
    page.get_by_role("tab", name="Compare").click()
    expect(page.locator("#lane2-note")).to_contain_text("unstable")
    expect(page.locator("#contest-state")).to_have_text("Finished")
    expect(page.locator("#race-energy-card")).to_be_hidden()
    assert drawn(page, "lane1", "Line", "y") == pytest.approx(drawn(page, "lane0", "Line", "y"), abs=0.01)
    page.get_by_role("tab", name="Tune").click()
    expect(page.locator("#theory")).to_contain_text("The paper's theorems")

    page.get_by_role("tab", name="Run").click()
    page.get_by_text("Edit this equation").click()
    page.get_by_label("System", exact=True).fill("u_t = Δu - u^3\nu(0) = 1 + cos(pi x)\nx in [0, 2], y in [0, 1]")
    page.get_by_role("button", name="Run this system").click()
    page.get_by_role("tab", name="Compare").click()
    settle(page)
    expect(page.locator("#contest-state")).to_have_text("Finished")
    box = page.locator("[data-slot=lane1]").bounding_box()
    assert box["width"] == pytest.approx(2 * box["height"], abs=2)
    assert np.ptp(drawn(page, "lane1", "Image", "image")) > 100
