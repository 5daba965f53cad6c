"""Typed equations are compiled away from the thread that carries out a page's actions."""

import asyncio
import threading
from types import SimpleNamespace
from urllib.parse import urlencode

import pytest
from test_engine import eventually

from rdviz.engine.deferred import Compilations, NotCompiled
from rdviz.engine.jobs import Client, Job
from rdviz.engine.scheduler import Scheduler
from rdviz.page.link_reading import LinkCompiler
from rdviz.page.session import Session
from rdviz.page.transport.action_queue import ActionQueue
from rdviz.run import scenario

SYSTEM = "u_t = 0.37*laplace(u) - u\nu(0) = cos(pi*x)\nx in [0, 1]"
UNKNOWN_NAME = SYSTEM.replace("- u", "- q")


@pytest.fixture
def client():
    client = Client(Scheduler(1))
    yield client
    client.close()


@pytest.fixture
def session(client):
    return Session(client, {"n": "16"})


@pytest.fixture
def builders(session, monkeypatch):
    """The thread on which each problem is built from now on."""
    threads, build = [], scenario._build.__wrapped__

    def recorded(*arguments, **keywords):
        threads.append(threading.current_thread())
        return build(*arguments, **keywords)

    monkeypatch.setattr(scenario, "_build", recorded)
    return threads


def carry_out(session, *actions):
    compiled = threading.Semaphore(0)
    queue = ActionQueue(session.act, compiled.release, Compilations())
    queue.waiting.extend(actions)
    queue.run()
    assert queue.done == 0
    while queue.waiting:
        assert compiled.acquire(timeout=120)
        queue.run()
    assert queue.done == len(actions)


@pytest.mark.parametrize(
    ("action", "preset"),
    [
        ({"do": "system", "values": {"system": SYSTEM}}, "system"),
        ({"do": "setup", "value": "?" + urlencode({"system": SYSTEM, "n": 17})}, "system"),
        ({"do": "revisit", "chapter": "gone", "link": "?" + urlencode({"system": SYSTEM, "n": 18})}, "system"),
        ({"do": "run", "values": {"preset": "custom", "potential": "u^4/7", "n": 16}}, "custom"),
    ],
)
def test_an_action_compiles_on_another_thread_and_later_actions_wait(client, session, builders, action, preset):
    carry_out(session, action, {"do": "run", "values": {"t_end": 0.125}})
    assert (session.run.settings.preset, session.run.settings.t_end) == (preset, 0.125)
    assert builders and threading.current_thread() not in builders and not client.notices


def test_a_mistake_is_found_on_another_thread_and_shown_as_usual(session, builders):
    before = session.run.settings
    carry_out(session, {"do": "system", "values": {"system": UNKNOWN_NAME}})
    assert "q" in session.screen.take_patch()["system-error"]["mistake"][1]
    assert session.run.settings == before and builders and threading.current_thread() not in builders


def test_the_run_is_held_while_an_action_waits_for_the_compiler_even_if_that_finds_a_mistake(session):
    session.configure_run()
    action, compiled = {"do": "system", "values": {"system": UNKNOWN_NAME}}, Compilations()
    with compiled.active(defer=True), pytest.raises(NotCompiled):
        session.act(dict(action))
    assert session.run.held
    with compiled.active(defer=False):
        session.act(action)
    assert not session.run.held


def test_a_link_is_compiled_before_its_page_is_built(client, builders):
    class Context:
        request = SimpleNamespace(arguments={"system": [SYSTEM.encode()], "n": [b"19"]})

    hook, context = LinkCompiler(), Context()
    asyncio.run(hook.on_session_created(context))
    with hook.compiled[context].active(defer=True):
        assert Session(client, {"system": SYSTEM, "n": "19"}).run.settings.n == 19
    assert builders and threading.current_thread() not in builders


def test_another_job_has_the_only_slot_while_one_compiles(client):
    compiling, other_ran = threading.Event(), threading.Event()

    def compile_slowly(job):
        with job.outside_slot():
            compiling.set()
            other_ran.wait(60)

    first = Job(client, compile_slowly)
    assert compiling.wait(60)
    Job(client, lambda _: other_ran.set())
    assert other_ran.wait(30)
    eventually(lambda: not first.running)
