"""Which columns say when a row was recorded."""

import re
from collections.abc import Iterator

import numpy as np

from jaxowt.tables._cells import is_time_name
from jaxowt.tables._names import folded, split_unit
from jaxowt.tables._table import Column, TimeAxis

_PARTS = {
    "year": "year yy yyyy yr jahr",
    "month": "month mm mo mon monat",
    "day": "day dd dy tag",
    "day of year": "doy dayofyear",
    "hour": "hour hh hr stunde",
    "minute": "minute mm min mn mi",
    "second": "second ss sec",
}
_SECONDS = {"s": 1.0, "sec": 1.0, "secs": 1.0, "second": 1.0, "seconds": 1.0, "ms": 1e-3}
_SECONDS |= {"us": 1e-6, "μs": 1e-6, "min": 60.0, "minutes": 60.0, "h": 3600.0, "hours": 3600.0}
_ELAPSED = re.compile(
    r"(elapsed|rel(ative)?|sim|test)?(t|time|zeit|temps|tid|tijd|elapsed)(stamp)?"
)
_STAMP_NAME = re.compile(r"date|datum|stamp|epoch|unix|yyyymmdd|^(utc)?(time|zeit|ts)(utc)?$")


def may_give_time(name: str) -> bool:
    """Whether a numeric column of this name is worth keeping for the time axis."""
    bare = _bare(name)
    in_parts = any(bare in words.split() for words in _PARTS.values())
    return in_parts or bool(_STAMP_NAME.search(bare)) or _elapsed_unit(name, None) is not None


def find_time(
    columns: list[Column], chosen: str | None
) -> tuple[TimeAxis, Column, str | None] | None:
    """The time axis, its leading column, and a note if its meaning was inferred."""
    for found in _candidates(columns, chosen):
        if chosen is None or chosen in found[0].columns:
            return found
    return None


def _bare(name: str) -> str:
    return folded(split_unit(name)[0]).lstrip("#")


def _candidates(
    columns: list[Column], chosen: str | None
) -> Iterator[tuple[TimeAxis, Column, str | None]]:
    usable = [c for c in columns if c.kind != "text" and (c.problem or c.missing < len(c.values))]
    stamps = [c for c in usable if c.values.dtype.kind == "M"]
    clocks = [c for c in usable if c.values.dtype.kind == "m"]
    numbers = [c for c in usable if c.kind == "number" and c.missing < len(c.values)]
    parts = _parts(numbers)
    # The first column called a time, unless it is mostly empty, as the end of an alarm may be.
    stamps.sort(
        key=lambda c: (2 * c.missing > len(c.values) and not c.problem, not is_time_name(c.name))
    )
    for column in stamps:
        yield _with_clock(column, column.values, clocks, stamps, parts), column, None
    if "year" in parts and ({"month", "day"} <= parts.keys() or "day of year" in parts):
        axis = _from_parts(parts)
        if axis is not None:
            yield axis, parts["year"], None
    for column in numbers:
        named = column.name == chosen or _STAMP_NAME.search(_bare(column.name))
        if named and (dated := _from_number(column)):
            note = f"The numbers in {column.name!r} were read as {dated[1]}."
            yield _with_clock(column, dated[0], clocks, [], parts), column, note
    for column in numbers:
        unit = _elapsed_unit(column.name, column.unit)
        if unit is not None or column.name == chosen:
            unit = unit or (column.unit if column.unit in _SECONDS else "")
            note = None if unit else f"{column.name!r} has no unit and was read as seconds."
            factor = _SECONDS.get(unit, 1.0)
            values = column.values if factor == 1 else column.values * factor
            yield TimeAxis((column.name,), values), column, note
    for column in clocks:
        seconds = column.values / np.timedelta64(1, "s")
        midnights = np.cumsum(np.diff(seconds, prepend=seconds[0]) < -43_200)
        yield TimeAxis((column.name,), seconds + 86_400 * midnights), column, None


def _elapsed_unit(name: str, unit: str | None) -> str | None:
    """The unit of a column of elapsed time, empty if it has none; None for any other column."""
    bare, unit = split_unit(name)[0], folded(unit or split_unit(name)[1] or "")
    if (suffix := re.fullmatch(r"(.+)[_ /](\w+)", bare)) and suffix[2].lower() in _SECONDS:
        bare, unit = suffix[1], suffix[2].lower()
    if bare == "T" or not _ELAPSED.fullmatch(folded(bare)):  # T is a temperature or a period.
        return None
    return unit if unit in _SECONDS or not unit else None


