"""Whether each example, and each of its regimes, shows what its card promises within ten seconds, with no warning.

The promise is the card's picture, so the page must reach the time at which that was taken, with a field that is not
nearly flat. `python -m benchmarks.gallery NAME ...` tries only some.
"""

import sys
import time
from collections.abc import Callable
from functools import partial

from playwright.sync_api import Page

from benchmarks.harness import LAPTOP, Server, chromium, panel_serve, serve
from benchmarks.page import open_moving
from benchmarks.report import table
from rdviz.page.run.gallery import IN_GALLERY
from rdviz.run.preview import preview_time
from rdviz.settings import SYSTEMS, Settings

LIMIT = 10  # seconds
LEAST_CONTRAST = 0.25  # of the colour bar
MEANT_TO_BE_FLAT = ("convection, At rest", "fokker-planck, Too warm", "nonlocal-competition, Carpet")
ANSWERED = "() => answered(act({do: 'display', values: {}}))"
REACHED = """t => Number(byId("time").textContent.split(" ")[2]) >= t || !byId("failure").hidden"""
# The colour bar spans 200 codes, and a point outside a region has the code 0.
CONTRAST = """() => {
    const image = plotView("field").model.renderers.find((one) => one.glyph.type === "Image").data_source.data.image[0];
    const codes = Array.from(image).filter((code) => code > 0).sort((a, b) => a - b);
    return (codes.at(-1) - codes[0]) / 200;
}"""


def watch(page: Page, server: Server, label: str, start: Callable[[], object], t: float) -> list[str]:
    """Start a run, and return the table's row for its way to the time `t`."""
    began, spent = time.perf_counter(), sum(server.process.cpu_times()[:2])
    start()
    page.evaluate(ANSWERED)
    page.wait_for_function(REACHED, arg=t, polling=50)
    seconds, cpu = time.perf_counter() - began, sum(server.process.cpu_times()[:2]) - spent
    contrast = page.evaluate(CONTRAST)
    warned = page.locator("#warning").is_visible() or page.locator("#failure").is_visible()
    passed = seconds <= LIMIT and (contrast >= LEAST_CONTRAST or label in MEANT_TO_BE_FLAT) and not warned
    figures = [f"{seconds:.1f}", f"{cpu:.1f}", f"{contrast:.2f}"]
    return [label, *figures, "yes" if warned else "no", "yes" if passed else "NO"]


def main(*names: str) -> None:
    rows = []
    with chromium() as browser, serve(panel_serve()) as server:
        page = open_moving(browser, server.url)
        page.set_default_timeout(300_000)
        for name in names or IN_GALLERY:
            t = preview_time(Settings.of(preset=name))
            page.get_by_role("button", name="Gallery").click()
            card = page.wait_for_selector(f"[data-preset={name}]")
            rows.append(watch(page, server, name, card.click, t))
            regimes = list(SYSTEMS[name].regimes) if name in SYSTEMS else []
            for regime in regimes[1:]:  # the first is the example as it starts
                choose = partial(page.select_option, "#regime select", regime)
                rows.append(watch(page, server, f"{name}, {regime}", choose, t))
    print(f"At {LAPTOP['width']} × {LAPTOP['height']}. The page's own pace accounts for over 6 s.")
    table(["example", "s to its picture", "server CPU s", "contrast", "warning", "passes"], rows)
    if any(row[-1] == "NO" for row in rows):
        sys.exit(1)


if __name__ == "__main__":
    main(*sys.argv[1:])
