"""Draws what the Compare tab's contests have found so far."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from rdviz.display import captions
from rdviz.display.colours import Scale, field_index, scale_over
from rdviz.display.palette import SERIES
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
from solver.backend.problems import Grid

LINE_ASPECT = 1.3
PICTURES = ("lane0", *(f"{kind}{index + 1}" for kind in ("lane", "gap") for index in range(MAX_LANES)))


def draw_race(screen: Screen, race: Race, *, field: str, circle: bool) -> None:
    """`field` names the one to picture. `circle` says that the race began from the disc whose radius is known."""
    lanes = race.lanes
    if not screen.changed("race", lanes, field):
        return
    problem, tables = problem_for(lanes[0].settings), [np.array(list(lane.standings), STANDINGS) for lane in lanes]
    shown = field_index(lanes[0].settings, problem, field)
    _draw_fields(screen, lanes, race.reference_rtol, tables[0]["t"].max(initial=0), shown)
    screen.set("race-energy-card", hidden=problem.energies(lanes[0].field[None][:0], np.empty(0)) is None)
    about = captions.equation(lanes[0].settings)
    names = [f"{contest_text.title(lane.settings)}, {contest_text.details(lane.settings)}" for lane in lanes[1:]]
    for slot, title, label, logy in (
        ("error", "Error", "L¹ error", True),
        ("energy", "Free energy", "energy E", False),
        ("seconds", "Solver CPU time", "seconds", False),
    ):
        view = screen.chart(f"race_{slot}", partial(ContestView, "elapsed time", label, MAX_LANES, logy=logy))
        reference, *lines = (points(table["t"][1:], table[slot][1:]) for table in tables)
        view.label(title, names, about).show(lines, reference if slot == "energy" else None)
    screen.set("race-radius-card", hidden=not circle)
    if circle:
        exact = exact_radius(problem, tables[0]["t"])
        lines = [points(table["t"], table["radius"]) for table in tables[1:]]
        view = screen.chart("race_radius", partial(ContestView, "elapsed time", "radius r", MAX_LANES))
        view.label("Front radius", [*names, "exact"], about).show(lines, points(tables[0]["t"], exact))


def _draw_fields(screen: Screen, lanes: Sequence[Lane], reference_rtol: float, t: float, shown: int) -> None:
    problem = problem_for(lanes[0].settings)
    truth, *_ = fields = [problem.one_field(lane.field, shown) for lane in lanes]
    colours = Scale(*problem.phases) if problem.phases else scale_over(truth.min(), truth.max())
    gaps = [np.zeros_like(truth) if lane.trouble else u - truth for lane, u in zip(lanes, fields, strict=True)]
    largest = float(f"{max(np.abs(gap).max() for gap in gaps) or 1:.1g}")
    if truth.ndim == 1:  # a colour may saturate, but a curve must fit
        largest *= 1.5
    scale = f"from −{largest:g} to +{largest:g}" if truth.ndim == 1 else f"blue is −{largest:g}, red is +{largest:g}"
    name = problem.names[shown]
    subject = f"Difference in {name}" if len(problem.names) > 1 else "Difference"
    screen.set("gap-scale", text=f"{subject} from the reference at t = {t:.3g}: {scale}.")
    screen.set("lanes", aspect=aspect(problem.grid) if truth.ndim > 1 else LINE_ASPECT)
    screen.set("zoom-hint", hidden=truth.ndim == 1)
    for index in range(MAX_LANES + 1):
        screen.set(f"lane{index}-card", hidden=index >= len(lanes))
    titles = [contest_text.title(lane.settings) for lane in lanes[1:]]
    for index, (lane, field, gap) in enumerate(zip(lanes, fields, gaps, strict=True)):
        step = contest_text.stepping(lane.settings) if index else contest_text.accuracy(reference_rtol)
        screen.set(f"lane{index}-card", state="out" if lane.trouble else "")
        who = contest_text.title(lane.settings) if index else "Reference"
        about = f"{captions.equation(lane.settings)} {who}: {step}."
        screen.set(f"lane{index}-title", text=who)
        if titles.count(who) > 1:  # or their saved pictures would share a title and a file name
            who = f"{who} ({contest_text.details(lane.settings)})"
        screen.set(f"lane{index}-note", text=lane.trouble or step, state="failed" if lane.trouble else "")
        view = _picture(screen, f"lane{index}", problem.grid, colours)
        view.label(f"{who} at t = {lane.standings[-1][0] if lane.standings else 0:.3g}", [name], about).show(field)
        if index:
            view = _picture(screen, f"gap{index}", problem.grid, Scale(-largest, largest))
            view.label(f"{who} less the reference", [f"difference in {name}"], f"{about} At t = {t:.3g}.").show(gap)
            screen.set(f"gap{index}-note", text=f"at most {np.abs(gap).max():.2g}")


def _picture(screen: Screen, slot: str, grid: Grid, colours: Scale) -> FieldView | ProfileView:
    """All the pictures share the first one's ranges, which links their zoom."""
    kind: Any = FieldView if len(grid.spans) > 1 else ProfileView
    view: FieldView | ProfileView = screen.chart("lane0", partial(kind, thumbnail=True), kind)
    if slot != "lane0":
        view = screen.chart(slot, partial(kind, thumbnail=True, zoom_with=view), view)
    if screen.changed(f"{slot} domain", view, grid):
        view.set_domain(grid)
    view.set_colours(*colours)
    return view


def draw_precision(screen: Screen, race: Race) -> None:
    finished = race.progress == 1
    ladders = race.ladders
    if not screen.changed("precision", ladders, finished):
        return
    build = partial(
        ContestView, "solver CPU seconds", "L¹ error at the end", MAX_LANES, logx=True, logy=True, dots=True
    )
    curves = [
        points([point.seconds for point in ladder.points], ladder.errors)
        | {"setting": [subscripted(contest_text.setting_of(ladder, point.value)) for point in ladder.points]}
        for ladder in ladders
    ]
    names = [contest_text.curve_name(ladder.entry) for ladder in ladders]
    about = captions.equation(race.lanes[0].settings)
    screen.chart("precision", build).label("Error against cost", names, about).show(curves)
    screen.set("precision-key", key=list(zip(SERIES, names, strict=False)))
    screen.set("precision-notes", items=contest_text.precision_notes(ladders, race.reference_rtol, finished))
