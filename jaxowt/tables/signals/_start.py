"""A table without its start-up."""

from dataclasses import replace

import numpy as np

from jaxowt._errors import InputError
from jaxowt.tables import Table


def from_start(table: Table, start: float, rate: float | None) -> Table:
    """The rows from `start` on: by the file's own seconds, or else since its first sample."""
    time = table.time
    if rate is not None:
        seconds = np.arange(table.rows) / rate
    elif time is None:
        raise InputError(f"{table.source} has no time column, which --start needs. Give --rate.")
    elif time.is_calendar:
        seconds = time.seconds() - np.nanmin(time.seconds())
    else:
        seconds = time.values
    kept = np.flatnonzero(seconds >= start - 1e-6)
    if len(kept) < 2:
        raise InputError(
            f"{table.source} ends at {np.nanmax(seconds):g} s, so --start {start:g} leaves no "
            "signal. Give an earlier time."
        )
    rows = slice(kept[0], kept[-1] + 1)
    if start and (first := np.nanmin(seconds)) >= start:
        note = f"The times begin at {first:g} s, so --start {start:g} drops nothing."
        return replace(table, notes=(*table.notes, note))
    return replace(
        table,
        rows=int(rows.stop - rows.start),
        columns=tuple(replace(column, values=column.values[rows]) for column in table.columns),
        time=time and replace(time, values=time.values[rows]),
        _places=replace(table._places, rows=table._places.rows - rows.start),
    )
