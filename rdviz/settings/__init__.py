"""Each setting, described once for controls, links, flags and files."""

from rdviz.settings.kinds import Option, Role, Value, shorten
from rdviz.settings.limits import MAX_UNKNOWNS
from rdviz.settings.page import CONTEST_OPTIONS, DISPLAY_OPTIONS, Contest, Display
from rdviz.settings.presets import SYSTEMS, TITLES
from rdviz.settings.run import OPTIONS, PDHG_PARAMETERS, Settings, describe

__all__ = [
    "CONTEST_OPTIONS", "DISPLAY_OPTIONS", "MAX_UNKNOWNS", "OPTIONS", "PDHG_PARAMETERS", "SYSTEMS", "TITLES",
    "Contest", "Display", "Option", "Role", "Settings", "Value", "describe", "shorten",
]  # fmt: skip
