"""Records the README's animation from the real app."""

from PIL import Image
from playwright.sync_api import Page

from benchmarks.harness import LAPTOP, chromium, panel_serve, serve, type_into
from benchmarks.screenshots import PATIENCE, PICTURES, screenshot, with_palette

TARGET = PICTURES / "rdviz.gif"
SIZE = (1024, 576)
FRAME = 160  # milliseconds

Shot = tuple[Image.Image, int]
"""A picture, and the milliseconds for which it shows."""


def picture(page: Page) -> Image.Image:
    return screenshot(page).resize(SIZE, Image.Resampling.LANCZOS)


def film(page: Page, count: int, pause: int = 60) -> list[Shot]:
    """Take `count` frames, waiting `pause` milliseconds before each."""
    shots = []
    for _ in range(count):
        page.wait_for_timeout(pause)
        shots.append((picture(page), FRAME))
    return shots


def still(page: Page, milliseconds: int) -> Shot:
    page.wait_for_timeout(1500)
    return with_palette(picture(page)), milliseconds


def wait_for_block(page: Page, number: int) -> None:
    page.wait_for_function("n => parseInt(document.getElementById('block').textContent.slice(6)) > n", arg=number)


def main() -> None:
    with serve(panel_serve()) as server, chromium() as browser:
        page = browser.new_page(viewport=LAPTOP)
        page.set_default_timeout(PATIENCE)
        page.goto(f"{server.url}?preset=cahn-hilliard")
        wait_for_block(page, 3)
        shots = film(page, 8)
        type_into(page, "run-tau_u", 0.15)
        shots += film(page, 5)
        page.get_by_role("switch", name="Auto").check()
        shots += film(page, 5)

        page.get_by_role("tab", name="Tune").click()
        page.locator("#map-note", has_text="Predicted rate").wait_for()
        page.get_by_role("button", name="Paper", exact=True).click()
        shots.append(still(page, 1200))
        page.get_by_role("button", name="Pin this curve").click()
        page.get_by_role("button", name="Fastest").click()
        page.locator("#lasting", has_text="should work").wait_for()
        shots.append(still(page, 2200))

        page.get_by_role("tab", name="Run").click()
        page.get_by_role("button", name="Gallery").click()
        shots.append(still(page, 2000))
        page.click("[data-preset=maze]")
        page.wait_for_url("**maze**")
        wait_for_block(page, 10)
        shots += film(page, 22, pause=350)
    pictures, durations = zip(*shots, strict=True)
    pictures[0].save(TARGET, save_all=True, append_images=pictures[1:], duration=durations, loop=0)
    print(f"{TARGET.name}: {len(shots)} frames, {TARGET.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
