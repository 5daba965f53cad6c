"""The columns of a sweep's table, and what a cell's settings put in them."""

from collections.abc import Sequence
from functools import cache

from rdviz.commands.axes import PARAMETER, Axis
from rdviz.commands.grid import Cell, Row, statistic_columns
from rdviz.display.symbols import in_ascii
from rdviz.files.sweep_table import OWN_COLUMNS, RESULTS
from rdviz.settings import OPTIONS, Settings
from rdviz.settings.overrides import as_dict
from solver.backend.problems import statements


class Columns:
    def __init__(self, axes: Sequence[Axis], cells: Sequence[Cell]) -> None:
        equations = dict.fromkeys((cell.values["preset"], cell.values["system"]) for cell in cells)
        boards = (Settings.of(preset=preset, system=system).board for preset, system in equations)
        statistics = [column for board in boards if board for column in statistic_columns(board.names)]
        taken, self._parameters = set(statistics), dict[str, str]()
        for name in (axis.name for axis in axes if axis.is_parameter):
            column = in_ascii(name)  # a spreadsheet may save the table in an encoding that has no Greek
            while column.lower() in OWN_COLUMNS or column in taken:
                column = PARAMETER + column
            self._parameters[name] = column
            taken.add(column)
        varied = (self._parameters[axis.name] if axis.is_parameter else axis.name for axis in axes)
        self.names = list(dict.fromkeys([*varied, *RESULTS, *statistics, *OPTIONS, "max_blocks", "field"]))

    def settings_of(self, cell: Cell) -> Row:
        values, parameters = cell.values, as_dict(cell.values["parameters"])
        return {
            **values,
            **{column: parameters[name] for name, column in self._parameters.items()},
            "system": _on_one_line(str(values["system"])) if values["preset"] == "system" else "",
        }


@cache
def _on_one_line(system: str) -> str:
    return "; ".join(statement.text for statement in statements(system))
