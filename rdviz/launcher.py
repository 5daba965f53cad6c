"""Puts the dashboard in JupyterLab's launcher. jupyter-server-proxy finds `server_process` by its entry point."""

import sys
from typing import Any

from rdviz.resources import ASSETS

IN_JUPYTER = "RDVIZ_IN_JUPYTER"
"""The environment variable by which the page knows that it is behind Jupyter's login."""


def server_process() -> dict[str, Any]:
    """How to start the dashboard and reach it. The proxy fills in {port}."""
    return {
        # -P keeps the working folder off the import path, where a student's own solver.py would hide ours.
        "command": [sys.executable, "-P", "-m", "rdviz", "serve", "--port={port}"],
        "environment": {IN_JUPYTER: "1"},
        # Jupyter has checked the login and the origin, and a hub's public name is not known here. Passing the request
        # on as a local one spares the dashboard from admitting every origin.
        "request_headers_override": {"Origin": "http://localhost:{port}"},
        "timeout": 120,  # seconds; a hub's disk can be slow to load the libraries
        "launcher_entry": {"title": "rdviz", "icon_path": str(ASSETS / "logo.svg"), "path_info": "rdviz/app"},
    }
