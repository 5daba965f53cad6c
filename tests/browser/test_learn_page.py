"""Lessons, the field alone, and small screens."""

import re

import pytest
from playwright.sync_api import expect
from screen import drawn, expect_state, settle

from benchmarks.harness import panel_serve, serve

AT_REST = "n=32&eps0=0.3&t_end=0.02"
CLIPPED = """() => all("button, select, input, summary, .status > *, h2").filter((element) => {
    if (!element.checkVisibility() || element.closest(".lessons") || !element.offsetWidth) return false;
    const box = element.getBoundingClientRect();
    const frame = element.closest(".card, aside, main, #page").getBoundingClientRect();
    return box.right > Math.min(frame.right, innerWidth) + 1 || box.left < frame.left - 1;
}).map((element) => element.outerHTML.slice(0, 80))"""


def picture_width(page):
    return page.evaluate("plotView('field').frame.bbox.width")


def wait_for_picture(page, width):
    page.wait_for_function("width => plotView('field').frame.bbox.width >= width", arg=width)


def test_a_lesson_keeps_curves_has_live_controls_and_goes_to_tune_and_compare(visit):
    page = visit(f"{AT_REST}&lesson=4")
    lesson = page.locator(".lessons > details[open]")
    expect(lesson.locator(".math svg").first).to_be_visible()
    expect(lesson.get_by_text("need 125")).to_be_hidden()
    for button, count in (("The paper's values", 125), ("ω = 0", 469)):
        lesson.get_by_role("button", name=button).press("Space")
        page.get_by_label("Speed").select_option("full")
        expect(page.locator("#iterations")).to_have_text(f"{count} iterations")
        expect_state(page, "Finished")
    expect(lesson.get_by_label("Extrapolation value")).to_have_value("0")
    expect(page.locator("#earlier-key > span")).to_have_text(["ω = 1", "ω = 0"])
    assert drawn(page, "residual", "MultiLine", "ys").tolist() == [126]
    for label, value in (("Extrapolation value", "1"), ("Damping value", "0.5")):
        lesson.get_by_label(label).fill(value)
        lesson.get_by_label(label).press("Enter")
    page.get_by_role("button", name="Reset", exact=True).click()
    expect(page.locator("#iterations")).to_have_text("60 iterations")
    expect(page.locator("#summary-residual")).to_contain_text(re.compile("= 125.*= 469.*ε = 0.5: .*= 60"))
    lesson.get_by_text("Answer").click()
    expect(lesson.get_by_text("need 125")).to_be_visible()

    lesson.get_by_role("button", name="Map them in Tune").click()
    expect(page.locator("#verdict")).to_contain_text("125 iterations")
    expect(lesson.get_by_text("ball that rolls")).to_be_visible()
    expect(page.get_by_label("Preconditioner").locator("visible=true")).to_be_in_viewport()
    page.go_back()
    page.get_by_text("How wrong is it?").click()
    lesson.get_by_role("button", name="Measure them in Compare").click()
    expect(page.locator("#entries tr")).to_contain_text(["backward Euler", "BDF2", "accuracy"])
    page.get_by_role("button", name="Remove").first.click()
    expect(page).to_have_url(re.compile("lesson=07-how-wrong&entries=auto%2Corder"))
    other = visit(page.url.partition("?")[2])
    expect(other.locator("#entries tr")).to_contain_text(["BDF2", "accuracy"])
    expect(other.get_by_label("Duration")).to_have_value("1")


def test_a_teachers_mathematics_can_neither_link_nor_fetch(visit, tmp_path):
    text = (
        r"# Mine" + "\n\n" + r"$\href{javascript:x()}{a} \style{background:url(/nowhere)}{b} \cssId{time}{c}$ $\frac{$"
    )
    (tmp_path / "mine.md").write_text(text)
    with serve(panel_serve(), RDVIZ_LESSONS=str(tmp_path)) as server:
        page = visit(f"{AT_REST}&lesson=mine", url=server.url)
        formulas = page.locator(".lessons > details[open] .math")
        expect(formulas.locator("> * > svg")).to_have_count(2)
        assert not re.search('javascript|nowhere|id="time"', formulas.first.inner_html())
        page.close()


