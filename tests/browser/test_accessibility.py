"""The page by keyboard and by screen reader."""

import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect
from screen import expect_state, settle

AT_REST = "n=32&t_end=0.02"
UNDESCRIBED = """() => all("[data-slot], .figures").filter((plot) => plot.checkVisibility({ visibilityProperty: true }))
    .filter((plot) => !/: .*\\d/.test(byId(plot.getAttribute("aria-describedby")).textContent))
    .map((plot) => plot.ariaLabel)"""


def audit(page):
    """Every plot is described, and axe-core finds nothing serious in either theme."""
    settle(page)
    page.wait_for_function(f"() => !({UNDESCRIBED})().length")
    for dark in (True, False):
        page.evaluate("dark => answered(act({do: 'display', values: {dark}}))", dark)
        found = Axe().run(page).response["violations"]
        serious = [one for one in found if one["impact"] in ("serious", "critical")]
        assert [
            (one["id"], dark, node["html"], node["failureSummary"]) for one in serious for node in one["nodes"]
        ] == []


@pytest.mark.parametrize(
    ("query", "ready"),
    [
        ("tab=run", "#state:text('Finished')"),
        ("preset=brusselator&why=true", "#fates-note:text('click to try')"),
        ("preset=cahn-hilliard&method=imex&h_t=0.5&t_end=20&lesson=1", "#failure"),
        ("tab=tune", "#verdict:text('Converged')"),
        ("tab=compare&entries=auto;imex;duration=0.02", "#contest-state:text('Finished')"),
        ("tab=precision&entries=auto;imex;duration=0.02", "#contest-state:text('Finished')"),
        ("tab=experiments", "#findings li"),
    ],
    ids=["run", "system", "learn", "tune", "race", "precision", "paper"],
)
def test_every_tab_passes_axe_and_describes_its_plots(visit, query, ready):
    page = visit(f"{AT_REST}&{query}")
    if "experiments" in query:
        page.get_by_label("The PDHG flow").check()
    page.locator(ready).first.wait_for()
    page.evaluate("typesetter.then(() => null)")
    page.evaluate("all('details:not([name], .menu)').forEach((folded) => (folded.open = true))")
    audit(page)


def test_arrows_move_between_tabs_focus_survives_and_values_are_spoken(visit):
    page = visit(AT_REST)
    expect_state(page, "Finished")
    mean = float(page.inner_text("#mean").split()[1].replace("−", "-"))
    field = page.get_by_role("img", name="The field over x and y")
    expect(field).to_have_accessible_description(re.compile(rf"at t = 0.02\..*mean {mean:.3g}"))
    page.get_by_label("Timeline").press("ArrowLeft")
    expect(page.get_by_label("Timeline")).to_have_attribute("aria-valuetext", "t = 0.015")
    expect(field).to_have_accessible_description(re.compile("at t = 0.015"))

    page.get_by_role("tab", name="Run").focus()
    for key, name in (("ArrowLeft", "Learn"), ("Home", "Run"), ("ArrowRight", "Tune")):
        page.keyboard.press(key)
        expect(page.get_by_role("tab", name=name, selected=True)).to_be_focused()
    expect(page.locator("#verdict")).to_contain_text("Converged")
    page.get_by_role("button", name="Pin this curve").press("Enter")
    page.get_by_role("button", name="Unpin").press("Enter")
    expect(page.get_by_role("button", name="Unpin")).to_have_count(0)
    expect(page.locator("#tune-view :focus")).to_have_count(1)
