"""Each setting, described once for controls, links, flags and files."""

from rdviz.settings.kinds import Option, Role, Value, shorten
from rdviz.settings.page import CONTEST_OPTIONS, DISPLAY_OPTIONS, Contest, Display
from rdviz.settings.run import MAX_UNKNOWNS, OPTIONS, PDHG_PARAMETERS, Settings, describe

__all__ = [
    "CONTEST_OPTIONS", "DISPLAY_OPTIONS", "MAX_UNKNOWNS", "OPTIONS", "PDHG_PARAMETERS",
    "Contest", "Display", "Option", "Role", "Settings", "Value", "describe", "shorten",
]  # fmt: skip
