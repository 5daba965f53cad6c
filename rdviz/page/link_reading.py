"""What a link asks of a tab. The user is told of any part that cannot apply."""

from collections.abc import Mapping

from rdviz.engine.jobs import Client
from rdviz.run.scenario import checked
from rdviz.settings import Settings, links
from rdviz.settings.kinds import Value
from rdviz.settings.schedule import ScheduledChange


def read_link(
    client: Client, parameters: Mapping[str, str]
) -> tuple[Settings, tuple[ScheduledChange, ...], dict[str, Value]]:
    settings, display, complaints = links.read(parameters, checked)
    if complaints:
        client.tell(f"Part of the link was left out: {'; '.join(complaints)}.", "error")
    display = ({"tab": "learn"} if display.get("lesson") else {}) | display
    try:
        plan = links.plan_in(parameters, settings, checked)
    except ValueError as error:
        client.tell(f"The link's changes in mid-run were left out: {error}.", "error")
        return settings, (), display
    if plan:
        client.tell(f"This link changes the settings in mid-run, first at t = {plan[0].t:.4g}.")
    return settings, plan, display
