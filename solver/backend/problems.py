"""Equations and their grids, and the limits on a typed system."""

from solver.equations import EXAMPLES, PRESETS, Preset, flow_preset
from solver.equations.allen_cahn import RADIUS
from solver.equations.examples import Example, read_example
from solver.equations.notation import MAX_TEXT, ParsedSystem, read_system
from solver.equations.notation.mistakes import FaultySystem
from solver.equations.notation.statements import statements
from solver.equations.pde import MAX_PARAMETERS
from solver.equations.typed.data import checked_data
from solver.equations.typed.painted_walls import cells_marked, with_painted_walls
from solver.equations.typed.text import MAX_NAME
from solver.expressions.parsing.system_tokens import EQUALS, NAME
from solver.expressions.parsing.tokens import MAX_LENGTH, mentions
from solver.model.cells import Cells, without_gaps
from solver.model.data import Datum, Raster, Table
from solver.model.gradient_flow import GradientFlow
from solver.model.grid import MAX_LINE, MAX_N, MIN_N, Grid, Span
from solver.model.interpolation import interpolated
from solver.model.start import Start

__all__ = [
    "EQUALS",
    "EXAMPLES",
    "MAX_LENGTH",
    "MAX_LINE",
    "MAX_N",
    "MAX_NAME",
    "MAX_PARAMETERS",
    "MAX_TEXT",
    "MIN_N",
    "NAME",
    "PRESETS",
    "RADIUS",
    "Cells",
    "Datum",
    "Example",
    "FaultySystem",
    "GradientFlow",
    "Grid",
    "ParsedSystem",
    "Preset",
    "Raster",
    "Span",
    "Start",
    "Table",
    "cells_marked",
    "checked_data",
    "flow_preset",
    "interpolated",
    "mentions",
    "read_example",
    "read_system",
    "statements",
    "with_painted_walls",
    "without_gaps",
]
