"""The solver's folders import one another in one direction only."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[2]
ORDER = [
    *("checks", "wording"),
    *("kernels", "model", "fields", "shapes", "implicit", "expressions", "equations"),
    *("methods", "stepping", "analysis", "backend"),
]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("solver", "rdviz")
    for path in (ROOT / package).rglob("*.py")
}


def imports(module):
    """The project's modules that one imports, at its top or anywhere else."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            named = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in MODULES else node.module for name in named}
    return found & MODULES.keys()


def test_each_room_imports_only_earlier_ones():
    inside = [module for module in MODULES if module.startswith("solver.")]
    assert {module.split(".")[1] for module in inside} == set(ORDER)
    for module in inside:
        allowed = tuple(f"solver.{room}" for room in ORDER[: ORDER.index(module.split(".")[1]) + 1])
        assert [name for name in imports(module) if not name.startswith(allowed)] == [], module


def test_rdviz_takes_only_a_few_named_modules_from_the_solver():
    taken = {name for module in MODULES if module.startswith("rdviz") for name in imports(module)}
    backend = {f"solver.backend.{name}" for name in ("problems", "solving", "analysis", "reading", "netcdf")}
    assert {name for name in taken if name.startswith("solver")} == {"solver", "solver.checks", *backend}


def test_no_modules_import_each_other():
    assert len(list(TopologicalSorter({module: imports(module) for module in MODULES}).static_order())) == len(MODULES)


def test_kernels_live_where_the_cache_watches_them():
    sources = {path: path.read_text(encoding="utf-8") for path in MODULES.values()}
    compiling = {
        path.parent for path, text in sources.items() if any(mark in text for mark in ("@kernel", "@summing", "njit"))
    }
    assert compiling == {ROOT / "solver" / "kernels"}


def test_no_code_asks_which_class_a_problem_has():
    classes = {"GradientFlow", "ReactionDiffusion", "TypedProblem"}
    found = []
    for module, path in MODULES.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func) in ("isinstance", "issubclass"):
                named = {getattr(part, "id", getattr(part, "attr", None)) for part in ast.walk(node.args[1])}
                found += [f"{module}:{node.lineno}: {name}" for name in named & classes]
    assert found == []
