import re
from pathlib import Path

import solver
from rdviz.files import layout, runfile
from rdviz.record import Record
from rdviz.settings import Settings

DOCS = Path(__file__).parents[2] / "docs"


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def run_examples(name):
    namespace = {}
    for number, code in enumerate(re.findall(r"^```python\n(.*?)^```", page(name), re.DOTALL | re.MULTILINE), start=1):
        exec(compile(code, f"{name}, example {number}", "exec"), namespace)
    return namespace


def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_examples("python.md")["solved"]


def test_the_systems_examples_run():
    assert run_examples("systems.md")["droplet"].conserves == (True,)


def test_the_python_page_covers_every_public_name():
    assert set(re.findall(r"\bsolver\.(\w+)", page("python.md"))) == set(solver.__all__)


def test_the_files_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runfile.save(Record.begin(Settings.of(n=16)), "run.nc")
    assert run_examples("files.md")["last"].dims == ("y", "x")


def test_the_files_page_names_every_variable():
    for preset in ("allen-cahn", "heat"):
        assert all(f"`{name}`" in page("files.md") for name in layout.variables(solver.preset(preset, n=16)))
