"""Data flows one way, so each layer may import only those before it."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGE_LIBRARIES = ("bokeh", "holoviews", "panel", "param")
ORDER = [
    *("version", "resources", "launcher", "settings", "run", "display", "files", "views", "experiments", "results"),
    *("commands", "cli", "__main__", "engine", "run_plots", "page", "live", "entry"),
]


def imported_by(place):
    """The dotted names that a folder's files, or one module, import anywhere."""
    paths = (ROOT / place).rglob("*.py") if (ROOT / place).is_dir() else [ROOT / f"{place}.py"]
    imported = set()
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported |= {f"{node.module}.{alias.name}" for alias in node.names}
    return imported


def test_every_part_of_the_package_has_a_place_in_the_order():
    parts = {path.relative_to(ROOT / "rdviz").parts[0].removesuffix(".py") for path in (ROOT / "rdviz").rglob("*.py")}
    assert parts - {"__init__"} == set(ORDER)


@pytest.mark.parametrize("layer", ORDER)
def test_a_layer_imports_only_earlier_ones(layer):
    used = {name.split(".")[1] for name in imported_by(f"rdviz/{layer}") if name.startswith("rdviz.")}
    assert used & set(ORDER[ORDER.index(layer) + 1 :]) == set()


@pytest.mark.parametrize(
    ("folder", "barred"),
    [
        ("solver", ("rdviz", *PAGE_LIBRARIES)),
        ("rdviz/settings", PAGE_LIBRARIES),
        ("rdviz/run", PAGE_LIBRARIES),
        ("rdviz/display", PAGE_LIBRARIES),
        ("rdviz/engine", ("rdviz.views", *PAGE_LIBRARIES)),
        ("rdviz/commands", ("rdviz.views",)),
        ("rdviz/views", ("threading",)),
        ("rdviz/page", ("rdviz.results",)),
        ("rdviz/live", ("rdviz.page",)),
    ],
)
def test_a_layer_does_without_what_its_job_does_not_need(folder, barred):
    assert [name for name in imported_by(folder) if name.startswith(barred)] == []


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
    late = {"sympy", "scipy.optimize", "scipy.special", "scipy.fft", "scipy.io", "scipy.sparse"}
    code = f"import sys, rdviz.page.layout; print(sorted({late} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
