"""A real server on loopback and a real Chromium, for the benchmarks and the browser tests."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
from playwright.sync_api import Browser, Page, sync_playwright

ROOT = Path(__file__).parent.parent
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
LOOPBACK_ONLY = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1"
LAPTOP = {"width": 1366, "height": 768}


@dataclass(frozen=True)
class Server:
    url: str
    port: int
    process: psutil.Process
    log: Path


def panel_serve(script: str = "app.py") -> list[str]:
    return [sys.executable, "-m", "panel", "serve", str(ROOT / script), "--address", "127.0.0.1"]


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def serve(
    command: Sequence[str],
    route: str = "app",
    cwd: Path = ROOT,
    port: int = 0,
    ready: str = "Starting Bokeh server with process id",
    **environment: str,
) -> Iterator[Server]:
    """Run a server command on `port`, or on a free one, until the block ends. `ready` is what it logs once up."""
    port = port or free_port()
    with tempfile.TemporaryDirectory() as folder, (log := Path(folder, "log")).open("w") as output:
        process = psutil.Popen(
            [*command, "--port", str(port)],
            cwd=cwd,
            env=os.environ | environment,
            stdout=output,
            stderr=subprocess.STDOUT,
        )
        try:
            deadline = time.monotonic() + 120
            while ready not in log.read_text():
                if process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"The server did not start:\n{log.read_text()}")
                time.sleep(0.02)
            yield Server(f"http://localhost:{port}/{route}", port, process, log)
        finally:
            with suppress(psutil.NoSuchProcess):
                for child in [*process.children(recursive=True), process]:
                    child.kill()
            process.wait()


@contextmanager
def chromium() -> Iterator[Browser]:
    if CHROMIUM is None:
        raise RuntimeError("This needs Chromium or Google Chrome on PATH.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu", LOOPBACK_ONLY])


def type_into(page: Page, control: str, value: object) -> None:
    """Type a value into the control with this id, and press Enter."""
    box = page.locator(f"#{control} input[type=text]")
    box.fill(str(value))
    box.press("Enter")
