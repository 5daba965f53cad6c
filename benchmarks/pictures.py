"""Makes the gallery's pictures from real runs: `python -m benchmarks.pictures [NAME ...]`, by default all of them."""

import sys
import time

from benchmarks.report import table
from rdviz.files.thumbnail import thumbnail_of_run
from rdviz.page.run.gallery import IN_GALLERY
from rdviz.resources import ASSETS
from rdviz.run.preview import preview
from rdviz.settings import Settings


def main(*names: str) -> None:
    rows = []
    for name in names or IN_GALLERY:
        began = time.process_time()
        record = preview(Settings.of(preset=name))
        seconds = time.process_time() - began
        size = (ASSETS / "gallery" / f"{name}.webp").write_bytes(thumbnail_of_run(record))
        rows.append([name, f"{record.state.t:.4g}", f"{seconds:.1f}", size, " ".join(record.warnings) or "none"])
    table(["example", "t", "CPU s", "bytes", "warnings"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
