"""Named data as SymPy nodes: an array is a call at the coordinates, and a table is a call of its argument.

Each node's class holds its data, as a `Lookup` in place of a NumPy ufunc. So whatever evaluates, bounds, averages or
differentiates a formula does the same for data.
"""

import threading
from typing import Any
from weakref import WeakValueDictionary

from sympy import Expr, S

from solver.expressions.functions import Call
from solver.expressions.lookups import Lookup, RasterValue, TableSegment, TableSlope, TableValue
from solver.expressions.terms import Terms, X, Y, own_symbol
from solver.expressions.typesetting import name_latex
from solver.model.data import Datum, Raster, Table
from solver.model.grid import Span

# Trees are equal only if their classes are the same object, and one system is parsed more than once.
_CLASSES: WeakValueDictionary[tuple[str, Lookup], type[Call]] = WeakValueDictionary()
_LOCK = threading.Lock()


class RasterCall(Call):
    """An array's value at the point. It is constant in each of the array's cells."""

    ufunc: Lookup
    key: str  # the array's name
    is_name = True  # so it is typeset without brackets

    def fdiff(self, argindex: int = 1) -> Expr:
        return S.Zero

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return self.template if exp is None else f"{{{self.template}}}^{{{exp}}}"


class TableCall(Call):
    """A table's value or slope at its argument."""

    ufunc: Lookup
    table: Table
    key: str  # the table's name

    @property
    def segment(self) -> Expr:
        """A tree that changes its value just where this one bends or jumps."""
        return _table_class(self.key, TableSegment(self.table), r"\#")(*self.args)

    def fdiff(self, argindex: int = 1) -> Expr:
        if isinstance(self.ufunc, TableValue):
            return _table_class(self.key, TableSlope(self.table), "'")(*self.args)
        return S.Zero


def add_data(terms: Terms, key: str, datum: Datum, domain: tuple[Span, ...]) -> None:
    """Let formulas use an array or a table by the name `key`. An array is stretched over the spans of `domain`."""
    if isinstance(datum, Table):
        terms.tables[own_symbol(key)] = _table_class(key, TableValue(datum), "")
    elif isinstance(datum, Raster):
        lookup = RasterValue(datum, datum.spans_over(domain))
        node = _node_class(RasterCall, key, lookup, datum.digest, template=name_latex(key))
        terms.arrays[own_symbol(key)] = node(*((X, Y)[axis] for axis in lookup.axes))


def _table_class(key: str, lookup: TableValue | TableSlope | TableSegment, mark: str) -> type[Call]:
    template = rf"{{{name_latex(key)}}}{mark}\left(%s\right)"
    return _node_class(TableCall, key, lookup, lookup.table.digest, template=template, table=lookup.table)


def _node_class(base: type[Call], key: str, lookup: Lookup, digest: str, **members: object) -> type[Call]:
    name = f"{type(lookup).__name__}_{digest}_{key}"  # SymPy orders the terms of a sum by it
    with _LOCK:
        node = _CLASSES.get((key, lookup))
        if node is None:
            node = _CLASSES[key, lookup] = type(name, (base,), {"ufunc": lookup, "key": key, **members})
    return node
