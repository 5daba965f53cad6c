"""Builds the Panel template for one browser tab, from the Jinja templates in assets/page, and connects it."""

import os
import secrets
from functools import cache
from typing import Any
from urllib.parse import quote

import jinja2
import panel as pn
from panel.io.resources import LOCAL_DIST

from rdviz.display.palette import SERIES
from rdviz.display.symbols import subscripted
from rdviz.engine.memory import Full
from rdviz.engine.race import MAX_LANES
from rdviz.experiments import EXPERIMENTS
from rdviz.launcher import IN_JUPYTER
from rdviz.page.classroom.follower import Follower
from rdviz.page.learn.lessons import load_lessons
from rdviz.page.link_reading import compiled_for, query_parameters
from rdviz.page.run.gallery import SHORT_LIST, UNLISTED
from rdviz.page.session_store import SESSIONS
from rdviz.page.transport.connection import Connection
from rdviz.page.transport.uploads import UPLOAD_LIMITS
from rdviz.page.tune.tab import AXES, BENCH_PRECONDITIONER
from rdviz.page.visit import Visit
from rdviz.resources import ASSETS, assets_in, read_asset
from rdviz.settings import CONTEST_OPTIONS, DISPLAY_OPTIONS, OPTIONS
from rdviz.settings.step_modes import STEP_MODES

PROCESS_ID = secrets.token_hex(8)
"""Lets a page that lost its connection tell whether the process that answers is still the one with its run."""


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(ASSETS / "page"), autoescape=True)
    environment.filters["plain"] = subscripted
    environment.globals.update(
        asset=read_asset,
        server=PROCESS_ID,
        styles=assets_in("styles", ("base.css",)),
        scripts=assets_in("scripts", ("internals.js", "elements.js", "controls.js", "pointer.js", "page.js")),
        logo="data:image/svg+xml," + quote(read_asset("logo.svg")),
        options=OPTIONS,
        display_options=DISPLAY_OPTIONS,
        contest_options=CONTEST_OPTIONS,
        equations=SHORT_LIST,
        unlisted_equations=UNLISTED,
        in_jupyter=IN_JUPYTER in os.environ,
        step_modes=STEP_MODES,
        axes=AXES,
        bench_preconditioner=BENCH_PRECONDITIONER,
        series=SERIES[:MAX_LANES],
        experiments=EXPERIMENTS,
        upload_limits=UPLOAD_LIMITS,
    )
    return environment


class _Page(pn.Template):
    """A template that is quick to attach to its document, and leaves the address bar to the page's own script."""

    def __repr__(self) -> str:
        return "rdviz"  # Panel would describe every slot here, and do so again for each slot that is added

    def server_doc(self, doc: Any = None, title: str | None = None, location: bool = False) -> Any:
        # Bokeh would otherwise walk every model again for each slot, which takes a second in all.
        with (doc or pn.state.curdoc).models.freeze():
            return super().server_doc(doc, title, location=False)


def build_page() -> Any:
    """The page that the current request asks for: a run of one's own, a class to follow, or a short message."""
    document = pn.state.curdoc
    parameters = query_parameters(pn.state.session_args)
    compiled = compiled_for(document)
    # With several processes the websocket may reach one that did not serve the page, where Panel would use its CDN.
    document.template_variables["dist_url"] = LOCAL_DIST
    # The page sees to a dropped connection itself.
    document.config.update(reconnect_session=False, notify_connection_status=False, notifications=None)
    endpoint: Visit | Follower
    try:
        if "ping" in parameters:
            return _from_template("sorry.html", heading="The server is running", offer="Start a run")
        if "join" in parameters:
            classroom = SESSIONS.classroom(parameters["join"].strip().lower())
            if classroom is None:
                return _no_such_class()
            endpoint = Follower(SESSIONS, classroom, document)
        else:
            with compiled.active(defer=False):
                endpoint = Visit(SESSIONS, document, parameters)
    except Full as refusal:
        return _from_template("sorry.html", heading="Sorry, the server is full", reason=str(refusal), retry=True)
    following = isinstance(endpoint, Follower)
    page = _from_template("page.html", lessons=load_lessons(), first_patch=endpoint.first_patch, following=following)
    for name, slot in endpoint.slots.items():
        page.add_panel(name, slot)
    page.add_panel("bridge", Connection(endpoint, compiled).bridge)
    return page


def _no_such_class() -> Any:
    reason = "It may have ended. If it has not, check the letters at the end of the link."
    return _from_template(
        "sorry.html", heading="No class has this link", reason=reason, offer="Start a run of your own"
    )


def _from_template(template: str, **variables: object) -> Any:
    page = _Page(_templates().get_template(template))
    for name, value in (variables | {"app_favicon": None}).items():
        page.add_variable(name, value)
    return page
