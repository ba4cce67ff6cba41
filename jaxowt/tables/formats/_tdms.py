"""NI's TDMS files, through npTDMS, which also applies each channel's scaling."""

import io
import logging
import math
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from jaxowt._errors import InputError
from jaxowt.tables._cells import is_time_name
from jaxowt.tables._names import matching_names
from jaxowt.tables._options import TableOptions
from jaxowt.tables._source import Block, Source
from jaxowt.tables.formats._file import DataFile
from jaxowt.tables.formats._groups import ChannelGroup, choose_group, rate_label
from jaxowt.tables.formats._limits import check_values

_BLOCK_CELLS = 1 << 21
_NO_DATE = np.datetime64("1905-01-01")  # LabVIEW counts from 1904, and writes 0 for no date.
_FINEST_DATED_STEP = 1e-4  # Dates are kept in microseconds.
_SECONDS = {"": 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6}
_TIME_UNITS = {*_SECONDS, "min", "h"}


class _Waveform(NamedTuple):
    step: float
    offset: float
    start: np.datetime64 | None

    def matches(self, other: "_Waveform") -> bool:
        apart = self.offset - other.offset
        if self.start is not None and other.start is not None:
            apart += (self.start - other.start) / np.timedelta64(1, "s")
        return math.isclose(self.step, other.step, rel_tol=1e-9) and abs(apart) < self.step


class _Channels(NamedTuple):
    group: str
    waveform: _Waveform | None
    channels: list[Any]


def open_tdms(file: DataFile, options: TableOptions, wanted: Sequence[str] | None) -> Source:
    from nptdms import TdmsFile

    notes: list[str] = []
    with _library_errors(file.name):
        tdms = TdmsFile.open(file.stream if file.path else io.BytesIO(file.whole()))
        if tdms.file_status.incomplete_final_segment:
            notes.append("The file is cut off in its last segment, and was read up to there.")
        tables = [table for group in tdms.groups() for table in _tables(group, notes)]
        groups = [_described(table, tables) for table in tables]
        _, waveform, channels = tables[
            choose_group(groups, file.name, options.sheet, wanted, notes)
        ]
        clock = next((channel for channel in channels if _is_clock(channel)), None)
        channels = _needed(channels, wanted, options)
        rows = max(map(len, channels))
        check_values(file.name, rows * len(channels), file.size)
        columns = [_series(channel[:]) for channel in channels]
    if clock is not None:
        waveform = None
    dated = waveform is not None and waveform.start is not None
    if waveform is not None and dated and waveform.step < _FINEST_DATED_STEP:
        notes.append(f"The record starts at {waveform.start} UTC.")
        waveform, dated = waveform._replace(start=None), False

    def blocks() -> Iterator[Block]:
        size = _BLOCK_CELLS // len(columns) + 1
        for start in range(0, rows, size):
            places = np.arange(start, min(start + size, rows))
            parts = (column.slice(start, size) for column in columns)
            cells = [part.extend_constant(None, len(places) - len(part)) for part in parts]
            yield Block(places + 1, [_times(waveform, places), *cells] if waveform else cells)

    names, units = [channel.name for channel in channels], [*map(_unit, channels)]
    if waveform is None:
        return Source(file.name, "TDMS", names, units, blocks(), notes, "sample")
    names, units = ["Time", *names], ["" if dated else "s", *units]
    return Source(file.name, "TDMS", names, units, blocks(), notes, "sample", time="Time")


@contextmanager
def _library_errors(name: str) -> Generator[None]:
    """The library raises all sorts of error, and only logs that it left values unscaled."""
    logged: list[str] = []

    def hold(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING and not record.name.endswith((".reader", ".types")):
            logged.append(record.getMessage())
        return False

    parts = ("reader", "scaling", "tdms_segment", "base_segment", "types")
    loggers = [logging.getLogger(f"nptdms.{part}") for part in parts]
    for logger in loggers:
        logger.addFilter(hold)
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{name} is a TDMS file that is damaged or cut off ({str(error)[:200] or 'too long'}). "
            "Copy or export it again."
        ) from None
    finally:
        for logger in loggers:
            logger.removeFilter(hold)
    if unscaled := [message for message in logged if "scale" in message]:
        raise InputError(
            f"{name} has a scaling that cannot be applied ({unscaled[0][:200]}). "
            "Export the scaled values."
        )


