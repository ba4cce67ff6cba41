"""From a forecast, single or ensemble, to the worst wind and waves of each working day."""

import datetime
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from jaxtyping import Float

from jaxowt._errors import InputError
from jaxowt.study.records import _forecast_columns as columns
from jaxowt.study.schema._schedule import MOST_MEMBERS, ForecastSpec
from jaxowt.tables import Table, TableOptions, read_table
from jaxowt.tables._time_axis import dated
from jaxowt.tables.quantities._quantity import unit_factor
from jaxowt.tables.quantities._units import WAVE_HEIGHT, WIND_SPEED, PhysicalQuantity
from jaxowt.tables.quantities._weather_columns import read_series

DEFAULT_DAYS = 60
_HOUR, _DAY = 3600, 86_400
_EPOCH = datetime.datetime(1970, 1, 1)


@dataclass(frozen=True, eq=False)
class DailyWeather:
    """A forecast as `schedule` uses it: the worst weather of each day's shift.

    Attributes:
        wind: The wind speed, in m/s, (members, days).
        waves: The significant wave height, in m, (members, days).
        start: The date of the first day, if it is known.
        first_day: The number of that day: 0, unless the table numbers its days.
        notes: What was assumed or skipped in reading it.
    """

    wind: Float[np.ndarray, "members days"]
    waves: Float[np.ndarray, "members days"]
    start: datetime.date | None
    first_day: int = 0
    notes: tuple[str, ...] = ()


def stated_forecast(spec: ForecastSpec, place: str) -> DailyWeather:
    """The values that the study itself lists."""
    for quantity, key in ((WIND_SPEED, "wind_unit"), (WAVE_HEIGHT, "wave_unit")):
        unit = getattr(spec, key)
        if unit is not None and unit_factor(quantity, unit, f"{place}.{key}") != 1:
            raise InputError(f"{place}.{key}: applies to a file. List values in m/s and m.")
    wind, waves = (np.array(each)[:, : spec.days] for each in (spec.wind, spec.waves))
    return DailyWeather(wind, waves, spec.start)


class _Clock:
    """Each row's time, in seconds since 1970 by the file's own clock, or since its day 0."""

    def __init__(self, table: Table) -> None:
        self.table, self.notes = table, []
        self.dated = table.time is not None and table.time.is_calendar
        if table.time is not None and self.dated:
            seconds = (table.time.values - np.datetime64(_EPOCH)) / np.timedelta64(1, "s")
            first, last = table.time.offsets or (0, 0)
            seconds += 60 * (first if seconds[0] <= seconds[-1] else last)
            if first != last:
                self.notes.append("The clocks change in the forecast. Shifts keep the earlier one.")
        elif "day" in table:
            seconds = table.numbers("day") * _DAY
            if np.any(odd := (seconds % _DAY > 0) | (seconds < 0) | (seconds > 1e5 * _DAY)):
                place = table.place(int(odd.argmax()))
                raise InputError(f"{place}: not the number of a day. Count whole days from 0 or 1.")
        else:
            raise InputError(
                f"{table.source}: no dates. Give a column of dates and times (--time-column names "
                "it), or a column 'day' with one row for each day."
            )
        if np.any(blank := np.isnan(seconds)):
            raise InputError(f"{table.place(int(blank.argmax()))}: no time. Give every row one.")
        self.seconds = seconds.round().astype(np.int64)
        times = np.unique(self.seconds)
        self.daily = not np.any(np.diff(times) % _DAY) and (len(times) > 1 or times[0] % _DAY == 0)

    def label(self, seconds: int) -> str:
        if not self.dated:
            return f"day {seconds // _DAY}"
        moment = _EPOCH + datetime.timedelta(seconds=int(seconds))
        return moment.isoformat(" ", "minutes")


