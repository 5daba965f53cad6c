"""The peak memory of `rdviz run`: a run long enough to fill the history, against one several times longer."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

N, H_T = 128, 0.01
BLOCKS = (1000, 8000)
SETTINGS = ("--preset=cahn-hilliard", f"--n={N}", f"--h-t={H_T}", "--auto", "--checkpoint=1", "--quiet")


def measure(blocks: int) -> tuple[int, int]:
    """The peak resident bytes of the command, sampled every 2 ms, and the size of its file."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "run.nc"
        command = [sys.executable, "-m", "rdviz", "run", *SETTINGS, f"--t-end={blocks * H_T}", f"--output={output}"]
        peak = 0
        with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
            while process.poll() is None:
                with suppress(psutil.NoSuchProcess):
                    peak = max(peak, process.memory_info().rss)
                time.sleep(0.002)
            if process.returncode:
                raise subprocess.CalledProcessError(process.returncode, command)
        return peak, output.stat().st_size


def main() -> None:
    measure(10)  # compiling the kernels would add to the first peak
    results = [measure(blocks) for blocks in BLOCKS]
    print("| blocks | every field would take | peak memory | against the first | file |")
    print("|---|---|---|---|---|")
    for blocks, (peak, size) in zip(BLOCKS, results, strict=True):
        every_field, ratio = 8 * N**2 * blocks, peak / results[0][0]
        print(f"| {blocks} | {every_field / 1e6:.0f} MB | {peak / 1e6:.0f} MB | {ratio:.2f} | {size / 1e6:.0f} MB |")


if __name__ == "__main__":
    main()