def _parts(numbers: list[Column]) -> dict[str, Column]:
    parts: dict[str, Column] = {}
    for column in numbers:
        bare = re.sub(r"\.\d$|(?<=mm)2$", "", _bare(column.name))
        names = (n for n, words in _PARTS.items() if bare in words.split() and n not in parts)
        if (name := next(names, None)) and (name != "minute" or "hour" in parts):
            parts[name] = column
    return parts


def _time_of_day(parts: dict[str, Column]) -> tuple[list[str], np.ndarray | float]:
    names, seconds = [], 0.0
    for part, factor, limit in (("hour", 3600, 24), ("minute", 60, 59), ("second", 1, 61)):
        if part not in parts or np.nanmax(parts[part].values) > limit:
            break
        names.append(parts[part].name)
        seconds = seconds + factor * parts[part].values
    return names, seconds


def _duration(seconds: np.ndarray | float) -> np.ndarray:
    return np.round(np.asarray(seconds) * 1e6).astype("timedelta64[us]")


def _with_clock(
    column: Column,
    dates: np.ndarray,
    clocks: list[Column],
    stamps: list[Column],
    parts: dict[str, Column],
) -> TimeAxis:
    """Dates that are all at midnight take their time of day from another column."""
    if not (clocks or "hour" in parts or len(stamps) > 1) or not _at_midnight(dates):
        return TimeAxis((column.name,), dates)
    if clocks:
        return TimeAxis((column.name, clocks[0].name), dates + clocks[0].values)
    for other in stamps:
        if not _at_midnight(other.values):
            return TimeAxis((other.name,), other.values)
    names, seconds = _time_of_day(parts)
    return TimeAxis((column.name, *names), dates + _duration(seconds))


def _at_midnight(dates: np.ndarray) -> bool:
    return bool(np.all((dates == dates.astype("datetime64[D]")) | np.isnat(dates)))


def _calendar(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray | None:
    """None unless every row that has all three is a date."""
    if np.any((year < 1800) | (year > 2200) | (month < 1) | (month > 12) | (day < 1) | (day > 31)):
        return None
    months = ((year - 1970) * 12 + month - 1).astype("timedelta64[M]") + np.datetime64("1970-01")
    dates = months.astype("datetime64[us]") + _duration((day - 1) * 86_400)
    return None if np.any(dates.astype("datetime64[M]") > months) else dates


def _from_parts(parts: dict[str, Column]) -> TimeAxis | None:
    year = parts["year"].values
    year = np.where(year < 69, year + 2000, np.where(year < 100, year + 1900, year))
    clock, seconds = _time_of_day(parts)
    if {"month", "day"} <= parts.keys():
        used = [parts["year"], parts["month"], parts["day"]]
        dates = _calendar(year, used[1].values, used[2].values)
    else:
        used = [parts["year"], parts["day of year"]]
        dates = _calendar(year, np.ones(1), np.ones(1))
        seconds = seconds + (used[1].values - 1) * 86_400
    if dates is None:
        return None
    return TimeAxis((*(column.name for column in used), *clock), dates + _duration(seconds))


def _from_number(column: Column) -> tuple[np.ndarray, str] | None:
    """Dates written as one number, told apart by their size."""
    values = column.values
    low, high = np.nanmin(values), np.nanmax(values)
    for digits in (0, 2, 4, 6):
        if 19e6 * 10**digits <= low and high < 21e6 * 10**digits:
            day, clock = np.divmod(values * 10 ** (6 - digits), 1e6)
            dates = _calendar(day // 10_000, day // 100 % 100, day % 100)
            if dates is not None and not np.any(clock > 240_000):
                seconds = clock // 10_000 * 3600 + clock // 100 % 100 * 60 + clock % 100
                return dates + _duration(seconds), "YYYYMMDDhhmmss"[: 8 + digits]
    for unit, per_second in (("seconds", 1), ("ms", 1e3), ("µs", 1e6), ("ns", 1e9)):
        if 6e8 * per_second <= low and high < 2.6e9 * per_second:
            moments = np.datetime64("1970-01-01", "us") + _duration(values / per_second)
            return moments, f"{unit} since 1970, UTC"
    dated = re.search("dat|stamp", _bare(column.name)) and column.unit not in _SECONDS
    if dated and low >= 25_569 and high < 73_051:  # 1970 to 2099
        # A serial with few decimals is off by milliseconds; regular data should stay on the grid.
        seconds = values * 86_400
        whole = np.nanmax(np.abs(seconds - np.round(seconds))) < 0.05
        seconds = np.round(seconds, 0 if whole else 3)
        return np.datetime64("1899-12-30", "us") + _duration(seconds), "spreadsheet dates"
    return None
