import re
from pathlib import Path

import holoviews as hv
import pytest

import rdviz
import solver
from rdviz.files import layout, runfile
from rdviz.run.record import Record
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


@pytest.mark.slow
def test_the_systems_examples_run():
    assert run_examples("systems.md")["droplet"].conserves == (True,)


@pytest.mark.slow
def test_the_shapes_examples_run():
    assert run_examples("shapes.md")["particle"].names == ("c",)


def test_the_data_example_runs():
    assert run_examples("data.md")["wall"].names == ("T",)


@pytest.mark.slow
def test_the_accuracy_example_runs():
    assert run_examples("accuracy.md")["run"].warnings == ()


def test_the_manual_names_only_public_functions_and_classes():
    for_users = "".join(page(path.name) for path in DOCS.glob("*.md") if path.stem != "architecture")
    assert set(re.findall(r"\bsolver\.(\w+)", for_users)) <= set(solver.__all__)


def test_the_contents_and_the_readme_list_every_page():
    pages = {path.stem for path in DOCS.glob("*.md")} - {"index"}
    assert set(re.findall(r"^[\w-]+$", page("index.md"), re.MULTILINE)) == pages
    assert set(re.findall(r"^\| \[.*\]\(docs/([\w-]+)\.md\)", page("../README.md"), re.MULTILINE)) == pages


def test_the_files_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runfile.save(Record.begin(Settings.of(n=16)), "run.nc")
    assert run_examples("files.md")["last"].dims == ("y", "x")


def test_the_files_page_names_every_variable():
    for preset in ("allen-cahn", "heat"):
        assert all(f"`{name}`" in page("files.md") for name in layout.variables(solver.preset(preset, n=16)))


@pytest.mark.slow
def test_the_tutorial_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(hv.Store, "current_backend", hv.Store.current_backend)
    run_examples("tutorial.md")["sim"].close()
    assert "<svg" in (tmp_path / "front.svg").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_notebooks_page_runs_and_covers_every_public_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples, text = run_examples("notebooks.md"), page("notebooks.md")
    assert hv.render(examples["figure"], backend="bokeh")
    assert set(re.findall(r"\brdviz\.(\w+)", text)) == {*rdviz.__all__, "open"}


def test_the_readmes_example_runs():
    u = run_examples("../README.md")["u"]
    assert 0.99 < u[-1].max() < 1 and u[-1, 0] < 0.01  # at speed 2, the front is short of the wall


@pytest.mark.parametrize("path", [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda path: path.name)
def test_every_link_leads_to_a_file(path):
    targets = re.findall(r"\]\(([\w./-]+\.\w+)(?:#[\w-]+)?\)", path.read_text(encoding="utf-8"))
    assert [target for target in targets if not (path.parent / target).exists()] == []
