"""Draws what the Compare tab's race and work-precision study have found so far.

A race has a lane for each entry (a method with its settings), and lane 0 holds an accurate reference solution. Each
lane has a picture of its field in the slot "laneN", and of its difference from the reference in the slot "gapN".
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from rdviz.display import captions
from rdviz.display.colours import ColourScale, field_index, scale_over
from rdviz.display.palette import SERIES
from rdviz.display.shape import shape_of
from rdviz.display.smoothing import drawn, drawn_grid
from rdviz.display.symbols import subscripted
from rdviz.engine.race import MAX_LANES, STANDINGS, Lane, Race
from rdviz.page.compare import contest_text
from rdviz.page.transport.screen import Screen
from rdviz.run.measures import exact_radius
from rdviz.run.scenario import problem_for
from rdviz.views.chart import points
from rdviz.views.contest import ContestView
from rdviz.views.field import FieldView, aspect
from rdviz.views.profile import ProfileView
from solver import Problem
from solver.checks import Array

LINE_ASPECT = 1.3  # the width of a lane's plot over its height, for an equation on a line
LINE_HEADROOM = 1.5  # a colour may saturate at a rounded limit, but a curve must fit within it
PICTURES = (
    *(f"lane{number}" for number in range(MAX_LANES + 1)),
    *(f"gap{number}" for number in range(1, MAX_LANES + 1)),
)
"""The slots of all the lanes' pictures."""


def draw_race(screen: Screen, race: Race, *, field: str, circle: bool) -> None:
    """Draw the pictures of the field named `field`, and the curves against time.

    `circle` says that the race began from the shrinking disc, whose exact radius is known.
    """
    lanes = race.lanes
    if not screen.changed("race", lanes, field):
        return
    settings = lanes[0].settings
    problem = problem_for(settings)
    reference, *tables = [np.array(list(lane.standings), STANDINGS) for lane in lanes]
    _draw_fields(
        screen, lanes, race.reference_rtol, reference["t"].max(initial=0), field_index(settings, problem, field)
    )

    no_fields = lanes[0].field[None][:0]  # an empty stack is enough to ask whether the problem has an energy
    screen.set("race-energy-card", hidden=problem.energies(no_fields, np.empty(0)) is None)
    caption = captions.equation(settings)
    names = [f"{contest_text.title(lane.settings)}, {contest_text.details(lane.settings)}" for lane in lanes[1:]]
    for column, title, label in (
        ("error", "Error", "L¹ error"),
        ("energy", "Free energy", "energy E"),
        ("seconds", "Solver CPU time", "seconds"),
    ):
        build = partial(ContestView, "elapsed time", label, MAX_LANES, logy=column == "error")
        # The first row is the common start, before any step.
        lines = [points(table["t"][1:], table[column][1:]) for table in tables]
        reference_line = points(reference["t"][1:], reference[column][1:]) if column == "energy" else None
        screen.chart(f"race_{column}", build).label(title, names, caption).show(lines, reference_line)

    screen.set("race-radius-card", hidden=not circle)
    if circle:
        exact = points(reference["t"], exact_radius(problem, reference["t"]))
        lines = [points(table["t"], table["radius"]) for table in tables]
        view = screen.chart("race_radius", partial(ContestView, "elapsed time", "radius r", MAX_LANES))
        view.label("Front radius", [*names, "exact"], caption).show(lines, exact)


