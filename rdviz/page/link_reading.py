"""Reads what a link asks of a tab, and compiles the link's equations before its page is built."""

import asyncio
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from bokeh.application.handlers import Handler

from rdviz.engine.deferred import COMPILER_THREADS, Compilations, require_compiled
from rdviz.page.run.data_files import Unposed
from rdviz.run.scenario import checked, problem_for
from rdviz.settings import Settings, links
from rdviz.settings.kinds import Value
from rdviz.settings.schedule import ScheduledChange
from solver.backend.problems import FaultySystem


class LinkContents(NamedTuple):
    """The parts of a link that can apply, and what to tell the user about the link."""

    settings: Settings
    plan: tuple[ScheduledChange, ...]
    """The changes of settings in mid-run."""
    display: dict[str, Value]
    notices: list[tuple[str, str]]
    """The kind and text of each notice, as in `Client.notices`."""
    unposed: Unposed | None = None
    """What the link asks for, if its system needs data. `settings` then only stands in for it."""


def read_link(parameters: Mapping[str, str]) -> LinkContents:
    """Read a link's query. This changes nothing, and may raise `NotCompiled`."""
    settings, display, complaints = links.read(parameters, _checked_but_for_data)
    undefined = _undefined_names(settings)  # where every value was left out, the preset itself has not been checked
    notices = []
    if complaints:
        notices.append(("error", f"Part of the link was left out: {'; '.join(complaints)}."))
    if display.get("lesson"):
        display.setdefault("tab", "learn")
    try:
        plan = links.plan_in(parameters, settings, _checked_but_for_data)
    except ValueError as error:
        plan = ()
        notices.append(("error", f"The link's changes in mid-run were left out: {error}."))
    if plan:
        notices.append(("info", f"This link changes the settings in mid-run, first at t = {plan[0].t:.4g}."))
    if not undefined:
        return LinkContents(settings, plan, display, notices)
    stand_in = Settings.of(preset="system")
    require_compiled(stand_in)
    names = ", ".join(undefined)
    advice = "Its text is in the editor, where each name can be given a file or a value"
    notices.append(("caution", f"This link's system does not define {names}, and links carry no data. {advice}."))
    return LinkContents(stand_in, (), display, notices, Unposed(settings, undefined, plan))


def _undefined_names(settings: Settings) -> tuple[str, ...]:
    """Compile the settings, or return the names in their text that lack data. Any other mistake is raised."""
    try:
        require_compiled(settings)
        problem_for(settings)
    except FaultySystem as error:
        if not error.undefined:
            raise
        return error.undefined
    return ()


def _checked_but_for_data(settings: Settings) -> Settings:
    return settings if _undefined_names(settings) else checked(settings)


def query_parameters(arguments: Mapping[str, Sequence[bytes]]) -> dict[str, str]:
    """The arguments of a request as text. Where a name is repeated, its last value counts."""
    return {name: values[-1].decode(errors="replace") for name, values in arguments.items()}


class LinkCompiler(Handler):
    """Compiles a link's equations on another thread. Bokeh awaits that before it builds the page on the event loop."""

    def __init__(self) -> None:
        super().__init__()
        self.compiled: WeakKeyDictionary[Any, Compilations] = WeakKeyDictionary()

    def modify_document(self, doc: Any) -> None:
        """The page is built by the app's script, so there is nothing to add."""

    async def on_session_created(self, session_context: Any) -> None:
        parameters = query_parameters(session_context.request.arguments or {})
        compilations = self.compiled[session_context] = Compilations()

        def read() -> None:
            with compilations.active(defer=False):
                read_link(parameters)

        if parameters and not parameters.keys() & {"join", "ping"}:
            await asyncio.get_running_loop().run_in_executor(COMPILER_THREADS, read)


def compiled_for(document: Any) -> Compilations:
    """Take what was compiled for a document's link.

    The first page of an app, which has no other tab to stall, gets nothing, and installs a `LinkCompiler` for the rest.
    """
    context = document.session_context
    if context is None or context.server_context is None:  # as when --warm runs the script before any request
        return Compilations()
    application = context.server_context.application_context.application
    for handler in application.handlers:
        if isinstance(handler, LinkCompiler):
            return handler.compiled.pop(context, Compilations())
    application.add(LinkCompiler())
    return Compilations()
