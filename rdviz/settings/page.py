"""The page's own settings, which have no effect on the result of a run."""

from dataclasses import dataclass

from rdviz.settings.frozen import Frozen, setting
from rdviz.settings.kinds import ANY_SCALE, Boolean, Number, Selector, String
from rdviz.settings.run import default_method
from solver.backend.problems import MAX_NAME
from solver.backend.solving import METHODS

TABS = {
    "run": "Run",
    "tune": "Tune",
    "race": "Compare: Race",
    "precision": "Compare: Error and cost",
    "experiments": "Compare: Paper",
    "learn": "Learn",
}


class _Tab(Selector):
    """A link may name the Compare tab as a whole, which opens its first part."""

    def _read(self, raw: object) -> str:
        return "race" if raw == "compare" else super()._read(raw)


# fmt: off
@dataclass(frozen=True, kw_only=True)
class Display(Frozen):
    """How a run is shown. Links carry these settings, and saved runs do not."""

    speed: str = setting(Selector(
        "normal", "Speed", "How fast the run plays; the slowest draws the residual one iteration at a time.",
        choices={"iterations": "Slowest", "slow": "Very slow", "medium": "Slow", "normal": "Normal",
                 "full": "Fastest"}))
    field: str = setting(String("", "Field", "Which of a system's fields is on show.", longest=MAX_NAME))
    contour: bool = setting(Boolean(False, "Contour", "Outline the level in the middle of the colour bar."))
    disc: bool = setting(Boolean(True, "Disc", "Show a radial line as the disc that it stands for, or else over time."))
    loglog: bool = setting(Boolean(False, "Log-log", "Use log axes, on which a power law is a straight line."))
    why: bool = setting(Boolean(False, "Why this pattern?", "Show a system's growth rates in place of its curves."))
    keep: bool = setting(Boolean(
        False, "Keep earlier curves", "After a restart, leave the earlier runs' curves on the plots."))
    tab: str = setting(_Tab("run", "Tab", "The tab on show.", choices=TABS))
    lesson: str = setting(String("", "Lesson", "The open lesson, by its number or its file's name.", longest=255))
    entries: str = setting(String(
        "", "Entries", "A comparison's entries, as in auto;imex,h_t=0.01;duration=2.", longest=1000))
    alone: bool = setting(Boolean(False, "Field alone", "Show only the field, as large as the window allows."))
    dark: bool = setting(Boolean(False, "Dark theme", "Light on dark."))
    projector: bool = setting(Boolean(
        False, "Projector mode", "Large type and thick lines, with the controls tucked away."))


@dataclass(frozen=True, kw_only=True)
class Contest(Frozen):
    """The choices on the Compare tab: the entry to add next, and the stretch of time that all entries solve."""

    method: str = setting(Selector(
        "newton", "Method", "What to add.", choices={name: entry.title for name, entry in METHODS.items()}))
    scheme: str = setting(Selector(
        "euler", "Steps", "Fixed steps of first or second order, or steps chosen to meet an accuracy.",
        choices={"euler": "First order", "bdf2": "Second order", "accuracy": "To an accuracy"},
        used_when=lambda contest: default_method(contest.method).iterative))
    duration: float = setting(Number(1.0, "Duration", "How much time every entry must cover.", bounds=ANY_SCALE))
    origin: str = setting(Selector(
        "start", "From", "The field that every entry starts from.",
        choices={"start": "Initial field", "shown": "Current field"}))
    error: str = setting(Selector(
        "steps", "Error", "Measure against the best solution on this grid, or against the equation's own.",
        choices={"steps": "Of the steps", "total": "Total"}))
# fmt: on


DISPLAY_OPTIONS = Display.options()
CONTEST_OPTIONS = Contest.options()
