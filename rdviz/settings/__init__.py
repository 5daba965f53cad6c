"""Every setting, described once. The page's controls, links, flags and saved runs are all made from these descriptions.

`Settings` holds whatever decides a run, `Display` how the run is shown, and `Contest` the choices on the Compare tab.
Each is a frozen dataclass. The description of one of their fields is an `Option`.
"""

from rdviz.settings.data import NamedData
from rdviz.settings.kinds import Option, Role, Value, shorten
from rdviz.settings.limits import MAX_UNKNOWNS
from rdviz.settings.page import CONTEST_OPTIONS, DISPLAY_OPTIONS, Contest, Display
from rdviz.settings.presets import SYSTEMS, TITLES
from rdviz.settings.run import OPTIONS, PDHG_PARAMETERS, Settings, data_bytes, describe

__all__ = [
    "CONTEST_OPTIONS", "DISPLAY_OPTIONS", "MAX_UNKNOWNS", "OPTIONS", "PDHG_PARAMETERS", "SYSTEMS", "TITLES",
    "Contest", "Display", "NamedData", "Option", "Role", "Settings", "Value", "data_bytes", "describe", "shorten",
]  # fmt: skip
