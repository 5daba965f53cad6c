"""`rdviz run --refine`: chooses the space, the grid and the steps' tolerance before the run."""

from dataclasses import replace

import numpy as np

from rdviz.commands.terminal import say
from rdviz.run.recipe import settings_along
from rdviz.run.record import Record
from rdviz.run.scenario import method_for
from rdviz.run.total_error import planned_changes, rerun, rounded_down, task_for
from rdviz.settings.limits import largest_n
from solver.backend.solving import RTOL, RunWarning, progress_bar, refined

TIMES = 10  # even times at which the total error must meet the tolerance, as in `solver.solve`


def refined_record(record: Record, quiet: bool) -> Record:
    """A run at t = 0 like `record`, but whose total error meets its rtol. If none does, it has a warning."""
    settings = record.settings
    goal = settings.rtol or RTOL
    t_end = settings_along(settings, record.plan)[-1].t_end
    task = task_for(planned_changes(settings, record.plan), record.latest, np.linspace(0, t_end, TIMES + 1)[1:])
    if not settings.uses("rtol"):
        raise ValueError(f"--refine chooses the steps, which --method {settings.method} cannot do. Use --method pdhg")
    with progress_bar(delay=0) as progress:
        task = replace(task, method=method_for(settings), progress=None if quiet else progress)
        result = refined(task, t_end, goal, largest_n(settings.parsed_system))
    trial = result.trial
    rtol = rounded_down(trial.rtol)
    chosen = Record.begin(*rerun(record, task, space=trial.problem.space, n=trial.n, rtol=rtol, adaptive=False))
    if result.obstacle:
        chosen.warnings = (RunWarning.with_text(result.obstacle, "total", 0.0),)
    if not quiet:
        outcome = "" if result.obstacle else f", for a total error within {goal:g}"
        say(f"Chose --space {trial.problem.space} --n {trial.n} --rtol {rtol:g}{outcome}.")
    return chosen
