"""Importing, installing and printing, on machines unlike the developer's."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import rdviz
from rdviz.cli import COMMANDS, main

ROOT = Path(__file__).parents[2]

IMPORT_EVERYTHING = """
import gc, importlib, json, logging, os, pathlib, signal, sys, threading, warnings

# What the libraries do on import is their own affair.
import holoviews.plotting.bokeh, numba, numpy, panel, scipy.linalg, scipy.sparse.linalg, threadpoolctl
from numba.core import event

def process():
    loggers = {"": logging.root, **logging.root.manager.loggerDict}
    return {
        "blas": [pool["num_threads"] for pool in threadpoolctl.threadpool_info()],
        "switch interval": sys.getswitchinterval(),
        "collector": [gc.isenabled(), gc.get_freeze_count(), gc.get_threshold()],
        "log filters": {name: len(log.filters) for name, log in loggers.items() if getattr(log, "filters", ())},
        "log handlers": [logging.root.level, len(logging.root.handlers)],
        "numba listeners": sum(map(len, event._registered.values())),
        "numpy": [numpy.geterr(), repr(numpy.get_printoptions())],
        "panel": repr(panel.config.param.values()),
        "holoviews": [holoviews.Store.current_backend, repr(holoviews.config.param.values())],
        "environment": dict(os.environ),
        "signals": [repr(signal.getsignal(number)) for number in (signal.SIGINT, signal.SIGTERM)],
        "streams": [sys.stdout.errors, sys.stderr.errors],
        "threads": threading.active_count(),
        "recursion": sys.getrecursionlimit(),
    }

threadpoolctl.threadpool_limits(2)
states = [process()]
for package in ("solver", "rdviz"):
    for path in pathlib.Path(package).rglob("*.py"):
        if path.parts != ("rdviz", "entry", "app.py"):
            importlib.import_module(".".join(path.with_suffix("").parts).removesuffix(".__init__"))
states.append(process())
sys.modules["rdviz.page.start"]._prepare_process()
print(json.dumps([*states, process()]))
"""

# A kernel in one file, which holds a constant from another.
PROBE = """
from solver.kernels.compiled import kernel
from solver.kernels.probed import FACTOR

@kernel
def scaled(x):
    return FACTOR * x
"""
USE_PROBE = "from solver.kernels.probe import scaled; print(scaled(1.0), sum(scaled.stats.cache_hits.values()))"


def python(*arguments, cwd=ROOT, **environment):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, cwd=cwd, env=inherited | {"PYTHONPATH": str(cwd)} | environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return done.stdout


@pytest.mark.slow
def test_importing_changes_nothing_for_the_process_and_serving_does():
    before, imported, serving = json.loads(python("-c", IMPORT_EVERYTHING))
    assert imported == before
    changed = {name for name in before if serving[name] != before[name]}
    assert changed | {"blas"} == {"blas", "switch interval", "collector", "log filters", "numba listeners"}
    assert set(serving["blas"]) <= {1}


@pytest.fixture
def installed(tmp_path):
    shutil.copytree(ROOT / "solver", tmp_path / "solver", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "solver/kernels/probe.py").write_text(PROBE)
    (tmp_path / "solver/kernels/probed.py").write_text("FACTOR = 2.0\n")
    return tmp_path


@pytest.mark.slow
def test_a_change_to_any_kernel_source_drops_the_cache(installed):
    assert python("-c", USE_PROBE, cwd=installed).split() == [b"2.0", b"0"]
    assert python("-c", USE_PROBE, cwd=installed).split() == [b"2.0", b"1"]
    (installed / "solver/kernels/probed.py").write_text("FACTOR = 30.0\n")
    assert python("-c", USE_PROBE, cwd=installed).split() == [b"30.0", b"0"]


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="Windows does not find the user's cache through the environment")
def test_it_runs_with_nowhere_to_keep_a_cache(installed):
    blocked = installed / "solver/kernels/__pycache__"
    blocked.touch()  # not even root can make a folder where a file is
    assert python("-c", USE_PROBE, cwd=installed, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)).split()[0] == b"2.0"
    assert not list(installed.rglob("*.nbi"))


@pytest.mark.slow
def test_commands_work_in_a_legacy_code_page(tmp_path):
    """Any text file that is opened without naming its encoding is an error here."""
    script = f"""
import contextlib, os, sys, warnings
from rdviz.cli import main

warnings.filterwarnings("error", category=EncodingWarning, module="rdviz|solver")
os.chdir(sys.argv[1])
for command in {COMMANDS}:
    with contextlib.suppress(SystemExit):
        main([command, "--help"])
assert main(["run", "--n", "16", "--t-end", "0.01", "-o", "\\u03c4.nc"]) == 0
flow = ["--preset", "custom", "--u0", "sin(\\u03c0 x)", "--n", "16"]
assert main(["sweep", *flow, "--vary", "tau_u=50", "--blocks", "1", "-o", "\\u03c9.csv"]) == 0
assert main(["reproduce", "theory", "--quick"]) == 0
"""
    printed = python("-X", "warn_default_encoding", "-c", script, tmp_path, PYTHONIOENCODING="cp1252").decode("cp1252")
    assert "Saved tau.nc" in printed
    assert "1 cells in omega.csv" in printed
    assert "\\u" not in printed
    assert "π" in (tmp_path / "ω.csv").read_text(encoding="utf-8")
    assert "θ" in (tmp_path / "reports/theory-quick.html").read_text(encoding="utf-8")
    assert (tmp_path / "reports/theory-quick.csv").read_text(encoding="utf-8").startswith("\ufefftitle,")


def test_the_command_tells_its_version(capsys):
    with pytest.raises(SystemExit) as stop:
        main(["--version"])
    assert (stop.value.code, capsys.readouterr().out) == (0, f"rdviz {rdviz.__version__}\n")


@pytest.mark.parametrize(("file", "named"), [("solver.py", "solver.py"), ("solver/__init__.py", "solver")])
def test_a_solver_of_ones_own_is_named_and_never_run(file, named, tmp_path):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("print('homework')")
    command = [sys.executable, "-m", "rdviz", "--version"]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(ROOT)}, capture_output=True)
    assert (done.returncode, done.stdout) == (1, b"")
    assert f"{tmp_path / named} hides the package `solver`, which rdviz needs. Rename it".encode() in done.stderr
