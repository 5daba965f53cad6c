"""What an experiment returns: plain data, which `report` draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from solver.checks import Array

Cell = str | int | float
Rows = list[tuple[Cell, ...]]
Numbers = Sequence[float] | Array


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    def column(self, name: str) -> list[Cell]:
        return [row[self.columns.index(name)] for row in self.rows]


@dataclass(frozen=True, eq=False)
class Series:
    label: str
    x: Numbers
    y: Numbers
    style: Literal["line", "points", "reference", "bound"] = "line"
    """Measured curves, measured points, a dashed curve to judge them all by, or one for the series before it."""


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_x: bool = False
    log_y: bool = False


@dataclass(frozen=True, eq=False)
class Picture:
    """A field between −1 and 1 on [0, length]², indexed [y, x]."""

    title: str
    field: Array
    length: float


@dataclass(frozen=True)
class Result:
    size: str
    findings: Sequence[str]
    tables: Sequence[Table]
    figures: Sequence[Chart | Picture]
