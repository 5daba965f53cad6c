"""The page's own settings, which do not decide a run."""

from rdviz.settings.frozen import Frozen
from rdviz.settings.kinds import ANY_SCALE, Boolean, Number, Selector, String
from solver.equations.typed.text import MAX_NAME
from solver.stepping.catalog import METHODS


# fmt: off
class Display(Frozen):
    """How a run is shown. Links carry it; saved runs do not."""

    speed: str = Selector(
        "normal", "Speed", "How fast the run plays; the slowest draws each residual curve as you watch.",
        choices={"iterations": "One iteration at a time", "slow": "1 block a second", "medium": "5 blocks a second",
                 "normal": "30 blocks a second", "full": "As fast as possible"})
    field: str = String("", "Field", "Which of a system's fields is on show.", longest=MAX_NAME)
    contour: bool = Boolean(False, "Contour", "Outline the level in the middle of the colour bar.")
    loglog: bool = Boolean(False, "Log-log", "Use log axes, on which a power law is a straight line.")
    why: bool = Boolean(False, "Why this pattern?", "Show a system's growth rates in place of its curves.")
    dark: bool = Boolean(False, "Dark theme", "Light on dark.")
    projector: bool = Boolean(False, "Projector mode", "Large type and thick lines, with the controls tucked away.")


class Contest(Frozen):
    """The choices on the Compare tab."""

    method: str = Selector(
        "newton", "Method", "What to add.", choices={name: entry.title for name, entry in METHODS.items()})
    scheme: str = Selector(
        "euler", "Steps", "Fixed steps of first or second order, or steps chosen to meet an accuracy.",
        choices={"euler": "First order", "bdf2": "BDF2", "accuracy": "To an accuracy"},
        used_when=lambda contest: METHODS[contest.method].build().iterative)
    duration: float = Number(1.0, "Duration", "How much time every entry must cover.", bounds=ANY_SCALE)
    origin: str = Selector(
        "start", "From", "The field that every entry starts from.",
        choices={"start": "Initial field", "shown": "Current field"})
# fmt: on


DISPLAY_OPTIONS = Display.options()
CONTEST_OPTIONS = Contest.options()
