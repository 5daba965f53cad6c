"""What a link asks of a tab. The user is told of any part that cannot apply."""

from collections.abc import Mapping

from rdviz.engine.jobs import Seat
from rdviz.scenario import checked
from rdviz.settings import Settings, links
from rdviz.settings.kinds import Value
from rdviz.settings.turns import Turn


def read_link(seat: Seat, parameters: Mapping[str, str]) -> tuple[Settings, tuple[Turn, ...], dict[str, Value]]:
    settings, display, complaints = links.read(parameters, checked)
    if complaints:
        seat.tell(f"Part of the link was left out: {'; '.join(complaints)}.", "error")
    display = ({"tab": "learn"} if display.get("lesson") else {}) | display
    try:
        plan = links.plan_in(parameters, settings, checked)
    except ValueError as error:
        seat.tell(f"The link's changes in mid-run were left out: {error}.", "error")
        return settings, (), display
    if plan:
        seat.tell(f"This link changes the settings in mid-run, first at t = {plan[0].t:.4g}.")
    return settings, plan, display
