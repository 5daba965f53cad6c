"""`help()` is enough: every public name explains its arguments and its result, and its examples run."""

import doctest
import inspect
import re
from dataclasses import fields, is_dataclass
from functools import cached_property

import pytest

import rdviz
import solver
from rdviz.results.saved import SavedRun

PUBLIC = {f"solver.{name}": getattr(solver, name) for name in solver.__all__}
PUBLIC |= {f"rdviz.{name}": getattr(rdviz, name) for name in (*rdviz.__all__, "open")}
PUBLIC |= {"SavedRun": SavedRun}
LONGEST_SIGNATURE = 450


def own_members(cls):
    """The public methods and properties that the project's own classes give to this one."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith(("solver", "rdviz"))]
    members = {name: member for base in reversed(ours) for name, member in vars(base).items() if name[0] != "_"}
    return {
        name: m for name, m in members.items() if inspect.isfunction(m) or isinstance(m, property | cached_property)
    }


MEMBERS = {
    f"{owner}.{name}": (cls, name) for owner, cls in PUBLIC.items() if inspect.isclass(cls) for name in own_members(cls)
}


def section(text, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n-+$|\Z)", text, re.MULTILINE | re.DOTALL)
    return found[1] if found else ""


def names_in(text, *titles):
    entries = re.findall(r"^([*\w][*\w, ]*?)(?: :.*)?$", "\n".join(section(text, t) for t in titles), re.MULTILINE)
    return {name.strip("* ") for entry in entries for name in entry.split(",")}


def check_function(function, text):
    signature = inspect.signature(function)
    assert signature.parameters.keys() - {"self"} == names_in(text, "Parameters")
    assert len(str(signature)) <= LONGEST_SIGNATURE
    returns = inspect.formatannotation(signature.return_annotation).strip("'")
    assert returns not in ("Any", "_empty", "object")
    assert returns == "None" or section(text, "Returns") or section(text, "Yields")


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_explains_itself(name):
    thing = PUBLIC[name]
    text = inspect.cleandoc(thing.__doc__)
    assert ">>>" in section(text, "Examples")
    if inspect.isfunction(thing):
        check_function(thing, text)
        assert section(text, "Raises")
    elif is_dataclass(thing):
        public = {field.name for field in fields(thing) if field.name[0] != "_"}
        assert public <= names_in(text, "Parameters", "Attributes")


@pytest.mark.parametrize("name", MEMBERS)
def test_a_public_method_or_property_explains_itself(name):
    cls, attribute = MEMBERS[name]
    member = getattr(cls, attribute)
    text = inspect.getdoc(member)
    assert text
    if inspect.isfunction(member):
        check_function(member, text)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["solver", "rdviz", *PUBLIC])
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing = {"solver": solver, "rdviz": rdviz, **PUBLIC}[name]
    members = own_members(thing).values() if inspect.isclass(thing) else ()
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    for text in filter(None, (part.__doc__ for part in (thing, *members))):
        runner.run(doctest.DocTestParser().get_doctest(text, {}, name, None, 0))
    assert runner.tries > 0 and runner.failures == 0
