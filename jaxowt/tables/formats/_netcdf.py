"""NetCDF under the CF conventions, as ERA5 and Copernicus deliver it: one place through time."""

import math
import mmap
import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from jaxowt._errors import InputError, NoRowsError
from jaxowt.tables._options import TableOptions
from jaxowt.tables._source import Block, Source
from jaxowt.tables.formats._file import DataFile
from jaxowt.tables.formats._grid import Grid, attribute, is_numeric, numbers
from jaxowt.tables.formats._limits import WHOLE_BYTES, check_columns, check_unpacked, check_values

_CALENDARS = ("", "standard", "gregorian", "proleptic_gregorian")


def is_netcdf(head: bytes) -> bool:
    return head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


def open_netcdf(files: list[DataFile], name: str, options: TableOptions) -> Source:
    """One table from the files of a download, which is split by kind of variable or by period."""
    try:
        import netCDF4
    except ImportError:
        raise InputError(
            f"{name} is NetCDF, which needs the extra `netcdf`. Install it with "
            'pip install ".[netcdf]" in the clone of jaxowt, or with pip install netCDF4.'
        ) from None
    notes: list[str] = []
    units: dict[str, str] = {}
    settled: set[str] = set()
    frames = []
    for file in files:
        # From memory, the library refuses a file that is cut off; from disk, it reads zeros.
        data = mmap.mmap(file.stream.fileno(), 0, access=mmap.ACCESS_READ) if file.path else None
        try:
            with (
                warnings.catch_warnings(action="ignore"),
                netCDF4.Dataset("table", memory=data or file.whole()) as dataset,
            ):
                frames.append(_frame(dataset, file, options, units, settled, notes))
        except InputError:
            raise
        except Exception as error:  # The library has no error of its own.
            cause = getattr(error, "strerror", None) or str(error)[:200]
            raise InputError(
                f"{file.name} is a NetCDF or HDF5 file that is damaged or cut off ({cause}). "
                "Download it again."
            ) from None
        check_values(name, sum(f.height * f.width for f in frames), file.size)
    frame = _joined(frames, name)
    if empty := [c.name for c in frame if c.null_count() == frame.height > 0]:
        notes.append(f"{', '.join(empty)}: no value at this place, which may count as land.")
    block = Block(1 + np.arange(frame.height), frame.get_columns())
    return Source(
        name,
        "NetCDF",
        frame.columns,
        [units.get(column, "") for column in frame.columns],
        iter([block]),
        list(dict.fromkeys(notes)),
        "time step",
        time=frame.columns[0],
        settled=tuple(settled),
    )


def _is_dated(variable: Any) -> bool:
    return is_numeric(variable) and " since " in attribute(variable, "units")


def _time_variable(variables: list[Any], name: str) -> Any:
    """The time at which the values hold, rather than that at which a forecast was made."""
    times = [v for v in variables if _is_dated(v) or (v.name.lower() == "time" and is_numeric(v))]
    if not times:
        raise InputError(
            f"{name} has no time coordinate, so it is not NetCDF as the CF conventions describe "
            "it. Give the table as CSV, xlsx or Parquet."
        )
    return max(
        times,
        key=lambda v: (
            v.name == "valid_time",
            attribute(v, "standard_name") == "time",
            v.dimensions == (v.name,),
            v.size,
        ),
    )


