"""The columns of a sweep's CSV table, and the values that the settings of one run (a cell) put in them."""

from collections.abc import Sequence
from functools import cache

from rdviz.commands.axes import PARAMETER, SweepAxis
from rdviz.commands.cell import Row, SweepCell, statistic_headings
from rdviz.files.sweep_table import OWN_COLUMNS, RESULTS, VERSION
from rdviz.settings import OPTIONS, Settings
from rdviz.settings.names import in_ascii
from rdviz.settings.overrides import as_dict
from solver.backend.problems import statements


class Columns:
    """`names` lists the columns in order: what is varied, the results, and then every other setting."""

    def __init__(self, axes: Sequence[SweepAxis], cells: Sequence[SweepCell]) -> None:
        statistics = []
        for preset, system in dict.fromkeys((cell.values["preset"], cell.values["system"]) for cell in cells):
            definition = Settings.of(preset=preset, system=system).parsed_system
            if definition:
                statistics += statistic_headings(definition.names)
        taken = set(statistics)
        self._parameters: dict[str, str] = {}  # the column of each varied parameter
        for name in (axis.name for axis in axes if axis.is_parameter):
            column = in_ascii(name)  # a spreadsheet may save the table in an encoding that has no Greek
            while column.lower() in OWN_COLUMNS or column in taken:
                column = PARAMETER + column
            self._parameters[name] = column
            taken.add(column)
        varied = (self._parameters[axis.name] if axis.is_parameter else axis.name for axis in axes)
        self.names = list(dict.fromkeys([*varied, *RESULTS, *statistics, *OPTIONS, "max_blocks", "field", VERSION]))

    def settings_of(self, cell: SweepCell) -> Row:
        values = cell.values
        parameters = as_dict(cell.values["parameters"])
        return {
            **values,
            **{column: parameters[name] for name, column in self._parameters.items()},
            "data": str(values["data"]),
            "system": _on_one_line(str(values["system"])) if values["preset"] == "system" else "",
        }


@cache
def _on_one_line(system: str) -> str:
    return "; ".join(statement.text for statement in statements(system))
