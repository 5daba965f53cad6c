"""`rdviz run --replay`, which also writes the run as an HTML file that plays it back."""

from pathlib import Path

from rdviz.commands.terminal import writing_to
from rdviz.files import atomic
from rdviz.files.replay import is_replay, replay_html
from rdviz.run.record import Record


def check_replay(replay: Path, output: Path, source: Path | None, overwrite: bool) -> None:
    """Refuse a bad path before any work is done.

    `output` is where the run is saved, and `source` is the run being resumed, if any. A resumed run may replace an
    earlier replay, as it does its saved file.
    """
    run_files = [path.resolve() for path in (output, source) if path]
    if replay.suffix.lower() not in (".html", ".htm") or replay.resolve() in run_files:
        raise ValueError(f"--replay must name an .html file of its own, not {replay}")
    if replay.is_dir() or not replay.parent.is_dir():
        raise ValueError(f"--replay must name a file in a folder that exists, not {replay}")
    if replay.exists() and not overwrite and not (source and is_replay(replay)):
        raise ValueError(f"{replay} exists: replace it with --overwrite, or change --replay")


def write_replay(record: Record, replay: Path) -> None:
    with writing_to(replay), atomic.replacing(replay) as file:
        file.write(replay_html(record))