def _frame(
    dataset: Any,
    file: DataFile,
    options: TableOptions,
    units: dict[str, str],
    settled: set[str],
    notes: list[str],
) -> pl.DataFrame:
    """The file's columns, with the time first. It adds to `units`, `settled` and `notes`."""
    bounds = {attribute(variable, "bounds") for variable in dataset.variables.values()}
    variables = [v for v in dataset.variables.values() if v.name not in bounds]
    check_columns(file.name, len(variables))
    time = _time_variable(variables, file.name)
    along, rows = time.dimensions, math.prod(time.shape)
    if not rows:
        raise NoRowsError(file.name)
    for variable in variables:
        if isinstance(chunks := variable.chunking(), list) and is_numeric(variable):
            check_unpacked(file.name, math.prod(chunks) * variable.dtype.itemsize, WHOLE_BYTES // 2)
    grid = Grid(variables, along, file)
    settled |= grid.select(options.where, notes)
    data = grid.data(notes)
    check_values(file.name, rows * (1 + sum(map(grid.levels, data))), file.size)

    columns = {time.name: _times(time, numbers(time[...]), file.name)}
    units[time.name] = "" if _is_dated(time) else attribute(time, "units")
    for issue in filter(_is_dated, variables):  # Several forecasts in one file.
        if issue.size > 1 and issue.ndim == 1 and len(along) > 1 and issue.dimensions[0] in along:
            shape = [-1 if dimension == issue.dimensions[0] else 1 for dimension in along]
            values = np.broadcast_to(numbers(issue[...]).reshape(shape), time.shape)
            columns["issue_time"] = _times(issue, values, file.name)
    for variable in data:
        if _is_dated(variable):
            continue
        for label, values in _columns(variable, grid, rows):
            unit = attribute(variable, "units")
            if units.setdefault(label, unit) != unit:
                raise InputError(
                    f"{file.name} gives {label!r} in {unit!r}, and another file in "
                    f"{units[label]!r}. Unpack the archive and give one."
                )
            columns[label] = pl.Series(values, nan_to_null=True)
    return pl.DataFrame(columns)


def _columns(variable: Any, grid: Grid, rows: int) -> Iterator[tuple[str, np.ndarray]]:
    """One column, or one for each height or depth at which the variable has values."""
    left = [d for d in variable.dimensions if d not in grid.chosen]
    values = numbers(variable[tuple(grid.chosen.get(d, slice(None)) for d in variable.dimensions)])
    others = [d for d in left if d not in grid.along]
    values = values.transpose([left.index(d) for d in (*others, *grid.along)]).reshape(-1, rows)
    filled = ~np.isnan(values)
    if others == ["expver"]:  # Final ERA5, then the preliminary months that follow it.
        yield variable.name, values[filled.argmax(axis=0), np.arange(rows)]
    elif len(levels := np.flatnonzero(filled.any(axis=1))) < 2:
        yield variable.name, values[levels[0] if len(levels) else 0]
    else:
        for level in levels:
            yield f"{variable.name} at {grid.label(others[0], level)}", values[level]


def _times(variable: Any, values: np.ndarray, name: str) -> pl.Series:
    import netCDF4

    values = values.ravel()
    if not _is_dated(variable) or np.isnan(values).all():
        return pl.Series(values)
    unit, calendar = attribute(variable, "units"), attribute(variable, "calendar").lower()
    if calendar not in _CALENDARS:
        raise InputError(
            f"{name}: {variable.name!r} is in the calendar {calendar!r}, whose days are not real "
            "dates. Convert it to the standard calendar."
        )
    first, fine = np.floor(np.nanmin(values)), re.match(r"\s*nanos", unit)
    if fine:
        unit, values = unit.replace("nano", "micro", 1), values / 1000
        first = np.floor(first / 1000)
    try:
        ends: Any = netCDF4.num2date([first, first + 1], unit, calendar or "standard")
        origin = np.datetime64(ends[0].isoformat(), "us")
        step = (ends[1] - ends[0]).total_seconds()
        if np.nanmax(values - first) * step > 3e11:
            raise ValueError("they span 10,000 years")
    except (ValueError, OverflowError, TypeError) as error:
        raise InputError(
            f"{name}: the times of {variable.name!r} in {unit!r} cannot be read "
            f"({str(error)[:200]}). Give them in seconds, hours or days since a date."
        ) from None
    # A fraction of a day is off by microseconds, and regular data should stay on the grid.
    seconds = np.round((values - first) * step, 3 if step > 1 else 6)
    moments = origin + np.round(seconds * 1e6).astype("timedelta64[us]")
    return pl.Series(moments).dt.replace_time_zone("UTC")


def _joined(frames: list[pl.DataFrame], name: str) -> pl.DataFrame:
    if len(frames) == 1:
        return frames[0]
    time = frames[0].columns[0]
    if len({frame.dtypes[0] for frame in frames}) > 1:
        raise InputError(f"{name}: only some files have dates. Unpack the archive and give one.")
    frame = pl.concat([f.rename({f.columns[0]: time}) for f in frames], how="diagonal")
    moments = frame.group_by([c for c in (time, "issue_time") if c in frame.columns])
    spread = moments.agg(pl.all().max() != pl.all().min())
    if clash := [c.name for c in spread if c.dtype == pl.Boolean and c.any()]:
        raise InputError(
            f"{name}: its files give different values of {clash[0]!r} for one time. "
            "Unpack the archive and give one."
        )
    return moments.agg(pl.all().max()).sort(time)
