"""Check on the Run tab, and the total error on the Compare tab."""

from urllib.parse import urlencode

from playwright.sync_api import expect
from screen import drawn, expect_state

HEAT = {"system": "u_t = u_xx\nu(0) = cos(pi x)\nx in [0, 1]", "n": 16, "t_end": 0.1, "auto": "true", "speed": "full"}
COMPARISON = {"tab": "precision", "entries": "auto,rtol=0.001;newton,rtol=0.001;duration=0.1;error=total"}


def test_check_answers_its_cure_works_and_compare_levels_off_at_the_grids_error(visit):
    page = visit(urlencode(HEAT | {"rtol": 1e-6}))
    expect_state(page, "Finished")
    page.get_by_role("button", name="Check", exact=True).click()
    expect(page.locator("#check-finding")).to_have_text("Within 0.4% until t = 0.1; the grid causes most of it.")
    assert page.evaluate("() => document.documentElement.scrollHeight <= innerHeight")
    page.get_by_role("button", name="Run again spectral").click()
    expect(page.locator("#check-card")).to_be_hidden()
    expect_state(page, "Finished")
    page.get_by_role("button", name="Check", exact=True).click()
    expect(page.locator("#check-finding")).to_contain_text("Within 0.00")
    expect(page.locator("#cure")).to_be_hidden()

    page.evaluate("link => act({do: 'setup', value: link})", "?" + urlencode(HEAT | COMPARISON))
    expect(page.locator("#precision-notes")).to_contain_text("the grid's own error, 0.00075")
    expect(page.locator("#contest-state")).to_have_text("Finished")
    assert abs(drawn(page, "precision", "Scatter", "y")[-1] / 0.00075 - 1) < 0.05
