"""A frame's plot data as one run of bytes. Bokeh would send two websocket messages for each array, fifty a frame."""

import sys
from typing import Any

import numpy as np
from bokeh.core.serialization import Serializer
from bokeh.document.events import ColumnDataChangedEvent, ColumnsStreamedEvent

from rdviz.page.transport.internals import held_events

DTYPES = {np.dtype(name): name for name in ("uint8", "float32", "float64")}


def take_plot_data(document: Any) -> tuple[dict[str, Any], bytes] | None:
    """Takes changes of data out of the document's held events. `applyPlotData` in the browser applies them."""
    held = held_events(document) or []
    taken = [event for event in held if isinstance(event, ColumnDataChangedEvent | ColumnsStreamedEvent)]
    if not taken:
        return None
    held[:] = [event for event in held if not isinstance(event, ColumnDataChangedEvent | ColumnsStreamedEvent)]
    arrays: list[bytes] = []
    events = [_event(event, arrays) for event in taken if event.model.document is document]
    return {"events": events, "sizes": list(map(len, arrays))}, b"".join(arrays)


def _event(event: Any, arrays: list[bytes]) -> dict[str, Any]:
    streamed = isinstance(event, ColumnsStreamedEvent)
    columns = event.data if streamed else event.model.data
    data = {"type": "map", "entries": [[name, _column(column, arrays)] for name, column in columns.items()]}
    rollover = {"rollover": event.rollover} if streamed else {}
    return {"kind": event.kind, "model": event.model.ref, "attr": event.attr, "data": data, **rollover}


def _column(values: Any, arrays: list[bytes]) -> Any:
    if isinstance(values, np.ndarray) and values.dtype in DTYPES:
        array = {"type": "bytes", "data": {"id": str(len(arrays))}}
        arrays.append(values.tobytes())
        dtype = DTYPES[values.dtype]
        return {"type": "ndarray", "array": array, "shape": values.shape, "dtype": dtype, "order": sys.byteorder}
    if isinstance(values, list) and values and isinstance(values[0], np.ndarray):
        return [_column(one, arrays) for one in values]
    return Serializer(deferred=False).encode(values)
