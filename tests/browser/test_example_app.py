import re

from playwright.sync_api import expect

from benchmarks.harness import LAPTOP, panel_serve, serve


def test_two_simulations_stream_in_an_app_and_a_failure_is_shown_and_mended(browser):
    with serve(panel_serve("examples/two_solvers.py"), "two_solvers") as server:
        page, faults = browser.new_page(viewport=LAPTOP), []
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto(server.url, timeout=90_000)
        moving, slider = page.get_by_text(re.compile(r"t = 0\.\d+ of \S+ · Running")), page.get_by_role("slider")
        expect(moving).to_have_count(2)
        slider.press("End")
        expect(page.get_by_role("alert").first).to_contain_text("Diverged")
        field, below = page.locator(".bk-Figure").first.bounding_box(), page.get_by_role("alert").first.bounding_box()
        assert 300 < field["height"] <= below["y"] - field["y"]
        slider.press("Home")
        page.get_by_role("button", name="Start again").click()
        expect(moving).to_have_count(2)
        expect(page.get_by_text("Diverged")).to_have_count(0)
        log = server.log.read_text()
        page.close()
    assert faults == [] and "Traceback" not in log
