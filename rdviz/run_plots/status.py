"""Short texts that say how a live run is doing."""

from rdviz.engine.compiling import compiling
from rdviz.engine.run import Run
from rdviz.views.residuals import Residuals
from solver import Status


def state_text(run: Run) -> str:
    """Return the run's state in a word or two, such as "Running" or "Diverged"."""
    failure = run.failure
    if failure is not None:
        return "Diverged" if failure.status is Status.diverged else "Not converged"
    if run.active:
        return "Compiling" if compiling() else "Running"
    return "Finished" if run.finished else "Paused"


def iterations_text(residuals: Residuals) -> str:
    """Return the number of iterations behind these residuals, as in "12 iterations"."""
    count = max(len(residuals) - 1, 0)  # the first residual belongs to the first guess
    return "1 iteration" if count == 1 else f"{count} iterations"
