"""The windows that `loads --window --out` wrote, beside the SCADA rows of the same times."""

import dataclasses
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxowt._errors import InputError
from jaxowt.tables._names import matching_names
from jaxowt.tables._table import Column, Table, epoch_seconds

_BIN = re.compile(r"cycles_([\d.e+-]+)_to_([\d.e+-]+|inf)")
_WHOLE = 0.9  # The share of a window that must hold samples.
_SLACK = 0.1  # The share of a window by which two clocks may differ.


class JoinedWindows(NamedTuple):
    table: Table  # SCADA, with the loads as further columns.
    seconds: float  # Of a window.
    neq: float | None
    notes: list[str]


def histogram_bins(table: Table) -> tuple[list[str], np.ndarray]:
    """The columns that `loads --edges` wrote, and their edges."""
    bins = sorted((float(x[1]), float(x[2]), x[0]) for x in map(_BIN.fullmatch, table.names) if x)
    if len(bins) < 2 or any(a[1] != b[0] for a, b in itertools.pairwise(bins)):
        raise InputError(
            f"{table.source} has no histogram, in columns such as cycles_0_to_2 and cycles_2_to_5. "
            "Write one with `jaxowt loads --window 10min --edges 2,5,10 --out FILE`."
        )
    return [name for _, _, name in bins], np.array([bins[0][0], *(high for _, high, _ in bins)])


def _seconds(table: Table) -> np.ndarray:
    if (seconds := epoch_seconds(table)) is None:
        raise InputError(
            f"{table.source} has no dates, by which its rows could be joined. Add them."
        )
    return seconds


def _rows_of(windows: Table, name: str) -> tuple[str, np.ndarray]:
    """The column and the rows of a target: `COLUMN`, or `CHANNEL:COLUMN`."""
    channels = windows.texts("channel") if "channel" in windows else [""] * windows.rows
    channel, _, column = name.rpartition(":")
    known = list(dict.fromkeys(channels))
    if channel and len(alike := matching_names(channel, known)) == 1:
        channel = alike[0]
    if channel not in known and (channel or known[1:]):
        raise InputError(
            f"{windows.source} holds the channels {', '.join(map(repr, known))}. Name one with "
            f"its column, as in '{known[0]}:{column}'."
        )
    return column, np.array([own == (channel or known[0]) for own in channels])


def join_windows(
    scada: Table, windows: Table, names: Sequence[str], stamped_at_end: bool
) -> JoinedWindows:
    """SCADA rows that have no whole window get NaN."""
    times, starts = _seconds(scada), _seconds(windows)
    durations, step = windows.numbers("duration_s"), np.nanmedian(np.diff(np.sort(times)))
    length = float(np.nanmax(durations))
    if not step > 0:
        raise InputError(f"{scada.source}: its times repeat. Keep one turbine's rows with --where.")
    if abs(step - length) > _SLACK * length:
        raise InputError(
            f"{windows.source} has windows of {length:g} s, and {scada.source} a row every "
            f"{step:g} s. Count again with --window {step:g}."
        )
    times, whole, columns, notes = (
        times - length * stamped_at_end,
        durations >= _WHOLE * length,
        [],
        [],
    )
    for name in names:
        column, own = _rows_of(windows, name)
        rows = np.flatnonzero(own & whole & ~np.isnan(starts))
        rows = rows[np.argsort(starts[rows])]
        for row in rows[1:][np.diff(starts[rows]) < length / 2][:1]:
            raise InputError(f"{windows.place(int(row))}: this time has two windows. Keep one.")
        at = rows[np.searchsorted(starts[rows][:-1], times - length / 2)] if len(rows) else None
        if at is None or not (matched := np.abs(starts[at] - times) <= _SLACK * length).any():
            spans = (
                " to ".join(str(x.time.label(row)) for row in x.time.ends())
                for x in (scada, windows)
                if x.time
            )
            raise InputError(
                f"No row of {scada.source} ({next(spans)}) begins with a whole window of "
                f"{windows.source} ({next(spans)}). Check the dates and the clocks."
            )
        values = np.where(matched, windows.numbers(column)[at], np.nan)
        stated = "unit" in windows and column.startswith(("del_", "cycles_"))
        unit = (windows.texts("unit")[rows[0]] or None) if stated else windows.column(column).unit
        columns.append(Column(name, unit, "number", values))
        notes.append(
            f"Joined {matched.sum():,} rows to windows, taking SCADA's times as the "
            f"{'end' if stamped_at_end else 'start'} of each period. {(~matched).sum():,} rows "
            f"have no window, {len(rows) - len(np.unique(at[matched])):,} windows have no row, "
            f"and {(own & ~whole).sum():,} windows with gaps were left out."
        )
    if (
        len({table.time is not None and table.time.offsets is None for table in (scada, windows)})
        > 1
    ):
        notes.append("Only one of the tables states its time zone. The other is taken as UTC.")
    kept = tuple(column for column in scada.columns if column.name not in names)
    neq = float(np.nanmax(windows.numbers("neq"))) if "neq" in windows else None
    joined = dataclasses.replace(scada, columns=(*kept, *columns))
    return JoinedWindows(joined, length, neq, list(dict.fromkeys(notes)))
