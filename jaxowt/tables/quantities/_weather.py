"""A table of wind and waves as whole hourly years, with a note on everything done to get there."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxowt._errors import InputError
from jaxowt.operations.logistics._weather import WeatherRecord
from jaxowt.tables import Table, TableOptions, read_table
from jaxowt.tables._names import folded, split_unit
from jaxowt.tables.quantities._weather_units import HEIGHTS, SPEEDS, usual_spelling
from jaxowt.tables.quantities._weather_years import SHORT_GAP, counted_hours, whole_years


class _Series(NamedTuple):
    word: str
    flag: str
    names: str  # A pattern for the folded name.
    unit: str
    factors: dict[str, float]
    most: float


_WIND = _Series(
    "wind speed",
    "wind",
    r".*windspeed.*|wind|wspd|ws\d*m?|u10",
    "m/s",
    SPEEDS,
    90.0,
)
_WAVES = _Series(
    "wave height",
    "wave",
    r".*waveheight.*|waves?|wvht|hs|hm0|swh|vhm0",
    "m",
    HEIGHTS,
    30.0,
)


def _column(table: Table, series: _Series, name: str | None, notes: list[str]) -> np.ndarray:
    option = f"--{series.flag}-column NAME (in a study, {series.flag}_column)"
    if name is None:
        fits = [n for n in table.names if re.fullmatch(series.names, folded(split_unit(n)[0]))]
        if len(fits) != 1:
            listing = ", ".join(map(repr, (fits or table.names)[:12]))
            problem = "several columns could be" if fits else "no column is named like"
            raise InputError(
                f"{table.source}: {problem} the {series.word}: {listing}. Choose with {option}."
            )
        name = fits[0]
    column, values = table.column(name), table.numbers(name)
    if folded(column.name) != folded(series.word):
        notes.append(f"The {series.word} is the column {column.name!r}.")
    factor = series.factors.get(usual_spelling(column.unit or series.unit))
    if factor is None:
        raise InputError(
            f"{table.source}: the column {column.name!r} is in {column.unit!r}, no known unit of "
            f"{series.word}. Use one of {', '.join(series.factors)}, or choose with {option}."
        )
    if factor != 1:
        notes.append(f"The {series.word} was converted from {column.unit} to {series.unit}.")
    values = values * factor
    if (wrong := (values < 0) | (values > series.most)).any():
        row = int(wrong.argmax())
        raise InputError(
            f"{table.place(row)}: a {series.word} of {values[row]:g} {series.unit} is impossible. "
            "Correct it, put the unit in the column's name, "
            f"or add --missing {values[row] / factor:g}."
        )
    if np.isnan(values).all():
        raise InputError(f"{table.source}: {column.name!r} is empty. Choose with {option}.")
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
    table = read_table(path, options)
    if table.time is None or not table.time.is_calendar:
        raise InputError(
            f"{table.source}: no column gives dates and times, which seasons and shifts need. "
            "Add one such as 2024-01-31 13:00, or name it with --time-column."
        )
    notes, times = list(table.notes), table.time.values
    pairs = (_WIND, wind_column), (_WAVES, wave_column)
    columns = [_column(table, series, name, notes) for series, name in pairs]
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


def read_power_curve(path: str | Path) -> tuple[np.ndarray, np.ndarray]:
    """Two columns: the wind speed in m/s, then the power in kW unless its name says MW or W."""
    table = read_table(path, TableOptions(time_column="none"))
    if len(table.names) != 2 or table.rows < 2:
        raise InputError(f"{path}: give two columns, wind speed then power, and two or more rows.")
    wind, power = (table.numbers(name, complete=True) for name in table.names)
    unit = table.columns[1].unit or re.split(r"[\s_]", table.names[1])[-1]
    power = power * {"mw": 1e3, "w": 1e-3}.get(unit.casefold(), 1.0)
    wrong = (np.diff(wind, prepend=-1) <= 0) | (wind > _WIND.most) | (power < 0) | (power > 1e5)
    if wrong.any():
        raise InputError(
            f"{table.place(int(wrong.argmax()))}: the speeds must rise, in m/s, and the power "
            "lie from 0 to 100,000 kW. Correct the row, or the order of the columns."
        )
    return wind, power