def _days(clock: _Clock, spec: ForecastSpec, shift: tuple[int, ...]) -> tuple[range, list[slice]]:
    """The days to plan, and for each the slice of the distinct times that covers its shift."""
    times, source, daily = np.unique(clock.seconds), clock.table.source, clock.daily
    opens, closes = (times[0] % _DAY,) * 2 if daily else (hour * _HOUR for hour in shift)
    first, last = -((opens - times[0]) // _DAY), (times[-1] - closes) // _DAY
    span = f"runs from {clock.label(times[0])} to {clock.label(times[-1])}"
    if spec.start is not None and clock.dated:
        asked = (spec.start - _EPOCH.date()).days
        if not first <= asked <= last:
            raise InputError(
                f"{source}: the forecast {span}, without the whole shift of {spec.start}. "
                "Give another --start, or a newer forecast."
            )
        first = asked
    elif last < first:
        raise InputError(
            f"{source}: the forecast {span}, which holds no whole shift from {shift[0]}:00 to "
            f"{shift[1]}:00. Give a longer one, or change schedule.shift."
        )
    elif first > times[0] // _DAY and times[0] % _DAY < closes:
        clock.notes.append("The forecast begins within a shift, so day 0 is the day after.")
    days = range(first, min(last + 1, first + (spec.days or DEFAULT_DAYS)))
    if spec.days is None and days[-1] < last:
        clock.notes.append(f"The first {DEFAULT_DAYS} days are used. --start and --days choose.")
    elif spec.days is not None and len(days) < spec.days:
        clock.notes.append(f"The forecast holds {len(days)} of the {spec.days} days asked for.")
    if daily and clock.dated:
        clock.notes.append("The forecast has one value a day, taken as the worst of its shift.")
    # The values on either side of a shift count, or a coarse forecast could miss its worst hours.
    midnights = np.array(days) * _DAY
    starts = np.searchsorted(times, midnights + opens, "right") - 1
    stops = np.searchsorted(times, midnights + closes) + 1
    _refuse_gaps(clock, times, starts[0], stops[-1] - 1, _DAY if daily else 12 * _HOUR)
    return days, [slice(*ends) for ends in zip(starts, stops, strict=True)]


def _refuse_gaps(clock: _Clock, times: np.ndarray, start: int, stop: int, longest: int) -> None:
    """Forecasts coarsen with lead time, so a step may grow, if it then stays at least as long."""
    steps = np.diff(times)
    before, after = np.append(steps[:1], steps[:-1]), np.append(steps[1:], steps[-2:-1])
    after = after if len(steps) > 1 else steps
    shortest_later = np.minimum.accumulate(after[::-1])[::-1]
    grown = (steps > before) | (np.arange(len(steps)) == 0)
    gaps = ((steps > longest) | (grown & (steps > shortest_later)))[start:stop]
    if gaps.any():
        ends = times[start + gaps.argmax() :][:2]
        row = int(np.argmax(clock.seconds == ends[1]))
        raise InputError(
            f"{clock.table.place(row)}: a gap from {clock.label(ends[0])} to "
            f"{clock.label(ends[1])}. Unknown weather cannot be called safe: add the missing rows, "
            "or plan around them with --start and --days."
        )


def _rows(clock: _Clock, member: str | None, used: slice) -> np.ndarray:
    """The table's row for each member and each of the `used` times."""
    table = clock.table
    labels = np.array(table.texts(member) if member else ["1"] * table.rows)
    if np.any(blank := labels == ""):
        raise InputError(f"{table.place(int(blank.argmax()))}: no {member!r}. Give every row one.")
    names, which = np.unique(labels, return_inverse=True)
    if len(names) > MOST_MEMBERS:
        raise InputError(
            f"{table.source}: {member!r} has {len(names):,} members. Keep at most {MOST_MEMBERS:,}."
        )
    times, when = np.unique(clock.seconds, return_inverse=True)
    inside = np.flatnonzero((when >= used.start) & (when < used.stop))
    cell = which[inside], when[inside] - used.start
    rows = np.full((len(names), used.stop - used.start), table.rows)
    np.minimum.at(rows, cell, inside)
    if np.any(again := rows[cell] != inside):
        row, other = int(inside[again.argmax()]), int(rows[cell][again.argmax()])
        raise InputError(
            f"{table.place(row)}: {clock.label(clock.seconds[row])} is already on line "
            f"{table.line(other)}. Remove one row; or name the members' column with "
            "--member-column, or the valid time with --time-column; or keep one site or one issue "
            "with --where."
        )
    if np.any(absent := rows == table.rows):
        index, time = np.argwhere(absent)[0]
        raise InputError(
            f"{table.place(int(rows[:, time].min()))}: {clock.label(times[used][time])} is here, "
            f"but {member} {names[index]} has a gap then. Give every member the same times."
        )
    return rows


def _series(
    table: Table,
    name: str,
    quantity: PhysicalQuantity,
    unit: str | None,
    rows: np.ndarray,
    notes: list[str],
) -> np.ndarray:
    option = f"--{quantity.word.split()[0]}-unit"
    series = read_series(table, name, quantity, notes, given=unit, option=option)
    values = series[rows]
    if np.any(bad := ~((values >= quantity.least) & (values <= quantity.most))):
        row = int(rows[bad].min())
        value = table.numbers(name)[row]
        problem = (
            "has a gap. Unknown weather cannot be called safe: fill it, or plan around it with "
            "--start and --days"
            if np.isnan(series[row])
            else f"is {value:g}, which is no {quantity.word}. Correct the value or the unit"
        )
        raise InputError(f"{table.place(row)}: {name!r} {problem}.")
    return values


def read_forecast(
    path: str | Path,
    spec: ForecastSpec,
    shift: tuple[int, ...],
    options: TableOptions | None = None,
) -> DailyWeather:
    """The worst of each shift. Members are told apart by a column, or have columns of their own."""
    table = dated(read_table(path, options))
    if not table.rows:
        raise InputError(f"{table.source}: no rows. Give times with wind speed and wave height.")
    clock = _Clock(table)
    wind_names = columns.columns_by_member(table, WIND_SPEED, spec.wind_column, daily=clock.daily)
    wave_names = columns.columns_by_member(table, WAVE_HEIGHT, spec.wave_column, daily=clock.daily)
    if wind_names.keys() != wave_names.keys():
        odd = min(wind_names.keys() ^ wave_names.keys(), key=lambda key: (not key, key))
        raise InputError(
            f"{table.source}: {(wind_names | wave_names)[odd]!r} has no partner. Give wind and "
            "waves for each member, or choose one of each with --wind-column and --wave-column."
        )
    days, shifts = _days(clock, spec, shift)
    offset = shifts[0].start
    member = columns.member_column(table, spec.member_column)
    rows = _rows(clock, member, slice(offset, shifts[-1].stop))

    said: list[str] = []

    def worst(names: dict[str, str], quantity: PhysicalQuantity, unit: str | None) -> np.ndarray:
        first, *others = (names[key] for key in sorted(names))
        members = [_series(table, first, quantity, unit, rows, said)]
        series = np.vstack(members + [_series(table, n, quantity, unit, rows, []) for n in others])
        return np.stack([series[:, s.start - offset : s.stop - offset].max(1) for s in shifts], 1)

    wind = worst(wind_names, WIND_SPEED, spec.wind_unit)
    waves = worst(wave_names, WAVE_HEIGHT, spec.wave_unit)
    if len(wind_names) > 1:
        said.append(f"Columns named like those give {len(wind_names):,} members in all.")
    notes = (*said, *table.notes, *clock.notes)
    if not clock.dated:
        return DailyWeather(wind, waves, spec.start, days[0], notes)
    return DailyWeather(wind, waves, _EPOCH.date() + datetime.timedelta(days[0]), 0, notes)
