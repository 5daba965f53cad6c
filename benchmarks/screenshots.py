"""Takes the manual's pictures of the page, from the real app."""

import io

from PIL import Image
from playwright.sync_api import Page

from benchmarks.harness import LAPTOP, ROOT, chromium, panel_serve, serve

PICTURES = ROOT / "assets" / "pictures"
PATIENCE = 120_000  # milliseconds; the first page may have to wait for the compiler


def pause_at(page: Page, share: float) -> None:
    """Let the run reach this share of its end time, and pause it."""
    page.wait_for_function("share => document.getElementById('progress').position >= share", arg=share)
    page.get_by_role("button", name="Pause").click()
    page.locator("#state", has_text="Paused").wait_for()


def screenshot(page: Page) -> Image.Image:
    return Image.open(io.BytesIO(page.screenshot())).convert("RGB")


def with_palette(picture: Image.Image) -> Image.Image:
    """The picture in 256 colours. The default method has no room in its palette for thin lines."""
    return picture.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1)


def save(page: Page, name: str) -> None:
    page.mouse.move(0, 0)  # so that no button is lit
    page.wait_for_timeout(1500)
    path = PICTURES / f"{name}.png"
    with_palette(screenshot(page)).save(path, optimize=True)
    print(f"{path.name}: {path.stat().st_size / 1e3:.0f} kB")


def main() -> None:
    with serve(panel_serve()) as server, chromium() as browser:
        page = browser.new_page(viewport=LAPTOP)
        page.set_default_timeout(PATIENCE)
        page.goto(server.url)
        pause_at(page, 0.005)
        save(page, "run")

        page.get_by_role("button", name="Gallery").click()
        page.locator("#gallery-cards img").first.wait_for()
        save(page, "gallery")
        page.keyboard.press("Escape")

        page.get_by_role("tab", name="Tune").click()
        page.locator("#map-note", has_text="Predicted rate").wait_for()
        page.locator("#verdict", has_text="iterations").wait_for()
        page.get_by_role("button", name="Pin this curve").click()
        page.get_by_role("button", name="Fastest").click()
        page.locator("#lasting", has_text="should work").wait_for()
        save(page, "tune")

        page.goto(f"{server.url}?preset=cat")
        pause_at(page, 0.3)
        save(page, "region")


if __name__ == "__main__":
    main()
