"""Dates and times of day that are written as plain numbers."""

import re

import numpy as np

from jaxowt.tables._table import Column
from jaxowt.tables._time_names import SECONDS, bare, time_unit

_DAY = 86_400
_SERIALS = {"spreadsheet dates": 25_569, "MATLAB's serial dates": 719_529}  # 1970 in each.
_LOGGING_STEPS = np.array([0.25, 0.5, 1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1800, 3600])


def duration(seconds: np.ndarray | float) -> np.ndarray:
    return np.round(np.asarray(seconds) * 1e6).astype("timedelta64[us]")


def calendar(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray | None:
    """None unless every row that has all three is a date."""
    if np.any((year < 1800) | (year > 2200) | (month < 1) | (month > 12) | (day < 1) | (day > 31)):
        return None
    months = ((year - 1970) * 12 + month - 1).astype("timedelta64[M]") + np.datetime64("1970-01")
    dates = months.astype("datetime64[us]") + duration((day - 1) * _DAY)
    return None if np.any(dates.astype("datetime64[M]") > months) else dates


def _usual_step(values: np.ndarray) -> float:
    """The mean of the first steps, gaps aside: few decimals make each one uneven."""
    steps = np.abs(np.diff(values[:100_000]))
    if not len(moved := steps[steps > 0]):
        return 0.0
    return float(steps[steps < 2.5 * np.median(moved)].mean())


def steps_like_days(values: np.ndarray, longest: float) -> bool:
    """Whether a step is a logger's usual one, of up to `longest` seconds, if the unit is a day."""
    usual = np.concatenate([[0.001, 0.01, 0.02, 0.04, 0.05, 0.1, 0.2], _LOGGING_STEPS])
    moved = values[:100_000][np.diff(values[:100_000], prepend=np.nan) != 0]
    return bool(np.isclose(_usual_step(moved) * _DAY, usual[usual <= longest], 2e-3, 0).any())


def days_in_seconds(days: np.ndarray) -> np.ndarray:
    """Days with few decimals are off by milliseconds; regular data should stay on the grid."""
    seconds = days * _DAY
    if np.nanmax(np.abs(seconds - np.round(seconds))) < 0.05 and _usual_step(seconds) > 0.5:
        return np.round(seconds)
    return np.round(seconds, 6 if 0 < _usual_step(seconds) < 0.005 else 3)


def serial_dates(values: np.ndarray) -> tuple[np.ndarray, str] | None:
    """The dates and their kind, if as days they lie from 1970 to 2099."""
    for kind, origin in _SERIALS.items():
        if origin <= np.nanmin(values) and np.nanmax(values) < origin + 47_482:
            return np.datetime64(0, "us") + duration(days_in_seconds(values - origin)), kind
    return None


def dates_of(column: Column) -> tuple[np.ndarray, str] | None:
    """Dates written as one number, told apart by their size, and what they were read as."""
    values, unit = column.values, time_unit(column.name, column.unit)
    low, high = np.nanmin(values), np.nanmax(values)
    for digits in (0, 2, 4, 6):
        if 19e6 * 10**digits <= low and high < 21e6 * 10**digits:
            day, clock = np.divmod(values * 10 ** (6 - digits), 1e6)
            dates = calendar(day // 10_000, day // 100 % 100, day % 100)
            if dates is not None and not np.any(clock > 240_000):
                return dates + duration(_hhmmss(clock)), "YYYYMMDDhhmmss"[: 8 + digits]
    for name, per_second in (("seconds", 1), ("ms", 1e3), ("µs", 1e6), ("ns", 1e9)):
        if 6e8 * per_second <= low and high < 2.6e9 * per_second:
            return np.datetime64(0, "us") + duration(values / per_second), f"{name} since 1970, UTC"
    if unit in SECONDS:
        return serial_dates(values) if SECONDS[unit] == _DAY else None
    # Seconds since midnight are as large as serial dates, so the name or the step must tell.
    named = re.search("dat|stamp|excel|serial|valid", bare(column.name) + unit)
    if named or 0 < _usual_step(values) < 4e-4 or steps_like_days(values, 3600):
        return serial_dates(values)
    return None


def _hhmmss(values: np.ndarray) -> np.ndarray:
    return values // 10_000 * 3600 + values // 100 % 100 * 60 + values % 100


def clock_of(column: Column, *, dated: bool) -> tuple[np.ndarray, str] | None:
    """The seconds since midnight in 0600 or 060000, and that form. `dated`: a date is beside it."""
    unit = time_unit(column.name, column.unit)
    if unit in SECONDS:
        return None
    stated, high = re.search("hh?mm(ss)?", bare(column.name) + unit), np.nanmax(column.values)
    if stated:
        form = "hhmmss" if stated[1] else "hhmm"
    elif high > 2400 or (dated and high >= 100):
        form = "hhmmss" if high > 2400 else "hhmm"
    else:
        return None
    values = column.values * (100 if form == "hhmm" else 1)
    if high > 240_000 or np.any((values < 0) | (values > 240_000) | (values % 10_000 >= 6000)):
        return None
    if np.any(values % 100 >= 60) or (form == "hhmm" and np.any(values % 100 > 0)):
        return None
    seconds = _hhmmss(values)
    if not (stated or dated):  # Then it must show: 120059 is followed by 120100.
        written, read = np.diff(values), np.diff(seconds)
        jumps = (written > 0) & (written != read)
        others = read[~jumps & (read > 0)]
        if not (jumps.any() and len(others)) or np.median(read[jumps]) > 1.5 * np.median(others):
            return None
    return seconds, form
