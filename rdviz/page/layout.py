"""Builds the page for one browser tab."""

from functools import cache
from typing import Any
from urllib.parse import quote

import jinja2
import panel as pn
from panel.io.resources import LOCAL_DIST

from rdviz.engine.jobs import Seat
from rdviz.engine.race import MAX_LANES
from rdviz.engine.run import SECONDS_A_RUN
from rdviz.experiments import EXPERIMENTS
from rdviz.lessons import load_lessons
from rdviz.page.connection import Connection
from rdviz.page.session import Session
from rdviz.page.transfers import UPLOAD_LIMITS
from rdviz.page.tune_tab import AXES
from rdviz.palette import SERIES
from rdviz.resources import ASSETS, assets_in, read_asset
from rdviz.settings import CONTEST_OPTIONS, DISPLAY_OPTIONS, OPTIONS, TITLES
from rdviz.step_modes import STEP_MODES
from rdviz.symbols import subscripted
from solver.equations import PATTERNS

FROM_THE_PAPER = 4


def _equation_groups() -> dict[str, list[str]]:
    names = [name for name in TITLES if name not in PATTERNS]
    return {"From the paper": names[:FROM_THE_PAPER], "Patterns": list(PATTERNS), "More": names[FROM_THE_PAPER:]}


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(ASSETS / "page"), autoescape=True)
    environment.filters["plain"] = subscripted
    environment.globals.update(
        asset=read_asset,
        styles=assets_in("styles", ("base.css",)),
        scripts=assets_in("scripts", ("internals.js", "elements.js", "controls.js", "pointer.js", "page.js")),
        logo="data:image/svg+xml," + quote(read_asset("logo.svg")),
        options=OPTIONS,
        display_options=DISPLAY_OPTIONS,
        contest_options=CONTEST_OPTIONS,
        equations=_equation_groups(),
        step_modes=STEP_MODES,
        seconds_a_run=SECONDS_A_RUN,
        axes=AXES,
        series=SERIES[:MAX_LANES],
        experiments=EXPERIMENTS,
        upload_limits=UPLOAD_LIMITS,
    )
    return environment.get_template("page.html")


class _Page(pn.Template):
    def server_doc(self, doc: Any = None, title: str | None = None, location: bool = False) -> Any:
        # Bokeh would otherwise walk every model again for each slot, which takes a second in all.
        with (doc or pn.state.curdoc).models.freeze():
            return super().server_doc(doc, title, location=False)


def build_page() -> Any:
    seat, document = Seat(), pn.state.curdoc
    parameters = {name: values[-1].decode(errors="replace") for name, values in pn.state.session_args.items()}
    pn.state.on_session_destroyed(lambda _context: seat.close())
    # With several processes the websocket may reach one that did not serve the page, where Panel would use its CDN.
    document.template_variables["dist_url"] = LOCAL_DIST
    session = Session(seat, parameters)
    # The page says so itself when the connection drops, and a reload starts from the address bar.
    document.config.update(reconnect_session=False, notify_connection_status=False, notifications=None)
    session.draw_view()
    # Once the page has gone out, so that the kernels load while the browser loads its scripts.
    document.add_timeout_callback(session.configure_run, 100)

    page = _Page(_template())
    page.add_variable("lessons", load_lessons())
    page.add_variable("first_patch", session.screen.take_patch())
    page.add_variable("app_favicon", None)
    for name, slot in session.screen.slots.items():
        page.add_panel(name, slot)
    page.add_panel("bridge", Connection(seat, session.act, session.draw).bridge)
    return page
