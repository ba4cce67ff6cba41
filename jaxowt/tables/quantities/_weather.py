"""A table of wind and waves as whole hourly years, with a note on everything done to get there."""

from pathlib import Path

import numpy as np

from jaxowt._errors import InputError
from jaxowt.operations.logistics._weather import WeatherRecord
from jaxowt.tables import Table, TableOptions, read_table
from jaxowt.tables._time_axis import dated
from jaxowt.tables.quantities._quantity import impossible_rows
from jaxowt.tables.quantities._units import WAVE_HEIGHT, WIND_SPEED, PhysicalQuantity
from jaxowt.tables.quantities._weather_columns import read_series, weather_column
from jaxowt.tables.quantities._weather_years import SHORT_GAP, counted_hours, whole_years


def _column(
    table: Table, quantity: PhysicalQuantity, name: str | None, notes: list[str]
) -> np.ndarray:
    key = quantity.word.split()[0]
    option = f"--{key}-column NAME (in a study, {key}_column)"
    name = name or weather_column(table, quantity, option)
    values = read_series(table, name, quantity, notes, assume_si=True)
    for row in impossible_rows(values, quantity)[:1]:
        raise InputError(
            f"{table.place(row)}: a {quantity.word} of {values[row]:g} {quantity.unit} is "
            "impossible. Correct it, put the unit in the column's name, "
            f"or add --missing {table.numbers(name)[row]:g}."
        )
    if np.isnan(values).all():
        raise InputError(f"{table.source}: {name!r} is empty. Choose with {option}.")
    return values


def _hourly(hours: np.ndarray, values: np.ndarray, length: int) -> np.ndarray:
    """The mean of each hour's values; NaN where it has none."""
    known = ~np.isnan(values)
    counts = np.bincount(hours[known], minlength=length)
    return np.bincount(hours[known], values[known], length) / np.where(counts, counts, np.nan)


def read_weather(
    path: str | Path,
    options: TableOptions | None = None,
    *,
    wind_column: str | None = None,
    wave_column: str | None = None,
) -> tuple[WeatherRecord, tuple[str, ...]]:
    """The record's whole years, and notes to show: on its step, its gaps and what was left out."""
    table = dated(read_table(path, options))
    if table.time is None or not table.time.is_calendar:
        raise InputError(
            f"{table.source}: no column gives dates and times, which seasons and shifts need. "
            "Add one such as 2024-01-31 13:00, or name it with --time-column."
        )
    notes, times = list(table.notes), table.time.values
    pairs = (WIND_SPEED, wind_column), (WAVE_HEIGHT, wave_column)
    columns = [_column(table, quantity, name, notes) for quantity, name in pairs]
    if table.time.offsets is not None:
        times = times + np.timedelta64(offset := table.time.offsets[0], "m")
        notes.append(f"Shifts follow the first row's clock, UTC{offset / 60:+g}, all year.")
    timed = ~np.isnat(times)
    # To the nearest minute: a spreadsheet's 12:59:59.999 means 13:00.
    moments = (times[timed] + np.timedelta64(30, "s")).astype("datetime64[m]")
    distinct = np.unique(moments)
    if not timed.all():
        notes.append(f"{np.count_nonzero(~timed):,} rows without a time were left out.")
    if repeats := len(moments) - len(np.unique(times[timed])):
        notes.append(f"{repeats:,} rows repeat a time; each time's rows were averaged.")

    first = distinct[0].astype("datetime64[h]")
    hours = (moments.astype("datetime64[h]") - first).astype(int)
    if not 23 <= hours.max() <= 200 * 8766:
        raise InputError(
            f"{table.source}: the times run from {distinct[0]} to {distinct[-1]}. "
            "Give a day to 200 years of weather; several years are best."
        )
    step = float(np.median(np.diff(distinct).astype(float))) / 60
    if step > SHORT_GAP:
        raise InputError(
            f"{table.source}: a row every {step:g} h is too coarse to find weather windows. "
            f"Give one at least every {SHORT_GAP} h."
        )
    if step < 1:
        notes.append(f"The rows come every {60 * step:.3g} min; each hour's were averaged.")
    elif step > 1:
        notes.append(f"The rows come every {step:g} h; the hours between were interpolated.")

    series = np.stack([_hourly(hours, each[timed], hours.max() + 1) for each in columns])
    if (both := np.count_nonzero(~np.isnan(series).any(0)) * max(step, 1)) < 24:
        raise InputError(
            f"{table.source}: only {counted_hours(float(both))} have both wind and waves. "
            "Give at least a day; several years are best."
        )
    years, remarks = whole_years(first, series, round(max(step, 1)))
    return WeatherRecord(*years), tuple(f"{table.source}: {note}" for note in notes + remarks)
