"""Which columns say when a row was recorded."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxowt.tables import _time_names as names
from jaxowt.tables._cells import is_time_name
from jaxowt.tables._table import Column, Table, TimeAxis
from jaxowt.tables._time_names import PARTS, SECONDS
from jaxowt.tables._time_numbers import (
    calendar,
    clock_of,
    dates_of,
    days_in_seconds,
    duration,
    serial_dates,
    steps_like_days,
)
from jaxowt.tables._time_origins import counted_since, from_start

_UNITLESS = "{!r} has no unit and was read as seconds."


class FoundTime(NamedTuple):
    axis: TimeAxis
    notes: tuple[str, ...] = ()
    """What was inferred."""
    serial: bool = False
    """Whether its first column holds dates as numbers."""


def find_time(columns: list[Column], chosen: str | None, order: str | None) -> FoundTime | None:
    """The time axis; one that uses the `chosen` column, if there is such a choice."""
    found = _candidates(columns, chosen, order)
    return next((each for each in found if chosen is None or chosen in each.axis.columns), None)


def dated(table: Table) -> Table:
    """For a reader that needs dates: elapsed time may be serial days, or have a stated start."""
    if (time := table.time) is None or time.is_calendar or not time.columns:
        return table
    name, unitless = time.columns[0], _UNITLESS.format(time.columns[0])
    if unitless in table.notes and (serial := serial_dates(time.values)):
        note = f"The numbers in {name!r} were read as {serial[1]}."
        notes = tuple(note if each == unitless else each for each in table.notes)
        return replace(table, time=replace(time, values=serial[0]), notes=notes)
    counts = unitless not in table.notes and table.column(name).kind == "number"
    if counts and (started := from_start(table.preamble, time, None)):
        note = f"{name!r} counts from the start above the data; the first row is {started[1]}."
        return replace(table, time=started[0], notes=(*table.notes, note))
    return table


def _is_constant(column: Column) -> bool:
    return bool(np.fmin.reduce(column.values) == np.fmax.reduce(column.values))


def _rank(column: Column) -> tuple[bool, int, bool, bool]:
    """Last come mostly empty columns, as the end of an alarm may be, and a forecast's issue."""
    empty = 2 * column.missing > len(column.values) and not column.problem
    return empty, -names.validity(column.name), _is_constant(column), not is_time_name(column.name)


def _candidates(
    columns: list[Column], chosen: str | None, order: str | None
) -> Iterator[FoundTime]:
    usable = [c for c in columns if c.kind != "text" and (c.problem or c.missing < len(c.values))]
    stamps = sorted((c for c in usable if c.values.dtype.kind == "M"), key=_rank)
    clocks = [c for c in usable if c.values.dtype.kind == "m"]
    numbers = [c for c in usable if c.kind == "number" and c.missing < len(c.values)]
    for column in stamps:
        found = _with_clock(column, (column.name,), column.values, clocks, stamps, numbers)
        issues = [c.name for c in stamps if names.validity(c.name) < 0]
        if issues and not set(issues) & set(found.axis.columns) and chosen is None:
            note = f"The times are those of {column.name!r}, not {issues[0]!r}."
            found = found._replace(notes=(*found.notes, note))
        yield found
    if date := _from_parts(parts := _parts(numbers)):
        yield _with_clock(parts["year"], *date, [] if "hour" in parts else clocks, [], numbers)
    for column in sorted(numbers, key=lambda c: -names.validity(c.name)):
        if axis := counted_since(column, order):
            yield FoundTime(axis, serial=True)
        named = column.name == chosen or names.STAMP_NAME.search(names.bare(column.name))
        if named and (dates := dates_of(column)):
            found = _with_clock(column, (column.name,), dates[0], clocks, [], numbers)
            note = f"The numbers in {column.name!r} were read as {dates[1]}."
            yield FoundTime(found.axis, (note, *found.notes), serial=True)
    for column in numbers:
        asked = column.name == chosen
        if asked or names.is_elapsed(column.name) or names.may_be_clock(column.name):
            yield from _elapsed(column, asked)
    for column in clocks:
        cycle = 3600 if names.counts_minutes(column.name, column.unit) else 86_400
        yield FoundTime(_unwrapped(column.name, column.values / np.timedelta64(1, "s"), cycle))
    for column in time_channels(numbers):
        yield from _elapsed(column, True)


def time_channels(columns: list[Column]) -> list[Column]:
    """The columns named like catman's `Time 1 - default sample rate`, one for each rate."""
    named = (c for c in columns if c.kind == "number" and names.is_time_channel(c.name))
    return [c for c in named if 2 * np.sum(np.diff(c.values) > 0) > len(c.values) - c.missing - 1]


def _unwrapped(name: str, seconds: np.ndarray, cycle: int) -> TimeAxis:
    """A clock starts again at midnight, or on the hour if it shows none."""
    known = ~np.isnan(seconds)
    if np.max(seconds, where=known, initial=0) <= cycle:
        steps = np.diff(seconds[known], prepend=seconds[known][:1])
        seconds[known] += cycle * np.cumsum(steps < -cycle / 2)
    return TimeAxis((name,), seconds)


