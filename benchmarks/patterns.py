"""How soon each pattern is on the page after it is first chosen. With a folder as argument, saves what was seen."""

import sys
import time
from pathlib import Path

from benchmarks.harness import LAPTOP, chromium, panel_serve, serve
from benchmarks.page import open_moving
from benchmarks.report import table
from rdviz.engine.run import SECONDS_A_RUN
from solver.equations import EXAMPLES

FORMED = 0.25  # of the end time, as `Example` promises
LIMIT = 10  # seconds
REACHED = """([title, t]) => byId("subject").textContent.startsWith(title)
    && Number(byId("time").textContent.split(" ")[2]) >= t"""


def main(pictures: Path | None = None) -> None:
    rows = []
    with chromium() as browser, serve(panel_serve()) as server:
        page = open_moving(browser, server.url)
        page.set_default_timeout(300_000)
        for name, pattern in EXAMPLES.items():
            began, spent = time.perf_counter(), sum(server.process.cpu_times()[:2])
            page.get_by_label("Equation", exact=True).select_option(name)
            waits = []
            for t in (1e-30, FORMED * pattern.t_end):
                page.wait_for_function(REACHED, arg=[pattern.title, t], polling=50)
                waits.append(time.perf_counter() - began)
            cpu = sum(server.process.cpu_times()[:2]) - spent
            warning = "yes" if page.locator("#warning").is_visible() else "no"
            verdict = "yes" if waits[-1] <= LIMIT else "NO"
            rows.append([pattern.title, *(f"{value:.1f}" for value in (*waits, cpu)), warning, verdict])
            if pictures:
                page.screenshot(path=pictures / f"{name}.png")
    print(
        f"At {LAPTOP['width']} × {LAPTOP['height']}. The page's own pace allows {FORMED * SECONDS_A_RUN['normal']} s."
    )
    table(["pattern", "s to move", "s to the pattern", "server CPU s", "warning", f"within {LIMIT} s"], rows)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
