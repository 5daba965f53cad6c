"""Records the README's animation from the real app."""

import io

from PIL import Image
from playwright.sync_api import Page

from benchmarks.harness import LAPTOP, ROOT, chromium, panel_serve, serve, type_into

TARGET = ROOT / "assets" / "pictures" / "rdviz.gif"
SIZE = (1024, 576)


def film(page: Page, count: int) -> list[Image.Image]:
    frames = []
    for _ in range(count):
        page.wait_for_timeout(60)
        frames.append(Image.open(io.BytesIO(page.screenshot())).convert("RGB").resize(SIZE, Image.Resampling.LANCZOS))
    return frames


def main() -> None:
    with serve(panel_serve()) as server, chromium() as browser:
        page = browser.new_page(viewport=LAPTOP)
        page.goto(f"{server.url}?preset=cahn-hilliard")
        page.wait_for_function("() => parseInt(document.getElementById('block').textContent.slice(6)) > 3")
        frames = film(page, 10)
        type_into(page, "run-tau_u", 0.15)
        frames += film(page, 6)
        page.get_by_role("switch", name="Auto").check()
        frames += film(page, 6)
        page.get_by_role("tab", name="Tune").click()
        page.locator("#map-note", has_text="Predicted rate").wait_for()
        page.get_by_role("button", name="Paper", exact=True).click()
        page.wait_for_timeout(1500)
        page.get_by_role("button", name="Pin this curve").click()
        frames += film(page, 3)[-1:]
        page.get_by_role("button", name="Fastest").click()
        frames += film(page, 6)[-1:]
        page.goto(f"{server.url}?preset=gray-scott")
        page.wait_for_function("() => parseInt(document.getElementById('block').textContent.slice(6)) > 50")
        pattern = film(page, 14)
    # The default palette has no room for the thin lines on the Tune tab.
    frames[-2:] = [frame.quantize(method=Image.Quantize.MAXCOVERAGE) for frame in frames[-2:]]
    TARGET.parent.mkdir(exist_ok=True)
    durations = [160] * (len(frames) - 2) + [1500, 2500]
    frames, durations = [*pattern, *frames], [160] * len(pattern) + durations
    frames[0].save(TARGET, save_all=True, append_images=frames[1:], duration=durations, loop=0)
    print(f"{TARGET.name}: {len(frames)} frames, {TARGET.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