def _elapsed(column: Column, chosen: bool) -> Iterator[FoundTime]:
    name, values, unit = column.name, column.values, names.time_unit(column.name, column.unit)
    if clock := clock_of(column, dated=False):
        note = f"The numbers in {name!r} were read as {clock[1]}."
        yield FoundTime(_unwrapped(name, clock[0], 86_400), (note,))
    elif not (chosen or names.is_elapsed(name)):
        return
    elif SECONDS.get(unit) == 86_400 or (not unit and steps_like_days(values, 60)):
        note = f"{name!r} has no unit, and its step shows that it counts days."
        yield FoundTime(TimeAxis((name,), days_in_seconds(values)), () if unit else (note,))
    elif unit in SECONDS:
        yield FoundTime(TimeAxis((name,), values if SECONDS[unit] == 1 else values * SECONDS[unit]))
    elif not unit:
        yield FoundTime(TimeAxis((name,), values), (_UNITLESS.format(name),))


def _parts(numbers: list[Column]) -> dict[str, Column]:
    parts: dict[str, Column] = {}
    for column in numbers:
        bare = re.sub(r"\.\d$|(?<=mm)2$", "", names.bare(column.name))
        fits = (n for n, words in PARTS.items() if bare in words.split() and n not in parts)
        if (name := next(fits, None)) and (name != "minute" or "hour" in parts):
            parts[name] = column
    return parts


def _from_parts(parts: dict[str, Column]) -> tuple[tuple[str, ...], np.ndarray] | None:
    """The columns used, and the dates."""
    if "year" not in parts:
        return None
    year = parts["year"].values
    year = np.where(year < 69, year + 2000, np.where(year < 100, year + 1900, year))
    if {"month", "day"} <= parts.keys():
        used = [parts["year"], parts["month"], parts["day"]]
        dates = calendar(year, used[1].values, used[2].values)
    elif "day of year" in parts and (dates := calendar(year, np.ones(1), np.ones(1))) is not None:
        used = [parts["year"], parts["day of year"]]
        dates = dates + duration((used[1].values - 1) * 86_400)
    else:
        return None
    return None if dates is None else (tuple(column.name for column in used), dates)


def _at_midnight(dates: np.ndarray) -> bool:
    return bool(np.all((dates == dates.astype("datetime64[D]")) | np.isnat(dates)))


def _with_clock(
    column: Column,
    used: tuple[str, ...],
    dates: np.ndarray,
    clocks: list[Column],
    stamps: list[Column],
    numbers: list[Column],
) -> FoundTime:
    """Dates that are all at midnight take their time of day from another column.

    A start, or the time of an issue, takes the time that has passed since.
    """
    role, found = names.validity(column.name), FoundTime(TimeAxis(used, dates))

    def akin(columns: list[Column]) -> list[Column]:
        kept = [c for c in columns if names.validity(c.name) >= min(role, 0)]
        return sorted(kept, key=lambda c: names.validity(c.name) != role)

    if _at_midnight(dates):
        full = [c for c in akin(stamps) if role >= 0 and not _at_midnight(c.values)]
        if clocks := akin(clocks):
            found = FoundTime(TimeAxis((*used, clocks[0].name), dates + clocks[0].values))
        elif full:
            return FoundTime(TimeAxis((full[0].name,), full[0].values))
        elif clock := _time_of_day(akin(numbers), dates):
            found = FoundTime(TimeAxis((*used, *clock[0]), dates + duration(clock[1])), clock[2])
    start = found.axis
    still = len(dates) > 1 and np.fmin.reduce(start.values) == np.fmax.reduce(start.values)
    for other in (c for c in numbers if (still or role < 0) and c.name not in start.columns):
        unit, lead = names.time_unit(other.name, other.unit), names.is_lead(other.name)
        if (lead or names.is_elapsed(other.name)) and (unit in SECONDS or not unit):
            if not unit and names.bare(other.name) == "step" and role >= 0:
                continue  # It may only count the rows.
            unit = unit or ("hours" if lead else "seconds")
            moments = start.values + duration(other.values * SECONDS[unit])
            note = f"The times are {column.name!r} plus {other.name!r} in {unit}."
            return FoundTime(TimeAxis((*start.columns, other.name), moments), (*found.notes, note))
    return found


def _time_of_day(
    numbers: list[Column], dates: np.ndarray
) -> tuple[list[str], np.ndarray | float, tuple[str, ...]] | None:
    """From an hour, a minute and a second, or from one number: its columns, seconds and notes."""
    parts, used, seconds = _parts(numbers), [], 0.0
    for part, factor, limit in (("hour", 3600, 24), ("minute", 60, 59), ("second", 1, 61)):
        if part not in parts or np.nanmax(parts[part].values) > limit:
            break
        used.append(parts[part].name)
        seconds = seconds + factor * parts[part].values
    if used:
        return used, seconds, ()
    for column in (c for c in numbers if names.may_be_clock(c.name)):
        clock, unit = clock_of(column, dated=True), names.time_unit(column.name, column.unit)
        hours = unit not in SECONDS or SECONDS[unit] == 3600
        days = np.fmin.reduce(dates) != np.fmax.reduce(dates)
        if not clock and hours and np.nanmax(column.values) <= 24 and (days or unit):
            clock = column.values * 3600, "hours"
        if clock:
            note = f"The numbers in {column.name!r} were read as {clock[1]}."
            return [column.name], clock[0], (note,)
    return None
