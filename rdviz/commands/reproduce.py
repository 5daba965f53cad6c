"""`rdviz reproduce`: run the paper's experiments and write their reports."""

import argparse
import sys
import tempfile
from pathlib import Path
from typing import Any

from tqdm import tqdm

from rdviz.experiments import EXPERIMENTS, Experiment, Result, report
from rdviz.files.atomic import replacing

NAMES = tuple(EXPERIMENTS)


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "reproduce",
        help="run the paper's experiments",
        description="Run the paper's experiments, and write NAME.html and NAME.csv for each.",
    )
    parser.add_argument("name", nargs="?", choices=NAMES, metavar="NAME", help=f"{', '.join(NAMES)} (default: all)")
    parser.add_argument("--quick", action="store_true", help="a size that takes seconds, saved as NAME-quick")
    parser.add_argument("--out", type=Path, default=Path("reports"), metavar="DIR", help="default: reports/")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    try:
        args.out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=args.out).close()  # find out now, and not after minutes of work
        names = [args.name] if args.name else NAMES
        for name in names:
            experiment = EXPERIMENTS[name]
            result = _run_with_progress(experiment, full=not args.quick)
            print(f"{experiment.title}. {result.size}", *(f"  - {finding}" for finding in result.findings), sep="\n")
            page = args.out / f"{name}{'-quick' if args.quick else ''}.html"
            _write(page.with_suffix(".csv"), report.csv(result), "utf-8-sig")  # Excel needs the byte order mark
            _write(page, report.html(experiment, result))
            print(f"Wrote {page} and {page.with_suffix('.csv')}", flush=True)
    except OSError as error:
        print(f"rdviz reproduce: cannot write reports to {args.out}: {error.strerror or error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(f"Interrupted. The reports finished so far are in {args.out}.", file=sys.stderr)
        return 130
    return 0


def _write(path: Path, text: str, encoding: str = "utf-8") -> None:
    with replacing(path) as file:
        file.write(text.encode(encoding))


def _run_with_progress(experiment: Experiment, *, full: bool) -> Result:
    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"
    with tqdm(total=1000, desc=experiment.name, bar_format=layout, smoothing=0) as bar:

        def progress(fraction: float, label: str) -> None:
            bar.set_postfix_str(label, refresh=False)
            bar.update(round(1000 * fraction) - bar.n)

        return experiment.run(full=full, progress=progress)