def _draw_fields(screen: Screen, lanes: Sequence[Lane], reference_rtol: float, t: float, index: int) -> None:
    """Draw field number `index` of each lane, and its difference from the reference, which has reached time `t`."""
    problem = problem_for(lanes[0].settings)
    name = problem.names[index]
    fields = [drawn(problem, problem.one_field(lane.field, index), index) for lane in lanes]
    reference = fields[0]
    on_line = reference.ndim == 1
    colours = ColourScale(*problem.phases) if problem.phases else scale_over(np.nanmin(reference), np.nanmax(reference))
    # A lane that failed stopped at an earlier time, so its difference would mean nothing.
    gaps = [0 * reference if lane.trouble else u - reference for lane, u in zip(lanes, fields, strict=True)]
    limit = _gap_limit(gaps, on_line)

    scale = f"from −{limit:g} to +{limit:g}" if on_line else f"blue is −{limit:g}, red is +{limit:g}"
    subject = f"Difference in {name}" if len(problem.names) > 1 else "Difference"
    screen.set("gap-scale", text=f"{subject} from the reference at t = {t:.3g}: {scale}.")
    screen.set("lanes", aspect=LINE_ASPECT if on_line else aspect(problem.grid))
    screen.set("zoom-hint", hidden=on_line)
    for number in range(MAX_LANES + 1):
        screen.set(f"lane{number}-card", hidden=number >= len(lanes))

    entry_titles = [contest_text.title(lane.settings) for lane in lanes[1:]]
    for number, (lane, field, gap) in enumerate(zip(lanes, fields, gaps, strict=True)):
        is_reference = number == 0
        title = "Reference" if is_reference else contest_text.title(lane.settings)
        stepping = contest_text.accuracy(reference_rtol) if is_reference else contest_text.stepping(lane.settings)
        screen.set(f"lane{number}-card", state="out" if lane.trouble else "")
        screen.set(f"lane{number}-title", text=title)
        screen.set(f"lane{number}-note", text=lane.trouble or stepping, state="failed" if lane.trouble else "")

        caption = f"{captions.equation(lane.settings)} {title}: {stepping}."
        if entry_titles.count(title) > 1:  # or their saved pictures would share a title and a file name
            title = f"{title} ({contest_text.details(lane.settings)})"
        reached = np.array(list(lane.standings[-1:]), STANDINGS)["t"].max(initial=0)
        view = _picture(screen, f"lane{number}", problem, colours)
        view.label(f"{title} at t = {reached:.3g}", [name], caption).show(field)
        if not is_reference:
            view = _picture(screen, f"gap{number}", problem, ColourScale(-limit, limit))
            view.label(f"{title} less the reference", [f"difference in {name}"], f"{caption} At t = {t:.3g}.").show(gap)
            screen.set(f"gap{number}-note", text=f"at most {np.nanmax(np.abs(gap)):.2g}")


def _gap_limit(gaps: Sequence[Array], on_line: bool) -> float:
    """Return the end of the scale that all the differences share: the largest of them, rounded to one digit."""
    largest = max(np.nanmax(np.abs(gap)) for gap in gaps)
    limit = float(f"{largest:.1g}") if largest else 1.0
    return limit * LINE_HEADROOM if on_line else limit


def _picture(screen: Screen, slot: str, problem: Problem, colours: ColourScale) -> FieldView | ProfileView:
    """Return the chart in a slot, set to this problem and these colours. All zoom with the reference's."""
    grid = drawn_grid(problem)
    view_class: Any = FieldView if len(grid.spans) > 1 else ProfileView
    view: FieldView | ProfileView = screen.chart("lane0", partial(view_class, thumbnail=True), view_class)
    if slot != "lane0":
        view = screen.chart(slot, partial(view_class, thumbnail=True, zoom_with=view), view)
    if screen.changed(f"{slot} domain", view, grid):
        view.set_domain(grid)
    if isinstance(view, FieldView):
        view.set_shape(shape_of(problem))
    view.set_colours(*colours)
    return view


def draw_precision(screen: Screen, race: Race) -> None:
    """Draw each entry's error against its cost, with a point for each step or accuracy that has been tried."""
    finished = race.progress == 1
    searches = race.searches
    if not screen.changed("precision", searches, finished):
        return
    grid_error = race.grid_error
    curves = []
    for search in searches:
        tooltips = [subscripted(contest_text.setting_of(search, point.value)) for point in search.points]
        errors = search.errors if grid_error is None else [point.total_error for point in search.points]
        curves.append(points([point.seconds for point in search.points], errors) | {"setting": tooltips})
    names = [contest_text.curve_name(search.entry) for search in searches]
    caption = captions.equation(race.lanes[0].settings)
    label, floor = "L¹ error at the end", None
    notes = contest_text.precision_notes(searches, race.reference_rtol, finished)
    if grid_error is not None:
        seconds = np.concatenate([curve["x"] for curve in curves])
        label, floor = f"total {label}", points(np.sort(seconds), np.full(seconds.size, grid_error.size))
        notes = contest_text.total_error_notes(searches, *grid_error)
    build = partial(ContestView, "solver CPU seconds", label, MAX_LANES, logx=True, logy=True, dots=True)
    view = screen.chart("precision", build, label)
    view.label("Error against cost", [*names, "the grid alone"], caption).show(curves, floor)
    screen.set("precision-key", key=list(zip(SERIES, names, strict=False)))
    screen.set("precision-notes", items=notes)
