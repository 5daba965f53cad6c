"""Data flows one way, so each layer may import only those before it."""

import ast
import subprocess
import sys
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
        ("rdviz/results", ("rdviz.engine", "rdviz.page", "rdviz.live")),
        ("rdviz/page", ("rdviz.results", "rdviz.live")),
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


def loaded_by(code):
    script = f"import sys; before = set(sys.modules); {code}; print(*set(sys.modules) - before)"
    names = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True).stdout
    return {name.split(".")[0] for name in names.split()} - sys.stdlib_module_names


def test_importing_rdviz_loads_nothing_else():
    assert loaded_by("import rdviz") == {"rdviz"}


@pytest.mark.slow
def test_solving_and_opening_a_run_load_no_plotting_library():
    solve = "import solver; solver.solve(solver.preset('heat', n=16), 0.1).to_xarray()"
    loaded = loaded_by(f"{solve}; import rdviz; rdviz.open('tests/rdviz/data/version-1.nc').to_xarray()")
    assert "xarray" in loaded and not loaded & {"bokeh", "holoviews", "matplotlib", "panel"}


@pytest.mark.slow
def test_the_first_page_does_not_wait_for_libraries_that_it_may_not_need():
    late = {"sympy", "scipy.optimize", "scipy.special", "scipy.fft"}
    code = f"import sys, rdviz.page.layout; print(sorted({late} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
