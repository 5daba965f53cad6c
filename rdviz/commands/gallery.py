"""`rdviz gallery`: try a folder of examples, and make their pictures."""

import argparse
import sys
from pathlib import Path
from typing import Any

from rdviz.files.atomic import replacing
from rdviz.files.examples import example_files, example_settings
from rdviz.files.folders import readable_stem
from rdviz.files.thumbnail import thumbnail_of_run
from rdviz.run.preview import preview


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "gallery",
        help="try a folder of examples, and make their pictures",
        description="Run the start of each example in a folder, report its mistakes and warnings, and save its picture "
        "beside it as NAME.webp. The gallery shows the folder that the environment variable RDVIZ_EXAMPLES names.",
    )
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="a folder of .txt files")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    try:
        paths = example_files(args.folder)
    except ValueError as error:
        print(f"rdviz gallery: {args.folder} gives no examples: {error}", file=sys.stderr)
        return 1
    failed = False
    for path in paths:
        name = readable_stem(path)
        try:
            record = preview(example_settings(path))
            with replacing(path.with_suffix(".webp")) as file:
                file.write(thumbnail_of_run(record))
        except (ValueError, OSError) as error:
            print(f"{name}{path.suffix}: {error}", file=sys.stderr)
            failed = True
            continue
        print(f"Wrote {name}.webp, at t = {record.state.t:.4g}.", *record.warnings, sep="\n  Warning: ", flush=True)
    return int(failed)
