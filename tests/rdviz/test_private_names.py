"""Private names of Panel, Bokeh and Tornado stay in files named internals. test_hosts.py tries the scripts' own."""

import ast
import inspect
import re
import sys
from pathlib import Path
from types import SimpleNamespace

from bokeh.document import Document
from bokeh.server.connection import ServerConnection
from bokeh.server.session import ServerSession
from bokeh.server.views.ws import WSHandler
from panel.custom import JSComponent

from rdviz.page.transport.internals import Bridge, held_events, send_promptly

ROOT = Path(__file__).parents[2]


def is_private(name):
    return re.fullmatch(r"_(?!_)\w+", name) is not None


def borrowed_names(path, ours):
    """Private names that a file uses and the project does not define, or that it overrides in a library's class."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    used, defined, libraries, overridden = set(), set(), set(), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                parts = f"{getattr(node, 'module', '')}.{alias.name}".strip(".").split(".")
                if parts[0] in ("bokeh", "holoviews", "panel", "tornado"):
                    libraries.add(alias.asname or alias.name.split(".")[0])
                    overridden |= set(parts)
        elif isinstance(node, ast.Attribute):
            owner = ast.unparse(node.value)
            if owner not in sys.stdlib_module_names:
                (defined if isinstance(node.ctx, ast.Store) and owner == "self" else used).add(node.attr)
        elif isinstance(node, ast.FunctionDef):
            defined.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            defined.add(node.id)
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "setattr", "hasattr"):
            used.add(ast.unparse(node.args[1]).strip("'"))
    for node in ast.walk(tree):
        if isinstance(node, ast.ClassDef) and libraries & {ast.unparse(base).split(".")[0] for base in node.bases}:
            for member in node.body:
                overridden |= {getattr(member, "name", ""), *map(ast.unparse, getattr(member, "targets", ()))}
    return set(filter(is_private, (used - defined - ours) | overridden))


def test_only_the_internals_modules_use_them():
    # The folders that may import those libraries; test_layers.py sees to the rest.
    folders = ("page", "views", "experiments", "commands", "entry", "live", "run_plots")
    paths = [ROOT / "app.py", *(path for folder in folders for path in (ROOT / "rdviz" / folder).rglob("*.py"))]
    texts = [path.read_text(encoding="utf-8") for path in paths if path.name != "internals.py"]
    ours = set(re.findall(r"def (\w+)", "".join(texts))) | set(
        re.findall(r"self\.(\w+)(?=[\w., ]* = )", "".join(texts))
    )
    found = {path.relative_to(ROOT).as_posix(): names for path in paths if (names := borrowed_names(path, ours))}
    known = {"_esm", "_send_msg", "_server_event", "_process_event", "_subscribed_connections", "_socket"}
    known |= {"_held_events"}
    assert found == {
        "rdviz/page/transport/internals.py": known,
        "rdviz/live/internals.py": {"_esm", "_get_model", "_cleanup"},
    }


def test_one_script_uses_them():
    paths = [*(ROOT / "assets").rglob("*.js"), *(ROOT / "assets").rglob("*.html")]
    inside = re.compile(r"\bBokeh[.\[][\w\"']|[\w)\]]\._[a-z]|\.prototype\b")
    assert [path.name for path in paths if inside.search(path.read_text(encoding="utf-8"))] == ["internals.js"]


def test_the_installed_libraries_still_have_them():
    assert all(hasattr(JSComponent, name) for name in ("_esm", "_send_msg", "_process_event"))
    assert list(inspect.signature(JSComponent._server_event).parameters) == ["self", "doc", "event"]
    assert "self._subscribed_connections" in inspect.getsource(ServerSession)
    assert held_events(Document()) == [] and hasattr(WSHandler, "send_message")
    assert "self._socket" in inspect.getsource(ServerConnection)


def test_frames_go_without_delay_if_the_socket_can_be_found():
    def document(connection):
        session = SimpleNamespace(_subscribed_connections=[connection])
        return SimpleNamespace(session_context=SimpleNamespace(session=session))

    asked = []
    send_promptly(document(SimpleNamespace()))
    send_promptly(document(SimpleNamespace(_socket=SimpleNamespace(set_nodelay=asked.append))))
    assert asked == [True]


def test_without_the_shortcut_panel_handles_messages_itself(monkeypatch):
    bridge, handled = Bridge(), []
    for base in Bridge.__mro__:
        if "_process_event" in vars(base):
            monkeypatch.delattr(base, "_process_event")
    monkeypatch.setattr(JSComponent, "_server_event", lambda self, doc, event: handled.append(event))
    bridge._server_event(None, "message")
    assert handled == ["message"]
