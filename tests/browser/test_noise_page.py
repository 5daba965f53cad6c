from playwright.sync_api import expect
from screen import wait_for_block


def test_a_system_with_noise_runs_on_fixed_steps_and_is_not_raced(visit):
    page = visit("preset=nucleation&n=32&rtol=0.001")
    wait_for_block(page, 5)
    expect(page.locator("#stepping-mode option[value=accuracy]")).to_have_attribute("title", "not with white noise")
    page.get_by_role("tab", name="Compare").click()
    expect(page.locator("#race")).to_be_disabled()
    expect(page.get_by_text("A race needs a reference solution")).to_be_visible()
