"""The editor reads a problem as it is printed, and shows what it understood."""

from urllib.parse import urlencode

from playwright.sync_api import expect

PRINTED = r"""\rho c \frac{\partial T}{\partial t} + v T_z = k T_{zz}
T(z, 0) = \sin \pi z, \quad 0 < z < 1
-k T_z(0, t) = 2
T_z(1, t) + 2T(1, t) = 3
\rho = 2, c = 1, k = 0.5, v = 0.2"""


def test_all_mistakes_are_marked_and_what_was_understood_is_typeset(visit):
    page = visit(urlencode({"system": PRINTED, "n": 32, "t_end": 1}))
    expect(page.locator("#understood svg").first).to_be_visible()
    assert r"\text{at } z = 1" in page.locator("#understood").get_attribute("aria-label")
    labels = "Array.from(Bokeh.documents[0].all_models).map((model) => model.axis_label)"
    page.wait_for_function(f"{labels}.includes('z')")
    page.wait_for_timeout(1500)

    page.get_by_label("System", exact=True).fill("u_t = Du Δu + F\nv_t = v(1 - v\nu(0) = 1\nx in [0, 1]")
    page.get_by_role("button", name="Run this system").click()
    error = page.locator("#system-error")
    expect(error).to_contain_text("Line 2: unclosed '('")
    assert error.inner_text().startswith("Line 2: unclosed") and "Du = 1, F = 1" in error.inner_text()
    expect(page.locator("#line-numbers .wrong")).to_have_text(["1", "2"])
