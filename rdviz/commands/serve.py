"""`rdviz serve`: the dashboard, from wherever rdviz is installed."""

import argparse
import sys
from pathlib import Path
from typing import Any

from rdviz.resources import ASSETS

# The script that Panel serves. It is in a folder of its own, as the server puts that folder on the import path.
APP = Path(__file__).parent.parent / "entry" / "app.py"


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "serve",
        help="serve the dashboard",
        description="Serve the dashboard. Other flags, such as --show, --allow-websocket-origin, --num-procs and "
        "--basic-auth, go to `panel serve`.",
        allow_abbrev=False,
    )
    parser.add_argument("--address", default="127.0.0.1", help="address to listen on (default: this machine only)")
    parser.add_argument("--port", type=int, default=5006, help="port to listen on (default: %(default)s)")
    parser.set_defaults(run=run, passed_on=[])


def run(args: argparse.Namespace) -> int:
    from panel.command import main

    hosts = {"localhost", "127.0.0.1", args.address} - {"0.0.0.0", "::", ""}
    flags = [f"--address={args.address}", f"--port={args.port}"]
    flags += [f"--allow-websocket-origin={host}:{args.port}" for host in sorted(hosts) if ":" not in host]
    if any(flag.startswith("--basic-auth") for flag in args.passed_on):
        flags.append(f"--basic-login-template={ASSETS / 'page' / 'login.html'}")  # Panel's own uses its CDN
    sys.argv = ["panel", "serve", str(APP), *flags, *args.passed_on]  # Panel reads its arguments from here only
    main()
    return 0
