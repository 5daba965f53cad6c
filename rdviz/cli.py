"""The `rdviz` command."""

import argparse
from collections.abc import Sequence
from importlib import import_module

from rdviz.commands.spelling import spell_out_what_cannot_be_printed
from rdviz.version import __version__

COMMANDS = ("serve", "run", "sweep", "reproduce", "gallery")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the subcommand named in `argv`, by default the process's own arguments, and return its exit code."""
    spell_out_what_cannot_be_printed()
    parser = argparse.ArgumentParser(prog="rdviz", description="A PDHG solver for reaction-diffusion equations.")
    parser.add_argument("--version", action="version", version=f"rdviz {__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in COMMANDS:
        import_module(f"rdviz.commands.{name}").add_parser(subparsers)
    # `serve` hands the flags that it does not know to Panel, and says so by having a `passed_on` of its own.
    args, extra = parser.parse_known_args(argv)
    if extra and "passed_on" not in args:
        parser.error(f"unrecognized arguments: {' '.join(extra)}")
    args.passed_on = extra
    return args.run(args)
