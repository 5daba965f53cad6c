"""What an experiment returns: plain data, which `report` turns into a page and a CSV file."""

from collections.abc import Sequence
from dataclasses import dataclass

from rdviz.display.drawing import Drawing
from solver.checks import Array

TableValue = str | int | float
Rows = list[tuple[TableValue, ...]]
Numbers = Sequence[float] | Array


@dataclass(frozen=True)
class ResultTable:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[TableValue]]

    def column(self, name: str) -> list[TableValue]:
        return [row[self.columns.index(name)] for row in self.rows]


@dataclass(frozen=True)
class Result:
    size: str
    """A sentence on the grids and step counts that were used."""
    findings: Sequence[str]
    """What was measured, in sentences."""
    tables: Sequence[ResultTable]
    figures: Sequence[Drawing]