def test_the_field_alone_fills_a_small_frame_and_comes_and_goes_by_key(visit):
    page = visit(f"{AT_REST}&alone=true", viewport={"width": 560, "height": 480})
    expect_state(page, "Finished")
    wait_for_picture(page, 290)
    for hidden in ("header", "#residual-card", "#run-tau_u"):
        expect(page.locator(hidden)).to_be_hidden()
    assert page.evaluate("[document.documentElement.scrollWidth, document.documentElement.scrollHeight]") == [560, 480]
    page.get_by_role("button", name="Show all").click()
    expect(page.locator("#residual-card")).to_be_visible()
    page.keyboard.press("f")
    expect(page.locator("header")).to_be_hidden()
    assert page.evaluate("document.fullscreenElement !== null")
    page.keyboard.press("Escape")
    expect(page.locator("header")).to_be_visible()


def test_a_small_projector_clips_nothing_and_no_banner_covers_the_field(visit):
    page = visit(f"{AT_REST}&projector=true", viewport={"width": 1024, "height": 768})
    expect_state(page, "Finished")
    wait_for_picture(page, 400)
    assert page.evaluate(CLIPPED) == []
    page.keyboard.press("r")
    expect(page.locator("#undo")).to_be_visible()
    page.get_by_role("button", name="Present").click()
    page.get_by_role("button", name="Close", exact=True).click()
    page.get_by_role("button", name="Controls").click()
    for tab in ("Run", "Tune", "Compare", "Learn"):
        page.get_by_role("tab", name=tab).click()
        settle(page)
        assert page.evaluate(CLIPPED) == []
    page.set_viewport_size({"width": 1366, "height": 768})
    page.get_by_text("Why implicit?").click()
    page.get_by_role("button", name="IMEX").click()
    expect_state(page, "Diverged")
    wait_for_picture(page, 400)
    field, banner = (page.locator(part).bounding_box() for part in (".field", "#failure"))
    assert banner["x"] >= field["x"] + field["width"]


def test_a_phone_shows_a_slider_with_its_plot_and_a_lesson_with_its_field(visit):
    page = visit(AT_REST, viewport={"width": 390, "height": 844}, is_mobile=True, has_touch=True)
    expect_state(page, "Finished")

    def above_the_panel(slot):
        plot, panel = page.locator(f"[data-slot={slot}]").bounding_box(), page.locator("aside:visible").bounding_box()
        return plot["y"] >= 0 and plot["y"] + plot["height"] <= panel["y"]

    assert above_the_panel("field")
    page.locator("#run-tau_u").scroll_into_view_if_needed()
    page.locator("[data-slot=residual]").evaluate("plot => plot.scrollIntoView({block: 'end'})")
    expect(page.locator("#run-tau_u")).to_be_in_viewport(ratio=0.99)
    assert above_the_panel("residual")
    sizes = """() => all("button, select, input, summary").filter((one) => one.checkVisibility())
        .flatMap((one) => [one.offsetWidth, one.offsetHeight])"""
    assert min(page.evaluate(sizes)) >= 24
    page.get_by_role("tab", name="Learn").tap()
    expect(page.locator(".lessons")).to_be_visible()
    assert above_the_panel("field")
    page.get_by_text("1. Curvature flow").tap()
    button = page.get_by_role("button", name="Shrink a disc")
    button.tap()
    page.wait_for_function("() => Math.abs(document.querySelector('.field').getBoundingClientRect().top) < 2")
    expect(button).to_be_in_viewport(ratio=0.99)
    assert above_the_panel("field") and picture_width(page) == pytest.approx(250, abs=30)
