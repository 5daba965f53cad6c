"""From typing the command to the first moving picture, against a one-plot HoloViews app."""

import time
from functools import partial
from pathlib import Path

from playwright.sync_api import Browser

from benchmarks.harness import ROOT, chromium, panel_serve, serve
from benchmarks.page import open_moving
from benchmarks.report import alternately, table


def start(browser: Browser, script: str, route: str, tree: Path = ROOT) -> float:
    began = time.perf_counter()
    with serve(panel_serve(str(tree / script)), route, tree) as server:
        page = open_moving(browser, server.url)
        elapsed = time.perf_counter() - began
        page.close()
    return elapsed


def main() -> None:
    with chromium() as browser:
        ours = partial(start, browser, "app.py", "app")
        plain = partial(start, browser, "benchmarks/baselines/pipes.py", "pipes?plots=1")
        ours()  # caches the kernels
        with_ours, with_plain = alternately(5, ours, plain)
    table(["rdviz, s", "one plot, s", "ratio"], [[f"{x:.2f}" for x in (with_ours, with_plain, with_ours / with_plain)]])
