"""Packs a frame's plot data into one run of bytes.

Bokeh would send two websocket messages for each array, fifty in a frame. The events here are in Bokeh's own format,
and `applyPlotData` in the browser hands them to Bokeh.
"""

import sys
from typing import Any

import numpy as np
from bokeh.core.serialization import Serializer
from bokeh.document.events import ColumnDataChangedEvent, ColumnsStreamedEvent

from rdviz.page.transport.internals import held_events

DataEvent = ColumnDataChangedEvent | ColumnsStreamedEvent
DTYPES = {np.dtype(name): name for name in ("uint8", "float32", "float64")}


def take_plot_data(document: Any) -> tuple[dict[str, Any], bytes] | None:
    """Remove the changes of data from the document's held events, and return their description and their bytes."""
    held = held_events(document) or []
    taken = [event for event in held if isinstance(event, DataEvent)]
    if not taken:
        return None
    held[:] = [event for event in held if not isinstance(event, DataEvent)]
    arrays: list[bytes] = []
    events = [_encode_event(event, arrays) for event in taken if event.model.document is document]
    return {"events": events, "sizes": list(map(len, arrays))}, b"".join(arrays)


def _encode_event(event: Any, arrays: list[bytes]) -> dict[str, Any]:
    streamed = isinstance(event, ColumnsStreamedEvent)
    columns = event.data if streamed else event.model.data
    data = {"type": "map", "entries": [[name, _encode_column(column, arrays)] for name, column in columns.items()]}
    rollover = {"rollover": event.rollover} if streamed else {}
    return {"kind": event.kind, "model": event.model.ref, "attr": event.attr, "data": data, **rollover}


def _encode_column(values: Any, arrays: list[bytes]) -> Any:
    """Encode a column of a data source. Each array in it is appended to `arrays`, and referred to by its index."""
    if isinstance(values, np.ndarray) and values.dtype in DTYPES:
        array = {"type": "bytes", "data": {"id": str(len(arrays))}}
        arrays.append(values.tobytes())
        dtype = DTYPES[values.dtype]
        return {"type": "ndarray", "array": array, "shape": values.shape, "dtype": dtype, "order": sys.byteorder}
    if isinstance(values, list) and values and isinstance(values[0], np.ndarray):
        return [_encode_column(item, arrays) for item in values]
    return Serializer(deferred=False).encode(values)
