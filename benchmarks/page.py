"""Frame rate, server CPU a frame, and how soon the page answers, in real Chromium.

`python -m benchmarks.page` measures only the frame rate of Gray-Scott in a disc and in its box, in half a minute.
"""

from urllib.parse import urlencode

import numpy as np
from playwright.sync_api import Browser, Page

from benchmarks.harness import LAPTOP, Server, chromium, panel_serve, serve
from benchmarks.report import table
from solver.equations import EXAMPLES

SECONDS = 8
TRIES = 12
IN_A_DISC = EXAMPLES["gray-scott"].text.replace("periodic", "inside hypot(x - 0.5, y - 0.5) < 0.5")
DISC = urlencode({"system": IN_A_DISC, "t_end": 8000, "rtol": 3e-3})
STREAMS = (
    (128, "Cahn-Hilliard, PDHG", "preset=cahn-hilliard&t_end=1000&speed=full"),
    (256, "Cahn-Hilliard, Auto", "preset=cahn-hilliard&t_end=1000&auto=true&speed=full"),
    (256, "Gray-Scott", "preset=gray-scott"),
    (256, "Gray-Scott in a disc", DISC),
)

PICTURE = """() => [...(window.Bokeh?.documents[0]?.all_models ?? [])]
    .find((model) => model.type === "ColumnDataSource" && "image" in model.data)"""
MOVING = f"""() => {{
    const image = ({PICTURE})()?.data.image[0];
    const text = image && image.join();
    window.firstPicture ??= text;
    return text !== window.firstPicture;
}}"""
# `shown` counts animation frames with a new picture; `received` also counts pictures replaced before they were drawn.
COUNT = f"""(seconds) => new Promise((resolve) => {{
    const source = ({PICTURE})(), end = performance.now() + 1000 * seconds;
    let shown = 0, received = 0, last = source.data.image[0];
    source.properties.data.change.connect(() => received++);
    const look = () => {{
        shown += last !== (last = source.data.image[0]);
        performance.now() < end ? requestAnimationFrame(look) : resolve([shown, received]);
    }};
    look();
}})"""
# Milliseconds from doing something until the animation frame after the one in which its effect is on the page.
TIME = """async () => {{
    const text = (id) => document.getElementById(id).textContent, iterations = () => parseInt(text("iterations"));
    const frame = () => new Promise(requestAnimationFrame);
    const slide = (id) => {{
        const range = document.querySelector(`#${{id}} [type=range]`);
        range.value = Number(range.value) + (range.value % 2 ? -1 : 1);
        range.dispatchEvent(new Event("input", {{bubbles: true}}));
    }};
    const map = () => plotView("map").model.renderers[0].data_source.data.image[0];
    while (!({ready})) await frame();
    const before = {before}, began = performance.now();
    {act};
    while (!({done})) await frame();
    await frame();
    return performance.now() - began;
}}"""
MID_BLOCK = 'text("state") === "Running" && iterations() > 40 && iterations() < 80'
PAUSE = TIME.format(
    ready=MID_BLOCK, before=0, act='document.getElementById("toggle").click()', done='text("state") === "Paused"'
)
# The block has started again, and has made at least one iteration with the new value.
SLIDE = TIME.format(
    ready=MID_BLOCK, before="iterations()", act='slide("run-tau_u")', done="iterations() > 0 && iterations() < before"
)
REDRAW = TIME.format(ready="true", before="map()", act='slide("tune-eps")', done="map() !== before")


def open_moving(browser: Browser, url: str) -> Page:
    page = browser.new_page(viewport=LAPTOP)
    page.goto(url, wait_until="commit")
    page.wait_for_function(MOVING, polling=20, timeout=120_000)
    return page


def stream(browser: Browser, server: Server, query: str) -> tuple[float, float]:
    """Pictures shown a second, and milliseconds of the web server's thread for each one sent."""

    def busy() -> float:
        main = min(server.process.threads(), key=lambda thread: thread.id != server.process.pid)
        return main.user_time + main.system_time

    page = open_moving(browser, f"{server.url}?{query}")
    page.wait_for_timeout(2000)
    began = busy()
    shown, received = page.evaluate(COUNT, SECONDS)
    spent = busy() - began
    page.close()
    return shown / SECONDS, 1000 * spent / received


def delays(page: Page, script: str, then: str | None = None) -> list[str]:
    times = []
    for _ in range(TRIES):
        times.append(page.evaluate(script))
        page.wait_for_timeout(150)
        if then:
            page.click(then)
    return [f"{np.median(times):.0f}", f"{max(times):.0f}"]


def main() -> None:
    with chromium() as browser:
        rows = []
        for n, title, query in STREAMS:
            with serve(panel_serve()) as server:
                rate, cost = stream(browser, server, f"n={n}&{query}")
            with serve(panel_serve("benchmarks/baselines/pipes.py"), "pipes") as server:
                plain_rate, plain_cost = stream(browser, server, f"n={n}")
            figures = [f"{value:.1f}" for value in (rate, plain_rate, cost, plain_cost)]
            rows.append([f"{n}², {title}", *figures, f"1/{plain_cost / cost:.1f}"])
        table(["run", "frames/s", "plain Pipes", "server ms a frame", "plain Pipes", "ratio"], rows)

        with serve(panel_serve()) as server:
            page = open_moving(browser, f"{server.url}?preset=cahn-hilliard&n=512")
            rows = [["pause, mid-block at 512²", *delays(page, PAUSE, "#toggle")]]
            rows.append(["slider, mid-block at 512²", *delays(page, SLIDE)])
            page.close()
            page = open_moving(browser, server.url)
            page.get_by_role("tab", name="Tune").click()
            page.locator("#map-note", has_text="Predicted rate").wait_for()
            rows.append(["map redraw after a slider", *delays(page, REDRAW)])
        table(["response", "median ms", "worst ms"], rows)


def disc_beside_box() -> None:
    rows = []
    with chromium() as browser, serve(panel_serve()) as server:
        for title, query in (("box", "preset=gray-scott"), ("disc", DISC)):
            rows.append([title, *(f"{value:.1f}" for value in stream(browser, server, f"n=256&{query}"))])
    table(["Gray-Scott, 256²", "frames/s", "server ms a frame"], rows)


if __name__ == "__main__":
    disc_beside_box()
