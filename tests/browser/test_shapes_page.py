import io
from urllib.parse import urlencode

import numpy as np
from PIL import Image
from playwright.sync_api import expect
from screen import expect_state, point, settle
from test_present import present

DISC = "u_t = 0.1 Δu; u(0) = 2 + x; x in [-1, 1]; y in [-1, 1]; inside hypot(x, y) < 0.9"
DARK_PAPER = (0x1A, 0x21, 0x2B)


def is_blank(page, x, y):
    page.evaluate("() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    left, top = point(page, "field", x, y)
    picture = page.screenshot(clip={"x": left, "y": top, "width": 1, "height": 1})
    return np.allclose(Image.open(io.BytesIO(picture)).getpixel((0, 0))[:3], DARK_PAPER, atol=2)


def expect_loops(page, count):
    """Waits for an outline of so many loops. Its cover has one more ring, around the picture."""
    rings = "plotView('field')?.model.renderers.find((r) => r.glyph.type === 'MultiPolygons').data_source.data.xs[0]"
    page.wait_for_function(f"count => {rings}?.[0].length === count + 1", arg=count)


def test_a_class_sees_a_wall_drawn_across_a_disc_and_undone(visit):
    page = visit(urlencode({"system": DISC, "n": 32, "t_end": 0.1, "speed": "full", "dark": "true"}))
    expect_state(page, "Finished")
    follower = visit(present(page).partition("?")[2])
    assert is_blank(page, 0.655, 0.655) and not is_blank(page, 0.62, 0.62) and not is_blank(page, 0, 0.3)
    assert is_blank(page, 1, 0)  # the frame's last pixel, to which the picture is continued

    page.get_by_role("button", name="Draw walls").click()
    page.mouse.move(*point(page, "field", 0, -0.99))
    page.mouse.down()
    page.mouse.move(*point(page, "field", 0, 0.99), steps=3)
    page.mouse.up()
    settle(page)
    for viewer in (page, follower):
        expect_loops(viewer, 2)
        assert is_blank(viewer, 0, 0.3)

    page.keyboard.press("Control+z")
    expect_loops(page, 1)
    expect(page.locator("#undo")).to_be_hidden()
