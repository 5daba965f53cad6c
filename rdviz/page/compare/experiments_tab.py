"""The Compare tab's third view, which reproduces the paper's experiments at a reduced size that runs quickly."""

from collections.abc import Callable
from functools import partial

import panel as pn

from rdviz.engine.jobs import Client, Job, JobSlot
from rdviz.experiments import EXPERIMENTS, Result, report
from rdviz.experiments.results import ResultTable
from rdviz.page.transport.screen import Screen
from rdviz.views.chart import Look, colour_frame, rendered


class ExperimentsTab:
    """Runs the chosen experiment in the background, and keeps each result for the rest of the session."""

    def __init__(self, client: Client, screen: Screen) -> None:
        self._screen = screen
        self._worker = JobSlot(client)
        self._name = next(iter(EXPERIMENTS))
        self._results: dict[str, Result] = {}
        self._progress = (0.0, "")  # the fraction that is done, and what the experiment is doing
        self.actions: dict[str, Callable[..., None]] = {"experiment": self._select, "reproduce": self._start_or_stop}

    def enter(self) -> None:
        """Start the chosen experiment, unless it has a result or is running."""
        if self._name not in self._results and not self._worker.running:
            self._start_or_stop()

    def _select(self, value: str) -> None:
        if value in EXPERIMENTS:
            self._worker.cancel()
            self._name = value
            self.enter()

    def _start_or_stop(self) -> None:
        if self._worker.running:
            self._worker.cancel()
        else:
            self._progress = (0.0, "")
            self._worker.start(partial(self._reproduce, self._name))

    def _reproduce(self, name: str, job: Job) -> None:
        def progress(fraction: float, doing: str) -> None:
            job.checkpoint()
            self._progress = (fraction, doing)

        self._results[name] = EXPERIMENTS[name].run(full=False, progress=progress, observer=job.checkpoint)

    def draw(self) -> None:
        screen = self._screen
        experiment = EXPERIMENTS[self._name]
        running = self._worker.running  # read before the result, which is stored just before the worker ends
        result = self._results.get(self._name)
        if running:
            fraction, doing = self._progress
            button, note = "Stop", f"{doing}…"
        elif result:
            fraction, button, note = 1.0, "Run again", result.size
        else:
            fraction, button, note = 0.0, "Run", ""
        screen.set("experiment-title", text=experiment.title)
        screen.set("claim", text=experiment.claim)
        screen.set("reproduce", text=button)
        screen.set("reproduced", value=fraction)
        screen.set("experiment-size", text=note)
        screen.set("experiment-command", text=f"rdviz reproduce {self._name}")
        screen.offer("figures", lambda: list(result.figures) if result else [])
        if screen.changed("experiment", result, screen.look):
            screen.set("findings", items=list(result.findings) if result else [])
            screen.set("experiment-tables", tables=[_table(table) for table in result.tables] if result else [])
            figures = [rendered(plot).state for plot in report.plots(result)] if result else []
            for figure in figures:
                colour_frame(figure, Look(screen.look.dark))
            screen.place("figures", pn.FlexBox(*map(pn.pane.Bokeh, figures), gap="12px"))


def _table(table: ResultTable) -> dict[str, object]:
    """Return a table in the form that the page's script draws."""
    return {
        "title": table.title,
        "columns": table.columns,
        "rows": [list(map(report.cell_text, row)) for row in table.rows],
    }
