"""What JupyterLab's launcher is told. tests/browser/test_hosting.py follows it in a real JupyterLab."""

import pkgutil
import sys
import tomllib
from pathlib import Path

from rdviz.cli import main


def test_the_entry_point_serves_on_loopback_and_admits_the_proxy(monkeypatch):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    process = pkgutil.resolve_name(project["entry-points"]["jupyter_serverproxy_servers"]["rdviz"])()
    assert Path(process["launcher_entry"]["icon_path"]).is_file()

    monkeypatch.setattr("panel.command.main", lambda: None)
    monkeypatch.setattr(sys, "argv", [])
    command = [word.format(port=4321) for word in process["command"]]
    assert main(command[command.index("rdviz") + 1 :]) == 0
    origin = process["request_headers_override"]["Origin"].format(port=4321).removeprefix("http://")
    assert {"--address=127.0.0.1", "--port=4321", f"--allow-websocket-origin={origin}"} <= set(sys.argv)
