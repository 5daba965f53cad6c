"""The gallery and the help."""

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect
from screen import wait_for_block

from benchmarks.harness import panel_serve, serve

ROD = """\
# Title: A <b>cooling</b> rod
# Settings: t_end = 0.4, n = 64
# Parameter D: How fast heat diffuses.
# Regime Fast: D = 2
u_t = D u_xx; D = 1 in [0, 2]; u(0) = sin(pi x); u = 0 on walls; x in [0, 1]
"""


def test_the_keyboard_chooses_from_the_gallery_and_opens_the_help(visit):
    page = visit("n=32&eps0=0.3")
    assert page.locator("dialog[open], #gallery img").count() == 0
    assert page.locator("#run-preset option:not([hidden])").count() <= 10
    page.get_by_role("button", name="Gallery").press("Enter")
    expect(page.locator(".example[aria-current=true] b")).to_have_text("Cahn-Hilliard")
    assert Axe().run(page, "#gallery").violations_count == 0
    for key in ("ArrowDown", "ArrowRight"):
        page.keyboard.press(key)
    expect(page.locator(".example:focus b")).to_have_text("Cahn-Hilliard")
    page.locator("[data-preset=porous-medium]").press("Enter")
    expect(page.locator("#parameter-D")).to_have_attribute("title", "How easily the gas seeps.")
    expect(page.locator("#run-preset option:checked:not([hidden])")).to_contain_text("Porous medium")
    expect(page.get_by_role("button", name="Gallery")).to_be_focused()

    page.get_by_role("button", name="Help").press("Enter")
    expect(page.locator("#help")).to_be_visible()
    # Whatever the help tells the user to press is on the page under that name.
    labels = page.evaluate("() => all('header, aside, main').map((part) => part.textContent).join()")
    assert [name for name in page.locator("#help b").all_inner_texts() if name not in labels] == []
    page.keyboard.press("Escape")
    expect(page.locator("#help")).to_be_hidden()


def test_a_teachers_example_runs_and_a_bad_one_says_why(visit, tmp_path):
    (tmp_path / "rod.txt").write_text(ROD)
    (tmp_path / "slip.txt").write_text("u_t = u_xx)")
    with serve(panel_serve(), RDVIZ_EXAMPLES=str(tmp_path)) as server:
        page = visit("n=32&eps0=0.3", url=server.url)
        for title in ("A <b>cooling</b> rod", "slip"):
            page.get_by_role("button", name="Gallery").click()
            page.locator("button.example", has_text=title).click()
        expect(page.locator("#notices .error")).to_contain_text("slip.txt cannot be run")
        expect(page.locator("#run-preset option:checked")).to_have_text("A <b>cooling</b> rod")
        expect(page.locator("#parameter-D")).to_have_attribute("title", "How fast heat diffuses.")
        expect(page.locator("#regime")).to_be_visible()
        wait_for_block(page, 2)
        page.close()