def _tables(group: Any, notes: list[str]) -> list[_Channels]:
    """A group's channels, sorted into those that share their times."""
    tables: list[_Channels] = []
    channels = [channel for channel in group.channels() if len(channel)]
    if unfit := [channel.name for channel in channels if channel.dtype.kind not in "biufMO"]:
        notes.append(f"Left out channels that hold no real numbers: {', '.join(unfit)}.")
    order = {channel.name: n for n, channel in enumerate(channels)}
    for channel in sorted(channels, key=lambda channel: _waveform(channel) is None):
        if channel.name in unfit:
            continue
        own = _waveform(channel)
        for table in tables:
            if own is not None and table.waveform is not None:
                fits = own.matches(table.waveform)
            else:  # A logger that is stopped leaves some channels a little longer.
                fits = math.isclose(len(channel), len(table.channels[0]), rel_tol=0.1)
            if fits:
                table.channels.append(channel)
                break
        else:
            tables.append(_Channels(group.name, own, [channel]))
    for table in tables:
        table.channels.sort(key=lambda channel: order[channel.name])
    return tables


def _described(table: _Channels, tables: list[_Channels]) -> ChannelGroup:
    label = table.group
    if sum(other.group == label for other in tables) > 1:
        size = f"{len(table.channels[0])} samples"
        label += f", {rate_label(table.waveform.step) if table.waveform else size}"
    return ChannelGroup(label, [c.name for c in table.channels], sum(map(len, table.channels)))


def _waveform(channel: Any) -> _Waveform | None:
    known = channel.properties
    unit = _SECONDS.get(str(known.get("wf_xunit_string", "")).strip().lower())
    if "wf_increment" not in known or unit is None or "freq" in str(known.get("wf_xname")).lower():
        return None
    step, offset = (unit * float(known.get(key, 0)) for key in ("wf_increment", "wf_start_offset"))
    start = known.get("wf_start_time")
    dated = isinstance(start, np.datetime64) and start > _NO_DATE
    if not (0 < step * len(channel) < 1e10 and abs(offset) < 1e10):
        return None
    return _Waveform(step, offset, start.astype("datetime64[us]") if dated else None)


def _unit(channel: Any) -> str:
    known = channel.properties
    return str(known.get("unit_string") or known.get("NI_UnitDescription") or "")


def _is_clock(channel: Any) -> bool:
    """Whether it holds the times itself. LabVIEW gives such channels a step of 1 all the same."""
    name = channel.name.lower().replace("_", " ").split("(")[0].split("[")[0].strip()
    named = (
        name in ("time", "time*", "t", "zeit", "timestamp", "time stamp") and channel.name != "T"
    )
    return channel.dtype.kind == "M" or (named and _unit(channel) in _TIME_UNITS)


def _needed(channels: list[Any], wanted: Sequence[str] | None, options: TableOptions) -> list[Any]:
    """A channel is read whole, so those that nobody asked for are left alone."""
    asked = [*(wanted or ()), *(condition.split("=")[0].strip() for condition in options.where)]
    found = [matching_names(name, [channel.name for channel in channels]) for name in asked]
    if not wanted or options.time_column or not all(found):
        return channels
    names = {name for matches in found for name in matches}
    return [c for c in channels if c.name in names or _is_clock(c) or is_time_name(c.name)]


def _series(values: np.ndarray) -> pl.Series:
    if values.dtype.kind == "M":
        return pl.Series(values.astype("datetime64[us]")).dt.replace_time_zone("UTC")
    if values.dtype.kind == "O":
        return pl.Series(values.tolist(), dtype=pl.String)
    return pl.Series(values.astype(values.dtype.newbyteorder("="), copy=False))


def _times(waveform: _Waveform, places: np.ndarray) -> pl.Series:
    seconds = waveform.offset + waveform.step * places
    if waveform.start is None:
        return pl.Series(seconds)
    return _series(waveform.start + np.round(seconds * 1e6).astype("timedelta64[us]"))
