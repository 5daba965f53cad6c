"""Typesets what goes with a system's equations, as it was understood: the domain, the start and every wall."""

from collections.abc import Mapping

from solver.equations.typed.equations import Equations
from solver.equations.typed.loose_drifts import loose_drifts
from solver.equations.typed.text import ARRAY_REGION, entry_name
from solver.expressions.terms import typed_name
from solver.expressions.typesetting import name_latex, number_latex
from solver.model.grid import Grid


def conditions_latex(equations: Equations, grid: Grid, initial: Mapping[str, object]) -> str:
    text = equations.text
    letters = [name_latex(letter) for letter in equations.terms.letters]
    intervals = []
    places = {"edge": r"\text{on the edge}"}
    for letter, axis, span in zip(letters, text.axes, grid.spans, strict=True):
        low, high = number_latex(span.low), number_latex(span.high)
        intervals.append(rf"{low} \le {letter} \le {high}" + (r"\ \text{(periodic)}" if span.periodic else ""))
        places |= {f"{axis}-": rf"\text{{at }} {letter} = {low}", f"{axis}+": rf"\text{{at }} {letter} = {high}"}
    lines = [r",\quad ".join(intervals)]
    if text.geometry != "flat":
        lines.append(rf"{letters[0]} \text{{ is the radius of a {text.geometry}}}")
    if text.region not in (None, ARRAY_REGION):
        lines.append(rf"\text{{inside }} {equations.shown['region']}")

    for field, formula in initial.items():
        if isinstance(formula, str):
            shown = equations.initial_latex(entry_name("initial", field), formula)
            lines.append(rf"{name_latex(field)} = {shown} \quad \text{{at }} t = 0")
    for wall in sorted(text.walls, key=lambda wall: list(places).index(wall.side)):
        quantity = "" if wall.held else r"\text{inflow of } " if wall.is_flux else r"\partial_n "
        lines.append(rf"{quantity}{name_latex(wall.key)} = {equations.shown[wall]} \quad {places[wall.side]}")
    if any(not wall.held and not wall.is_flux for wall in text.walls):
        lines.append(r"\partial_n \text{ is the outward slope}")
    lines += _other_walls(equations)
    return r"\begin{aligned}&" + r" \\ &".join(lines) + r"\end{aligned}"


def _other_walls(equations: Equations) -> list[str]:
    """Return a line that says what crosses the walls that have no condition, if there are any."""
    terms = equations.terms
    others = [(field, wall) for field in terms.fields for wall in equations.walls if field not in wall.conditions]
    where = "any other wall" if equations.text.walls else "the walls"
    carried = dict.fromkeys(
        name_latex(typed_name(field))
        for field, wall in others
        if loose_drifts(equations.rates[field], field, terms, list(wall.axis or terms.axes))
    )
    if carried:
        return [rf"\text{{nothing diffuses through {where}, but drift carries }} {', '.join(carried)} \text{{ across}}"]
    return [rf"\text{{no flux through {where}}}"] if others else []
