"""Data flows one way, so each layer may import only those before it."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGE_LIBRARIES = ("bokeh", "holoviews", "panel", "param")


@pytest.mark.parametrize(
    ("folder", "barred"),
    [
        ("solver", ("rdviz", *PAGE_LIBRARIES)),
        ("rdviz", ("rdviz.engine", "rdviz.files", "rdviz.views", "rdviz.page", *PAGE_LIBRARIES)),
        (
            "rdviz/settings",
            (
                *("rdviz.scenario", "rdviz.record", "rdviz.commands", "rdviz.engine", "rdviz.files", "rdviz.views"),
                *("rdviz.page", "bokeh", "holoviews", "panel"),
            ),
        ),
        ("rdviz/engine", ("rdviz.views", "rdviz.page", *PAGE_LIBRARIES)),
        ("rdviz/commands", ("rdviz.engine", "rdviz.views", "rdviz.page")),
        ("rdviz/experiments", ("rdviz.engine", "rdviz.commands", "rdviz.page")),
        ("rdviz/files", ("rdviz.engine", "rdviz.views", "rdviz.page")),
        ("rdviz/views", ("rdviz.engine", "rdviz.page", "threading")),
    ],
)
def test_a_layer_imports_nothing_from_downstream(folder, barred):
    imported = set()
    for path in (ROOT / folder).glob("*.py" if folder == "rdviz" else "**/*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported |= {f"{node.module}.{alias.name}" for alias in node.names}
    assert imported
    assert [name for name in imported if name.startswith(barred)] == []
